//! Several runs of one workload, through several clocks.

use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;

use crate::clocks::Clock;
use crate::limits;
use crate::score::Score;
use crate::workload::Workload;

/// The seed of every command, unless the user gives one.
pub const DEFAULT_SEED: u64 = 1;

/// A bar on standard error, drawn only on a terminal. Work is added to it as it becomes known.
pub(crate) fn progress(message: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {msg} {wide_bar} {pos}/{len} {elapsed}");
    let bar = ProgressBar::new(0)
        .with_style(style.expect("a valid template"))
        .with_message(message)
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

/// Maps `items` in parallel, but no more than `at_once` together, and keeps their order.
pub(crate) fn map_bounded<T: Sync, R: Send + Sync>(
    items: &[T],
    at_once: usize,
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let results = Vec::from_iter(items.iter().map(|_| OnceLock::new()));
    for_each_bounded(items.len(), at_once, &|at| {
        let result = work(&items[at])?;
        results[at].get_or_init(|| result);
        Ok(())
    })?;
    Ok(results.into_iter().filter_map(OnceLock::into_inner).collect())
}

/// Not generic, because each copy of a parallel loop takes seconds to compile.
fn for_each_bounded(
    count: usize,
    at_once: usize,
    work: &(dyn Fn(usize) -> Result<()> + Sync),
) -> Result<()> {
    let at_once = at_once.clamp(1, count.max(1));
    let batch =
        |first: usize| (first..count.min(first + at_once)).into_par_iter().try_for_each(work);
    (0..count).step_by(at_once).try_for_each(batch)
}

/// Independent runs of a workload.
#[derive(Debug, Clone, Copy)]
pub struct Experiment {
    /// What is run.
    pub workload: Workload,
    /// How often.
    pub runs: u32,
    /// Decides every run.
    pub seed: u64,
}

/// What an experiment found.
#[derive(Debug, Clone)]
pub struct Outcome {
    /// One for each clock, over all runs.
    pub scores: Vec<Score>,
    /// How many events of each run were scored.
    pub scored_events: usize,
    /// Whether the paper's slice had to be thinned.
    pub capped: bool,
}

impl Experiment {
    /// How many runs fit in memory together.
    pub(crate) fn runs_at_once(&self, clocks: &[Clock]) -> Result<usize> {
        let Self { workload, runs, .. } = self;
        workload.validate()?;
        ensure!((1..=limits::RUNS).contains(runs), "--runs must be from 1 to {}", limits::RUNS);
        let memory = clocks.iter().map(|clock| clock.memory(workload));
        limits::runs_at_once(workload, memory.fold(0.0, f64::max))
    }

    /// Plays the same runs through each of `clocks`.
    ///
    /// # Errors
    /// At once, if a parameter is out of range or a run would not fit in memory.
    pub fn measure(&self, clocks: &[Clock], progress: &ProgressBar) -> Result<Outcome> {
        let at_once = self.runs_at_once(clocks)?;
        progress.inc_length(u64::from(self.runs) * clocks.len() as u64);
        let runs = map_bounded(&Vec::from_iter(0..self.runs), at_once, |&run| {
            let (trace, sample) = self.workload.draw(self.seed, run);
            let score = |clock: &Clock| clock.score(&trace, &sample).inspect(|_| progress.inc(1));
            Ok(Outcome {
                scores: map_bounded(clocks, at_once / self.runs as usize, score)?,
                scored_events: sample.events().len(),
                capped: sample.is_capped(),
            })
        })?;
        let over_runs = |at| Score::mean(&Vec::from_iter(runs.iter().map(|run| run.scores[at])));
        Ok(Outcome { scores: (0..clocks.len()).map(over_runs).collect(), ..runs[0] })
    }
}
