//! The executions of Misra and Kshemkalyani, and one with churn, under a fair seeded schedule.

mod schedule;

use std::fmt;

use anyhow::{Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::Serialize;

use crate::ids::{Ids, Naming};
use crate::limits;
use crate::sample::Sample;
use crate::trace::Trace;

/// A generator whose algorithm is fixed, so that a seed means the same on every machine.
pub type Rng = Xoshiro256PlusPlus;

/// The generator of one run. It does not depend on how many runs there are, or on their threads.
pub fn rng(seed: u64, run: u32) -> Rng {
    let stream: u64 = Rng::seed_from_u64(seed).random();
    Rng::seed_from_u64(stream ^ u64::from(run))
}

/// Who talks to whom.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Topology {
    /// Any process sends to any other
    Complete,
    /// Clients make blocking requests to one server
    Star,
    /// Every process sends to all, then receives from all
    Broadcast,
    /// As complete, but all except a few processes leave and are replaced
    Churn,
}

/// A family of random executions.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Workload {
    /// Who talks to whom.
    pub topology: Topology,
    /// The processes, not counting the star's server. With churn, those present at one time.
    pub n: u32,
    /// The probability that a step is an internal event.
    pub internal: f64,
    /// The probability that any other step tries to receive.
    pub receive_share: f64,
    /// The length of one run.
    pub events: u64,
    /// What the processes are called.
    pub ids: Ids,
}

impl Workload {
    /// The receive share that the paper's text implies.
    pub const STATED_SHARE: f64 = 0.5;
    /// Nearer to 1, almost every step would wait for a message that nobody sends.
    const MAX_SHARE: f64 = 0.99;
    /// With churn, the processes that never leave.
    const RESIDENTS: u32 = 4;
    /// How many events each of the others has before it leaves, on average.
    const MEAN_STAY: u32 = 100;

    /// The workload for `n` processes, at the paper's length. Churn goes on for ten generations.
    pub fn new(topology: Topology, n: u32) -> Self {
        let events_each = match topology {
            Topology::Complete | Topology::Broadcast => u64::from(n),
            Topology::Star => 4 * u64::from(n),
            Topology::Churn => 10 * u64::from(Self::MEAN_STAY),
        };
        Self {
            topology,
            n,
            internal: 0.0,
            receive_share: Self::STATED_SHARE,
            events: events_each.saturating_mul(n.into()),
            ids: Ids::Small,
        }
    }

    /// The number of clocks at one time.
    pub fn processes(&self) -> u32 {
        self.n + u32::from(self.topology == Topology::Star)
    }

    /// About how many processes a whole run has.
    pub(crate) fn processes_ever(&self) -> u32 {
        match self.topology {
            Topology::Churn => self.n + self.events as u32 / Self::MEAN_STAY,
            _ => self.processes(),
        }
    }

    /// Whether inboxes grow without limit, so that news spreads ever more slowly.
    pub(crate) fn falls_behind(&self) -> bool {
        self.topology == Topology::Complete && self.receive_share <= 0.5 && self.internal < 1.0
    }

    fn has_random_messages(&self) -> bool {
        matches!(self.topology, Topology::Complete | Topology::Churn)
    }

    /// Checks what [`trace`](Self::trace) relies on.
    ///
    /// # Errors
    /// Names the flag that is out of range.
    pub fn validate(&self) -> Result<()> {
        self.validate_shape()?;
        let events = self.events;
        ensure!(events >= 2, "--events must be at least 2, to make a pair");
        ensure!(
            events <= limits::RUN_EVENTS,
            "a run of {events} events is over the limit of {}; lower -n or --events",
            limits::RUN_EVENTS
        );
        Ok(())
    }

    /// Checks all but the length.
    pub(crate) fn validate_shape(&self) -> Result<()> {
        let Self { n, internal, receive_share, .. } = *self;
        ensure!(
            (2..=limits::PROCESSES).contains(&n),
            "-n must be from 2 to {}, not {n}",
            limits::PROCESSES
        );
        ensure!((0.0..=1.0).contains(&internal), "--internal must be from 0 to 1, not {internal}");
        ensure!(
            (0.0..=Self::MAX_SHARE).contains(&receive_share),
            "--receive-share must be from 0 to {}, not {receive_share}",
            Self::MAX_SHARE
        );
        ensure!(
            self.has_random_messages() || (internal == 0.0 && receive_share == Self::STATED_SHARE),
            "--internal and --receive-share apply only to --topology complete and churn"
        );
        ensure!(
            self.topology != Topology::Broadcast || u64::from(n).pow(2) <= limits::RUN_EVENTS,
            "one round of broadcast among {n} processes is over the limit of {} events; lower -n",
            limits::RUN_EVENTS
        );
        Ok(())
    }

    /// A generous estimate of how many messages are under way at once.
    pub(crate) fn backlog(&self) -> f64 {
        let n = f64::from(self.n);
        if !self.has_random_messages() {
            return n;
        }
        // A queue is a random walk, with a drift when sends outnumber receives. A message that
        // is never received is never stored.
        let steps = self.events as f64 * (1.0 - self.internal);
        let drift = (1.0 - 2.0 * self.receive_share).clamp(0.0, self.receive_share);
        (steps * n).sqrt() + steps * drift
    }

    /// How far apart two events may be to count as nearby: ten for each process.
    pub(crate) fn nearby_events(&self) -> u32 {
        10 * self.n
    }

    /// Draws one execution of a valid workload.
    pub fn trace(&self, rng: &mut Rng) -> Trace {
        let events = self.events as u32;
        let mut trace = Trace::with_capacity(self.processes(), events);
        match self.topology {
            Topology::Complete | Topology::Churn => self.complete(&mut trace, events, rng),
            Topology::Star => self.star(&mut trace, events, rng),
            Topology::Broadcast => self.broadcast(&mut trace, events, rng),
        }
        trace
    }

    /// Draws one execution, and the events of it that the paper would score.
    pub fn draw(&self, seed: u64, run: u32) -> (Trace, Sample) {
        let mut rng = rng(seed, run);
        let mut trace = self.trace(&mut rng);
        // From a copy of the generator, so that the kind of id changes nothing else.
        trace.naming = Naming { ids: self.ids, seed: rng.clone().random() };
        // The paper skips the first 10n events, except on the star.
        let first = if self.topology == Topology::Star { Sample::STEP } else { 10 * self.n };
        let mut sample = Sample::of_slice(&trace, first, &mut rng);
        if self.topology == Topology::Churn {
            sample.add_nearby(&trace, self.nearby_events(), &mut rng);
        }
        (trace, sample)
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { n, internal, receive_share, .. } = self;
        match self.topology {
            Topology::Complete => write!(
                f,
                "complete graph, n = {n}, internal {internal}, receive share {receive_share}"
            ),
            Topology::Star => write!(f, "star, {n} clients and a server"),
            Topology::Broadcast => write!(f, "broadcast, n = {n}"),
            Topology::Churn => write!(
                f,
                "churn, {n} processes at a time, internal {internal}, receive share {receive_share}"
            ),
        }
    }
}
