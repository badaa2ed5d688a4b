use std::collections::BTreeMap;
use std::fmt;
use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::Criterion;

const SAMPLES: usize = 15;

/// What is measured: an operation, a subject and a size.
pub type Case = (&'static str, &'static str, usize);

/// Runs cases through criterion, and keeps each one's best sample for ratios within the run.
pub struct Timer {
    criterion: Criterion,
    rounds: BTreeMap<Case, usize>,

    /// Nanoseconds for one operation.
    pub times: BTreeMap<Case, f64>,
    /// The length of the workload's encoding, by subject and size.
    pub bytes: BTreeMap<(&'static str, usize), usize>,
}

impl Timer {
    /// Takes criterion's options, such as a filter, from the command line.
    pub fn from_args() -> Self {
        let criterion = Criterion::default()
            .warm_up_time(Duration::from_millis(20))
            .measurement_time(Duration::from_millis(80))
            .sample_size(SAMPLES)
            .nresamples(1001)
            .configure_from_args();
        Self { criterion, rounds: BTreeMap::new(), times: BTreeMap::new(), bytes: BTreeMap::new() }
    }

    /// Times an operation that can be repeated as it is. Dropping its result is part of it.
    pub fn repeat<R>(&mut self, case: Case, mut operation: impl FnMut() -> R) {
        self.sample(case, |iterations| {
            let start = Instant::now();
            for _ in 0..iterations {
                black_box(&operation());
            }
            start.elapsed()
        });
    }

    /// Times an operation that changes its target, on fresh clones made off the clock.
    pub fn on_clones<T: Clone>(
        &mut self,
        case: Case,
        target: &T,
        mut operation: impl FnMut(&mut T),
    ) {
        // Enough to dwarf the cost of reading the time, and few enough to stay in cache.
        let batch = (2048 / case.2).clamp(8, 128);
        self.sample(case, |iterations| {
            let batches = iterations.div_ceil(batch as u64);
            let mut elapsed = Duration::ZERO;
            for _ in 0..batches {
                let mut targets: Vec<T> = (0..batch).map(|_| target.clone()).collect();
                let start = Instant::now();
                targets.iter_mut().for_each(|target| operation(black_box(target)));
                elapsed += start.elapsed();
                black_box(&targets);
            }
            elapsed.mul_f64(iterations as f64 / (batches * batch as u64) as f64)
        });
    }

    fn sample(
        &mut self,
        case @ (operation, subject, size): Case,
        mut run: impl FnMut(u64) -> Duration,
    ) {
        let round = self.rounds.entry(case).and_modify(|round| *round += 1).or_insert(1);
        let mut samples = Vec::new();

        self.criterion.bench_function(
            &format!("{operation}/{subject}/{size}/round {round}"),
            |bencher| {
                bencher.iter_custom(|iterations| {
                    let elapsed = run(iterations);
                    samples.push(elapsed.as_secs_f64() * 1e9 / iterations as f64);
                    elapsed
                });
            },
        );
        // The earlier calls are criterion's warm-up.
        if let Some(best) = samples.into_iter().rev().take(SAMPLES).reduce(f64::min) {
            self.times.entry(case).and_modify(|time| *time = time.min(best)).or_insert(best);
        }
    }
}

impl fmt::Debug for Timer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(&self.times).finish()
    }
}
