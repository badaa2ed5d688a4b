use alloc::vec::Vec;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::time::Duration;

use logical_clock_core::internal::format;
use logical_clock_core::{
    BufMut, Causality, ClockError, DecodeError, LogicalClock, ProcessId, Resumable, Wire,
};

use crate::rules::{self, Rules};
use crate::save::Save;
use crate::stamp::MAX_MILLIS;
use crate::wall::millis_of;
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
    /// The latest time that a durable save holds.
    pub(crate) saved: u64,
    pub(crate) rules: Rules<W>,
}

#[cfg(feature = "std")]
impl<I: ProcessId> HybridClock<I> {
    /// The clock of process `id`, on the system's time.
    pub fn new(id: I) -> Self {
        Self::with_wall_clock(id, SystemClock)
    }
}

impl<I: ProcessId, W: WallClock> HybridClock<I, W> {
    /// The clock of process `id`, on a wall clock such as `|| milliseconds_since_1970`.
    ///
    /// While that gives more than 48 bits, events fail with [`ClockError::InvalidArgument`].
    pub fn with_wall_clock(id: I, wall: W) -> Self {
        Self::from_save(Save { stamp: HybridStamp { time: 0, id }, max_drift: 60_000 }, wall)
    }

    /// Sets how far ahead of our wall clock a received stamp may be. The default is a
    /// minute, and `Duration::MAX` accepts any stamp.
    #[must_use]
    pub fn with_max_drift(mut self, max_drift: Duration) -> Self {
        self.rules.max_drift = millis_of(max_drift).min(MAX_MILLIS);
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

    /// As [`Resumable::save`], for any wall clock. It keeps a reservation that is marked saved.
    pub fn save(&self) -> Vec<u8> {
        format::to_bytes(&self.to_save(self.now.time))
    }

    /// As [`Resumable::resume`], for any wall clock.
    ///
    /// # Errors
    /// If `saved` is anything but one whole save of a hybrid clock.
    pub fn resume_with_wall_clock(saved: &[u8], wall: W) -> Result<Self, DecodeError> {
        Ok(Self::from_save(format::from_bytes(saved)?, wall))
    }

    /// A save that also covers every stamp of the next `ahead`, so that events need no write
    /// of their own. Write it durably, then pass it to [`mark_saved`](Self::mark_saved).
    ///
    /// A clock resumed from it starts at the end of that time, so keep `ahead` well below
    /// your peers' [drift allowance](Self::with_max_drift).
    ///
    /// ```
    /// # use core::time::Duration;
    /// # use hybrid_clock::{HybridClock, LogicalClock};
    /// let mut clock = HybridClock::with_wall_clock(1u64, || 50_000);
    /// let mut disk = Vec::new();
    ///
    /// let stamp = *clock.tick()?;
    /// if clock.save_due_in().is_zero() {
    ///     disk = clock.save_ahead(Duration::from_secs(10))?;
    ///     clock.mark_saved(&disk)?;
    /// }
    /// // Only now may `stamp` leave the process.
    ///
    /// let mut restarted = HybridClock::resume_with_wall_clock(&disk, || 20_000)?;
    /// assert!(*restarted.tick()? > stamp);
    /// # Ok::<(), hybrid_clock::ClockError>(())
    /// ```
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if that time is past 48 bits of milliseconds.
    pub fn save_ahead(&self, ahead: Duration) -> Result<Vec<u8>, ClockError> {
        Ok(format::to_bytes(&self.to_save(self.rules.reservation(self.now.time, ahead)?)))
    }

    /// Tells the clock that `saved` has been written durably.
    ///
    /// # Errors
    /// If `saved` is no save of this process's clock.
    pub fn mark_saved(&mut self, saved: &[u8]) -> Result<(), ClockError> {
        self.saved = self.saved.max(Save::time_of(saved, self.id())?);
        Ok(())
    }

    /// How much of the marked save's reservation is left. If any is, that save covers every
    /// stamp so far. A fast peer can use it up at once, so ask after each event.
    pub fn save_due_in(&self) -> Duration {
        self.rules.save_due_in(self.now.time, self.saved)
    }

    /// Never below the marked save, which this one may overwrite.
    pub(crate) fn to_save(&self, time: u64) -> Save<I> {
        let stamp = HybridStamp { time: time.max(self.saved), id: self.id().clone() };
        Save { stamp, max_drift: self.rules.max_drift }
    }

    pub(crate) fn from_save(Save { stamp, max_drift }: Save<I>, wall: W) -> Self {
        let rules = Rules { wall, max_drift, resumed: stamp.millis() };
        Self { saved: stamp.time, now: stamp, rules }
    }
}

impl<I: ProcessId, W: WallClock> LogicalClock for HybridClock<I, W> {
    type Stamp = HybridStamp<I>;
    type Piggyback = HybridStamp<I>;

    #[inline]
    fn tick(&mut self) -> Result<&Self::Stamp, ClockError> {
        self.now.time = rules::next(self.now.time, self.rules.wall()?)?;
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
        self.now.time = rules::next(self.now.time.max(remote.time), wall)?;
        Ok(&self.now)
    }

    /// In 65,536ths of a millisecond, from the later of our stamp and our wall clock.
    fn lead(&self, remote: &Self::Piggyback) -> Result<u64, ClockError> {
        let wall = self.rules.wall().unwrap_or(u64::MAX);
        Ok(remote.time.saturating_sub(self.now.time.max(wall)))
    }

    fn longest_after(&self, _: Option<&Self::Piggyback>) -> Option<usize> {
        // Only the time changes, and it takes at most ten bytes.
        Some(self.now.encoded_len() + 10)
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
