use alloc::vec::Vec;
use core::fmt;
#[cfg(target_has_atomic = "64")]
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use core::time::Duration;

use logical_clock_core::internal::format;
use logical_clock_core::{ClockError, ProcessId};
#[cfg(not(target_has_atomic = "64"))]
use portable_atomic::AtomicU64;

use crate::rules::{self, Rules};
use crate::save::Save;
use crate::{HybridClock, HybridStamp, SystemClock, WallClock};

/// The last time, some 66 seconds before the plain clock's in the year 10889. Threads add first
/// and check afterwards, so they need room to overshoot.
const END: u64 = u64::MAX - (1 << 32);

/// A [`HybridClock`] that threads share by reference. No stamp is given out twice.
///
/// It takes no lock where the target has 64-bit atomics. Each method does what the plain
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
    /// Guards no other memory, and one location's changes have one order, so `Relaxed` will do.
    now: AtomicU64,
    saved: AtomicU64,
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
    /// clock would pass 48 bits of milliseconds.
    #[inline]
    pub fn tick(&self) -> Result<HybridStamp<I>, ClockError> {
        self.advance(self.rules.wall()?)
    }

    /// Takes in a peer's stamp and records an event.
    ///
    /// # Errors
    /// Those of [`merge`](Self::merge) and [`tick`](Self::tick).
    #[inline]
    pub fn receive(&self, remote: &HybridStamp<I>) -> Result<HybridStamp<I>, ClockError> {
        let wall = self.rules.wall()?;
        self.check(wall, remote)?;
        self.advance(rules::next(remote.time, wall)?)
    }

    /// Takes in a peer's stamp, and records no event.
    ///
    /// # Errors
    /// [`ClockError::AheadOfWall`], or [`ClockError::StaleState`] for a stamp with our
    /// own id that this clock has yet to reach. [`ClockError::Overflow`] at the end of time.
    pub fn merge(&self, remote: &HybridStamp<I>) -> Result<(), ClockError> {
        if remote.time > self.now.load(Relaxed) {
            self.check(self.rules.wall()?, remote)?;
            if remote.time > END {
                return Err(ClockError::Overflow);
            }
            self.now.fetch_max(remote.time, Relaxed);
        }
        Ok(())
    }

    /// See [`HybridClock::ahead_of_wall`].
    pub fn ahead_of_wall(&self) -> Duration {
        self.rules.ahead_of_wall(self.now.load(Relaxed))
    }

    /// See [`HybridClock::save_ahead`]. Let one thread at a time make, write and mark a save,
    /// so that an older one never overwrites a newer.
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if that time is past 48 bits of milliseconds.
    pub fn save_ahead(&self, ahead: Duration) -> Result<Vec<u8>, ClockError> {
        let time = self.rules.reservation(self.now.load(Relaxed), ahead)?;
        let stamp =
            HybridStamp { time: time.max(self.saved.load(Acquire)), id: self.start.id.clone() };
        Ok(format::to_bytes(&Save { stamp, max_drift: self.rules.max_drift }))
    }

    /// See [`HybridClock::mark_saved`].
    ///
    /// # Errors
    /// If `saved` is no save of this process's clock.
    pub fn mark_saved(&self, saved: &[u8]) -> Result<(), ClockError> {
        self.saved.fetch_max(Save::time_of(saved, &self.start.id)?, AcqRel);
        Ok(())
    }

    /// See [`HybridClock::save_due_in`].
    pub fn save_due_in(&self) -> Duration {
        self.rules.save_due_in(self.now.load(Relaxed), self.saved.load(Acquire))
    }

    #[inline]
    fn check(&self, wall: u64, remote: &HybridStamp<I>) -> Result<(), ClockError> {
        // What a new clock would take, any would, and the contended time need not be read.
        let check = |now| self.rules.check(&self.start.id, now, wall, remote);
        check(0).or_else(|_| check(self.now.load(Relaxed)))
    }

    /// Takes the next time, which is at least `least`.
    #[inline]
    fn advance(&self, least: u64) -> Result<HybridStamp<I>, ClockError> {
        if least > END {
            return Err(ClockError::Overflow);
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
}

impl<I, W> From<HybridClock<I, W>> for AtomicHybridClock<I, W> {
    fn from(HybridClock { now, saved, rules }: HybridClock<I, W>) -> Self {
        Self { now: now.time.min(END).into(), saved: saved.into(), start: now, rules }
    }
}

impl<I, W> From<AtomicHybridClock<I, W>> for HybridClock<I, W> {
    fn from(AtomicHybridClock { now, saved, start, rules }: AtomicHybridClock<I, W>) -> Self {
        Self {
            now: HybridStamp { time: now.into_inner().max(start.time), ..start },
            saved: saved.into_inner(),
            rules,
        }
    }
}

impl<I: ProcessId, W> fmt::Debug for AtomicHybridClock<I, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let now = HybridStamp { time: self.now.load(Relaxed), id: self.start.id.clone() };
        f.debug_struct("AtomicHybridClock").field("now", &now).finish_non_exhaustive()
    }
}
