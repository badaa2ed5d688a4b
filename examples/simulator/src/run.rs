//! `clock-sim run`: one Bloom clock on one workload.

use std::fmt;

use anyhow::Result;
use serde::Serialize;

use crate::clocks::{Bloom, Clock};
use crate::experiment::{Experiment, progress};
use crate::score::Score;
use crate::table::{Cell, Table};
use crate::workload::Workload;

/// What `run` prints.
#[derive(Debug, Serialize)]
pub struct Report {
    #[serde(flatten)]
    workload: Workload,
    #[serde(flatten)]
    bloom: Bloom,
    runs: u32,
    seed: u64,
    scored_events: usize,
    capped: bool,
    #[serde(flatten)]
    score: Score,
}

/// Measures `bloom`.
///
/// # Errors
/// At once, if a parameter is out of range or a run would not fit in memory.
pub fn run(experiment: Experiment, bloom: Bloom) -> Result<Report> {
    bloom.params()?;
    let outcome = experiment.measure(&[Clock::Bloom(bloom)], &progress("runs"))?;
    Ok(Report {
        workload: experiment.workload,
        bloom,
        runs: experiment.runs,
        seed: experiment.seed,
        scored_events: outcome.scored_events,
        capped: outcome.capped,
        score: outcome.scores[0],
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { workload, bloom, runs, seed, scored_events, score, .. } = self;
        writeln!(f, "{bloom}; {workload}")?;
        writeln!(
            f,
            "{runs} run(s) of {} events, seed {seed}; scored on {scored_events} events of each\n",
            workload.events
        )?;
        let mut table = Table::new(&["precision", "accuracy", "fpr", "alpha", "concurrent error"])
            .group("", &["false negatives", "mean bytes"]);
        let rates = score.rates;
        let shares =
            [rates.precision, rates.accuracy, rates.fpr, rates.alpha, rates.concurrent_error];
        let rest = [Cell::Count(score.counts.false_negatives), Cell::number(score.mean_bytes, 1)];
        table.push(shares.map(Cell::rate).into_iter().chain(rest));
        table.fmt(f)?;
        if self.capped {
            writeln!(f)?;
            writeln!(f, "The slice is over the cap, so those events are a seeded random sample.")?;
        }
        Ok(())
    }
}
