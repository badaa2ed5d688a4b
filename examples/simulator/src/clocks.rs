//! The libraries' clocks, as values that a command can choose among.

use std::fmt;

use anyhow::{Context, Result};
use bloom_clock::{BloomClock, BloomParams, BloomStamp};
use dependency_tracking::{AdaptiveClock, DependencyStamp, DirectClock, Observer};
use logical_clock_core::{ClockError, LogicalClock};
use serde::Serialize;
use vector_clock::{DenseClock, LamportClock, VectorClock};

use crate::driver::{Recording, record};
use crate::sample::Sample;
use crate::score::{Counts, Score};
use crate::trace::Trace;

/// What a Bloom clock hashes when it ticks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Hashing {
    /// The process and its event number, as in the paper
    PerEvent,
    /// The process alone
    PerProcess,
}

/// A Bloom clock's parameters, not yet checked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Bloom {
    /// The number of cells.
    pub m: usize,
    /// The increments at each tick.
    pub k: usize,
    /// What is hashed.
    pub hashing: Hashing,
}

impl Bloom {
    /// The paper's clock.
    pub const fn per_event(m: usize, k: usize) -> Self {
        Self { m, k, hashing: Hashing::PerEvent }
    }

    /// The clock in which each process has fixed cells.
    pub const fn per_process(m: usize, k: usize) -> Self {
        Self { m, k, hashing: Hashing::PerProcess }
    }

    pub(crate) fn params(self) -> Result<BloomParams> {
        let Self { m, k, hashing } = self;
        let params = BloomParams::new(m, k).with_context(|| format!("-m {m} -k {k}"))?;
        Ok(params.with_hashing(match hashing {
            Hashing::PerEvent => bloom_clock::Hashing::PerEvent,
            Hashing::PerProcess => bloom_clock::Hashing::PerProcess,
        }))
    }

    /// The stamps of the `wanted` events.
    pub(crate) fn stamps(self, trace: &Trace, wanted: &[u32]) -> Result<Vec<BloomStamp>> {
        Ok(record(trace, wanted, bloom(self.params()?), |_| Ok(()))?.stamps)
    }
}

impl fmt::Display for Bloom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = match self.hashing {
            Hashing::PerEvent => "event",
            Hashing::PerProcess => "process",
        };
        write!(f, "Bloom by {unit}, m = {}, k = {}", self.m, self.k)
    }
}

/// One of the libraries' clocks. Processes have the ids 0, 1, 2 and so on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(tag = "clock", rename_all = "snake_case")]
pub enum Clock {
    /// [`LamportClock`].
    Lamport,
    /// [`VectorClock`].
    Vector,
    /// [`DenseClock`].
    Dense,
    /// [`BloomClock`].
    Bloom(Bloom),
    /// [`DirectClock::new`], through the observer.
    Direct,
    /// [`DirectClock::forgetting`], through the observer.
    DirectForgetting,
    /// [`AdaptiveClock::new`], through the observer.
    Adaptive,
    /// [`AdaptiveClock::bounded`], through the observer.
    AdaptiveBounded {
        /// The most entries in its list.
        bound: usize,
    },
}

impl Clock {
    /// Plays `trace` through this clock, and scores its answers for `sample`.
    ///
    /// # Errors
    /// If the parameters are out of range, or the clock refuses an operation.
    pub fn score(self, trace: &Trace, sample: &Sample) -> Result<Score> {
        match self {
            Self::Lamport => by_stamps(trace, sample, lamport),
            Self::Vector => by_stamps(trace, sample, vector),
            Self::Dense => by_stamps(trace, sample, dense(trace)),
            Self::Bloom(spec) => by_stamps(trace, sample, bloom(spec.params()?)),
            Self::Direct => by_observer(trace, sample, direct),
            Self::DirectForgetting => by_observer(trace, sample, forgetting),
            Self::Adaptive => by_observer(trace, sample, adaptive),
            Self::AdaptiveBounded { bound } => {
                by_observer(trace, sample, |id| AdaptiveClock::bounded(u64::from(id), bound))
            }
        }
    }

