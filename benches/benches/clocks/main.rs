//! Every operation of every clock, the bare loops and a call through the layers, under criterion.

mod gate;
mod layers;
mod lines;

use std::time::Duration;

use clock_benches::{CELLS, Case, SIZES, Timer, measure_bloom, measure_churn, measure_ours};
use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};

/// Names each case `operation/subject/size`, and reports the time of one operation.
struct WithCriterion<'a>(&'a mut Criterion);

impl Timer for WithCriterion<'_> {
    fn sample(&mut self, case: Case, run: &mut dyn FnMut(usize) -> (Duration, usize)) {
        let (operation, subject, size) = case;
        let mut in_a_round = None;
        let id = BenchmarkId::new(subject, size);
        self.0.benchmark_group(operation).bench_function(id, |bencher| {
            let in_a_round = *in_a_round.get_or_insert_with(|| run(1).1);
            // Whole rounds, so that every operand has its turn.
            bencher.iter_custom(|wanted| {
                let (elapsed, done) = run((wanted as usize).div_ceil(in_a_round));
                elapsed.mul_f64(wanted as f64 / done as f64)
            });
        });
    }
}

fn everything(criterion: &mut Criterion) {
    let timer = &mut WithCriterion(criterion);
    layers::measure_all(timer);
    lines::measure_all(timer);
    gate::measure_all(timer);
    // `cargo test --benches` does not pass the flag, and only checks that the cases run.
    if !std::env::args().any(|argument| argument == "--bench") {
        measure_bloom(timer, CELLS[0]);
        return measure_ours(timer, SIZES[0]);
    }
    SIZES.into_iter().for_each(|size| measure_ours(timer, size));
    CELLS.into_iter().for_each(|cells| measure_bloom(timer, cells));
    measure_churn(timer);
}

criterion_group! {
    name = benches;
    // Short, since there are some 900 cases. The command line can ask for more.
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(300))
        .sample_size(30)
        .nresamples(10_000);
    targets = everything
}
criterion_main!(benches);
