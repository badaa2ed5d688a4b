//! What client and server have in common: the events of a message coming in and going out.

use std::sync::Arc;

use http::HeaderMap;
use logical_clock_core::LogicalClock;

use crate::{Action, Fault, Policy, Received, Sent, SharedClock};

#[derive(Clone, Debug)]
pub(crate) struct Endpoint<C: LogicalClock> {
    clock: SharedClock<C>,
    policy: Arc<Policy>,
}

impl<C: LogicalClock + Clone> Endpoint<C> {
    pub fn new(clock: SharedClock<C>) -> Self {
        Self { clock, policy: Arc::default() }
    }

    pub fn with_policy(self, policy: Policy) -> Self {
        Self { policy: Arc::new(policy), ..self }
    }

    /// Records the arrival of a message. An `optional` header may be missing, whatever the policy.
    pub fn receive(
        &self,
        headers: &HeaderMap,
        optional: bool,
    ) -> Result<Received<C::Stamp>, Fault> {
        let Policy { header, over_budget, .. } = &*self.policy;
        let still_fits = |clock: &C| match over_budget {
            Action::Refuse => header.fit(clock).map(drop),
            Action::Proceed => Ok(()),
        };
        let received =
            header.read(headers).and_then(|remotes| self.clock.receive_all(&remotes, still_fits));
        let (fault, action) = match received {
            Ok(stamp) => return Ok(Received { stamp, fault: None }),
            Err(Fault::Missing) if optional => (Fault::Missing, Action::Proceed),
            Err(fault) => (fault, self.policy.action(fault)),
        };
        Ok(Received { stamp: self.settle(fault, action)?, fault: Some(fault) })
    }

    /// Records the departure of a message, and writes its header.
    pub fn send(&self, headers: &mut HeaderMap) -> Result<Sent<C::Stamp>, Fault> {
        let header = &self.policy.header;
        match self.clock.attempt(|clock| Ok(clock.tick()?.clone()), |clock| header.fit(clock)) {
            Ok((stamp, piggyback)) => {
                header.write(&piggyback, headers);
                Ok(Sent { stamp, fault: None })
            }
            Err(fault) => {
                let stamp = self.settle(fault, self.policy.action(fault))?;
                // One copied from another message would pass for ours.
                headers.remove(&header.name);
                Ok(Sent { stamp, fault: Some(fault) })
            }
        }
    }

    /// Refuses, or records the event without its piggyback.
    fn settle(&self, fault: Fault, action: Action) -> Result<C::Stamp, Fault> {
        let outcome = match action {
            Action::Refuse => Err(fault),
            Action::Proceed => self.clock.tick().map_err(Fault::Clock),
        };
        match outcome {
            Ok(_) => self.policy.report(fault, Action::Proceed),
            Err(refused) => self.policy.report(refused, Action::Refuse),
        }
        outcome
    }
}
