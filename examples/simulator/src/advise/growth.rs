//! The size of a stamp in a run that is longer than the one at hand.
//!
//! Late stamps are scaled to the run's length, and the library encodes the result. The encodings
//! store counters as offsets from the least, so what matters most is how fast they drift apart.
//! Processes are taken to go on at the same rates, which overstates the drift in a log whose hosts
//! really work at one rate. A test holds the estimate to one bit for each counter, plus a byte,
//! over fifty times the length, or four times with churn.

use anyhow::{Result, bail};
use bloom_clock::BloomStamp;
use logical_clock_core::{ClockError, LogicalClock, Wire};
use vector_clock::{DenseVector, LamportStamp, VersionVector};

use crate::clocks::{Clock, Hashing, bloom, bounded, dense, lamport, vector};
use crate::driver::{NewClock, Output, play};
use crate::ids::{Id, Ids};
use crate::trace::Trace;
use crate::workload::{Topology, Workload};

/// How many stamps of the run's last tenth are looked at, besides the last of each process.
const LATE_STAMPS: u32 = 100;

/// How the differences between counters grow with the run.
#[derive(Debug, Clone, Copy)]
pub enum Drift {
    /// Each counter has a rate of its own. Where nothing is known, this is the safe assumption.
    Linear,
    /// The same, but a hub gives all Lamport times one rate.
    Hub,
    /// They have one rate, and part as random walks do.
    SquareRoot,
    /// They advance in rounds.
    Bounded,
    /// Processes are replaced: a few counters grow, and the others multiply.
    Turnover {
        /// How many there are at one time.
        present: u32,
    },
}

impl Drift {
    /// How the processes of a workload drift apart.
    pub fn of(workload: &Workload) -> Self {
        match workload.topology {
            Topology::Complete => Self::SquareRoot,
            Topology::Star => Self::Hub,
            Topology::Broadcast => Self::Bounded,
            Topology::Churn => Self::Turnover { present: workload.n },
        }
    }

    /// `counters` after a run that is `factor` times as long.
    fn scale(self, counters: impl Iterator<Item = u64> + Clone, factor: f64) -> Vec<u64> {
        let spread = match self {
            Self::Linear | Self::Hub | Self::Turnover { .. } => factor,
            Self::SquareRoot => factor.sqrt(),
            Self::Bounded => 1.0,
        };
        let mean = crate::score::mean(counters.clone().map(|c| c as f64)).unwrap_or_default();
        counters.map(|c| (mean * factor + (c as f64 - mean) * spread).round() as u64).collect()
    }

    /// The same for a vector's entries, of which it may lack some. A process that has not been
    /// heard from may never be.
    fn scale_entries(self, entries: &[u64], processes: u32, factor: f64) -> Vec<u64> {
        let is_whole = entries.len() == processes as usize && !entries.contains(&0);
        if is_whole { self } else { Self::Linear }.scale(entries.iter().copied(), factor)
    }
}

/// About the largest encoded stamp in `length` events that go on as `trace` does, among processes
/// whose event counts part by `drift`.
pub fn bytes_at(clock: Clock, trace: &Trace, length: u64, drift: Drift) -> Result<u64> {
    let factor = length as f64 / f64::from(trace.event_count());
    let longer = Longer { trace, factor: factor.max(1.0), drift };
    match trace.naming.ids {
        Ids::Bytes16 => longer.bytes::<[u8; 16]>(clock),
        _ => longer.bytes::<u64>(clock),
    }
}

/// A run that is `factor` times as long as `trace`.
#[derive(Clone, Copy)]
struct Longer<'a> {
    trace: &'a Trace,
    factor: f64,
    drift: Drift,
}

