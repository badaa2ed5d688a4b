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
    let mut clocks = (0..trace.processes()).map(new_clock).collect::<Result<Vec<C>, _>>()?;
    let mut in_flight = InFlight::new();
    for event in trace.events() {
        let clock = &mut clocks[event.process as usize];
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

/// What is kept of one play.
#[derive(Debug)]
pub(crate) struct Recording<S> {
    /// The stamps of the wanted events.
    pub stamps: Vec<S>,
    /// Over all events. A null event's bytes are charged to the real ones.
    pub stamp_bytes: Mean,
    /// Over all messages that are received.
    pub piggyback_bytes: Mean,
}

/// Plays `trace`, keeps the stamps of the `wanted` events (ascending), and shows `watch` them all.
pub(crate) fn record<C: LogicalClock>(
    trace: &Trace,
    wanted: &[u32],
    new_clock: impl Fn(u32) -> Result<C, ClockError>,
    mut watch: impl FnMut(&C::Stamp) -> Result<()>,
) -> Result<Recording<C::Stamp>> {
    let mut stamps = Vec::with_capacity(wanted.len());
    let (mut stamp_bytes, mut piggyback_bytes) = (Mean::default(), Mean::default());
    play(trace, new_clock, |output| match output {
        Output::Stamp(event, stamp) => {
            stamp_bytes.add(stamp.encoded_len(), 1);
            if wanted.get(stamps.len()) == Some(&event.id) {
                stamps.push(stamp.clone());
            }
            watch(stamp)
        }
        Output::Null(stamp) => {
            stamp_bytes.total += stamp.encoded_len() as u64;
            watch(stamp)
        }
        Output::Piggyback(event, piggyback) => {
            piggyback_bytes.add(piggyback.encoded_len(), event.receivers);
            Ok(())
        }
    })?;
    Ok(Recording { stamps, stamp_bytes, piggyback_bytes })
}
