//! Which clocks are tried, and which of them a budget selects.

use anyhow::{Result, ensure};
use serde::Serialize;

use crate::clocks::{Bloom, Clock, Hashing};
use crate::score::Score;

/// The Bloom sizes that are tried, up to the number of processes.
const CELLS: [usize; 17] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512];

/// The clocks whose stamps can be compared without an observer.
pub fn clocks(processes: u32) -> Vec<Clock> {
    let families: [fn(usize) -> Bloom; 3] =
        [|m| Bloom::per_event(m, 2), |m| Bloom::per_process(m, 1), |m| Bloom::per_process(m, 2)];
    let sizes = CELLS.into_iter().filter(|&m| m <= processes.max(2) as usize);
    let blooms =
        families.into_iter().flat_map(|family| sizes.clone().map(family).map(Clock::Bloom));
    [Clock::Lamport].into_iter().chain(blooms).chain([Clock::Dense, Clock::Vector]).collect()
}

/// The limits that a clock must keep.
#[derive(Debug, Clone, Copy, Serialize, clap::Args)]
#[group(required = true, multiple = true)]
pub struct Budget {
    /// Largest encoded stamp, at the end of the run
    #[arg(long, value_name = "B")]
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

    pub fn assess(&self, clock: Clock, score: Score, bytes_at_length: u64) -> Candidate {
        let exact = matches!(clock, Clock::Dense | Clock::Vector);
        // To have seen no error is not to have none, so a limit of 0 takes an exact clock. So does
        // a rate that there were no pairs to measure.
        let keeps = |limit: Option<f64>, rate: Option<f64>| {
            exact || limit.is_none_or(|limit| limit > 0.0 && rate.is_some_and(|rate| rate <= limit))
        };
        let fits = self.max_bytes.is_none_or(|limit| bytes_at_length <= limit)
            && keeps(self.max_fpr, score.rates.fpr)
            && keeps(self.max_concurrent_error, score.rates.concurrent_error);
        Candidate { clock, exact, fits, bytes_at_length, score }
    }

    /// With bytes to spend, the most accurate clock that fits. Otherwise the smallest.
    pub fn choose<'a>(&self, candidates: &'a [Candidate]) -> Option<&'a Candidate> {
        let fitting = candidates.iter().filter(|candidate| candidate.fits);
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
    /// The largest stamp near the end of a run of the expected length.
    pub bytes_at_length: u64,
    #[serde(flatten)]
    pub score: Score,
}

impl Candidate {
    pub fn error(&self) -> f64 {
        self.score.rates.concurrent_error.unwrap_or_default()
    }
}

/// The line that builds one of [`clocks`], for a process `id` among `processes`.
pub fn rust_line(clock: Clock, processes: u32) -> String {
    let clock = match clock {
        Clock::Lamport => "vector_clock::LamportClock::<u64>::new(id)".to_owned(),
        Clock::Dense => format!("vector_clock::DenseClock::<u64>::new(id, {processes})?"),
        Clock::Bloom(Bloom { m, k, hashing }) => {
            let hashing = match hashing {
                Hashing::PerEvent => "",
                Hashing::PerProcess => ".with_hashing(bloom_clock::Hashing::PerProcess)",
            };
            format!(
                "bloom_clock::BloomClock::<u64>::new(id, bloom_clock::BloomParams::new({m}, {k})?{hashing})"
            )
        }
        _ => "vector_clock::VectorClock::<u64>::new(id)".to_owned(),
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
            ($clock:expr, let mut $name:ident = $($build:tt)*) => {
                let mut $name = $($build)*;
                $name.tick()?;
                let compiled = stringify!(let mut $name = $($build)*;).replace(char::is_whitespace, "");
                assert_eq!(rust_line($clock, 9).replace(' ', ""), compiled);
            };
        }
        let id = 3;
        check!(Clock::Dense, let mut clock = vector_clock::DenseClock::<u64>::new(id, 9)?);
        let id = 3;
        check!(Clock::Lamport, let mut clock = vector_clock::LamportClock::<u64>::new(id));
        check!(Clock::Vector, let mut clock = vector_clock::VectorClock::<u64>::new(id));
        check!(Clock::Bloom(Bloom::per_event(8, 2)), let mut clock =
            bloom_clock::BloomClock::<u64>::new(id, bloom_clock::BloomParams::new(8, 2)?));
        check!(Clock::Bloom(Bloom::per_process(6, 1)), let mut clock =
            bloom_clock::BloomClock::<u64>::new(id, bloom_clock::BloomParams::new(6, 1)?
                .with_hashing(bloom_clock::Hashing::PerProcess)));
        Ok(())
    }
}