    /// The most memory that one copy of this clock takes, among `processes`.
    pub(crate) fn memory(self, processes: u32, events: u64) -> f64 {
        let processes = f64::from(processes);
        match self {
            Self::Lamport => 16.0,
            Self::Dense => 4.0 * processes,
            Self::Bloom(Bloom { m, k, .. }) => {
                // A cell outgrows two bytes only if a process makes that many increments.
                let increments = events as f64 / processes * k as f64;
                m as f64 * if increments < 30_000.0 { 2.0 } else { 4.0 }
            }
            _ => 8.0 * processes,
        }
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lamport => f.write_str("Lamport"),
            Self::Vector => f.write_str("vector"),
            Self::Dense => f.write_str("dense vector"),
            Self::Bloom(bloom) => bloom.fmt(f),
            Self::Direct => f.write_str("direct"),
            Self::DirectForgetting => f.write_str("direct, forgetting"),
            Self::Adaptive => f.write_str("adaptive"),
            Self::AdaptiveBounded { bound } => write!(f, "adaptive, at most {bound} entries"),
        }
    }
}

type New<C> = Result<C, ClockError>;

pub(crate) fn lamport(id: u32) -> New<LamportClock> {
    Ok(LamportClock::new(id.into()))
}

/// A trace's counters fit 32 bits, which halves the memory and leaves the encoding as it is.
pub(crate) fn vector(id: u32) -> New<VectorClock<u32, u32>> {
    Ok(VectorClock::new(id))
}

pub(crate) fn dense(trace: &Trace) -> impl Fn(u32) -> New<DenseClock<u32>> {
    |id| DenseClock::new(id as usize, trace.processes() as usize)
}

pub(crate) fn bloom(params: BloomParams) -> impl Fn(u32) -> New<BloomClock> {
    move |id| Ok(BloomClock::new(id.into(), params))
}

pub(crate) fn direct(id: u32) -> New<DirectClock> {
    Ok(DirectClock::new(id.into()))
}

pub(crate) fn forgetting(id: u32) -> New<DirectClock> {
    Ok(DirectClock::forgetting(id.into()))
}

pub(crate) fn adaptive(id: u32) -> New<AdaptiveClock> {
    Ok(AdaptiveClock::new(id.into()))
}

fn by_stamps<C: LogicalClock<Stamp: Sync>>(
    trace: &Trace,
    sample: &Sample,
    new_clock: impl Fn(u32) -> New<C>,
) -> Result<Score> {
    let recording = record(trace, sample.events(), new_clock, |_| Ok(()))?;
    let stamps = &recording.stamps;
    let counts = Counts::of(sample, |y, z| Ok(C::compare(&stamps[y], &stamps[z])?))?;
    Ok(score(counts, &recording))
}

fn by_observer<C: LogicalClock<Stamp = DependencyStamp>>(
    trace: &Trace,
    sample: &Sample,
    new_clock: impl Fn(u32) -> New<C>,
) -> Result<Score> {
    let mut observer = Observer::new();
    let recording = record(trace, sample.events(), new_clock, |stamp| {
        observer.insert(stamp)?;
        Ok(())
    })?;
    let dots: Vec<_> = recording.stamps.iter().map(DependencyStamp::dot).collect();
    let counts = Counts::of(sample, |y, z| Ok(observer.compare(&dots[y], &dots[z])?))?;
    Ok(score(counts, &recording))
}

fn score<S>(counts: Counts, recording: &Recording<S>) -> Score {
    Score {
        counts,
        rates: counts.rates(),
        mean_bytes: recording.stamp_bytes.get(),
        mean_piggyback_bytes: recording.piggyback_bytes.get(),
    }
}
