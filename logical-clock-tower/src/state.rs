//! What a `SharedClock` keeps under its lock, and the changes that take several steps.

use std::{iter, mem};

use logical_clock_core::{ClockError, LogicalClock, Wire};

use crate::event::Step;
use crate::header::Header;
use crate::limit::Limit;
use crate::{Event, EventKind, Fault};

type Hook<S> = Box<dyn FnMut(&S, Event<'_>) + Send>;
type Renewal<C> = Box<dyn FnMut(&C) -> C + Send>;

pub(crate) struct State<C: LogicalClock> {
    pub clock: C,
    /// Where a change of several steps is tried out. It is kept for `clone_from`, which
    /// lets a clock reuse its storage.
    draft: C,
    pub hooks: Vec<Hook<C::Stamp>>,
    pub renewal: Option<Renewal<C>>,
    /// The piggybacks of replies that showed the clock to be stale, each with its error. They
    /// are few, since no further request leaves. As bytes they need not be `Send`.
    stale: Vec<(Vec<u8>, ClockError)>,
}

impl<C: LogicalClock + Clone> State<C> {
    pub fn new(clock: C) -> Self {
        Self { draft: clock.clone(), clock, hooks: Vec::new(), renewal: None, stale: Vec::new() }
    }

    /// Takes in `remotes` as one step, if the clock then still fits `header`.
    pub fn take_in(
        &mut self,
        remotes: &[C::Piggyback],
        step: Step<'_>,
        limit: Limit<C>,
        header: Option<&Header>,
    ) -> Result<Option<C::Stamp>, Fault> {
        let change = |clock: &mut C| apply(clock, remotes, step, limit);
        let outcome = if remotes.len() <= 1 && header.is_none() {
            change(&mut self.clock)
        } else {
            self.attempt(change, |clock| still_fits(clock, header)).map(|(stamp, ())| stamp)
        };
        let stamp = match outcome {
            Ok(stamp) => stamp,
            Err(fault) => self.renew(fault, remotes, step, limit, header).inspect_err(|_| {
                // Anyone can send a request, but the client chose whom to ask.
                if step.event.kind() == EventKind::ReceiveReply && is_stale(fault) {
                    self.note_stale(remotes);
                }
            })?,
        };
        self.announce(stamp.as_ref(), step.event);
        Ok(stamp)
    }

    /// Takes `bytes` in without decoding them, if the clock can vouch for every check.
    pub fn take_in_encoded(
        &mut self,
        bytes: &[u8],
        step: Step<'_>,
        limit: Limit<C>,
        header: Option<&Header>,
    ) -> Option<Option<C::Stamp>> {
        let max_len = header.map_or(usize::MAX, Header::max_len);
        let stamp = self.clock.receive_within(bytes, !step.passive, limit.tighter(), max_len)?;
        let stamp = (!step.passive).then(|| stamp.clone());
        self.announce(stamp.as_ref(), step.event);
        Some(stamp)
    }

    /// Takes a step that sends, and leaves its piggyback in `bytes` if that fits `header`.
    pub fn send_out(
        &mut self,
        step: Step<'_>,
        header: &Header,
        bytes: &mut Vec<u8>,
    ) -> Result<Option<C::Stamp>, Fault> {
        // A caller can plant a false counter in a backend, so even that must not stop a server.
        if step.event.kind() != EventKind::SendReply {
            self.check_not_stale()?;
        }
        bytes.clear();
        if step.passive {
            self.announce_nulls();
            return header.fit(&self.clock, bytes).map(|()| None);
        }
        let tick = |clock: &mut C| Ok(clock.tick()?.clone());
        let (stamp, ()) = self.attempt(tick, |clock| header.fit(clock, bytes))?;
        self.announce(Some(&stamp), step.event);
        Ok(Some(stamp))
    }

    /// Makes `change` and reads the clock after it: both or neither.
    ///
    /// No clock can undo an event, so this takes a copy.
    pub fn attempt<S, T, E>(
        &mut self,
        change: impl FnOnce(&mut C) -> Result<S, E>,
        read: impl FnOnce(&C) -> Result<T, E>,
    ) -> Result<(S, T), E> {
        let Self { clock, draft, .. } = self;
        draft.clone_from(clock);
        let stamp = change(draft)?;
        let nulls: Vec<_> = iter::from_fn(|| draft.take_null_stamp()).collect();
        let value = read(draft)?;
        mem::swap(clock, draft);
        nulls.iter().for_each(|null| self.show(null, Event::new(EventKind::Null)));
        Ok((stamp, value))
    }

    /// Puts `clock` in place, and forgets the replies that it is no longer behind.
    pub fn replace(&mut self, clock: C) {
        self.clock = clock;
        let remotes = mem::take(&mut self.stale).into_iter();
        let remotes: Vec<_> = remotes.flat_map(|(bytes, _)| Wire::from_bytes(&bytes)).collect();
        self.note_stale(&remotes);
    }

    pub fn check_not_stale(&self) -> Result<(), ClockError> {
        self.stale.first().map_or(Ok(()), |&(_, error)| Err(error))
    }

    /// Shows the hooks any null stamps that wait, and then `stamp`.
    pub fn announce(&mut self, stamp: Option<&C::Stamp>, event: Event<'_>) {
        self.announce_nulls();
        if let Some(stamp) = stamp {
            self.show(stamp, event);
        }
    }

    pub fn announce_nulls(&mut self) {
        while let Some(null) = self.clock.take_null_stamp() {
            self.show(&null, Event::new(EventKind::Null));
        }
    }

    fn show(&mut self, stamp: &C::Stamp, event: Event<'_>) {
        self.hooks.iter_mut().for_each(|hook| hook(stamp, event));
    }

    /// Tries a step that failed with `fault` again under a new id, if that can cure it.
    #[cold]
    fn renew(
        &mut self,
        fault: Fault,
        remotes: &[C::Piggyback],
        step: Step<'_>,
        limit: Limit<C>,
        header: Option<&Header>,
    ) -> Result<Option<C::Stamp>, Fault> {
        let renewal = self.renewal.as_mut().filter(|_| is_stale(fault)).ok_or(fault)?;
        let renewed = renewal(&self.clock);
        let change = |clock: &mut C| {
            let past = mem::replace(clock, renewed).piggyback()?;
            clock.merge(&past)?;
            apply(clock, remotes, step, limit)
        };
        // The first fault stands, since a policy might proceed from the second under the old id.
        let (stamp, ()) = self.attempt(change, |clock| still_fits(clock, header)).or(Err(fault))?;
        self.stale.clear();
        Ok(stamp)
    }

    fn note_stale(&mut self, remotes: &[C::Piggyback]) {
        for remote in remotes {
            if let Err(error @ ClockError::StaleState { .. }) = self.clock.clone().merge(remote) {
                self.stale.push((remote.to_bytes(), error));
            }
        }
    }
}

/// Merges `remotes`, and ticks unless the step is passive. With one piggyback or none, a
/// failure leaves `clock` as it was.
fn apply<C: LogicalClock + Clone>(
    clock: &mut C,
    remotes: &[C::Piggyback],
    step: Step<'_>,
    limit: Limit<C>,
) -> Result<Option<C::Stamp>, Fault> {
    // All before any merge, or a staircase of values could climb past the bound.
    remotes.iter().try_for_each(|remote| limit.check(clock, remote))?;
    if step.passive {
        remotes.iter().try_for_each(|remote| clock.merge(remote))?;
        return Ok(None);
    }
    let Some((last, others)) = remotes.split_last() else { return Ok(Some(clock.tick()?.clone())) };
    others.iter().try_for_each(|remote| clock.merge(remote))?;
    Ok(Some(clock.receive(last)?.clone()))
}

fn still_fits(clock: &impl LogicalClock, header: Option<&Header>) -> Result<(), Fault> {
    header.map_or(Ok(()), |header| header.fit(clock, &mut Vec::new()))
}

fn is_stale(fault: Fault) -> bool {
    matches!(fault, Fault::Clock(ClockError::StaleState { .. }))
}
