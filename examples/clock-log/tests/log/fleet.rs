//! Services that call each other and restart, with an exact vector kept beside each real clock.

use std::cell::Cell;
use std::rc::Rc;

use clock_log::Causality;
use hybrid_clock::{HybridVectorClock, WallClock};
use logical_clock_core::LogicalClock;
use rand::RngExt;
use vector_clock::BoundedVectorClock;

use crate::command::relation;
use crate::model::rng;

pub struct Event<S> {
    pub service: usize,
    /// Which start of a service this is, among all.
    pub life: usize,
    pub stamp: S,
    /// The event before it in its life, and the one whose message it receives.
    pub causes: Vec<usize>,
    /// For each life, how many of its events this one knows.
    exact: Vec<u32>,
}

pub struct Fleet<C: LogicalClock> {
    pub events: Vec<Event<C::Stamp>>,
    pub lives: usize,
}

struct Process<C> {
    clock: C,
    life: usize,
    latest: Option<usize>,
}

pub struct Plan {
    pub seed: u64,
    pub services: usize,
    pub events: usize,
    /// The chance of a restart before each event.
    pub restarts: f64,
}

impl<C: LogicalClock> Fleet<C> {
    /// `new` gets a random id and the number of the life. `before` gets each clock before each
    /// event, with that event's number.
    pub fn run(plan: &Plan, new: impl Fn(u64, usize) -> C, before: impl Fn(&mut C, usize)) -> Self {
        let (mut rng, mut fleet) = (rng(plan.seed, 7), Self { events: Vec::new(), lives: 0 });
        let start = |id, lives: &mut usize| {
            *lives += 1;
            Process { clock: new(id, *lives - 1), life: *lives - 1, latest: None }
        };
        let mut processes =
            Vec::from_iter((0..plan.services).map(|_| start(rng.random(), &mut fleet.lives)));
        let mut in_flight: Vec<(usize, usize, C::Piggyback)> = Vec::new();
        for number in 0..plan.events {
            if rng.random_bool(plan.restarts) {
                processes[rng.random_range(0..plan.services)] =
                    start(rng.random(), &mut fleet.lives);
            }
            let receives = rng.random_range(0..6) < in_flight.len();
            let message =
                receives.then(|| in_flight.swap_remove(rng.random_range(0..in_flight.len())));
            let service =
                message.as_ref().map_or_else(|| rng.random_range(0..plan.services), |m| m.0);
            let Process { clock, life, latest } = &mut processes[service];
            before(clock, number);
            let stamp = match &message {
                Some((_, _, piggyback)) => clock.receive(piggyback).unwrap().clone(),
                None => clock.tick().unwrap().clone(),
            };
            if message.is_none() || rng.random_bool(0.4) {
                let to = (service + rng.random_range(1..plan.services)) % plan.services;
                in_flight.push((to, number, clock.piggyback().unwrap()));
            }
            let causes =
                Vec::from_iter(latest.replace(number).into_iter().chain(message.map(|m| m.1)));
            let mut exact = vec![0; fleet.lives];
            for &cause in &causes {
                let theirs = &fleet.events[cause].exact;
                exact.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours = *theirs.max(ours));
            }
            exact[*life] += 1;
            fleet.events.push(Event { service, life: *life, stamp, causes, exact });
        }
        fleet
    }

    pub fn truth(&self, y: usize, z: usize) -> Causality {
        let knows = |z: &Event<_>, y: &Event<_>| z.exact.get(y.life) >= Some(&y.exact[y.life]);
        let (y, z) = (&self.events[y], &self.events[z]);
        relation(knows(z, y), knows(y, z))
    }

    /// What the two stamps prove alone.
    pub fn compare(&self, y: usize, z: usize) -> Causality {
        C::compare(&self.events[y].stamp, &self.events[z].stamp).unwrap()
    }

    pub fn base64(&self, number: usize) -> String {
        crate::base64(&self.events[number].stamp)
    }

    /// The lines of the events that `keep` accepts, latest first, so that their order is no help.
    pub fn log(&self, mut keep: impl FnMut(usize) -> bool) -> String {
        let line = |number: usize| {
            let (service, stamp) = (self.events[number].service, self.base64(number));
            format!(
                "s{service} | DEBUG logical_clock_tower: send reply GET /e/{number} stamp={stamp:?}\n"
            )
        };
        (0..self.events.len()).rev().filter(|&number| keep(number)).map(line).collect()
    }
}

/// The number of the event that `line` is about.
pub fn number_in(line: &str) -> usize {
    line.split_once("/e/").unwrap().1.split(' ').next().unwrap().parse().unwrap()
}

pub fn bounded(plan: &Plan, bound: usize) -> Fleet<BoundedVectorClock> {
    Fleet::run(plan, |id, _| BoundedVectorClock::new(id, bound).unwrap(), |_, _| {})
}

/// Hybrid times are huge and not consecutive. The wall clocks differ by up to 15 ms.
pub fn hybrid_vectors(plan: &Plan, bound: usize) -> Fleet<HybridVectorClock<u64, impl WallClock>> {
    let elapsed = Rc::new(Cell::new(0));
    let new = |id, _| {
        let elapsed = Rc::clone(&elapsed);
        let wall = move || 1_769_860_800_000 + elapsed.get() + id % 16;
        HybridVectorClock::with_wall_clock(id, bound, wall).unwrap()
    };
    Fleet::run(plan, new, |_, number| elapsed.set(number as u64 / 3))
}
