//! `clock-sim replay`: a log through every clock.

use std::fmt;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use serde::{Serialize, Serializer};

use crate::clocks::{Bloom, Clock};
use crate::count::count;
use crate::experiment::{DEFAULT_SEED, map_bounded, progress};
use crate::limits;
use crate::log::{Execution, Format, Log};
use crate::score::Score;
use crate::table::{Cell, Table, paragraph};

/// The list length of the bounded adaptive clock. An event with two remote parents exceeds it.
const ADAPTIVE_BOUND: usize = 2;

/// The choices that `replay` leaves to the user.
#[derive(Debug, Clone, Copy, Serialize, clap::Args)]
pub struct Options {
    /// Cells of the Bloom clocks
    #[arg(short, default_value_t = Self::default().m, value_parser = count::<usize>)]
    pub m: usize,
    /// Increments at each tick of the Bloom clocks
    #[arg(short, default_value_t = Self::default().k, value_parser = count::<usize>)]
    pub k: usize,
    /// Entries of the bounded vector
    #[arg(long, value_name = "R", default_value_t = Self::default().bound, value_parser = count::<usize>)]
    pub bound: usize,
    /// Seed for the events that are scored in a large log
    #[arg(long, value_name = "S", default_value_t = Self::default().seed, value_parser = count::<u64>)]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { m: 8, k: 2, bound: 8, seed: DEFAULT_SEED }
    }
}

impl Options {
    pub(crate) fn validate(self) -> Result<()> {
        self.clocks().into_iter().try_for_each(|(_, clock)| clock.validate())
    }

    /// Each clock, with its key in the JSON.
    fn clocks(self) -> [(&'static str, Clock); 10] {
        [
            ("lamport", Clock::Lamport),
            ("bloom", Clock::Bloom(Bloom::per_event(self.m, self.k))),
            ("bloom_per_process", Clock::Bloom(Bloom::per_process(self.m, self.k))),
            ("bounded", Clock::Bounded { bound: self.bound }),
            ("vector", Clock::Vector),
            ("dense", Clock::Dense),
            ("direct", Clock::Direct),
            ("direct_forgetting", Clock::DirectForgetting),
            ("adaptive", Clock::Adaptive),
            ("adaptive_bounded", Clock::AdaptiveBounded { bound: ADAPTIVE_BOUND }),
        ]
    }
}

/// What `replay` prints.
#[derive(Debug, Serialize)]
pub struct Report {
    #[serde(flatten)]
    options: Options,
    /// One for each execution of the log.
    pub executions: Vec<Replayed>,
    /// What the reader found odd.
    pub warnings: Vec<String>,
}

/// How every clock did on one execution.
#[derive(Debug, Serialize)]
pub struct Replayed {
    /// What the delimiter named it, or nothing.
    pub label: String,
    /// The hosts that logged an event.
    pub hosts: usize,
    /// The logged events.
    pub events: u32,
    /// The pairs (y, z) in which y happened before z, among all events.
    pub ordered_pairs: u64,
    /// The pairs in which neither did, among all events.
    pub concurrent_pairs: u64,
    /// The causality spread, among all events.
    pub alpha: Option<f64>,
    /// The events whose pairs the clocks were scored on.
    pub scored_events: usize,
    /// Whether those are a sample.
    pub capped: bool,
    /// The scores.
    #[serde(serialize_with = "by_key")]
    pub clocks: Vec<Entry>,
}

/// One clock's part of a [`Replayed`].
#[derive(Debug)]
pub struct Entry {
    /// Its name in the JSON.
    pub key: &'static str,
    /// Which clock.
    pub clock: Clock,
    /// How it did.
    pub score: Score,
}

fn by_key<S: Serializer>(entries: &[Entry], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().map(|entry| (entry.key, entry.score)))
}

impl Report {
    /// Whether no clock gave a false negative, and no exact clock a false positive.
    pub fn is_sound(&self) -> bool {
        let mut entries =
            self.executions.iter().flat_map(|e| e.clocks.iter().map(|c| (e.hosts, c)));
        entries.all(|(hosts, entry)| {
            let counts = entry.score.counts;
            let may_guess = matches!(entry.clock, Clock::Lamport | Clock::Bloom(_))
                || matches!(entry.clock, Clock::Bounded { bound } if bound < hosts);
            counts.false_negatives == 0 && (may_guess || counts.false_positives == 0)
        })
    }
}

