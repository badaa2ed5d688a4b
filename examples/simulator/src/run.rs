//! `clock-sim run`: one clock on one workload.

use std::fmt;

use anyhow::Result;
use serde::Serialize;

use crate::clocks::Clock;
use crate::experiment::{Experiment, progress};
use crate::score::{Counts, Nearby, Rates, Score};
use crate::table::{Cell, Table};
use crate::workload::Workload;

/// What `run` prints.
#[derive(Debug, Serialize)]
pub struct Report {
    #[serde(flatten)]
    workload: Workload,
    #[serde(flatten)]
    clock: Clock,
    runs: u32,
    seed: u64,
    scored_events: usize,
    capped: bool,
    #[serde(flatten)]
    score: Score,
}

/// Measures `clock`.
///
/// # Errors
/// At once, if a parameter is out of range or a run would not fit in memory.
pub fn run(experiment: Experiment, clock: Clock) -> Result<Report> {
    clock.validate()?;
    let outcome = experiment.measure(&[clock], &progress("runs"))?;
    Ok(Report {
        workload: experiment.workload,
        clock,
        runs: experiment.runs,
        seed: experiment.seed,
        scored_events: outcome.scored_events,
        capped: outcome.capped,
        score: outcome.scores[0],
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { workload, clock, runs, seed, scored_events, score, .. } = self;
        let Workload { events, ids, .. } = workload;
        writeln!(f, "{clock}; {workload}; {ids}")?;
        writeln!(
            f,
            "{runs} run(s) of {events} events, seed {seed}; scored on {scored_events} events of each\n"
        )?;
        let table = |counts: Counts, rates: Rates, bytes: &[Cell]| {
            let Rates { precision, accuracy, fpr, alpha, concurrent_error, proven_order } = rates;
            let shares = [precision, accuracy, fpr, alpha, concurrent_error, proven_order];
            let mut table = Table::new(&["precision", "accuracy", "fpr", "alpha"])
                .group("", &["concurrent error", "proven order", "false negatives"])
                .group("bytes", &["mean", "largest"][..bytes.len()]);
            let cells =
                shares.map(Cell::rate).into_iter().chain([Cell::Count(counts.false_negatives)]);
            table.push(cells.chain(bytes.iter().cloned()));
            table
        };
        let bytes = [Cell::number(score.mean_bytes, 1), Cell::Count(score.largest_bytes)];
        table(score.counts, score.rates, &bytes).fmt(f)?;
        if let Some(Nearby { counts, rates }) = score.nearby {
            writeln!(f, "\nAmong events at most {} apart:\n", workload.nearby_events())?;
            table(counts, rates, &[]).fmt(f)?;
        }
        if self.capped {
            writeln!(f)?;
            writeln!(f, "The slice is over the cap, so those events are a seeded random sample.")?;
        }
        Ok(())
    }
}
