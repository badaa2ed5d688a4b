use alloc::vec::Vec;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::time::Duration;

use logical_clock_core::internal::format;
use logical_clock_core::{
    BufMut, Causality, ClockError, DecodeError, LogicalClock, ProcessId, Resumable, Wire,
};

use crate::reservation::Reservation;
use crate::rules::{DEFAULT_DRIFT, Rules};
use crate::save::Save;
use crate::{HybridStamp, SystemClock, WallClock};

/// A clock whose stamps follow wall time, and still put causes before their effects.
///
/// Every operation is O(1). To share one between threads, turn it into an
/// [`AtomicHybridClock`](crate::AtomicHybridClock).
///
/// ```
/// use hybrid_clock::{ClockError, HybridClock, LogicalClock};
///
/// let mut fast = HybridClock::with_wall_clock(1u64, || 9_000);
/// let mut slow = HybridClock::with_wall_clock(2u64, || 5_000);
/// let reply = slow.receive(fast.tick()?)?;
/// assert_eq!((reply.millis(), reply.counter()), (9_000, 1));
///
/// let mut wild = HybridClock::with_wall_clock(3u64, || 99_000);
/// let refusal = ClockError::AheadOfWall { remote: 99_000, wall: 5_000 };
/// assert_eq!(slow.receive(wild.tick()?), Err(refusal));
/// # Ok::<(), ClockError>(())
/// ```
#[derive(Clone)]
pub struct HybridClock<I = u64, W = SystemClock> {
    pub(crate) now: HybridStamp<I>,
    pub(crate) saved: Reservation,
    pub(crate) rules: Rules<W>,
}

#[cfg(feature = "std")]
impl<I: ProcessId> HybridClock<I> {
    /// The clock of process `id`, on the system's time.
    ///
    /// Needs the feature `std`.
    pub fn new(id: I) -> Self {
        Self::with_wall_clock(id, SystemClock)
    }
}

impl<I: ProcessId, W: WallClock> HybridClock<I, W> {
    /// The clock of process `id`, on a wall clock such as `|| milliseconds_since_1970`.
    ///
    /// While that gives more than 48 bits, events fail with [`ClockError::InvalidArgument`].
    pub fn with_wall_clock(id: I, wall: W) -> Self {
        Self::from_save(Save { stamp: HybridStamp { time: 0, id }, max_drift: DEFAULT_DRIFT }, wall)
    }

    /// Sets how far ahead of our wall clock a received stamp may be. The default is a
    /// minute, and `Duration::MAX` accepts any stamp.
    #[must_use]
    pub fn with_max_drift(mut self, max_drift: Duration) -> Self {
        self.rules.set_max_drift(max_drift);
        self
    }

    /// Makes an event fail with [`ClockError::OwnClockAhead`] if its stamp would be more than
    /// `limit` ahead of our wall clock. By default, as with `Duration::MAX`, there is no limit.
    ///
    /// A fast peer and a restart each put a sound clock ahead, so choose more than the
    /// [drift allowance](Self::with_max_drift) and the [reservation](Self::ensure_saved) together.
    /// A save does not hold the limit: set it on a resumed clock too.
    #[must_use]
    pub fn with_max_ahead_of_wall(mut self, limit: Duration) -> Self {
        self.rules.set_limit(limit);
        self
    }

    /// This clock's process.
    pub fn id(&self) -> &I {
        &self.now.id
    }

    /// How far this clock's stamps run ahead of its wall clock: after a fast peer, a
    /// resumed reservation, or a wall clock that was set back.
    pub fn ahead_of_wall(&self) -> Duration {
        self.rules.ahead_of_wall(self.now.time)
    }

    /// Merges a stamp that you trust, however far ahead it is and even if it is our own: after
    /// a restart, the latest in your own store.
    pub fn recover(&mut self, stamp: &HybridStamp<I>) {
        self.now.time = self.now.time.max(stamp.time);
    }