/// Reads, rebuilds and replays one file's contents, with every default. For fuzzing: no input
/// may panic, and every report must be [sound](Report::is_sound).
///
/// # Errors
/// If `bytes` is no valid log.
///
/// # Panics
/// If a clock fails on an execution that the reader accepted, which is a bug.
pub fn replay_bytes(bytes: &[u8]) -> Result<Report> {
    let log = Log::from_bytes("log", bytes, &Format::default())?;
    let report = replay_with(log, Options::default(), &ProgressBar::hidden());
    // A fuzzer would take an error for a rejected input, and so miss a clock that failed.
    Ok(report.expect("every clock replays a checked execution"))
}

/// Plays each execution of `log` through every clock.
///
/// # Errors
/// If a clock's parameters are out of range.
pub fn replay(log: Log, options: Options) -> Result<Report> {
    replay_with(log, options, &progress("clocks"))
}

fn replay_with(log: Log, options: Options, progress: &ProgressBar) -> Result<Report> {
    progress.inc_length((log.executions.len() * options.clocks().len()) as u64);
    let executions = log.executions.into_iter().map(|e| replay_one(e, options, progress));
    Ok(Report { options, executions: executions.collect::<Result<_>>()?, warnings: log.warnings })
}

fn replay_one(execution: Execution, options: Options, progress: &ProgressBar) -> Result<Replayed> {
    let (sample, alpha) = (execution.sample(options.seed), execution.alpha());
    let Execution { label, hosts, trace, ordered_pairs, timestamps } = execution;
    drop(timestamps);
    let clocks = map_bounded(&options.clocks(), limits::LOG_CLOCKS_AT_ONCE, |&(key, clock)| {
        let score = clock.score(&trace, &sample).with_context(|| format!("clock {key}"))?;
        progress.inc(1);
        Ok(Entry { key, clock, score })
    })?;
    let events = trace.event_count();
    let pairs = u64::from(events) * u64::from(events - 1);
    Ok(Replayed {
        label,
        hosts: hosts.len(),
        events,
        ordered_pairs,
        concurrent_pairs: pairs / 2 - ordered_pairs,
        alpha,
        scored_events: sample.events().len(),
        capped: sample.is_capped(),
        clocks,
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (execution, number) in self.executions.iter().zip(1..) {
            write!(f, "Execution {number}")?;
            if !execution.label.is_empty() {
                write!(f, " {:?}", execution.label)?;
            }
            writeln!(f, ": {execution}")?;
        }
        paragraph(
            f,
            "Concurrent error is the share of concurrent pairs that a clock does not prove \
             concurrent, and proven order the share of ordered pairs whose order it proves. The \
             direct and adaptive clocks answer through an observer that has every stamp. Bytes \
             are for hosts numbered from 0.",
        )
    }
}

impl fmt::Display for Replayed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { hosts, events, ordered_pairs, concurrent_pairs, scored_events, .. } = self;
        writeln!(f, "{hosts} host(s), {events} event(s)")?;
        let alpha = Cell::rate(self.alpha);
        writeln!(
            f,
            "{ordered_pairs} ordered pair(s), {concurrent_pairs} concurrent, causality spread {alpha}"
        )?;
        if let Some(entry) = self.clocks.first().filter(|_| self.capped) {
            let concurrent = entry.score.counts.concurrent_pairs;
            writeln!(
                f,
                "Scored on a seeded sample: all pairs among {scored_events} random events, of \
                 which {concurrent} are concurrent."
            )?;
        }
        let mut table = Table::new(&["clock"])
            .group("false", &["positives", "negatives"])
            .group("rates", &["fpr", "concurrent error", "proven order"])
            .group("mean bytes", &["stamp", "message"]);
        for Entry { clock, score, .. } in &self.clocks {
            table.push([
                Cell::text(clock),
                Cell::Count(score.counts.false_positives),
                Cell::Count(score.counts.false_negatives),
                Cell::rate(score.rates.fpr),
                Cell::rate(score.rates.concurrent_error),
                Cell::rate(score.rates.proven_order),
                Cell::number(score.mean_bytes, 1),
                Cell::number(score.mean_piggyback_bytes, 1),
            ]);
        }
        write!(f, "\n{table}")
    }
}
