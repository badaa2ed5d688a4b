//! What a clock does with a time, wherever that time is kept.

use core::time::Duration;

use logical_clock_core::{ClockError, ProcessId};

use crate::stamp::{COUNTER_BITS, MAX_MILLIS};
use crate::wall::millis_of;
use crate::{HybridStamp, WallClock};

/// A clock's settings. Each `now` is a stamp's milliseconds and counter as one number.
#[derive(Clone)]
pub(crate) struct Rules<W> {
    pub wall: W,
    /// In milliseconds, at most `MAX_MILLIS`.
    pub max_drift: u64,
    /// The millisecond that the clock was resumed at.
    pub resumed: u64,
}

impl<W: WallClock> Rules<W> {
    /// The first time of the wall clock's millisecond.
    #[inline]
    pub fn wall(&self) -> Result<u64, ClockError> {
        match self.wall.millis() {
            millis @ ..=MAX_MILLIS => Ok(millis << COUNTER_BITS),
            // Refused, not capped: a clock that reached the end of time would stay there.
            _ => Err(ClockError::InvalidArgument(
                "the wall clock must give milliseconds since 1970 that fit in 48 bits",
            )),
        }
    }

    /// Refuses a stamp that would move process `id` and should not.
    #[inline]
    pub fn check<I: ProcessId>(
        &self,
        id: &I,
        now: u64,
        wall: u64,
        remote: &HybridStamp<I>,
    ) -> Result<(), ClockError> {
        if remote.time <= now || remote.time < wall {
            return Ok(());
        }
        if remote.id == *id {
            return Err(ClockError::StaleState { own: now, remote: remote.time });
        }
        // Against the wall clock, not against `now`, or a peer could climb in steps.
        let (remote, wall) = (remote.millis(), wall >> COUNTER_BITS);
        if remote - wall > self.max_drift {
            return Err(ClockError::AheadOfWall { remote, wall });
        }
        Ok(())
    }

    pub fn ahead_of_wall(&self, now: u64) -> Duration {
        Duration::from_millis((now >> COUNTER_BITS).saturating_sub(self.wall.millis()))
    }

    /// The time up to which a save made now reserves.
    pub fn reservation(&self, now: u64, ahead: Duration) -> Result<u64, ClockError> {
        let (now, ahead) = (now >> COUNTER_BITS, millis_of(ahead).max(1));
        // Time that only the last reservation put us at earns no new one. Otherwise each
        // of several quick restarts would add `ahead`, until peers refused us.
        let ours = now.saturating_add(if now == self.resumed { 1 } else { ahead });
        match ours.max((self.wall()? >> COUNTER_BITS).saturating_add(ahead)) {
            millis @ ..=MAX_MILLIS => Ok(millis << COUNTER_BITS),
            _ => Err(ClockError::Overflow),
        }
    }

    pub fn save_due_in(&self, now: u64, saved: u64) -> Duration {
        let reached = (now >> COUNTER_BITS).max(self.wall.millis());
        Duration::from_millis((saved >> COUNTER_BITS).saturating_sub(reached))
    }
}

/// The time of the event after `now`.
#[inline]
pub(crate) fn next(now: u64, wall: u64) -> Result<u64, ClockError> {
    Ok(now.checked_add(1).ok_or(ClockError::Overflow)?.max(wall))
}
