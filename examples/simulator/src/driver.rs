//! Plays a trace through any clock.

use logical_clock_core::{ClockError, LogicalClock, Wire};

use anyhow::Result;

use crate::trace::{Event, InFlight, Trace};

/// What a clock gives out while a trace is played.
#[derive(Debug)]
pub enum Output<'a, C: LogicalClock> {
    /// The stamp of an observed event.
    Stamp(Event<'a>, &'a C::Stamp),
    /// The stamp of a null event, which the clock added by itself.
    Null(&'a C::Stamp),
    /// What an event sends to each of its receivers.
    Piggyback(Event<'a>, &'a C::Piggyback),
}

/// Gives each process a clock from `new_clock`, and hands `sink` all that they give out.
///
/// # Errors
/// The first error of a clock or of `sink`.
pub fn play<C: LogicalClock>(
    trace: &Trace,
    new_clock: impl Fn(u32) -> Result<C, ClockError>,
    mut sink: impl FnMut(Output<'_, C>) -> Result<()>,
) -> Result<()> {
    play_through(trace, &new_clock, &mut sink)
}

/// Makes the clock of a process.
pub(crate) type NewClock<'a, C> = &'a dyn Fn(u32) -> Result<C, ClockError>;

/// [`play`], compiled once for each type of clock.
fn play_through<C: LogicalClock>(
    trace: &Trace,
    new_clock: NewClock<'_, C>,
    sink: &mut dyn FnMut(Output<'_, C>) -> Result<()>,
) -> Result<()> {
    // A clock lives from its first event to its last: with churn, most are never there together.
    let mut clocks = Vec::from_iter((0..trace.processes()).map(|_| None::<Box<C>>));
    let mut in_flight = InFlight::new();
    for event in trace.events() {
        let slot = &mut clocks[event.process as usize];
        let clock = match slot {
            Some(clock) => clock,
            None => slot.insert(Box::new(new_clock(event.process)?)),
        };
        for &parent in event.parents {
            in_flight.receive(parent, |piggyback| clock.merge(piggyback))?;
            while let Some(stamp) = clock.take_null_stamp() {
                sink(Output::Null(&stamp))?;
            }
        }
        if event.observed {
            sink(Output::Stamp(event, clock.tick()?))?;
        }
        if event.receivers > 0 {
            let piggyback = clock.piggyback()?;
            sink(Output::Piggyback(event, &piggyback))?;
            in_flight.send(event, piggyback);
        }
        if trace.is_last(event) {
            *slot = None;
        }
    }
    Ok(())
}

/// A running mean of whole numbers.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mean {
    total: u64,
    count: u64,
}

impl Mean {
    pub fn add(&mut self, value: usize, times: u32) {
        self.total += value as u64 * u64::from(times);
        self.count += u64::from(times);
    }

    pub fn get(self) -> Option<f64> {
        crate::score::ratio(self.total, self.count)
    }
}

/// Encoded sizes, in bytes.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sizes {
    /// A null event's bytes are charged to the real ones.
    pub stamps: Mean,
    pub largest_stamp: usize,
    /// Over the messages that are received.
    pub piggybacks: Mean,
}

/// What is kept of one play.
#[derive(Debug)]
pub(crate) struct Recording<S> {
    /// The stamps of the wanted events.
    pub stamps: Vec<S>,
    pub sizes: Sizes,
}

/// Plays `trace`, keeps the stamps of the `wanted` events (ascending), and shows `watch` them all.
pub(crate) fn record<C: LogicalClock>(
    trace: &Trace,
    wanted: &[u32],
    new_clock: NewClock<'_, C>,
    watch: &mut dyn FnMut(&C::Stamp) -> Result<()>,
) -> Result<Recording<C::Stamp>> {
    let (mut stamps, mut sizes) = (Vec::with_capacity(wanted.len()), Sizes::default());
    play(trace, new_clock, |output| match output {
        Output::Stamp(event, stamp) => {
            let size = stamp.encoded_len();
            sizes.stamps.add(size, 1);
            sizes.largest_stamp = sizes.largest_stamp.max(size);
            if wanted.get(stamps.len()) == Some(&event.id) {
                stamps.push(stamp.clone());
            }
            watch(stamp)
        }
        Output::Null(stamp) => {
            sizes.stamps.total += stamp.encoded_len() as u64;
            watch(stamp)
        }
        Output::Piggyback(event, piggyback) => {
            sizes.piggybacks.add(piggyback.encoded_len(), event.receivers);
            Ok(())
        }
    })?;
    Ok(Recording { stamps, sizes })
}
