//! How long a run to measure on.
//!
//! Errors start low, while a clock still has unused room, and rise until the run has settled. That
//! takes many times as long as news takes to spread.
//!
//! A settled run has at least 30n² events, or 1000n with churn. A log of fewer than 10n² is short.
//! The fpr of a system that goes on must keep its limit on the way there too, so it is measured at
//! 10n² events, 30n², 90n² and so on, and the highest counts.

use anyhow::Result;

use crate::clocks::Clock;
use crate::experiment::Experiment;
use crate::limits;
use crate::sample::Sample;
use crate::workload::{Topology, Workload, rng};

/// A run has settled once no more than this share of its pairs of events are concurrent.
const SETTLED_SHARE: f64 = 0.1;
/// A small system settles at once, but needs this many events for steady rates and sizes.
const SHORTEST: u64 = 200_000;
/// Short runs are repeated until they have about this many events together.
const REPEATED_UP_TO: u64 = 1_000_000;

/// The fewest events that count as past the start-up, for `n` processes.
pub fn past_start_up(n: u32) -> u64 {
    10 * u64::from(n).pow(2)
}

/// Whether a run with this causality spread is long enough to have settled.
pub fn has_settled(alpha: f64) -> bool {
    1.0 - 2.0 * alpha <= SETTLED_SHARE
}

/// Why the errors that were measured may not stand for a longer run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shortfall {
    ShortLog,
    /// The workload had not settled when the time was up.
    LongRun,
    /// The workload [falls behind](Workload::falls_behind).
    Backlog,
}

/// What `advise` plays.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    pub experiment: Experiment,
    pub shortfall: Option<Shortfall>,
}

impl Plan {
    /// Plays the `expected` length, unless a much shorter run has settled, or `clocks` cannot play
    /// it `passes` times in the time allowed.
    pub fn new(
        request: Experiment,
        runs: Option<u32>,
        expected: Option<u64>,
        clocks: &[Clock],
        passes: f64,
    ) -> Result<Self> {
        let at = |events| Workload { events, ..request.workload };
        let cost = |events| passes * clocks.iter().map(|c| seconds(*c, at(events))).sum::<f64>();
        let mut longest = limits::RUN_EVENTS;
        while cost(longest) > limits::ADVICE_SECONDS {
            longest = longest / 10 * 9;
        }

        let first = match request.workload.topology {
            Topology::Churn => Workload::new(Topology::Churn, request.workload.n).events,
            _ => 3 * past_start_up(request.workload.n),
        };
        let expected = expected.filter(|&expected| expected <= longest);
        let falls_behind = request.workload.falls_behind();
        let mut events = first.max(SHORTEST).min(longest);
        let (workload, settled) = loop {
            let asked = expected.filter(|&expected| expected <= 2 * events || falls_behind);
            let workload = at(asked.unwrap_or(events));
            Experiment { workload, ..request }.runs_at_once(clocks)?;
            let settled = spread(workload, request.seed).is_some_and(has_settled);
            if settled || asked.is_some() || events == longest {
                break (workload, settled);
            }
            events = longest.min(2 * events);
        };
        let shortfall = match settled {
            true => falls_behind.then_some(Shortfall::Backlog),
            false => Some(Shortfall::LongRun),
        };

        let affordable = (limits::ADVICE_SECONDS / cost(workload.events)) as u64;
        let repeats = (REPEATED_UP_TO / workload.events).min(affordable).clamp(1, 10);
        let runs = runs.unwrap_or(repeats as u32);
        Ok(Self { experiment: Experiment { workload, runs, ..request }, shortfall })
    }

    /// Shorter experiments on the way to this one: from the end of the start-up, each three times
    /// as long as the last.
    pub fn earlier(&self) -> impl Iterator<Item = Experiment> {
        let Experiment { workload, runs, seed } = self.experiment;
        let total = workload.events * u64::from(runs);
        let lengths = std::iter::successors(Some(past_start_up(workload.n)), |at| Some(3 * at));
        lengths.take_while(move |&events| events < workload.events).map(move |events| Experiment {
            workload: Workload { events, ..workload },
            runs: (total / 3 / events).clamp(1, 10) as u32,
            seed,
        })
    }
}

/// The causality spread of one run, from a small sample.
fn spread(workload: Workload, seed: u64) -> Option<f64> {
    let mut rng = rng(seed, 0);
    let trace = workload.trace(&mut rng);
    Sample::at_random(&trace, 0..trace.event_count(), 500, &mut rng).alpha()
}

/// About how long one core takes to play and score a run. A model, so that the advice does not
/// depend on the machine.
fn seconds(clock: Clock, workload: Workload) -> f64 {
    let entries = f64::from(workload.processes_ever());
    let (each_event, each_pair) = match clock {
        Clock::Lamport => (150.0, 5.0),
        Clock::Bloom(bloom) => (220.0 + 0.3 * bloom.m as f64, 12.0),
        Clock::Dense => (200.0 + 0.6 * entries, 10.0 + 0.05 * entries),
        Clock::Bounded { bound } => (500.0 + 15.0 * bound as f64, 25.0),
        _ => (150.0 + 2.0 * entries, 20.0 + 0.5 * entries),
    };
    let events = workload.events as f64;
    let scored = (events / f64::from(Sample::STEP)).min(limits::SCORED_EVENTS as f64);
    let plays = if workload.topology == Topology::Churn { 2.0 } else { 1.0 };
    (plays * events * each_event + scored * scored / 2.0 * each_pair) / 1e9
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::advise::choice;

    #[test]
    fn a_system_too_large_to_settle_in_time_is_cut_short() {
        let plan = |n| {
            let workload = Workload::new(Topology::Broadcast, n);
            let clocks = choice::clocks(n, workload.ids, false);
            Plan::new(Experiment { workload, runs: 1, seed: 1 }, None, None, &clocks, 1.0).unwrap()
        };
        assert_eq!(plan(20).shortfall, None);
        let large = plan(1_000);
        assert_eq!((large.shortfall, large.experiment.runs), (Some(Shortfall::LongRun), 1));
        assert!(large.experiment.workload.events < past_start_up(1_000));
    }
}
