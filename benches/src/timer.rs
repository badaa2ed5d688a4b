use std::hint::black_box;
use std::time::{Duration, Instant};

/// What is measured: an operation, a subject and a size.
pub type Case = (&'static str, &'static str, usize);

/// What times the workloads: criterion, or the comparison with other crates.
pub trait Timer {
    /// `run` does so many rounds, and returns their time and how many operations they were.
    fn sample(&mut self, case: Case, run: &mut dyn FnMut(usize) -> (Duration, usize));

    /// Notes the length of a workload's encoding.
    fn note_bytes(&mut self, _subject: &'static str, _size: usize, _bytes: usize) {}

    /// Times an operation on each operand in turn. Dropping its result is part of it.
    fn repeat<T, R>(&mut self, case: Case, operands: &[T], mut operation: impl FnMut(&T) -> R) {
        self.on_state(case, &(), operands, |(), operand| operation(operand));
    }

    /// The same, for an operation on a state that starts each sample afresh.
    fn on_state<S: Clone, T, R>(
        &mut self,
        case: Case,
        state: &S,
        operands: &[T],
        mut operation: impl FnMut(&mut S, &T) -> R,
    ) {
        self.sample(case, &mut |rounds| {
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
    fn on_clones<S: Clone, T>(
        &mut self,
        case: Case,
        target: &S,
        operands: &[T],
        mut operation: impl FnMut(&mut S, &T),
    ) {
        // Enough to dwarf the cost of reading the time, and few enough to stay in cache.
        let batch = (2048 / case.2).clamp(8, 100);
        self.sample(case, &mut |rounds| {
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
}
