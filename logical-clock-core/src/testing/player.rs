//! Plays an execution through clocks, checking each operation on the way.

use alloc::vec::Vec;
use alloc::{format, vec};

use super::violation::ensure;
use super::{Execution, Law, Step, Violation};
use crate::{ClockError, LogicalClock, Wire};

/// More than any sound clock makes in a row, in executions as small as the suite's.
const MOST_NULL_STAMPS: usize = 10_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Delivery {
    /// As the step says, ending in `receive` or `receive_encoded` where it can. Null stamps are
    /// taken late.
    Plain,
    /// Backwards and twice, by `merge` and `tick` alone. Null stamps are taken at once.
    ReversedTwice,
    /// As `Plain`, but piggybacks never go through bytes, and each stamp is kept both ways.
    Live,
}

pub(super) struct Run<S> {
    /// What was played: the given execution, less the sends that a clock rightly refused.
    pub execution: Execution,
    /// The stamp of each step that ticked.
    pub events: Vec<(usize, S)>,
    nulls: Vec<S>,
}

impl<S: Clone> Run<S> {
    /// Every second stamp backwards, the null ones, and then all of them.
    pub fn shuffled_stamps(&self) -> Vec<S> {
        let stamps = self.events.iter().map(|(_, stamp)| stamp);
        stamps
            .clone()
            .rev()
            .step_by(2)
            .chain(self.nulls.iter().rev())
            .chain(stamps)
            .cloned()
            .collect()
    }
}

/// The clocks of one execution, part of the way through it.
pub(super) struct Player<C: LogicalClock> {
    clocks: Vec<C>,
    unticked: Vec<bool>,
    /// The message of each step so far.
    sent: Vec<Option<C::Piggyback>>,
    steps: Vec<Step>,
    events: Vec<(usize, C::Stamp)>,
    nulls: Vec<C::Stamp>,
}

impl<C: LogicalClock + Clone> Player<C> {
    pub fn new(processes: usize, new_clock: &dyn Fn(usize, usize) -> C) -> Self {
        Self {
            clocks: (0..processes).map(|index| new_clock(index, processes)).collect(),
            unticked: vec![false; processes],
            sent: Vec::new(),
            steps: Vec::new(),
            events: Vec::new(),
            nulls: Vec::new(),
        }
    }

    /// The number that the next step will have.
    pub fn position(&self) -> usize {
        self.steps.len()
    }

    /// Gives a process events whose stamps are not kept, and returns the length of the last.
    pub fn skip(&mut self, process: usize, events: u32) -> Result<usize, Violation> {
        let clock = &mut self.clocks[process];
        let all_but_one = (1..events).try_for_each(|_| clock.tick().map(drop));
        all_but_one
            .and_then(|()| clock.tick())
            .map(Wire::encoded_len)
            .map_err(Violation::failed("tick"))
    }

    pub fn step(&mut self, step: &Step, delivery: Delivery) -> Result<(), Violation> {
        let Self { clocks, unticked, sent, steps, events, nulls } = self;
        let (at, clock, unticked) =
            (steps.len(), &mut clocks[step.process], &mut unticked[step.process]);
        let inbox: Vec<usize> =
            step.inbox.iter().copied().filter(|&from| sent[from].is_some()).collect();
        let messages = inbox.iter().filter_map(|&from| sent[from].as_ref()).collect();
        let stamp = deliver(clock, messages, step.ticks, delivery, nulls)?;
        *unticked = !step.ticks && (*unticked || !inbox.is_empty());
        let message = if step.sends { send(clock, *unticked, delivery, nulls)? } else { None };
        if let Some(stamp) = stamp {
            events.push((at, through_bytes(&stamp)?));
            events.extend((delivery == Delivery::Live).then_some((at, stamp)));
        }
        steps.push(Step::new(step.process, inbox, step.ticks, message.is_some()));
        sent.push(message);
        Ok(())
    }

    pub fn finish(self) -> Result<Run<C::Stamp>, Violation> {
        let Self { mut clocks, steps, events, mut nulls, .. } = self;
        clocks.iter_mut().try_for_each(|clock| take_nulls(clock, &mut nulls))?;
        let execution =
            Execution::new(clocks.len(), steps).expect("only refused sends were left out");
        Ok(Run { execution, events, nulls })
    }
}

fn deliver<C: LogicalClock + Clone>(
    clock: &mut C,
    mut messages: Vec<&C::Piggyback>,
    ticks: bool,
    delivery: Delivery,
    nulls: &mut Vec<C::Stamp>,
) -> Result<Option<C::Stamp>, Violation> {
    if let Some(future) = own_future(clock, &messages) {
        try_to_refuse(clock, &future)?;
    }
    if delivery == Delivery::ReversedTwice {
        messages.reverse();
        messages.extend_from_within(..);
    }
    let encoded = delivery == Delivery::Plain && messages.len() == 1;
    let received = messages.pop_if(|_| ticks && delivery != Delivery::ReversedTwice);
    for message in messages {
        clock.merge(message).map_err(Violation::failed("merge"))?;
        let lead = clock.lead(message).map_err(Violation::failed("lead"))?;
        ensure(lead == 0, Law::Progress, || format!("a merged piggyback still leads by {lead}"))?;
        if delivery == Delivery::ReversedTwice {
            take_nulls(clock, nulls)?;
        }
    }
    let (operation, stamp) = match received {
        Some(message) if encoded => ("receive_encoded", clock.receive_encoded(&message.to_bytes())),
        Some(message) => ("receive", clock.receive(message)),
        None if ticks => ("tick", clock.tick()),
        None => return Ok(None),
    };
    stamp.cloned().map(Some).map_err(Violation::failed(operation))
}

