//! Who does what next, in each topology.

use std::collections::VecDeque;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Rng, Topology, Workload};
use crate::trace::Trace;

impl Workload {
    /// The complete graph. With churn, its `n` seats change hands.
    pub(super) fn complete(&self, trace: &mut Trace, events: u32, rng: &mut Rng) {
        let residents = match self.topology {
            Topology::Churn => Self::RESIDENTS.min(self.n / 2),
            _ => self.n,
        };
        let mut seats = Vec::from_iter((0..self.n).map(|process| (process, VecDeque::new())));
        while trace.event_count() < events {
            let seat = rng.random_range(0..self.n);
            let process = seats[seat as usize].0;
            if rng.random_bool(self.internal) {
                trace.push(process, &[]);
            } else if !rng.random_bool(self.receive_share) {
                let peer = (seat + rng.random_range(1..self.n)) % self.n;
                seats[peer as usize].1.push_back(trace.push(process, &[]));
            } else if let Some(message) = seats[seat as usize].1.pop_front() {
                trace.push(process, &[message]);
            } else {
                continue;
            }

            let may_leave = seat >= residents && trace.event_count() + 3 <= events;
            if may_leave && rng.random_ratio(1, Self::MEAN_STAY) {
                // Without a farewell, its last events would be concurrent with all later ones.
                let farewell = trace.push(process, &[]);
                let welcome = trace.push(rng.random_range(0..residents), &[farewell]);
                let newcomer = trace.add_process();
                trace.push(newcomer, &[welcome]);
                seats[seat as usize] = (newcomer, VecDeque::new());
            }
        }
    }

    pub(super) fn star(&self, trace: &mut Trace, events: u32, rng: &mut Rng) {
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

    pub(super) fn broadcast(&self, trace: &mut Trace, events: u32, rng: &mut Rng) {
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