impl Longer<'_> {
    fn bytes<I: Id>(self, clock: Clock) -> Result<u64> {
        let Self { trace, factor, drift } = self;
        let processes = trace.processes();
        match clock {
            Clock::Lamport => self.largest(&lamport::<I>(trace), &|stamp| {
                let time = (stamp.time() as f64 * factor) as u64;
                Ok(LamportStamp::new(stamp.id().clone(), time).encoded_len() + self.id_growth(1))
            }),
            Clock::Vector => self.largest(&vector::<I>(trace), &|stamp| {
                let counters = Vec::from_iter(stamp.iter().map(|(_, counter)| counter.into()));
                let scaled = drift.scale_entries(&counters, processes, factor);
                let size = keyed_size(&mut stamp.iter().map(|(id, _)| id), scaled);
                Ok((size as f64 * self.process_growth()) as usize)
            }),
            Clock::Dense => self.largest(&dense(trace), &|stamp| {
                let counters = Vec::from_iter(stamp.as_slice().iter().copied().map(u64::from));
                let scaled = drift.scale_entries(&counters, processes, factor);
                Ok(DenseVector::from_counters(scaled).encoded_len())
            }),
            Clock::Bounded { bound } => self.largest(&bounded::<I>(trace, bound), &|stamp| {
                // Its entries are the latest Lamport times, which do not part as event counts do.
                let drift = match drift {
                    Drift::Hub => Drift::SquareRoot,
                    Drift::Turnover { .. } => Drift::Bounded,
                    other => other,
                };
                let times = Vec::from_iter(stamp.iter().map(|(_, time)| time));
                let size = |times| keyed_size(&mut stamp.iter().map(|(id, _)| id), times);
                let floor =
                    |factor| LamportStamp::new(0_u64, (stamp.floor() as f64 * factor) as u64);
                let grown =
                    size(drift.scale(times.iter().copied(), factor)) + floor(factor).encoded_len();
                let growth = grown.saturating_sub(size(times) + floor(1.0).encoded_len());
                Ok(stamp.encoded_len() + growth + self.id_growth(stamp.iter().count()))
            }),
            Clock::Bloom(spec) => self.largest(&bloom(trace, spec.params()?), &|stamp| {
                let drift = match spec.hashing {
                    Hashing::PerEvent => Drift::SquareRoot,
                    Hashing::PerProcess => Drift::Linear,
                };
                let cells = drift.scale(stamp.cells(), factor);
                Ok(BloomStamp::from_cells(stamp.params(), &cells)?.encoded_len())
            }),
            other => bail!("the growth of the {other} clock has no model"),
        }
    }

    /// How many times as many processes the longer run has.
    fn process_growth(self) -> f64 {
        let Drift::Turnover { present } = self.drift else { return 1.0 };
        let (first, all) = (f64::from(present), f64::from(self.trace.processes()));
        (first + (all - first) * self.factor) / all
    }

    /// The bytes that `count` ids gain, where they are numbered as they come.
    fn id_growth(self, count: usize) -> usize {
        match self.trace.naming.ids {
            Ids::Small => (count as f64 * self.process_growth().log2() / 8.0).ceil() as usize,
            Ids::Random64 | Ids::Bytes16 => 0,
        }
    }

    /// The largest that `size` gives for a late stamp, for the last one of a process, or for the
    /// longest of the run's second half.
    fn largest<C: LogicalClock>(
        self,
        new_clock: NewClock<'_, C>,
        size: &dyn Fn(&C::Stamp) -> Result<usize, ClockError>,
    ) -> Result<u64> {
        let end = self.trace.event_count();
        let tenth = end.div_ceil(10);
        let step = tenth.div_ceil(LATE_STAMPS);
        let has_turnover = matches!(self.drift, Drift::Turnover { .. });
        let (mut longest, mut largest) = (0, 0);
        play(self.trace, new_clock, |output| {
            let Output::Stamp(event, stamp) = output else { return Ok(()) };
            let is_late = event.id >= end - tenth && (end - 1 - event.id).is_multiple_of(step);
            let length = if event.id >= end / 2 { stamp.encoded_len() } else { 0 };
            let is_longest = length > longest;
            longest = longest.max(length);
            // With turnover, the last stamps of those who left early are no guide to later ones.
            if is_late || is_longest || self.trace.is_last(event) && !has_turnover {
                largest = largest.max(size(stamp)?);
            }
            Ok(())
        })?;
        Ok(largest as u64)
    }
}

fn keyed_size<I: Id>(ids: &mut dyn Iterator<Item = &I>, counters: Vec<u64>) -> usize {
    VersionVector::<I>::from_iter(ids.cloned().zip(counters)).encoded_len()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clocks::Bloom;
    use crate::sample::Sample;
    use crate::workload::rng;

    #[test]
    fn extrapolation_is_near_a_real_run() {
        use Topology::{Broadcast, Churn, Complete, Star};
        let mut misses = Vec::new();
        for (topology, short, long) in [
            (Complete, 8_000, 400_000),
            (Star, 8_000, 400_000),
            (Broadcast, 8_000, 400_000),
            (Churn, 32_000, 128_000),
        ] {
            let workload = Workload::new(topology, 32);
            let [short_trace, long_trace] =
                [short, long].map(|events| Workload { events, ..workload }.trace(&mut rng(1, 0)));
            let no_pairs = Sample::of_relation(0, |_, _| false, &mut rng(1, 0));
            for (clock, entries) in [
                (Clock::Lamport, 1_u64),
                (Clock::Dense, 32),
                (Clock::Vector, long_trace.processes().into()),
                (Clock::Bounded { bound: 16 }, 16),
                (Clock::Bloom(Bloom::per_event(24, 2)), 24),
                (Clock::Bloom(Bloom::per_process(24, 2)), 24),
            ] {
                if (topology, clock) == (Churn, Clock::Dense) {
                    continue;
                }
                let predicted = bytes_at(clock, &short_trace, long, Drift::of(&workload)).unwrap();
                let real = clock.score(&long_trace, &no_pairs).unwrap().largest_bytes;
                // A bit for each entry, and a byte of their base.
                if predicted.abs_diff(real) > entries / 8 + 1 {
                    misses.push(format!("{workload}, {clock}: {predicted}, not {real}"));
                }
            }
        }
        assert!(misses.is_empty(), "{misses:#?}");
    }
}
