//! How far one message may move a clock.

use std::time::Duration;

use logical_clock_core::{ClockError, LogicalClock};

use crate::Fault;

/// The settings of a handle, so that one clock can trust some peers more than others.
pub(crate) struct Limit<C: LogicalClock> {
    /// `None` until the user sets one.
    pub max_lead: Option<u64>,
    /// Only a hybrid vector clock's handle can have one.
    pub drift: Option<Drift<C>>,
}

/// How far a message may be ahead of the wall clock, and the clock's way to check that.
pub(crate) type Drift<C> =
    (Duration, fn(&C, &<C as LogicalClock>::Piggyback, Duration) -> Result<(), ClockError>);

impl<C: LogicalClock> Limit<C> {
    pub const DEFAULT: Self = Self { max_lead: None, drift: None };

    /// A drift allowance takes the place of the default. That would refuse every message to a
    /// client that has no wall clock, and has allowed any drift.
    pub fn max_lead(self) -> u64 {
        self.max_lead.unwrap_or(match self.drift {
            Some(_) => u64::MAX,
            None => (C::MAX_COUNTER / 2).min(1 << 48),
        })
    }

    /// Both limits as one, for `receive_within`, in a hybrid clock's 65,536ths of a millisecond.
    pub fn tighter(self) -> u64 {
        let drift = self.drift.map_or(u128::MAX, |(drift, _)| drift.as_millis() << 16 | 0xFFFF);
        self.max_lead().min(drift.try_into().unwrap_or(u64::MAX))
    }

    pub fn check(self, clock: &C, remote: &C::Piggyback) -> Result<(), Fault>
    where
        C: Clone,
    {
        if let Some((max_drift, check)) = self.drift {
            check(clock, remote, max_drift)?;
        }
        let (lead, max_lead) = (clock.lead(remote).map_err(Fault::Malformed)?, self.max_lead());
        if lead <= max_lead {
            return Ok(());
        }
        // The clock's own verdict comes first. To proceed from stale state would give out
        // stamps twice, and a hybrid clock can name both times.
        Err(match clock.clone().merge(remote) {
            Err(own @ (ClockError::StaleState { .. } | ClockError::AheadOfWall { .. })) => {
                own.into()
            }
            _ => Fault::TooFarAhead { lead, max_lead },
        })
    }
}

impl<C: LogicalClock> Clone for Limit<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: LogicalClock> Copy for Limit<C> {}
