//! How well each estimator tells a false positive from a true one.

use anyhow::Result;
use bloom_clock::{BloomStamp, estimate};
use logical_clock_core::ClockError;

use super::Lab;
use super::tables::{METRIC_NAMES, metrics};
use crate::clocks::{Bloom, Clock};
use crate::experiment::map_bounded;
use crate::gaps::{Histogram, each_positive, gap};
use crate::score::mean;
use crate::table::{Cell, Table};
use crate::workload::{Topology, Workload};

/// The runs that are scored. As many others are drawn for the estimates that learn from data.
const RUNS: u32 = 20;
const BLOOM: Bloom = Bloom::per_event(10, 2);

/// The probability that a positive is false.
type Estimator = fn(&BloomStamp, &BloomStamp) -> Result<f64, ClockError>;

const ESTIMATORS: [(&str, Estimator); 4] = [
    ("Equation 2", |y, z| Ok(estimate::outcome_observed(y, z)?.false_positive)),
    ("Equation 2, Poisson form", |y, z| Ok(1.0 - estimate::positive_poisson(y, z)?)),
    ("Equation 3", |y, z| Ok(estimate::outcome_predicted(y, z)?.false_positive)),
    ("Ramabaja, formula 3", estimate::overlap),
];

fn workloads() -> [(&'static str, Workload); 2] {
    let complete = Workload::new(Topology::Complete, 100);
    [("complete", complete), ("internal 0.9", Workload { internal: 0.9, ..complete })]
}

struct Positive {
    gap: u64,
    is_false: bool,
    /// One for each of [`ESTIMATORS`].
    estimates: Vec<f64>,
}

fn positives(workload: Workload, seed: u64, runs: std::ops::Range<u32>) -> Result<Vec<Positive>> {
    let of_run = |&run: &u32| {
        let (trace, sample) = workload.draw(seed, run);
        let stamps = BLOOM.stamps(&trace, sample.events())?;
        let mut positives = Vec::new();
        each_positive(&sample, &stamps, |y, z, is_false| {
            let estimates = ESTIMATORS.iter().map(|(_, estimator)| estimator(y, z));
            positives.push(Positive {
                gap: gap(y, z),
                is_false,
                estimates: estimates.collect::<Result<_, _>>()?,
            });
            Ok(())
        })?;
        Ok(positives)
    };
    let runs = map_bounded(&Vec::from_iter(runs), usize::MAX, of_run)?;
    Ok(runs.into_iter().flatten().collect())
}

fn outcome(positive: &Positive) -> f64 {
    f64::from(u8::from(positive.is_false))
}

/// For each estimator, the baselines last: its name, mean estimate and Brier score.
fn judge(scored: &[Positive], training: &[Positive]) -> Vec<(&'static str, [Option<f64>; 2])> {
    let score = |guess: &dyn Fn(&Positive) -> f64| {
        let error = |positive| (guess(positive) - outcome(positive)).powi(2);
        [mean(scored.iter().map(guess)), mean(scored.iter().map(error))]
    };
    let base_rate = mean(training.iter().map(outcome)).unwrap_or_default();
    let by_gap = histogram(training);
    let formulas =
        ESTIMATORS.iter().enumerate().map(|(at, (name, _))| (*name, score(&|p| p.estimates[at])));
    let baselines = [
        ("the base rate of other runs", score(&|_| base_rate)),
        (
            "the rate by gap of other runs",
            score(&|p| by_gap.false_share(p.gap).unwrap_or(base_rate)),
        ),
    ];
    formulas.chain(baselines).collect()
}

fn histogram(positives: &[Positive]) -> Histogram {
    let mut histogram = Histogram::default();
    positives.iter().for_each(|positive| histogram.add(positive.gap, positive.is_false));
    histogram
}

pub fn brier_scores(lab: &mut Lab) -> Result<()> {
    let seed = lab.report.seed;
    let [(busy_name, busy), (quiet_name, quiet)] = workloads();
    let (busy_scored, quiet_scored) =
        (positives(busy, seed, 0..RUNS)?, positives(quiet, seed, 0..RUNS)?);
    let on_busy = judge(&busy_scored, &positives(busy, seed, RUNS..2 * RUNS)?);
    let on_quiet = judge(&quiet_scored, &positives(quiet, seed, RUNS..2 * RUNS)?);

    let names = ["mean estimate", "brier"];
    let mut table = Table::new(&["estimator"]).group(busy_name, &names).group(quiet_name, &names);
    for ((name, busy), (_, quiet)) in on_busy.into_iter().zip(on_quiet) {
        table.push(
            [Cell::text(name)]
                .into_iter()
                .chain([busy, quiet].concat().into_iter().map(Cell::rate)),
        );
    }
    let share = |positives: &[Positive]| Cell::rate(mean(positives.iter().map(outcome)));
    let note = format!(
        "Not in the papers. Each estimates the probability that a positive is false. The Brier \
         score is the mean squared error over the positives of {RUNS} runs: 0 is perfect, and \
         always saying 0.5 scores 0.25. The share that was false is {} of {} positives on the \
         complete graph, and {} of {} with internal events.",
        share(&busy_scored),
        busy_scored.len(),
        share(&quiet_scored),
        quiet_scored.len(),
    );
    lab.publish(
        "estimators",
        "Estimators (n = 100, m = 10, k = 2, receive share 0.5)",
        table,
        vec![note],
    );

    let note = "For Ramabaja a wider gap between the two sums makes a positive more likely false; \
                for Misra and Kshemkalyani, less.";
    let title = "False positives by gap (the same runs of the complete graph)";
    lab.publish(
        "gaps",
        title,
        crate::gaps::table(&histogram(&busy_scored).bands()),
        vec![note.to_owned()],
    );
    Ok(())
}

/// Precision, accuracy and fpr as the stamps alone suggest them, beside the truth.
pub fn slice_estimates(lab: &mut Lab) -> Result<()> {
    let mut table = Table::new(&["workload"])
        .group("estimated", &METRIC_NAMES)
        .group("measured", &METRIC_NAMES);
    for (name, workload) in workloads() {
        let of_run = |&run: &u32| {
            let (trace, sample) = workload.draw(lab.report.seed, run);
            let guess = estimate::slice_metrics(&BLOOM.stamps(&trace, sample.events())?)?;
            let truth = metrics(&Clock::Bloom(BLOOM).score(&trace, &sample)?.rates);
            Ok([[guess.precision, guess.accuracy, guess.false_positive_rate], truth].concat())
        };
        let runs = map_bounded(&Vec::from_iter(0..RUNS), usize::MAX, of_run)?;
        let means = (0..runs[0].len()).map(|at| mean(runs.iter().filter_map(|run| run[at])));
        table.push([Cell::text(name)].into_iter().chain(means.map(Cell::rate)));
    }
    let note = "The estimates are Equation 2 summed over the slice, as in the authors' slides.";
    lab.publish(
        "slice-estimates",
        "Estimates for a whole slice (the same runs)",
        table,
        vec![note.to_owned()],
    );
    Ok(())
}
