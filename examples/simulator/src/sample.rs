//! The events that are scored, and their true order.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rand::seq::index;

use crate::limits;
use crate::score::ratio;
use crate::trace::{InFlight, Trace};
use crate::workload::Rng;

/// Some events of a trace, with the happened-before relation among them. No clock is involved.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sample {
    events: Vec<u32>,
    /// For each sampled event, the sampled events in its past.
    pasts: Vec<FixedBitSet>,
    capped: bool,
    /// Pairs that are more events apart than this are not scored.
    reach: u32,
    /// A denser sample, for the pairs that are close together.
    nearby: Option<Box<Self>>,
}

impl Sample {
    /// The paper scores every hundredth event.
    pub const STEP: u32 = 100;
    /// A slice with fewer events than this says too little, so the whole run is scored.
    const FEWEST: usize = 20;
    /// The size of the sample of nearby events.
    const NEARBY: usize = 4_000;

    /// The paper's slice: events `first`, `first + 100`, and so on, counted from 1.
    pub fn of_slice(trace: &Trace, first: u32, rng: &mut Rng) -> Self {
        let end = trace.event_count();
        let mut slice = Vec::from_iter((first - 1..end).step_by(Self::STEP as usize));
        if slice.len() < Self::FEWEST {
            slice = (0..end).collect();
        }
        let (events, capped) = cap(slice, limits::SCORED_EVENTS, rng);
        Self::new(reachability(trace, &events), events, capped)
    }

    /// At most `count` of the events in `range`.
    pub(crate) fn at_random(trace: &Trace, range: Range<u32>, count: usize, rng: &mut Rng) -> Self {
        let (events, capped) = cap(range.collect(), count, rng);
        Self::new(reachability(trace, &events), events, capped)
    }

    fn new(pasts: Vec<FixedBitSet>, events: Vec<u32>, capped: bool) -> Self {
        Self { events, pasts, capped, reach: u32::MAX, nearby: None }
    }

    /// Adds a sample of the pairs that are at most `reach` events apart, from the end of the run.
    pub(crate) fn add_nearby(&mut self, trace: &Trace, reach: u32, rng: &mut Rng) {
        let end = trace.event_count();
        let range = end.saturating_sub(50 * reach)..end;
        let nearby = Self::at_random(trace, range, Self::NEARBY, rng);
        self.nearby = Some(Box::new(Self { reach, ..nearby }));
    }

    /// The sample of nearby events, if there is one.
    pub fn nearby(&self) -> Option<&Self> {
        self.nearby.as_deref()
    }

    /// All of `event_count` events, up to the cap, ordered as `precedes(y, z)` says.
    pub fn of_relation(
        event_count: u32,
        precedes: impl Fn(u32, u32) -> bool,
        rng: &mut Rng,
    ) -> Self {
        let (events, capped) = cap((0..event_count).collect(), limits::SCORED_EVENTS, rng);
        let past = |z: usize| (0..z).filter(|&y| precedes(events[y], events[z])).collect();
        Self::new((0..events.len()).map(past).collect(), events, capped)
    }

    /// The ids of the sampled events, ascending.
    pub fn events(&self) -> &[u32] {
        &self.events
    }

    /// Whether the `y`th sampled event happened before the `z`th. Never true when `y >= z`.
    pub fn precedes(&self, y: usize, z: usize) -> bool {
        self.pasts[z].contains(y)
    }

    /// One past the last sampled event that is scored with the `y`th.
    pub(crate) fn partners_end(&self, y: usize) -> usize {
        let last = self.events[y].saturating_add(self.reach);
        match self.events.last() {
            Some(&end) if end <= last => self.events.len(),
            _ => self.events.partition_point(|&event| event <= last),
        }
    }

    /// The causality spread among the sampled events.
    pub(crate) fn alpha(&self) -> Option<f64> {
        let (ordered, events) =
            (self.pasts.iter().map(|past| past.count_ones(..)), self.events.len());
        ratio(ordered.sum::<usize>() as u64, (events * events.saturating_sub(1)) as u64)
    }

    /// Whether events were left out at random, to stay within [`limits::SCORED_EVENTS`].
    pub fn is_capped(&self) -> bool {
        self.capped
    }
}

/// A uniform subset gives every pair the same chance, which a wider step would not.
fn cap(events: Vec<u32>, most: usize, rng: &mut Rng) -> (Vec<u32>, bool) {
    if events.len() <= most {
        return (events, false);
    }
    let chosen = index::sample(rng, events.len(), most);
    let mut kept: Vec<u32> = chosen.into_iter().map(|at| events[at]).collect();
    kept.sort_unstable();
    (kept, true)
}

/// For each of `events` (ascending), which of them reach it in the event graph.
pub(crate) fn reachability(trace: &Trace, events: &[u32]) -> Vec<FixedBitSet> {
    let mut known = vec![FixedBitSet::new(); trace.processes() as usize];
    let mut in_flight = InFlight::new();
    let mut pasts = Vec::with_capacity(events.len());
    for event in trace.events() {
        let known = &mut known[event.process as usize];
        known.grow(events.len());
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
        if trace.is_last(event) {
            *known = FixedBitSet::new();
        }
    }
    pasts
}
