//! The libraries' clocks, as values that a command can choose among.

use std::fmt;

use anyhow::{Context, Result};
use bloom_clock::{BloomClock, BloomParams, BloomStamp};
use dependency_tracking::{AdaptiveClock, DependencyStamp, DirectClock, Observer};
use logical_clock_core::{ClockError, LogicalClock};
use serde::Serialize;
use vector_clock::{BoundedVectorClock, DenseClock, LamportClock, VectorClock};

use crate::driver::{NewClock, Sizes, record};
use crate::ids::{Id, Ids};
use crate::sample::Sample;
use crate::score::{Counts, Nearby, Score};
use crate::trace::Trace;
use crate::workload::Workload;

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
        Ok(record(trace, wanted, &bloom(trace, self.params()?), &mut |_| Ok(()))?.stamps)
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

/// One of the libraries' clocks. The dense and dependency clocks number their processes from 0.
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
    /// [`BoundedVectorClock`].
    Bounded {
        /// The most entries in a stamp.
        bound: usize,
    },
}

impl Clock {
    /// Plays `trace` through this clock, and scores its answers for `sample`.
    ///
    /// # Errors
    /// If the parameters are out of range, or the clock refuses an operation.
    pub fn score(self, trace: &Trace, sample: &Sample) -> Result<Score> {
        let score = |sample| match trace.naming.ids {
            Ids::Bytes16 => self.score_with::<[u8; 16]>(trace, sample),
            _ => self.score_with::<u64>(trace, sample),
        };
        let nearby = sample.nearby().map(score).transpose()?;
        let nearby = nearby.map(|Score { counts, rates, .. }| Nearby { counts, rates });
        Ok(Score { nearby, ..score(sample)? })
    }

    fn score_with<I: Id>(self, trace: &Trace, sample: &Sample) -> Result<Score> {
        match self {
            Self::Lamport => by_stamps(trace, sample, &lamport::<I>(trace)),
            Self::Vector => by_stamps(trace, sample, &vector::<I>(trace)),
            Self::Dense => by_stamps(trace, sample, &dense(trace)),
            Self::Bounded { bound } => by_stamps(trace, sample, &bounded::<I>(trace, bound)),
            Self::Bloom(spec) => by_stamps(trace, sample, &bloom(trace, spec.params()?)),
            Self::Direct => by_observer(trace, sample, &direct),
            Self::DirectForgetting => by_observer(trace, sample, &forgetting),
            Self::Adaptive => by_observer(trace, sample, &adaptive),
            Self::AdaptiveBounded { bound } => {
                by_observer(trace, sample, &|id| AdaptiveClock::<u64>::bounded(id.into(), bound))
            }
        }
    }

    /// Checks the parameters, and names the flag that is out of range.
    pub(crate) fn validate(self) -> Result<()> {
        match self {
            Self::Bloom(spec) => spec.params().map(drop),
            Self::Bounded { bound } => BoundedVectorClock::new(0_u64, bound)
                .map(drop)
                .with_context(|| format!("--bound {bound}")),
            _ => Ok(()),
        }
    }

    /// The most memory that one copy of this clock takes.
    pub(crate) fn memory(self, workload: &Workload) -> f64 {
        let processes = f64::from(workload.processes_ever());
        let id = if workload.ids == Ids::Bytes16 { 16.0 } else { 8.0 };
        match self {
            Self::Lamport => 16.0,
            Self::Dense => 4.0 * processes,
            Self::Bloom(Bloom { m, k, .. }) => {
                // A cell outgrows two bytes only if a process makes that many increments.
                let increments = workload.events as f64 / f64::from(workload.n) * k as f64;
                m as f64 * if increments < 30_000.0 { 2.0 } else { 4.0 }
            }
            Self::Bounded { bound } => (id + 8.0) * processes.min(2.0 * bound as f64),
            _ => (id + 4.0) * processes,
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
            Self::Bounded { bound } => write!(f, "bounded vector, {bound} entries"),
        }
    }
}

type New<C> = Result<C, ClockError>;

pub(crate) fn lamport<I: Id>(trace: &Trace) -> impl Fn(u32) -> New<LamportClock<I>> {
    |process| Ok(LamportClock::new(I::of(process, trace.naming)))
}

/// A trace's counters fit 32 bits, which saves memory and leaves the encoding as it is.
pub(crate) fn vector<I: Id>(trace: &Trace) -> impl Fn(u32) -> New<VectorClock<I, u32>> {
    |process| Ok(VectorClock::new(I::of(process, trace.naming)))
}

pub(crate) fn dense(trace: &Trace) -> impl Fn(u32) -> New<DenseClock<u32>> {
    |process| DenseClock::new(process as usize, trace.processes() as usize)
}

pub(crate) fn bounded<I: Id>(
    trace: &Trace,
    bound: usize,
) -> impl Fn(u32) -> New<BoundedVectorClock<I>> {
    move |process| BoundedVectorClock::new(I::of(process, trace.naming), bound)
}

/// Its stamps hold no ids, and random ids of any width hash alike, so one type serves every kind.
pub(crate) fn bloom(trace: &Trace, params: BloomParams) -> impl Fn(u32) -> New<BloomClock> {
    move |process| Ok(BloomClock::new(u64::of(process, trace.naming), params))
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
    new_clock: NewClock<'_, C>,
) -> Result<Score> {
    let recording = record(trace, sample.events(), new_clock, &mut |_| Ok(()))?;
    let stamps = &recording.stamps;
    let counts = Counts::of(sample, &|y, z| Ok(C::compare(&stamps[y], &stamps[z])?))?;
    Ok(score(counts, recording.sizes))
}

fn by_observer<C: LogicalClock<Stamp = DependencyStamp>>(
    trace: &Trace,
    sample: &Sample,
    new_clock: NewClock<'_, C>,
) -> Result<Score> {
    let mut observer = Observer::new();
    let recording = record(trace, sample.events(), new_clock, &mut |stamp| {
        observer.insert(stamp)?;
        Ok(())
    })?;
    let dots: Vec<_> = recording.stamps.iter().map(DependencyStamp::dot).collect();
    let counts = Counts::of(sample, &|y, z| Ok(observer.compare(&dots[y], &dots[z])?))?;
    Ok(score(counts, recording.sizes))
}

fn score(counts: Counts, sizes: Sizes) -> Score {
    Score {
        counts,
        rates: counts.rates(),
        mean_bytes: sizes.stamps.get(),
        mean_piggyback_bytes: sizes.piggybacks.get(),
        largest_bytes: sizes.largest_stamp as u64,
        nearby: None,
    }
}
