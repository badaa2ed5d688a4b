use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

const SAMPLES: usize = 10;
const SAMPLE_TIME: Duration = Duration::from_micros(500);

/// What is measured: an operation, a subject and a size.
pub type Case = (&'static str, &'static str, usize);

/// Times cases in many short samples, and keeps each one's best for ratios within the run.
#[derive(Debug)]
pub struct Timer {
    filters: Vec<String>,
    /// Nanoseconds for one operation.
    pub times: BTreeMap<Case, f64>,
    /// The length of the workload's encoding, by subject and size.
    pub bytes: BTreeMap<(&'static str, usize), usize>,
}

impl Timer {
    /// Times the cases whose `operation/subject/size` contains an argument, or all if there is none.
    pub fn from_args() -> Self {
        let filters =
            std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
        Self { filters, times: BTreeMap::new(), bytes: BTreeMap::new() }
    }

    /// Times an operation on each operand in turn. Dropping its result is part of it.
    pub fn repeat<T, R>(&mut self, case: Case, operands: &[T], mut operation: impl FnMut(&T) -> R) {
        self.on_state(case, &(), operands, |(), operand| operation(operand));
    }

    /// The same, for an operation on a state that starts each sample afresh.
    pub fn on_state<S: Clone, T, R>(
        &mut self,
        case: Case,
        state: &S,
        operands: &[T],
        mut operation: impl FnMut(&mut S, &T) -> R,
    ) {
        self.sample(case, |rounds| {
            let mut state = state.clone();
            let start = Instant::now();
            for _ in 0..rounds {
                operands.iter().for_each(|operand| {
                    _ = black_box(&operation(black_box(&mut state), black_box(operand)))
                });
            }
            (start.elapsed(), rounds * operands.len())
        });
    }

    /// Times an operation that changes its target, on fresh clones made off the clock.
    pub fn on_clones<S: Clone, T>(
        &mut self,
        case: Case,
        target: &S,
        operands: &[T],
        mut operation: impl FnMut(&mut S, &T),
    ) {
        // Enough to dwarf the cost of reading the time, and few enough to stay in cache.
        let batch = (2048 / case.2).clamp(8, 100);
        self.sample(case, |rounds| {
            let mut elapsed = Duration::ZERO;
            for operands in (0..rounds).flat_map(|_| operands.chunks(batch)) {
                let mut targets: Vec<S> = operands.iter().map(|_| target.clone()).collect();
                let start = Instant::now();
                targets
                    .iter_mut()
                    .zip(operands)
                    .for_each(|(target, operand)| operation(black_box(target), black_box(operand)));
                elapsed += start.elapsed();
                black_box(&targets);
            }
            (elapsed, rounds * operands.len())
        });
    }

    /// `run` does so many rounds, and returns their time and how many operations they were.
    pub fn sample(&mut self, case: Case, mut run: impl FnMut(usize) -> (Duration, usize)) {
        let name = format!("{}/{}/{}", case.0, case.1, case.2);
        if !self.filters.is_empty() && !self.filters.iter().any(|filter| name.contains(filter)) {
            return;
        }
        let mut rounds = 1;
        while run(rounds).0 < SAMPLE_TIME {
            rounds *= 2;
        }
        let best = self.times.entry(case).or_insert(f64::INFINITY);
        for (elapsed, operations) in (0..SAMPLES).map(|_| run(rounds)) {
            *best = best.min(elapsed.as_secs_f64() * 1e9 / operations as f64);
        }
    }
}
