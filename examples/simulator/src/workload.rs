//! The executions of Misra and Kshemkalyani, under a fair seeded schedule.

use std::collections::VecDeque;
use std::fmt;

use anyhow::{Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde::Serialize;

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
}

/// A family of random executions.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Workload {
    /// Who talks to whom.
    pub topology: Topology,
    /// The processes, not counting the star's server.
    pub n: u32,
    /// The probability that a step is an internal event.
    pub internal: f64,
    /// The probability that any other step tries to receive.
    pub receive_share: f64,
    /// The length of one run.
    pub events: u64,
}

impl Workload {
    /// The receive share that the paper's text implies.
    pub const STATED_SHARE: f64 = 0.5;
    /// Nearer to 1, almost every step would wait for a message that nobody sends.
    const MAX_SHARE: f64 = 0.99;

    /// The paper's workload for `n` processes, at the paper's length.
    pub fn new(topology: Topology, n: u32) -> Self {
        let events_per_pair = if topology == Topology::Star { 4 } else { 1 };
        Self {
            topology,
            n,
            internal: 0.0,
            receive_share: Self::STATED_SHARE,
            events: u64::from(n).pow(2).saturating_mul(events_per_pair),
        }
    }

    /// The number of clocks.
    pub fn processes(&self) -> u32 {
        self.n + u32::from(self.topology == Topology::Star)
    }

    /// Checks what [`trace`](Self::trace) relies on.
    ///
    /// # Errors
    /// Names the flag that is out of range.
    pub fn validate(&self) -> Result<()> {
        let Self { n, internal, receive_share, events, .. } = *self;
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
            self.topology == Topology::Complete
                || (internal == 0.0 && receive_share == Self::STATED_SHARE),
            "--internal and --receive-share apply only to --topology complete"
        );
        ensure!(events >= 2, "--events must be at least 2, to make a pair");
        ensure!(
            events <= limits::RUN_EVENTS,
            "a run of {events} events is over the limit of {}; lower -n or --events",
            limits::RUN_EVENTS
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
        if self.topology != Topology::Complete {
            return n;
        }
        // A queue is a random walk, with a drift when sends outnumber receives. A message that
        // is never received is never stored.
        let steps = self.events as f64 * (1.0 - self.internal);
        let drift = (1.0 - 2.0 * self.receive_share).clamp(0.0, self.receive_share);
        (steps * n).sqrt() + steps * drift
    }

    /// Draws one execution of a valid workload.
    pub fn trace(&self, rng: &mut Rng) -> Trace {
        let events = self.events as u32;
        let mut trace = Trace::with_capacity(self.processes(), events);
        match self.topology {
            Topology::Complete => self.complete(&mut trace, events, rng),
            Topology::Star => self.star(&mut trace, events, rng),
            Topology::Broadcast => self.broadcast(&mut trace, events, rng),
        }
        trace
    }

    /// Draws one execution, and the events of it that the paper would score.
    pub fn draw(&self, seed: u64, run: u32) -> (Trace, Sample) {
        let mut rng = rng(seed, run);
        let trace = self.trace(&mut rng);
        // The paper skips a warm-up of 10n events, except on the star.
        let first = if self.topology == Topology::Star { Sample::STEP } else { 10 * self.n };
        let sample = Sample::of_slice(&trace, first, &mut rng);
        (trace, sample)
    }

    fn complete(&self, trace: &mut Trace, events: u32, rng: &mut Rng) {
        let mut inboxes = vec![VecDeque::new(); self.n as usize];
        while trace.event_count() < events {
            let process = rng.random_range(0..self.n);
            if rng.random_bool(self.internal) {
                trace.push(process, &[]);
            } else if !rng.random_bool(self.receive_share) {
                let peer = (process + rng.random_range(1..self.n)) % self.n;
                inboxes[peer as usize].push_back(trace.push(process, &[]));
            } else if let Some(message) = inboxes[process as usize].pop_front() {
                trace.push(process, &[message]);
            }
        }
    }

    fn star(&self, trace: &mut Trace, events: u32, rng: &mut Rng) {
        struct Client {
            id: u32,
            steps: u32,
            latest: u32,
        }
        let server = self.n;
        let steps_each = events.div_ceil(self.n);
        let mut clients: Vec<_> =
            (0..self.n).map(|id| Client { id, steps: 0, latest: 0 }).collect();
        while trace.event_count() < events {
            let chosen = rng.random_range(0..clients.len() as u32) as usize;
            let client = &mut clients[chosen];
            client.latest = match client.steps % 4 {
                0 => trace.push(client.id, &[]),
                1 => trace.push(server, &[client.latest]),
                2 => trace.push(server, &[]),
                _ => trace.push(client.id, &[client.latest]),
            };
            client.steps += 1;
            if client.steps == steps_each {
                clients.swap_remove(chosen);
            }
        }
    }

    fn broadcast(&self, trace: &mut Trace, events: u32, rng: &mut Rng) {
        let n = self.n;
        let mut links: Vec<(u32, u32)> = (0..n)
            .flat_map(|from| (0..n).filter(move |&to| to != from).map(move |to| (from, to)))
            .collect();
        while trace.event_count() < events {
            let first_send = trace.event_count();
            for process in 0..n.min(events - first_send) {
                trace.push(process, &[]);
            }
            links.shuffle(rng);
            for &(from, to) in links.iter().take((events - trace.event_count()) as usize) {
                trace.push(to, &[first_send + from]);
            }
        }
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
        }
    }
}
