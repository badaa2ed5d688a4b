use std::sync::Arc;

use logical_clock_core::LogicalClock;

use crate::event::Step;
use crate::header::with_buffer;
use crate::{Action, Carrier, EventKind, Fault, Policy, Received, Sent, SharedClock};

/// Stamps messages that the layers do not see: in a queue, inside a stream, or in a token.
///
/// It makes the layers' checks under the same [`Policy`], on any [`Carrier`]. A method that
/// fails leaves the clock and the carrier unchanged.
///
/// ```
/// use logical_clock_tower::{SharedClock, Stamper};
/// use vector_clock::VectorClock;
///
/// let producer: Stamper<VectorClock> = Stamper::new(SharedClock::new(VectorClock::new(1)));
/// let consumer: Stamper<VectorClock> = Stamper::new(SharedClock::new(VectorClock::new(2)));
///
/// let mut field = Vec::new(); // or a `String`, or a `HeaderMap`
/// let sent = producer.send(&mut field)?;
/// let received = consumer.receive(&field)?;
/// assert!(sent.stamp() < received.stamp());
/// # Ok::<(), logical_clock_tower::Fault>(())
/// ```
#[derive(Clone, Debug)]
pub struct Stamper<C: LogicalClock> {
    clock: SharedClock<C>,
    pub(crate) policy: Arc<Policy>,
}

impl<C: LogicalClock + Clone> Stamper<C> {
    /// The stamper for `clock`, with the default [`Policy`].
    pub fn new(clock: SharedClock<C>) -> Self {
        Self { clock, policy: Arc::default() }
    }

    /// The same stamper with other settings.
    #[must_use]
    pub fn with_policy(self, policy: Policy) -> Self {
        Self { policy: Arc::new(policy), ..self }
    }

    /// Records a send event, and writes its piggyback to `carrier`.
    ///
    /// # Errors
    /// [`Fault::OverBudget`] if the policy refuses it, or [`Fault::Clock`].
    pub fn send(&self, carrier: &mut impl Carrier) -> Result<Sent<C::Stamp>, Fault> {
        let sent = self.send_out(carrier, Step::active(EventKind::Send))?;
        Ok(sent.expect("an active step has a stamp"))
    }

    /// Records a receive event for the piggyback in `carrier`.
    ///
    /// # Errors
    /// Any fault that the policy refuses.
    pub fn receive(&self, carrier: &(impl Carrier + ?Sized)) -> Result<Received<C::Stamp>, Fault> {
        let received = self.take_in(carrier, Step::active(EventKind::Receive), false)?;
        Ok(received.expect("an active step has a stamp"))
    }

    /// Writes what the clock knows to `carrier`, and records no event. This is how a
    /// [passive client](crate::ClientLayer::passive) makes a cookie or a token.
    ///
    /// # Errors
    /// As [`send`](Self::send).
    pub fn piggyback(&self, carrier: &mut impl Carrier) -> Result<(), Fault> {
        self.send_out(carrier, Step::passive(EventKind::Send)).map(drop)
    }

    /// Takes in the piggyback in `carrier`, and records no event.
    ///
    /// The clock's id must differ from that of a Lamport or hybrid clock that wrote it, or the
    /// piggyback looks like a lost event of its own. A fresh random id always serves.
    ///
    /// # Errors
    /// As [`receive`](Self::receive).
    pub fn merge(&self, carrier: &(impl Carrier + ?Sized)) -> Result<(), Fault> {
        self.take_in(carrier, Step::passive(EventKind::Receive), false).map(drop)
    }

    /// The way in for every message. An `optional` piggyback may be missing, whatever the policy.
    pub(crate) fn take_in(
        &self,
        carrier: &(impl Carrier + ?Sized),
        step: Step<'_>,
        optional: bool,
    ) -> Result<Option<Received<C::Stamp>>, Fault> {
        let mut stamp = None;
        let outcome = match self.policy.ignores_incoming {
            true => Err(Fault::Ignored),
            false => carrier.read_piggybacks(&self.policy.header, &mut |encoded| {
                stamp = self.clock.take_in(encoded, step, self.policy.enforced_header())?;
                Ok(())
            }),
        };
        let (stamp, fault) = match outcome {
            Ok(()) => (stamp, None),
            Err(fault) => {
                let excused = optional && fault == Fault::Missing;
                let action = if excused { Action::Proceed } else { self.policy.action(fault) };
                (self.settle(fault, action, step)?, Some(fault))
            }
        };
        #[cfg(feature = "tracing")]
        crate::trace::stamp(step.event, stamp.as_ref());
        Ok(stamp.map(|stamp| Received { stamp, fault }))
    }

    /// The way out for every message.
    pub(crate) fn send_out(
        &self,
        carrier: &mut impl Carrier,
        step: Step<'_>,
    ) -> Result<Option<Sent<C::Stamp>>, Fault> {
        let header = &self.policy.header;
        let outcome = with_buffer(|bytes| {
            let stamp = self.clock.send_out(step, header, bytes)?;
            self.policy.report_size(bytes.len());
            carrier.write_piggyback(header, Some(bytes));
            Ok(stamp)
        });
        let (stamp, fault) = match outcome {
            Ok(stamp) => (stamp, None),
            Err(fault) => {
                let stamp = self.settle(fault, self.policy.action(fault), step)?;
                carrier.write_piggyback(header, None);
                (stamp, Some(fault))
            }
        };
        #[cfg(feature = "tracing")]
        crate::trace::stamp(step.event, stamp.as_ref());
        Ok(stamp.map(|stamp| Sent { stamp, fault }))
    }

    /// Reports that `fault` fails the step.
    pub(crate) fn refuse(&self, fault: Fault, step: Step<'_>) -> Fault {
        self.policy.report(fault, Action::Refuse, step.event);
        fault
    }

    /// Refuses, or takes the step without its piggyback.
    fn settle(
        &self,
        fault: Fault,
        action: Action,
        step: Step<'_>,
    ) -> Result<Option<C::Stamp>, Fault> {
        // A handler must not run if its reply is known not to fit.
        let owes_reply = step.event.kind() == EventKind::ReceiveRequest;
        let header = self.policy.enforced_header().filter(|_| owes_reply);
        let stamp = match action {
            Action::Refuse => Err(fault),
            Action::Proceed => self.clock.take_in(&[], step, header),
        }
        .map_err(|refused| self.refuse(refused, step))?;
        self.policy.report(fault, Action::Proceed, step.event);
        Ok(stamp)
    }
}
