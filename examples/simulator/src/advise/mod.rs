//! `clock-sim advise`: measures candidate clocks, and recommends one.

mod choice;
mod growth;
mod plan;
mod report;
mod verdict;

use anyhow::{Result, ensure};

pub use self::choice::Budget;
use self::choice::Candidate;
use self::growth::{Drift, bytes_at};
use self::plan::{Plan, Shortfall, has_settled, past_start_up};
use self::report::{Advice, Basis, Gaps};
use crate::clocks::{Bloom, Clock, forgetting};
use crate::driver::record;
use crate::experiment::{Experiment, map_bounded, progress};
use crate::gaps::{Histogram, each_positive, gap};
use crate::ids::{Ids, Naming};
use crate::limits;
use crate::log::{Execution, Log};
use crate::sample::Sample;
use crate::score::{Score, mean};
use crate::trace::Trace;
use crate::workload::Topology;

/// The length for which the advice on a system that goes on tells how far stamps have grown.
const FAR_LENGTH: u64 = 1_000_000_000;

/// What the user wants to know.
#[derive(Debug, Clone, Copy)]
pub struct Question {
    pub budget: Budget,
    /// The length of the real run. Without one, it goes on.
    pub events: Option<u64>,
}

impl Question {
    pub fn validate(&self) -> Result<()> {
        let allowed = 2..=limits::EXPECTED_EVENTS;
        ensure!(
            self.events.is_none_or(|events| allowed.contains(&events)),
            "--events must be from 2 to {:e}",
            allowed.end()
        );
        self.budget.validate()
    }
}

/// Advice for a workload, whose length is the [`Plan`]'s to choose, as are the `runs` if not given.
pub fn for_workload(request: Experiment, runs: Option<u32>, question: Question) -> Result<Advice> {
    request.workload.validate_shape()?;
    let has_churn = request.workload.topology == Topology::Churn;
    let clocks = choice::clocks(request.workload.processes(), request.workload.ids, has_churn);
    // In the end the fpr of every clock falls to 0, so its limit has to hold on the way there.
    let needs_peak = question.events.is_none() && question.budget.max_fpr.is_some();
    let passes = if needs_peak { 2.0 } else { 1.0 };
    let plan = Plan::new(request, runs, question.events, &clocks, passes)?;
    let Experiment { workload, runs, seed } = plan.experiment;

    let progress = progress("candidates");
    let outcome = plan.experiment.measure(&clocks, &progress)?;
    let mut candidates = Vec::from_iter(clocks.iter().zip(&outcome.scores).map(Candidate::new));
    for earlier in plan.earlier().filter(|_| needs_peak) {
        let scores = earlier.measure(&clocks, &progress)?.scores;
        candidates.iter_mut().zip(&scores).for_each(|(c, score)| c.note_earlier(score));
    }

    let (trace, _) = workload.draw(seed, 0);
    let drift = Drift::of(&workload);
    let length = question.events.unwrap_or(workload.events);
    if length > workload.events {
        let at_once = plan.experiment.runs_at_once(&clocks)?;
        let sizes = map_bounded(&clocks, at_once, |&clock| bytes_at(clock, &trace, length, drift))?;
        candidates.iter_mut().zip(sizes).for_each(|(c, bytes)| c.note_size(bytes));
    }

    let basis = Basis {
        source: format!("{workload}; {runs} run(s) of {} events", workload.events),
        has_churn,
        seed,
        ids: workload.ids,
        processes: workload.processes(),
        alpha: outcome.scores[0].rates.alpha,
        scored_events: outcome.scored_events,
        capped: outcome.capped,
        settled: plan.shortfall.is_none(),
        shortfall: plan.shortfall,
        goes_on: question.events.is_none(),
        events: length,
        sized_events: workload.events,
        extrapolated: length > workload.events,
        direct_piggyback_bytes: direct_piggyback(&trace)?,
        warnings: Vec::new(),
    };
    let far_size = |clock| bytes_at(clock, &trace, FAR_LENGTH, drift);
    conclude(basis, question.budget, candidates, &far_size, &|bloom, histogram| {
        (0..runs).try_for_each(|run| {
            let (trace, sample) = workload.draw(seed, run);
            count_gaps(bloom, &trace, &sample, histogram)
        })
    })
}

