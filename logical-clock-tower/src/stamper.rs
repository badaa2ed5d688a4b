use std::sync::Arc;

use logical_clock_core::{LogicalClock, Wire};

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
        match outcome {
            Ok(()) => {
                log(step, stamp.as_ref());
                Ok(stamp.map(Received::new))
            }
            Err(fault) => {
                let excused = optional && fault == Fault::Missing;
                let action = if excused { Action::Proceed } else { self.policy.action(fault) };
                let stamp = self.settle(fault, action, step)?;
                Ok(stamp.map(|stamp| Received::new(stamp).with_fault(fault)))
            }
        }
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
        match outcome {
            Ok(stamp) => {
                log(step, stamp.as_ref());
                Ok(stamp.map(Sent::new))
            }
            Err(fault) => self.send_without(fault, carrier, step),
        }
    }

    /// The way out for a message that gets no piggyback, because of `fault`.
    pub(crate) fn send_without(
        &self,
        fault: Fault,
        carrier: &mut impl Carrier,
        step: Step<'_>,
    ) -> Result<Option<Sent<C::Stamp>>, Fault> {
        let stamp = self.settle(fault, self.policy.action(fault), step)?;
        carrier.write_piggyback(&self.policy.header, None);
        Ok(stamp.map(|stamp| Sent::new(stamp).with_fault(fault)))
    }

    /// Refuses, or takes the step without its piggyback.
    pub(crate) fn settle(
        &self,
        fault: Fault,
        action: Action,
        step: Step<'_>,
    ) -> Result<Option<C::Stamp>, Fault> {
        let refuse = |fault| {
            self.policy.report(fault, Action::Refuse, step.event);
            Err(fault)
        };
        if action == Action::Refuse {
            return refuse(fault);
        }
        // A handler must not run if its reply is known not to fit.
        let owes_reply = step.event.kind() == EventKind::ReceiveRequest;
        let header = self.policy.enforced_header().filter(|_| owes_reply);
        // A call can go on with no stamp, but `send` and `receive` must return one.
        let is_call = step.event.path().is_some();
        let stamp = match self.clock.take_in(&[], step, header) {
            Ok(stamp) => stamp,
            Err(second) if is_call && self.policy.action(second) == Action::Proceed => {
                if second != fault {
                    self.policy.report(second, Action::Proceed, step.event);
                }
                None
            }
            Err(second) => return refuse(second),
        };
        self.policy.report(fault, Action::Proceed, step.event);
        log(step, stamp.as_ref());
        Ok(stamp)
    }
}

#[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
fn log(step: Step<'_>, stamp: Option<&impl Wire>) {
    #[cfg(feature = "tracing")]
    crate::trace::stamp(step.event, stamp);
}
