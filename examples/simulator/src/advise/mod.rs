//! `clock-sim advise`: measures candidate clocks, and recommends one.

mod choice;
mod growth;
mod report;

use anyhow::{Result, ensure};

pub use self::choice::Budget;
use self::choice::Candidate;
use self::growth::{Drift, bytes_at};
use self::report::{Advice, Basis, Gaps};
use crate::clocks::{Bloom, Clock, forgetting};
use crate::driver::record;
use crate::experiment::{Experiment, map_bounded, progress};
use crate::gaps::{Histogram, each_positive, gap};
use crate::limits;
use crate::log::Log;
use crate::sample::Sample;
use crate::score::{Score, mean};
use crate::trace::Trace;
use crate::workload::{Workload, rng};

/// A small system's n² events are too few to measure a rate on. A run of this length is still
/// short enough to be scored whole.
const FEWEST_SCORED: u64 = 1_000;
/// How far a workload is really run to measure sizes, unless its n² events are more.
const MOST_SIZED: u64 = 500_000;

/// Advice for a workload. Errors are measured as `run` measures them, and sizes on a longer run.
pub fn for_workload(
    mut experiment: Experiment,
    events: Option<u64>,
    budget: Budget,
) -> Result<Advice> {
    let usual = experiment.workload.events.max(FEWEST_SCORED);
    let length = run_length(events, usual)?;
    experiment.workload.events = usual.min(length);
    let Experiment { workload, runs, seed } = experiment;
    workload.validate()?;
    let long_run = Workload { events: length.min(usual.max(MOST_SIZED)), ..workload };
    let clocks = choice::clocks(workload.processes());
    let at_once = Experiment { workload: long_run, ..experiment }.runs_at_once(&clocks)?;

    let progress = progress("candidates");
    progress.inc_length(clocks.len() as u64);
    let outcome = experiment.measure(&clocks, &progress)?;
    let trace = long_run.trace(&mut rng(seed, 0));
    let sizes = map_bounded(&clocks, at_once, |&clock| {
        bytes_at(clock, &trace, length, Drift::of(workload.topology)).inspect(|_| progress.inc(1))
    })?;
    let basis = Basis {
        source: format!("{workload}; {runs} run(s) of {} events", workload.events),
        seed,
        processes: workload.processes(),
        alpha: outcome.scores[0].rates.alpha,
        scored_events: outcome.scored_events,
        capped: outcome.capped,
        events: length,
        sized_events: long_run.events,
        extrapolated: length > long_run.events,
        direct_piggyback_bytes: direct_piggyback(&trace)?,
        warnings: Vec::new(),
    };
    conclude(basis, budget, assess(budget, &clocks, &outcome.scores, &sizes), |bloom, histogram| {
        (0..runs).try_for_each(|run| {
            let (trace, sample) = workload.draw(seed, run);
            count_gaps(bloom, &trace, &sample, histogram)
        })
    })
}

/// Advice for a log. Several executions count as runs of one system.
pub fn for_log(log: Log, seed: u64, events: Option<u64>, budget: Budget) -> Result<Advice> {
    let Log { executions, warnings } = log;
    let traces = || executions.iter().map(|execution| &execution.trace);
    let longest = traces().max_by_key(|trace| trace.event_count()).expect("a log has an execution");
    let logged = u64::from(longest.event_count());
    ensure!(logged >= 2, "advice needs an execution of at least 2 events");
    let length = run_length(events, logged)?;
    let processes = traces().map(Trace::processes).fold(0, u32::max);
    let clocks = choice::clocks(processes);

    let progress = progress("candidates");
    progress.inc_length((clocks.len() * executions.len()) as u64);
    let mut scores = vec![Vec::new(); clocks.len()];
    let mut largest = vec![0; clocks.len()];
    for execution in &executions {
        let (trace, sample) = (&execution.trace, execution.sample(seed));
        let until = events.unwrap_or(trace.event_count().into());
        let measured = map_bounded(&clocks, limits::LOG_CLOCKS_AT_ONCE, |&clock| {
            let score = clock.score(trace, &sample)?;
            let size = bytes_at(clock, trace, until, Drift::Linear)?;
            progress.inc(1);
            Ok((score, size))
        })?;
        for (at, (score, size)) in measured.into_iter().enumerate() {
            scores[at].push(score);
            largest[at] = size.max(largest[at]);
        }
    }
    let scores = Vec::from_iter(scores.iter().map(|runs| Score::mean(runs)));
    let basis = Basis {
        source: match executions.len() {
            1 => format!("a log of {logged} events on {processes} host(s)"),
            count => {
                format!("{count} logged executions of up to {logged} events on {processes} host(s)")
            }
        },
        seed,
        processes,
        alpha: mean(executions.iter().filter_map(|execution| execution.alpha())),
        scored_events: limits::SCORED_EVENTS.min(logged as usize),
        capped: logged as usize > limits::SCORED_EVENTS,
        events: length,
        sized_events: logged.min(length),
        extrapolated: events
            .is_some_and(|events| traces().any(|trace| events > trace.event_count().into())),
        direct_piggyback_bytes: direct_piggyback(longest)?,
        warnings,
    };
    conclude(basis, budget, assess(budget, &clocks, &scores, &largest), |bloom, histogram| {
        executions.iter().try_for_each(|e| count_gaps(bloom, &e.trace, &e.sample(seed), histogram))
    })
}

fn run_length(events: Option<u64>, measured: u64) -> Result<u64> {
    let allowed = 2..=limits::EXPECTED_EVENTS;
    ensure!(
        events.is_none_or(|events| allowed.contains(&events)),
        "--events must be from 2 to {:e}",
        allowed.end()
    );
    Ok(events.unwrap_or(measured))
}

fn direct_piggyback(trace: &Trace) -> Result<Option<f64>> {
    Ok(record(trace, &[], forgetting, |_| Ok(()))?.piggyback_bytes.get())
}

fn assess(budget: Budget, clocks: &[Clock], scores: &[Score], sizes: &[u64]) -> Vec<Candidate> {
    let measured = clocks.iter().zip(scores).zip(sizes);
    measured.map(|((&clock, &score), &size)| budget.assess(clock, score, size)).collect()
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
    candidates: Vec<Candidate>,
    count_gaps: impl FnOnce(Bloom, &mut Histogram) -> Result<()>,
) -> Result<Advice> {
    let chosen = budget.choose(&candidates).copied();
    let mut ranked: Vec<&Candidate> = candidates.iter().collect();
    ranked.sort_by(|a, b| b.fits.cmp(&a.fits).then(a.error().total_cmp(&b.error())));
    let bloom = chosen.iter().chain(ranked).find_map(|candidate| match candidate.clock {
        Clock::Bloom(bloom) => Some(bloom),
        _ => None,
    });
    let bloom = bloom.expect("a Bloom clock is always tried");
    let mut histogram = Histogram::default();
    count_gaps(bloom, &mut histogram)?;
    Ok(Advice::new(basis, budget, candidates, Gaps { bloom, bands: histogram.bands() }, chosen))
}
