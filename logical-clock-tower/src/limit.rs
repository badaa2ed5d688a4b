//! How far one message may move a clock.

use logical_clock_core::{ClockError, LogicalClock};

use crate::Fault;

/// A setting of a handle, so that one clock can trust some peers more than others.
pub(crate) struct Limit<C: LogicalClock> {
    pub max_lead: u64,
    /// The fault for a piggyback, given its lead and `max_lead`.
    pub refusal: fn(&C, &C::Piggyback, u64, u64) -> Fault,
}

impl<C: LogicalClock + Clone> Limit<C> {
    pub fn new(max_lead: u64) -> Self {
        // The clock's own verdict comes first. To proceed from stale state would give out
        // stamps twice, and a hybrid clock can name both times.
        let refusal = |clock: &C, remote: &_, lead, max_lead| match clock.clone().merge(remote) {
            Err(own @ (ClockError::StaleState { .. } | ClockError::AheadOfWall { .. })) => {
                own.into()
            }
            _ => Fault::TooFarAhead { lead, max_lead },
        };
        Self { max_lead, refusal }
    }

    pub fn check(self, clock: &C, remote: &C::Piggyback) -> Result<(), Fault> {
        match clock.lead(remote).map_err(Fault::Malformed)? {
            lead if lead <= self.max_lead => Ok(()),
            lead => Err((self.refusal)(clock, remote, lead, self.max_lead)),
        }
    }
}

impl<C: LogicalClock> Clone for Limit<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: LogicalClock> Copy for Limit<C> {}
