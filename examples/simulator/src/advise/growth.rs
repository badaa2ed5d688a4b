//! The size of a stamp at the end of a run, which may be longer than the one at hand.
//!
//! Late stamps are scaled to the run's length, and the library encodes the result. The encodings
//! store counters as offsets from the least, so what matters most is how fast they drift apart.

use anyhow::{Result, bail};
use bloom_clock::BloomStamp;
use logical_clock_core::{ClockError, LogicalClock, Wire};
use vector_clock::{DenseVector, LamportStamp, VersionVector};

use crate::clocks::{Clock, Hashing, bloom, dense, lamport, vector};
use crate::driver::record;
use crate::trace::Trace;
use crate::workload::Topology;

/// How many stamps of the run's last tenth are looked at.
const LATE_STAMPS: u32 = 100;

/// How the differences between counters grow with the run.
#[derive(Debug, Clone, Copy)]
pub enum Drift {
    /// Each counter has a rate of its own. Where nothing is known, this is the safe assumption.
    Linear,
    /// They have one rate, and part as random walks do.
    SquareRoot,
    /// They advance in rounds.
    Bounded,
}

impl Drift {
    /// How the processes of a workload drift apart.
    pub fn of(topology: Topology) -> Self {
        match topology {
            Topology::Complete => Self::SquareRoot,
            Topology::Star => Self::Linear,
            Topology::Broadcast => Self::Bounded,
        }
    }

    /// `counters` after a run that is `factor` times as long.
    fn scale(self, counters: impl Iterator<Item = u64> + Clone, factor: f64) -> Vec<u64> {
        let spread = match self {
            Self::Linear => factor,
            Self::SquareRoot => factor.sqrt(),
            Self::Bounded => 1.0,
        };
        let mean = crate::score::mean(counters.clone().map(|c| c as f64)).unwrap_or_default();
        counters.map(|c| (mean * factor + (c as f64 - mean) * spread).round() as u64).collect()
    }

    /// The same for a vector's entries. A process that has not been heard from may never be.
    fn scale_entries(self, entries: impl Iterator<Item = u32>, factor: f64) -> Vec<u64> {
        let entries = Vec::from_iter(entries.map(u64::from));
        let drift = if entries.contains(&0) { Self::Linear } else { self };
        drift.scale(entries.into_iter(), factor)
    }
}

/// The largest encoded stamp near the end of `length` events that go on as `trace` does, among
/// processes whose event counts part by `drift`.
pub fn bytes_at(clock: Clock, trace: &Trace, length: u64, drift: Drift) -> Result<u64> {
    match clock {
        Clock::Lamport => largest(trace, length, lamport, |stamp, factor| {
            Ok(LamportStamp::new(*stamp.id(), (stamp.time() as f64 * factor) as u64))
        }),
        Clock::Vector => largest(trace, length, vector, |stamp, factor| {
            let ids = 0..trace.processes();
            let entries = drift.scale_entries(ids.clone().map(|id| stamp.get(&id)), factor);
            Ok(VersionVector::from_iter(ids.zip(entries)))
        }),
        Clock::Dense => largest(trace, length, dense(trace), |stamp, factor| {
            let entries = drift.scale_entries(stamp.as_slice().iter().copied(), factor);
            Ok(DenseVector::from_counters(entries))
        }),
        Clock::Bloom(spec) => largest(trace, length, bloom(spec.params()?), |stamp, factor| {
            let drift = match spec.hashing {
                Hashing::PerEvent => Drift::SquareRoot,
                Hashing::PerProcess => Drift::Linear,
            };
            BloomStamp::from_cells(stamp.params(), &drift.scale(stamp.cells(), factor))
        }),
        other => bail!("the growth of the {other} clock has no model"),
    }
}

fn largest<C: LogicalClock, Scaled: Wire>(
    trace: &Trace,
    length: u64,
    new_clock: impl Fn(u32) -> Result<C, ClockError>,
    scaled: impl Fn(&C::Stamp, f64) -> Result<Scaled, ClockError>,
) -> Result<u64> {
    let end = length.min(trace.event_count().into()) as u32;
    let tenth = end.div_ceil(10);
    let step = tenth.div_ceil(LATE_STAMPS) as usize;
    let mut late = Vec::from_iter((end - tenth..end).rev().step_by(step));
    late.reverse();

    let factor = length as f64 / f64::from(end);
    let mut largest = 0;
    for stamp in record(trace, &late, new_clock, |_| Ok(()))?.stamps {
        largest = largest.max(scaled(&stamp, factor)?.encoded_len());
    }
    Ok(largest as u64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clocks::Bloom;
    use crate::workload::{Workload, rng};

    const SHORT: u64 = 8_000;
    const LONG: u64 = 100 * SHORT;

    #[test]
    fn extrapolation_is_near_a_real_run() {
        for topology in [Topology::Complete, Topology::Star, Topology::Broadcast] {
            let workload = Workload::new(topology, 32);
            let [short, long] =
                [SHORT, LONG].map(|events| Workload { events, ..workload }.trace(&mut rng(1, 0)));
            for (clock, entries) in [
                (Clock::Lamport, 1_u64),
                (Clock::Dense, 32),
                (Clock::Vector, 32),
                (Clock::Bloom(Bloom::per_event(24, 2)), 24),
                (Clock::Bloom(Bloom::per_process(24, 2)), 24),
            ] {
                let bytes = |trace| bytes_at(clock, trace, LONG, Drift::of(topology)).unwrap();
                let (predicted, real) = (bytes(&short), bytes(&long));
                // A bit for each entry, and a byte of their base.
                let tolerance = entries / 8 + 1;
                assert!(
                    predicted.abs_diff(real) <= tolerance,
                    "{workload}, {clock}: {predicted}, not {real}"
                );
            }
        }
    }
}