    /// Whether [`merge`](LogicalClock::merge) would take each of these stamps now, so that a
    /// batch can be refused before any of it is applied. The clock does not change.
    ///
    /// # Errors
    /// That of the first stamp that would be refused.
    pub fn check_all<'a>(
        &self,
        stamps: impl IntoIterator<Item = &'a HybridStamp<I>>,
    ) -> Result<(), ClockError>
    where
        I: 'a,
    {
        let (now, wall) = (self.now.time, self.rules.wall());
        let mut later = stamps.into_iter().filter(|stamp| stamp.time > now);
        later.try_for_each(|stamp| self.rules.check(self.id(), now, wall?, stamp))
    }

    /// Makes sure that a durable save covers every stamp so far. Call it after an event or a
    /// batch of them, before their stamps leave the process.
    ///
    /// It calls `write` only if the last save falls short. That must replace the stored save,
    /// whole or not at all, and return `Ok` only once the new one is durable.
    ///
    /// Each save reserves up to `ahead` of time for later events, and a resumed clock starts at the
    /// end of it. Quick restarts do not add up, though among many peers whose wall clocks differ
    /// the lead can briefly double. So keep `ahead` below half of their
    /// [drift allowance](Self::with_max_drift).
    ///
    /// ```
    /// # use core::time::Duration;
    /// # use hybrid_clock::{HybridClock, LogicalClock};
    /// let mut clock = HybridClock::with_wall_clock(1u64, || 50_000);
    /// let mut disk = Vec::new();
    ///
    /// let stamp = *clock.tick()?;
    /// clock.ensure_saved(Duration::from_secs(10), |save| {
    ///     disk = save.to_vec();
    ///     std::io::Result::Ok(())
    /// })?;
    ///
    /// let mut restarted = HybridClock::resume_with_wall_clock(&disk, || 20_000)?;
    /// assert!(*restarted.tick()? > stamp);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// That of `write`. Nothing counts as saved then, and the next call tries again.
    #[inline]
    pub fn ensure_saved<E>(
        &mut self,
        ahead: Duration,
        write: impl FnOnce(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let now = self.now.time;
        if self.saved.covers(now) {
            return Ok(());
        }
        let write = |time| write(&format::to_bytes(&self.to_save(time)));
        self.saved.ensure(now, || now, &self.rules.wall, ahead, write)
    }

    /// As [`Resumable::save`], for any wall clock. It keeps a reservation that is marked saved,
    /// unless that was counted from a wall clock that has since been set back.
    pub fn save(&self) -> Vec<u8> {
        format::to_bytes(&self.to_save(self.least_to_save()))
    }

    /// As [`Resumable::resume`], for any wall clock.
    ///
    /// # Errors
    /// If `saved` is anything but one whole save of a hybrid clock.
    pub fn resume_with_wall_clock(saved: &[u8], wall: W) -> Result<Self, DecodeError> {
        Ok(Self::from_save(format::from_bytes(saved)?, wall))
    }

    /// A save that also covers every stamp of the next `ahead`, for a write that cannot run inside
    /// [`ensure_saved`](Self::ensure_saved), such as an `async` one. Make one whenever
    /// [`save_due_in`](Self::save_due_in) is zero, write it durably, and pass it to
    /// [`mark_saved`](Self::mark_saved) before a stamp leaves the process.
    ///
    /// It reserves from the wall clock and from a peer's time, whichever is later. So a crash
    /// resumes from a wrong wall clock's time if no save followed the correction, and the
    /// reservations of peers that talk and restart in quick turn add up.
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if that time is past 48 bits of milliseconds.
    pub fn save_ahead(&self, ahead: Duration) -> Result<Vec<u8>, ClockError> {
        let time = self.saved.ahead(|| self.now.time, self.rules.wall()?, ahead)?;
        Ok(format::to_bytes(&self.to_save(time)))
    }

    /// Tells the clock that `saved` has been written durably, over any save before it.
    ///
    /// # Errors
    /// If `saved` is no save of this process's clock.
    pub fn mark_saved(&mut self, saved: &[u8]) -> Result<(), ClockError> {
        Save::time_of(saved, self.id()).map(|time| self.saved.mark(time))
    }

    /// How much of the marked save's reservation is left. If any is, that save covers every
    /// stamp so far. A fast peer can use it up at once, so ask after each event.
    pub fn save_due_in(&self) -> Duration {
        self.saved.due_in(self.now.time, self.rules.wall.millis())
    }

    pub(crate) fn least_to_save(&self) -> u64 {
        self.saved.least(|| self.now.time, &self.rules.wall)
    }

    pub(crate) fn to_save(&self, time: u64) -> Save<I> {
        Save::new(self.id(), time, self.rules.max_drift)
    }

    pub(crate) fn from_save(Save { stamp, max_drift }: Save<I>, wall: W) -> Self {
        Self { saved: Reservation::new(stamp.time), now: stamp, rules: Rules::new(wall, max_drift) }
    }
}

impl<I: ProcessId, W: WallClock> LogicalClock for HybridClock<I, W> {
    type Stamp = HybridStamp<I>;
    type Piggyback = HybridStamp<I>;

    #[inline]
    fn tick(&mut self) -> Result<&Self::Stamp, ClockError> {
        self.now.time = self.rules.next(self.now.time, self.rules.wall()?)?;
        Ok(&self.now)
    }

    #[inline]
    fn merge(&mut self, remote: &Self::Piggyback) -> Result<(), ClockError> {
        if remote.time > self.now.time {
            self.rules.check(self.id(), self.now.time, self.rules.wall()?, remote)?;
            self.now.time = remote.time;
        }
        Ok(())
    }

    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Result<Causality, ClockError> {
        Ok(a.compare(b))
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.now.encode(out)
    }

    fn piggyback(&self) -> Result<Self::Piggyback, ClockError> {
        Ok(self.now.clone())
    }

    #[inline]
    fn receive(&mut self, remote: &Self::Piggyback) -> Result<&Self::Stamp, ClockError> {
        let wall = self.rules.wall()?;
        self.rules.check(self.id(), self.now.time, wall, remote)?;
        self.now.time = self.rules.next(self.now.time.max(remote.time), wall)?;
        Ok(&self.now)
    }

    /// In 65,536ths of a millisecond, from the later of our stamp and our wall clock.
    fn lead(&self, remote: &Self::Piggyback) -> Result<u64, ClockError> {
        Ok(self.rules.lead(self.now.time, remote.time))
    }
}

impl<I: ProcessId, W: WallClock + Default> Resumable for HybridClock<I, W> {
    fn save(&self) -> Vec<u8> {
        HybridClock::save(self)
    }

    fn resume(saved: &[u8]) -> Result<Self, DecodeError> {
        Self::resume_with_wall_clock(saved, W::default())
    }
}

/// By id, time and drift allowance.
impl<I: ProcessId, W> PartialEq for HybridClock<I, W> {
    fn eq(&self, other: &Self) -> bool {
        self.now == other.now && self.rules.max_drift == other.rules.max_drift
    }
}

impl<I: ProcessId, W> Eq for HybridClock<I, W> {}

impl<I: ProcessId, W> Hash for HybridClock<I, W> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.now, self.rules.max_drift).hash(state);
    }
}

impl<I: ProcessId, W> fmt::Debug for HybridClock<I, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HybridClock")
            .field("now", &self.now)
            .field("max_drift", &Duration::from_millis(self.rules.max_drift))
            .finish_non_exhaustive()
    }
}

impl<I: ProcessId, W> fmt::Display for HybridClock<I, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.now.fmt(f)
    }
}
