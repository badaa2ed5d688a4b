use alloc::vec::Vec;
use core::fmt;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use core::time::Duration;

use logical_clock_core::internal::format;
use logical_clock_core::{ClockError, ProcessId};

use crate::reservation::Reservation;
use crate::rules::Rules;
use crate::save::Save;
use crate::sync::{AtomicU64, Lock};
use crate::{HybridClock, HybridStamp, SystemClock, WallClock};

/// The last time, some 66 seconds before the plain clock's in the year 10889. Threads add first
/// and check afterwards, so they need room to overshoot.
const END: u64 = u64::MAX - (1 << 32);

/// A [`HybridClock`] that threads share by reference. No stamp is given out twice.
///
/// Events take no lock where the target has 64-bit atomics. Each method does what the plain
/// clock's does. Set up or resume a plain clock, and convert it.
///
/// ```
/// use hybrid_clock::{AtomicHybridClock, HybridClock};
///
/// let clock = AtomicHybridClock::from(HybridClock::new(7u64));
/// std::thread::scope(|scope| {
///     let theirs = scope.spawn(|| clock.tick());
///     assert_ne!(clock.tick(), theirs.join().unwrap());
/// });
/// ```
pub struct AtomicHybridClock<I = u64, W = SystemClock> {
    /// One location's changes have one order, so `Relaxed` will do for events.
    now: AtomicU64,
    /// Events whose time is at least this take the careful path: all of them, under a limit.
    careful_from: u64,
    saved: Reservation,
    /// Held from making a save until it is marked.
    saving: Lock,
    /// What it was converted from, whose time may be past `END`.
    start: HybridStamp<I>,
    rules: Rules<W>,
}

impl<I: ProcessId, W: WallClock> AtomicHybridClock<I, W> {
    /// This clock's process.
    pub fn id(&self) -> &I {
        &self.start.id
    }

    /// Records an event.
    ///
    /// # Errors
    /// [`ClockError::Overflow`] or [`ClockError::InvalidArgument`] if the stamp or the wall
    /// clock would pass 48 bits of milliseconds. [`ClockError::OwnClockAhead`] past a
    /// [limit](HybridClock::with_max_ahead_of_wall).
    #[inline]
    pub fn tick(&self) -> Result<HybridStamp<I>, ClockError> {
        let wall = self.rules.wall()?;
        self.advance(wall, wall)
    }

    /// Takes in a peer's stamp and records an event.
    ///
    /// # Errors
    /// Those of [`merge`](Self::merge) and [`tick`](Self::tick).
    #[inline]
    pub fn receive(&self, remote: &HybridStamp<I>) -> Result<HybridStamp<I>, ClockError> {
        let wall = self.rules.wall()?;
        self.check(wall, remote)?;
        self.advance(remote.time.checked_add(1).ok_or(ClockError::Overflow)?.max(wall), wall)
    }

    /// Takes in a peer's stamp, and records no event.
    ///
    /// # Errors
    /// [`ClockError::AheadOfWall`], or [`ClockError::StaleState`] for a stamp with our
    /// own id that this clock has yet to reach. [`ClockError::Overflow`] at the end of time.
    pub fn merge(&self, remote: &HybridStamp<I>) -> Result<(), ClockError> {
        if remote.time > self.now.load(Relaxed) {
            self.check_all([remote])?;
            self.now.fetch_max(remote.time, Relaxed);
        }
        Ok(())
    }