/// The piggyback as its receiver gets it, or `None` if the clock needs a tick first.
fn send<C: LogicalClock + Clone>(
    clock: &mut C,
    unticked: bool,
    delivery: Delivery,
    nulls: &mut Vec<C::Stamp>,
) -> Result<Option<C::Piggyback>, Violation> {
    take_nulls(clock, nulls)?;
    let mut encoded = Vec::new();
    match (clock.piggyback(), clock.encode(&mut encoded)) {
        (Err(ClockError::UntickedMerge), Err(ClockError::UntickedMerge)) if unticked => Ok(None),
        (Err(error), _) => Err(Violation::failed("piggyback")(error)),
        (_, Err(error)) => Err(Violation::failed("encode")(error)),
        (Ok(piggyback), Ok(())) => {
            let same = encoded == piggyback.to_bytes();
            ensure(same, Law::Wire, || "`encode` and `piggyback` differ".into())?;
            let decoded = through_bytes(&piggyback)?;
            Ok(Some(if delivery == Delivery::Live { piggyback } else { decoded }))
        }
    }
}

fn take_nulls<C: LogicalClock>(clock: &mut C, nulls: &mut Vec<C::Stamp>) -> Result<(), Violation> {
    for _ in 0..MOST_NULL_STAMPS {
        let would_send = clock.piggyback().is_ok() || clock.encode(&mut Vec::new()).is_ok();
        let Some(stamp) = clock.take_null_stamp() else { return Ok(()) };
        ensure(!would_send, Law::NullStamps, || {
            "the clock would send while a null stamp waits".into()
        })?;
        nulls.push(through_bytes(&stamp)?);
    }
    Err(Violation::new(Law::NullStamps, "`take_null_stamp` never runs dry".into()))
}

/// What this process would send later on: the message that a restart from stale state meets.
fn own_future<C: LogicalClock + Clone>(
    clock: &C,
    messages: &[&C::Piggyback],
) -> Option<C::Piggyback> {
    let mut twin = clock.clone();
    twin.receive(messages.first()?).ok()?;
    (0..MOST_NULL_STAMPS).find(|_| twin.take_null_stamp().is_none())?;
    twin.piggyback().ok()
}

/// Offers `remote` to copies of `clock`, checks that a refusal leaves no trace, and says
/// whether `receive` refused.
pub(super) fn try_to_refuse<C: LogicalClock + Clone>(
    clock: &C,
    remote: &C::Piggyback,
) -> Result<bool, Violation> {
    let behaviour = |mut clock: C| {
        let null = clock.take_null_stamp().map(|stamp| stamp.to_bytes());
        (null, clock.piggyback().map(|sent| sent.to_bytes()), clock.tick().map(Wire::to_bytes))
    };
    let (mut merging, mut receiving) = (clock.clone(), clock.clone());
    let refused = receiving.receive(remote).is_err();
    for (name, failed, after) in
        [("merge", merging.merge(remote).is_err(), merging), ("receive", refused, receiving)]
    {
        let clean = !failed || behaviour(after) == behaviour(clock.clone());
        ensure(clean, Law::AllOrNothing, || format!("a failed `{name}` changed the clock"))?;
    }
    Ok(refused)
}

/// Checks the value's encoding, and returns the decoded copy.
fn through_bytes<T: Wire>(value: &T) -> Result<T, Violation> {
    let bytes = value.to_bytes();
    let check = |holds, what: &str| ensure(holds, Law::Wire, || format!("{what}: {bytes:02x?}"));
    check(value.encoded_len() == bytes.len(), "`encoded_len` is wrong")?;
    check(!bytes.is_empty(), "an encoding has no tag")?;

    let short = bytes.len() - 1;
    let mut buffer = vec![0; short];
    let mut room = &mut buffer[..];
    check(
        value.encode(&mut room).is_err() && room.len() == short,
        "a short buffer was written to",
    )?;
    check(T::from_bytes(&bytes[..short]).is_err(), "a cut encoding was accepted")?;

    let longer = [&bytes[..], &[0]].concat();
    let mut frame = &longer[..];
    check(T::from_bytes(frame).is_err(), "a byte left over was accepted")?;
    check(
        T::decode(&mut frame).is_ok() && frame.len() == 1,
        "`decode` did not stop at the value's end",
    )?;

    let decoded =
        T::from_bytes(&bytes).map_err(|error| Violation::new(Law::Wire, format!("{error}")))?;
    check(decoded.to_bytes() == bytes, "the decoded value encodes differently")?;
    Ok(decoded)
}
