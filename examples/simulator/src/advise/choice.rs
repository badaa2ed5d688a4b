//! Which clocks are tried, and which of them a budget selects.

use anyhow::{Result, ensure};
use serde::Serialize;

use crate::clocks::{Bloom, Clock, Hashing};
use crate::count::count;
use crate::ids::Ids;
use crate::score::Score;

/// The numbers of cells or entries that are tried, up to the number of processes.
const SIZES: [usize; 17] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512];

/// The clocks whose stamps can be compared without an observer, for `processes` at one time.
pub fn clocks(processes: u32, ids: Ids, has_churn: bool) -> Vec<Clock> {
    // With churn, a stamp also has to remember processes that left a short while ago.
    let most = processes.max(2) as usize * if has_churn { 2 } else { 1 };
    let sizes = SIZES.into_iter().filter(|&size| size <= most);
    let families: [fn(usize) -> Bloom; 3] =
        [|m| Bloom::per_event(m, 2), |m| Bloom::per_process(m, 1), |m| Bloom::per_process(m, 2)];
    let mut clocks = vec![Clock::Lamport];
    clocks.extend(
        families.into_iter().flat_map(|family| sizes.clone().map(family).map(Clock::Bloom)),
    );
    // With an entry for every process, it would be a plain vector.
    let bounds = sizes.filter(|&bound| has_churn || bound < processes as usize);
    clocks.extend(bounds.map(|bound| Clock::Bounded { bound }));
    clocks.extend((ids == Ids::Small && !has_churn).then_some(Clock::Dense));
    clocks.push(Clock::Vector);
    clocks
}

/// The limits that a clock must keep.
#[derive(Debug, Clone, Copy, Serialize, clap::Args)]
#[group(required = true, multiple = true)]
pub struct Budget {
    /// Largest encoded stamp, in bytes
    #[arg(long, value_name = "B", value_parser = count::<u64>)]
    pub max_bytes: Option<u64>,
    /// Largest false-positive rate, from 0 to 1
    #[arg(long, value_name = "F")]
    pub max_fpr: Option<f64>,
    /// Largest share of concurrent pairs that are not proven concurrent, from 0 to 1
    #[arg(long, value_name = "F")]
    pub max_concurrent_error: Option<f64>,
}

impl Budget {
    pub fn validate(&self) -> Result<()> {
        for (flag, limit) in
            [("--max-fpr", self.max_fpr), ("--max-concurrent-error", self.max_concurrent_error)]
        {
            ensure!(
                limit.is_none_or(|limit| (0.0..=1.0).contains(&limit)),
                "{flag} must be from 0 to 1"
            );
        }
        Ok(())
    }

    /// Whether `candidate` keeps every limit.
    pub fn admits(&self, candidate: &Candidate) -> bool {
        let Candidate { exact, bytes_at_length, score, .. } = *candidate;
        // To have seen no error is not to have none, so a limit of 0 takes an exact clock. So does
        // a rate that there were no pairs to measure.
        let keeps = |limit: Option<f64>, rate: Option<f64>| {
            exact || limit.is_none_or(|limit| limit > 0.0 && rate.is_some_and(|rate| rate <= limit))
        };
        self.max_bytes.is_none_or(|limit| bytes_at_length <= limit)
            && keeps(self.max_fpr, candidate.highest_fpr())
            && keeps(self.max_concurrent_error, score.rates.concurrent_error)
    }

    /// With bytes to spend, the most accurate clock that fits. Otherwise the smallest.
    pub fn choose<'a>(
        &self,
        candidates: impl Iterator<Item = &'a Candidate>,
    ) -> Option<&'a Candidate> {
        let fitting = candidates.filter(|candidate| candidate.fits);
        let by_size = |a: &&Candidate, b: &&Candidate| a.bytes_at_length.cmp(&b.bytes_at_length);
        let by_error = |a: &&Candidate, b: &&Candidate| {
            b.exact.cmp(&a.exact).then(a.error().total_cmp(&b.error()))
        };
        match self.max_bytes {
            Some(_) => fitting.min_by(|a, b| by_error(a, b).then(by_size(a, b))),
            None => fitting.min_by(|a, b| by_size(a, b).then(by_error(a, b))),
        }
    }
}