    /// See [`HybridClock::check_all`].
    ///
    /// # Errors
    /// That of the first stamp that [`merge`](Self::merge) would refuse.
    pub fn check_all<'a>(
        &self,
        stamps: impl IntoIterator<Item = &'a HybridStamp<I>>,
    ) -> Result<(), ClockError>
    where
        I: 'a,
    {
        let wall = self.rules.wall();
        for stamp in stamps.into_iter().filter(|stamp| stamp.time > self.now.load(Relaxed)) {
            self.check(wall?, stamp)?;
            if stamp.time > END {
                return Err(ClockError::Overflow);
            }
        }
        Ok(())
    }

    /// See [`HybridClock::ahead_of_wall`].
    pub fn ahead_of_wall(&self) -> Duration {
        self.rules.ahead_of_wall(self.now.load(Relaxed))
    }

    /// See [`HybridClock::ensure_saved`]. Threads may call it at once: one writes at a time, and
    /// those that need its save wait for it. Without `std` they spin.
    ///
    /// Events go on during a write. `write` may use the clock, but must not call this method.
    ///
    /// # Errors
    /// That of `write`. Nothing counts as saved then, and the next call tries again.
    #[inline]
    pub fn ensure_saved<E>(
        &self,
        ahead: Duration,
        write: impl FnOnce(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let held = self.time();
        if self.saved.covers(held) {
            return Ok(());
        }
        let _turn = self.saving.hold();
        let write = |time| write(&self.to_bytes(time));
        self.saved.ensure(held, || self.time_to_save(), &self.rules.wall, ahead, write)
    }

    /// See [`HybridClock::save_ahead`]. Let one thread at a time make, write and mark a save, with
    /// none in [`ensure_saved`](Self::ensure_saved), so that an older one never overwrites a newer.
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if that time is past 48 bits of milliseconds.
    pub fn save_ahead(&self, ahead: Duration) -> Result<Vec<u8>, ClockError> {
        Ok(self.to_bytes(self.saved.ahead(|| self.time_to_save(), self.rules.wall()?, ahead)?))
    }

    /// See [`HybridClock::mark_saved`].
    ///
    /// # Errors
    /// If `saved` is no save of this process's clock.
    pub fn mark_saved(&self, saved: &[u8]) -> Result<(), ClockError> {
        Save::time_of(saved, self.id()).map(|time| self.saved.mark(time))
    }

    /// See [`HybridClock::save_due_in`].
    pub fn save_due_in(&self) -> Duration {
        self.saved.due_in(self.time(), self.rules.wall.millis())
    }

    /// No earlier than any stamp that this thread holds.
    #[inline]
    fn time(&self) -> u64 {
        self.now.load(Acquire).max(self.start.time)
    }

    /// As `time`, but by a write. A thread whose stamp is later than this reads that write in
    /// `time`, and so sees it if the old reservation was given up.
    fn time_to_save(&self) -> u64 {
        self.now.fetch_add(0, AcqRel).max(self.start.time)
    }

    fn to_bytes(&self, time: u64) -> Vec<u8> {
        format::to_bytes(&Save::new(self.id(), time, self.rules.max_drift))
    }

    #[inline]
    fn check(&self, wall: u64, remote: &HybridStamp<I>) -> Result<(), ClockError> {
        // What a new clock would take, any would, and the contended time need not be read.
        let check = |now| self.rules.check(&self.start.id, now, wall, remote);
        check(0).or_else(|_| check(self.now.load(Relaxed)))
    }

    /// Takes the next time, which is at least `least`.
    #[inline]
    fn advance(&self, least: u64, wall: u64) -> Result<HybridStamp<I>, ClockError> {
        if least >= self.careful_from {
            let time = self.advance_carefully(least, wall)?;
            return Ok(HybridStamp { time, id: self.start.id.clone() });
        }
        // Unlike a compare-and-swap, an add never has to retry. A time below `least` is wasted.
        let time = loop {
            let next = self.now.fetch_add(1, Relaxed) + 1;
            if next >= least || self.now.fetch_max(least, Relaxed) < least {
                break next.max(least);
            }
        };
        if time > END {
            self.now.fetch_min(END, Relaxed);
            return Err(ClockError::Overflow);
        }
        Ok(HybridStamp { time, id: self.start.id.clone() })
    }

    /// Checks a time before it takes it, so that a refusal changes nothing.
    #[cold]
    fn advance_carefully(&self, least: u64, wall: u64) -> Result<u64, ClockError> {
        let mut now = self.now.load(Relaxed);
        loop {
            let last = now.max(least.saturating_sub(1));
            // `wall` is old if this thread was paused, and others may have moved far on since.
            let again = |_| self.rules.next(last, self.rules.wall()?);
            let time = self.rules.next(last, wall).or_else(again)?;
            if time > END {
                return Err(ClockError::Overflow);
            }
            match self.now.compare_exchange_weak(now, time, Relaxed, Relaxed) {
                Ok(_) => return Ok(time),
                Err(moved) => now = moved,
            }
        }
    }
}

impl<I, W> From<HybridClock<I, W>> for AtomicHybridClock<I, W> {
    fn from(HybridClock { now, saved, rules }: HybridClock<I, W>) -> Self {
        Self {
            now: AtomicU64::new(now.time.min(END)),
            careful_from: if rules.has_limit() { 0 } else { END },
            saved,
            saving: Lock::default(),
            start: now,
            rules,
        }
    }
}

impl<I, W> From<AtomicHybridClock<I, W>> for HybridClock<I, W> {
    fn from(AtomicHybridClock { now, saved, start, rules, .. }: AtomicHybridClock<I, W>) -> Self {
        Self { now: HybridStamp { time: now.into_inner().max(start.time), ..start }, saved, rules }
    }
}

impl<I: ProcessId, W> fmt::Debug for AtomicHybridClock<I, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let now = HybridStamp { time: self.now.load(Relaxed), id: self.start.id.clone() };
        f.debug_struct("AtomicHybridClock").field("now", &now).finish_non_exhaustive()
    }
}
