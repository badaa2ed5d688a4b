//! How a clock's time moves, wherever that time is kept.
//!
//! A *time* is a stamp's milliseconds and counter as one number, and `now` is the clock's own.

use core::time::Duration;

use logical_clock_core::{ClockError, DecodeError, ProcessId};

use crate::stamp::{COUNTER_BITS, MAX_MILLIS};
use crate::wall::{self, millis_of};
use crate::{HybridStamp, WallClock};

/// The `room` of a clock with no limit. It is 4,459 years, so adding today's time does not wrap.
const NO_LIMIT: u64 = 1 << 63;

/// In milliseconds.
pub(crate) const DEFAULT_DRIFT: u64 = 60_000;

/// A drift allowance from a save.
pub(crate) fn checked_drift(max_drift: u64) -> Result<u64, DecodeError> {
    if max_drift > MAX_MILLIS {
        return Err(DecodeError::Invalid("a drift allowance fits in 48 bits"));
    }
    Ok(max_drift)
}

/// A drift allowance from a caller, in milliseconds.
pub(crate) fn drift_millis(max_drift: Duration) -> u64 {
    millis_of(max_drift).min(MAX_MILLIS)
}

/// Refuses a time beyond a drift allowance. That counts from the wall clock and not from `now`,
/// or a peer could climb in steps.
#[inline]
pub(crate) fn check_drift(remote: u64, wall: u64, max_drift: u64) -> Result<(), ClockError> {
    let (remote, wall) = (remote >> COUNTER_BITS, wall >> COUNTER_BITS);
    if remote > wall + max_drift {
        return Err(ClockError::AheadOfWall { remote, wall });
    }
    Ok(())
}

/// A clock's settings.
#[derive(Clone)]
pub(crate) struct Rules<W> {
    pub wall: W,
    /// In milliseconds, at most `MAX_MILLIS`.
    pub max_drift: u64,
    /// How far an event's time may be past the wall clock's, or `NO_LIMIT`.
    room: u64,
}

impl<W> Rules<W> {
    pub fn new(wall: W, max_drift: u64) -> Self {
        Self { wall, max_drift, room: NO_LIMIT }
    }

    pub fn set_max_drift(&mut self, max_drift: Duration) {
        self.max_drift = drift_millis(max_drift);
    }

    pub fn set_limit(&mut self, limit: Duration) {
        let last_milli = millis_of(limit).min(MAX_MILLIS) << COUNTER_BITS;
        self.room = (last_milli | u64::from(u16::MAX)).min(NO_LIMIT);
    }

    pub fn has_limit(&self) -> bool {
        self.room != NO_LIMIT
    }

    /// The time of the event after `now`.
    #[inline]
    pub fn next(&self, now: u64, wall: u64) -> Result<u64, ClockError> {
        // One comparison rules out both errors. A sum that wraps only sends more to the plain path.
        if now >= wall.wrapping_add(self.room) {
            self.check_next(now, wall)?;
        }
        Ok((now + 1).max(wall))
    }

    #[cold]
    fn check_next(&self, now: u64, wall: u64) -> Result<(), ClockError> {
        let time = now.checked_add(1).ok_or(ClockError::Overflow)?;
        if self.has_limit() && time.saturating_sub(wall) > self.room {
            let (own, wall) = (time >> COUNTER_BITS, wall >> COUNTER_BITS);
            return Err(ClockError::OwnClockAhead { own, wall });
        }
        Ok(())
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
        self.check_drift(remote.time, wall)
    }

    #[inline]
    pub fn check_drift(&self, remote: u64, wall: u64) -> Result<(), ClockError> {
        check_drift(remote, wall, self.max_drift)
    }
}

impl<W: WallClock> Rules<W> {
    /// The first time of the wall clock's millisecond.
    #[inline]
    pub fn wall(&self) -> Result<u64, ClockError> {
        match self.wall.millis() {
            millis @ ..=MAX_MILLIS => Ok(millis << COUNTER_BITS),
            // Refused, not capped: a clock that reached the end of time would stay there.
            millis => Err(wall::out_of_range(millis)),
        }
    }

    /// How far `remote` is beyond where the clock's next event would take it anyway.
    pub fn lead(&self, now: u64, remote: u64) -> u64 {
        remote.saturating_sub(now.max(self.wall().unwrap_or(u64::MAX)))
    }

    pub fn ahead_of_wall(&self, now: u64) -> Duration {
        Duration::from_millis((now >> COUNTER_BITS).saturating_sub(self.wall.millis()))
    }
}