/// A clock, as measured.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Candidate {
    #[serde(flatten)]
    pub clock: Clock,
    pub exact: bool,
    /// Whether it keeps every limit of the budget.
    pub fits: bool,
    /// The largest stamp in a run of the expected length.
    pub bytes_at_length: u64,
    /// The highest fpr of this run and of shorter ones, where those were measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_fpr: Option<f64>,
    #[serde(flatten)]
    pub score: Score,
}

impl Candidate {
    /// One that has yet to be held against a budget.
    pub fn new((&clock, &score): (&Clock, &Score)) -> Self {
        let exact = matches!(clock, Clock::Dense | Clock::Vector);
        Self {
            clock,
            exact,
            fits: false,
            bytes_at_length: score.largest_bytes,
            peak_fpr: None,
            score,
        }
    }

    /// Takes in how the clock did on a shorter run.
    pub fn note_earlier(&mut self, score: &Score) {
        self.peak_fpr = self.highest_fpr().into_iter().chain(score.rates.fpr).reduce(f64::max);
    }

    /// Takes in its size on a longer run.
    pub fn note_size(&mut self, bytes: u64) {
        self.bytes_at_length = self.bytes_at_length.max(bytes);
    }

    pub fn highest_fpr(&self) -> Option<f64> {
        self.peak_fpr.or(self.score.rates.fpr)
    }

    pub fn error(&self) -> f64 {
        self.score.rates.concurrent_error.unwrap_or_default()
    }
}

/// The package that has `clock`.
pub fn package(clock: Clock) -> &'static str {
    match clock {
        Clock::Lamport | Clock::Vector | Clock::Dense | Clock::Bounded { .. } => {
            "logical-vector-clock"
        }
        Clock::Bloom(_) => "bloom-clock",
        _ => "dependency-tracking",
    }
}

/// The line that builds one of [`clocks`], for a process `id` among `processes`.
pub fn rust_line(clock: Clock, processes: u32, ids: Ids) -> String {
    let id = ids.rust_type();
    let clock = match clock {
        Clock::Lamport => format!("vector_clock::LamportClock::<{id}>::new(id)"),
        Clock::Bounded { bound } => {
            format!("vector_clock::BoundedVectorClock::<{id}>::new(id, {bound})?")
        }
        Clock::Dense => format!("vector_clock::DenseClock::<u64>::new(id, {processes})?"),
        Clock::Bloom(Bloom { m, k, hashing }) => {
            let hashing = match hashing {
                Hashing::PerEvent => "",
                Hashing::PerProcess => ".with_hashing(bloom_clock::Hashing::PerProcess)",
            };
            format!(
                "bloom_clock::BloomClock::<{id}>::new(id, bloom_clock::BloomParams::new({m}, {k})?{hashing})"
            )
        }
        _ => format!("vector_clock::VectorClock::<{id}>::new(id)"),
    };
    format!("let mut clock = {clock};")
}

#[cfg(test)]
mod tests {
    use logical_clock_core::{ClockError, LogicalClock};

    use super::*;

    #[test]
    fn the_recommended_lines_compile() -> Result<(), ClockError> {
        macro_rules! check {
            ($clock:expr, $ids:ident, let mut $name:ident = $($build:tt)*) => {
                let mut $name = $($build)*;
                $name.tick()?;
                let compiled = stringify!(let mut $name = $($build)*;).replace(char::is_whitespace, "");
                assert_eq!(rust_line($clock, 9, Ids::$ids).replace(' ', ""), compiled);
            };
        }
        let id = 3;
        check!(Clock::Dense, Small, let mut clock = vector_clock::DenseClock::<u64>::new(id, 9)?);
        let id = 3;
        check!(Clock::Lamport, Small, let mut clock = vector_clock::LamportClock::<u64>::new(id));
        check!(Clock::Vector, Small, let mut clock = vector_clock::VectorClock::<u64>::new(id));
        check!(Clock::Bloom(Bloom::per_event(8, 2)), Small, let mut clock =
            bloom_clock::BloomClock::<u64>::new(id, bloom_clock::BloomParams::new(8, 2)?));
        check!(Clock::Bloom(Bloom::per_process(6, 1)), Small, let mut clock =
            bloom_clock::BloomClock::<u64>::new(id, bloom_clock::BloomParams::new(6, 1)?
                .with_hashing(bloom_clock::Hashing::PerProcess)));
        let id = [3; 16];
        check!(Clock::Bounded { bound: 4 }, Bytes16, let mut clock =
            vector_clock::BoundedVectorClock::<[u8; 16]>::new(id, 4)?);
        Ok(())
    }
}