/// Advice for a log. Several executions count as runs of one system.
pub fn for_log(log: Log, ids: Ids, seed: u64, question: Question) -> Result<Advice> {
    let Log { mut executions, warnings } = log;
    let length_of = |execution: &Execution| u64::from(execution.trace.event_count());
    let logged = executions.iter().map(length_of).fold(0, u64::max);
    ensure!(logged >= 2, "advice needs an execution of at least 2 events");
    let length = question.events.unwrap_or(logged);
    let processes = executions.iter().map(|e| e.trace.processes()).fold(0, u32::max);
    let alpha = mean(executions.iter().filter_map(Execution::alpha));
    let settled = executions.iter().all(|execution| {
        length_of(execution).min(length) >= past_start_up(execution.trace.processes())
            && execution.alpha().is_some_and(has_settled)
    });
    for Execution { trace, .. } in &mut executions {
        trace.truncate(length);
        trace.naming = Naming { ids, seed };
    }

    let clocks = choice::clocks(processes, ids, false);
    let progress = progress("candidates");
    progress.inc_length((clocks.len() * executions.len()) as u64);
    let mut scores = vec![Vec::new(); clocks.len()];
    for execution in &executions {
        let sample = execution.sample(seed);
        let measured = map_bounded(&clocks, limits::LOG_CLOCKS_AT_ONCE, |clock| {
            clock.score(&execution.trace, &sample).inspect(|_| progress.inc(1))
        })?;
        scores.iter_mut().zip(measured).for_each(|(runs, score)| runs.push(score));
    }
    let scores = Vec::from_iter(scores.iter().map(|runs| Score::mean(runs)));
    let mut candidates = Vec::from_iter(clocks.iter().zip(&scores).map(Candidate::new));

    let size_at = |clock, length| {
        let mut sizes = executions.iter().map(|e| bytes_at(clock, &e.trace, length, Drift::Linear));
        sizes.try_fold(0, |largest, size| Ok(size?.max(largest)))
    };
    let extrapolated =
        question.events.is_some() && executions.iter().any(|e| length_of(e) < length);
    if extrapolated {
        let sizes = map_bounded(&clocks, limits::LOG_CLOCKS_AT_ONCE, |&c| size_at(c, length))?;
        candidates.iter_mut().zip(sizes).for_each(|(c, bytes)| c.note_size(bytes));
    }

    let measured = logged.min(length);
    let longest = executions.iter().max_by_key(|e| length_of(e)).expect("a log has an execution");
    let basis = Basis {
        source: match executions.len() {
            1 => format!("a log of {logged} events on {processes} host(s)"),
            count => {
                format!("{count} logged executions of up to {logged} events on {processes} host(s)")
            }
        },
        has_churn: false,
        seed,
        ids,
        processes,
        alpha,
        scored_events: limits::SCORED_EVENTS.min(measured as usize),
        capped: measured as usize > limits::SCORED_EVENTS,
        settled,
        shortfall: (!settled).then_some(Shortfall::ShortLog),
        goes_on: question.events.is_none(),
        events: length,
        sized_events: measured,
        extrapolated,
        direct_piggyback_bytes: direct_piggyback(&longest.trace)?,
        warnings,
    };
    let far_size = |clock| size_at(clock, FAR_LENGTH);
    conclude(basis, question.budget, candidates, &far_size, &|bloom, histogram| {
        executions.iter().try_for_each(|e| count_gaps(bloom, &e.trace, &e.sample(seed), histogram))
    })
}

fn direct_piggyback(trace: &Trace) -> Result<Option<f64>> {
    Ok(record(trace, &[], &forgetting, &mut |_| Ok(()))?.sizes.piggybacks.get())
}

fn count_gaps(
    bloom: Bloom,
    trace: &Trace,
    sample: &Sample,
    histogram: &mut Histogram,
) -> Result<()> {
    each_positive(sample, &bloom.stamps(trace, sample.events())?, |y, z, is_false| {
        histogram.add(gap(y, z), is_false);
        Ok(())
    })
}

/// Chooses, and breaks down the errors of the chosen Bloom clock, or else of the best one.
fn conclude(
    basis: Basis,
    budget: Budget,
    mut candidates: Vec<Candidate>,
    far_size: &dyn Fn(Clock) -> Result<u64>,
    count_gaps: &dyn Fn(Bloom, &mut Histogram) -> Result<()>,
) -> Result<Advice> {
    for candidate in &mut candidates {
        let outgrows = basis.grows_for_good(candidate.clock) && budget.max_bytes.is_some();
        candidate.fits = budget.admits(candidate) && !outgrows;
    }
    let chosen = budget.choose(candidates.iter()).copied();
    let far_bytes = match chosen.filter(|_| basis.goes_on) {
        Some(chosen) => Some(far_size(chosen.clock)?.max(chosen.bytes_at_length)),
        None => None,
    };

    let as_bloom = |candidate: &Candidate| match candidate.clock {
        Clock::Bloom(bloom) => Some(bloom),
        _ => None,
    };
    let blooms = candidates.iter().filter(|candidate| as_bloom(candidate).is_some());
    let best = blooms.min_by(|a, b| b.fits.cmp(&a.fits).then(a.error().total_cmp(&b.error())));
    let bloom = chosen.iter().chain(best).find_map(as_bloom);
    let bloom = bloom.expect("a Bloom clock is always tried");
    let mut histogram = Histogram::default();
    count_gaps(bloom, &mut histogram)?;
    let gaps = Gaps { bloom, bands: histogram.bands() };
    Ok(Advice::new(basis, budget, candidates, gaps, chosen, far_bytes))
}
