//! The events that are scored, and their true order.

use fixedbitset::FixedBitSet;
use rand::seq::index;

use crate::limits;
use crate::trace::{InFlight, Trace};
use crate::workload::Rng;

/// Some events of a trace, with the happened-before relation among them. No clock is involved.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sample {
    events: Vec<u32>,
    /// For each sampled event, the sampled events in its past.
    pasts: Vec<FixedBitSet>,
    capped: bool,
}

impl Sample {
    /// The paper scores every hundredth event.
    pub const STEP: u32 = 100;
    /// A slice with fewer events than this says too little, so the whole run is scored.
    const FEWEST: usize = 20;

    /// The paper's slice: events `first`, `first + 100`, and so on, counted from 1.
    pub fn of_slice(trace: &Trace, first: u32, rng: &mut Rng) -> Self {
        let mut slice: Vec<u32> =
            (first - 1..trace.event_count()).step_by(Self::STEP as usize).collect();
        if slice.len() < Self::FEWEST {
            slice = (0..trace.event_count()).collect();
        }
        let (events, capped) = cap(slice, rng);
        Self { pasts: reachability(trace, &events), events, capped }
    }

    /// All of `event_count` events, up to the cap, ordered as `precedes(y, z)` says.
    pub fn of_relation(
        event_count: u32,
        precedes: impl Fn(u32, u32) -> bool,
        rng: &mut Rng,
    ) -> Self {
        let (events, capped) = cap((0..event_count).collect(), rng);
        let past = |z: usize| (0..z).filter(|&y| precedes(events[y], events[z])).collect();
        Self { pasts: (0..events.len()).map(past).collect(), events, capped }
    }

    /// The ids of the sampled events, ascending.
    pub fn events(&self) -> &[u32] {
        &self.events
    }

    /// Whether the `y`th sampled event happened before the `z`th. Never true when `y >= z`.
    pub fn precedes(&self, y: usize, z: usize) -> bool {
        self.pasts[z].contains(y)
    }

    /// Whether events were left out at random, to stay within [`limits::SCORED_EVENTS`].
    pub fn is_capped(&self) -> bool {
        self.capped
    }
}

/// A uniform subset gives every pair the same chance, which a wider step would not.
fn cap(events: Vec<u32>, rng: &mut Rng) -> (Vec<u32>, bool) {
    if events.len() <= limits::SCORED_EVENTS {
        return (events, false);
    }
    let chosen = index::sample(rng, events.len(), limits::SCORED_EVENTS);
    let mut kept: Vec<u32> = chosen.into_iter().map(|at| events[at]).collect();
    kept.sort_unstable();
    (kept, true)
}

/// For each of `events` (ascending), which of them reach it in the event graph.
pub(crate) fn reachability(trace: &Trace, events: &[u32]) -> Vec<FixedBitSet> {
    let mut known = vec![FixedBitSet::with_capacity(events.len()); trace.processes() as usize];
    let mut in_flight = InFlight::new();
    let mut pasts = Vec::with_capacity(events.len());
    for event in trace.events() {
        let known = &mut known[event.process as usize];
        for &parent in event.parents {
            in_flight.receive(parent, |theirs| known.union_with(theirs));
        }
        if events.get(pasts.len()) == Some(&event.id) {
            pasts.push(known.clone());
            known.insert(pasts.len() - 1);
        }
        if event.receivers > 0 {
            in_flight.send(event, known.clone());
        }
    }
    pasts
}
