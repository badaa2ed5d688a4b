//! The time that a durable save covers, and when the next save is due.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::time::Duration;

use logical_clock_core::ClockError;

use crate::WallClock;
use crate::pace::Pace;
use crate::stamp::{COUNTER_BITS, MAX_MILLIS};
use crate::sync::AtomicU64;
use crate::wall::millis_of;

/// What a clock knows of its durable save. Times are packed, as in `rules`.
///
/// Any thread may ask what is covered. One at a time makes, writes and marks a save. The methods
/// that make one take the clock's time as a function, because they may have to read it again.
pub(crate) struct Reservation {
    /// Whatever save is on disk resumes at this time or later.
    saved: AtomicU64,
    /// The most milliseconds that a save was asked to reserve, or 0 before the first.
    longest: AtomicU64,
    /// The millisecond that the clock was resumed at, or 0.
    resumed: u64,
    pace: Pace,
}

impl Reservation {
    /// For a clock resumed at time `saved`, which is 0 for a new one.
    pub fn new(saved: u64) -> Self {
        let (resumed, pace) = (saved >> COUNTER_BITS, Pace::default());
        Self { saved: AtomicU64::new(saved), longest: AtomicU64::new(0), resumed, pace }
    }

    /// Whether `ensure` has nothing to do, as far as shows without the wall clock.
    #[inline]
    pub fn covers(&self, now: u64) -> bool {
        let left = self.saved.load(Acquire).checked_sub(now);
        left.is_some_and(|left| left >> COUNTER_BITS <= self.longest.load(Relaxed))
    }

    /// Unless the save covers time `held`, has `write` make one that resumes at a given time.
    #[cold]
    pub fn ensure<E>(
        &self,
        held: u64,
        now: impl Fn() -> u64,
        wall: &impl WallClock,
        ahead: Duration,
        write: impl FnOnce(u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let ahead = self.ask(ahead);
        let least = self.least(&now, wall);
        if held <= self.saved.load(Acquire) {
            return Ok(());
        }
        let millis = least >> COUNTER_BITS;
        let time = match self.pace.end(millis, wall.millis(), ahead) {
            end @ ..=MAX_MILLIS => end << COUNTER_BITS,
            // A clock resumed at the end of time could never tick.
            _ => least | u64::from(u16::MAX),
        };
        write(time)?;
        self.mark(time);
        Ok(())
    }

    /// The least time that a new save may hold. It may overwrite the marked one, so it keeps that
    /// reservation, unless a wrong wall clock made it: then the clock stops relying on it.
    pub fn least(&self, now: impl Fn() -> u64, wall: &impl WallClock) -> u64 {
        let (time, saved) = (now(), self.saved.load(Acquire));
        if saved <= time || !self.is_stranded(saved, time, wall.millis()) {
            return time.max(saved);
        }
        self.mark(0);
        // Other threads may have relied on it until just now.
        now()
    }

    /// The time for a save that covers the next `ahead`, and that the user marks.
    ///
    /// It cannot use [`Pace`], which gives a clock that a peer has just pulled ahead only a
    /// millisecond: `save_ahead` promises that clock a full span, for callers that save on a timer.
    pub fn ahead(
        &self,
        now: impl Fn() -> u64,
        wall: u64,
        ahead: Duration,
    ) -> Result<u64, ClockError> {
        let (millis, wall) = (now() >> COUNTER_BITS, wall >> COUNTER_BITS);
        let span = millis_of(ahead).max(1);
        // A resumed clock is ahead by its last reservation. If it reserved a span from there, each
        // quick restart would add one. So it reserves only as far as it has moved since.
        let ours = millis.saturating_add(self.since_resume(millis).clamp(1, span));
        let end = ours.max(wall.saturating_add(span));
        if end > MAX_MILLIS {
            return Err(ClockError::Overflow);
        }
        let least = self.least(now, &|| wall);
        self.ask(ahead);
        Ok(least.max(end << COUNTER_BITS))
    }

    /// Records the save that was written last, even if it is the older: it is the one on disk.
    pub fn mark(&self, time: u64) {
        self.saved.store(time, Release);
    }

    pub fn due_in(&self, now: u64, wall: u64) -> Duration {
        let (saved, longest) = (self.saved.load(Acquire), self.longest.load(Relaxed));
        let (end, millis) = (saved >> COUNTER_BITS, now >> COUNTER_BITS);
        Duration::from_millis(if end <= millis || self.is_stranded(saved, now, wall) {
            0
        } else if self.since_resume(millis) < longest {
            // `ahead` cut this reservation short. It lasts all the same, because a resumed
            // clock stands still until its wall clock arrives.
            end.saturating_sub(wall).min(longest)
        } else {
            end.saturating_sub(millis.max(wall))
        })
    }

    /// Notes a reservation's length, and gives it in milliseconds.
    fn ask(&self, ahead: Duration) -> u64 {
        let ahead = millis_of(ahead).max(1);
        self.longest.fetch_max(ahead, Relaxed);
        ahead
    }

    /// How many milliseconds the clock has moved since it was resumed, if it was.
    fn since_resume(&self, millis: u64) -> u64 {
        if self.resumed == 0 { u64::MAX } else { millis.saturating_sub(self.resumed) }
    }

    /// Whether `saved` is further off than any reservation reaches: the wall clock that it was
    /// counted from has been set back.
    fn is_stranded(&self, saved: u64, now: u64, wall: u64) -> bool {
        let (longest, reached) = (self.longest.load(Relaxed), wall.max(now >> COUNTER_BITS));
        longest > 0 && saved >> COUNTER_BITS > reached.saturating_add(longest)
    }
}

impl Clone for Reservation {
    fn clone(&self) -> Self {
        let longest = AtomicU64::new(self.longest.load(Relaxed));
        let saved = AtomicU64::new(self.saved.load(Acquire));
        Self { saved, longest, resumed: self.resumed, pace: self.pace.clone() }
    }
}
