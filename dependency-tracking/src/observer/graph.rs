//! The released events and their order.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use logical_clock_core::{Causality, ClockError, Counter, ProcessId};
use vector_clock::{Dot, VersionVector};

use super::past::{Event, Past};

#[derive(Clone, Debug)]
struct Record<I, C> {
    /// As its stamp gave them, to tell a duplicate from a conflict.
    causes: Box<[Dot<I, C>]>,
    past: Past,
    /// How many of the process's events up to this one are not null.
    rank: usize,
}

#[derive(Clone, Debug)]
struct Process<I, C> {
    id: I,
    /// By raw counter, less one.
    records: Vec<Record<I, C>>,
    /// The raw counter of each event that is not null, by rank less one.
    visible: Vec<u64>,
}

/// Every event here has all its causes here.
#[derive(Clone, Debug)]
pub(super) struct Graph<I, C> {
    indices: BTreeMap<I, u32>,
    processes: Vec<Process<I, C>>,
    /// The events that are not null, as they came.
    order: Vec<Event>,
}

impl<I: ProcessId, C: Counter> Graph<I, C> {
    pub fn new() -> Self {
        Self { indices: BTreeMap::new(), processes: Vec::new(), order: Vec::new() }
    }

    /// Adds the next event of `id`, whose causes are all here.
    pub fn push(&mut self, id: &I, causes: Box<[Dot<I, C>]>, null: bool) {
        let index = self.indices.get(id).copied().unwrap_or_else(|| self.add_process(id));
        let previous =
            self.processes[index as usize].records.last().map(|record| record.past.clone());
        let events = causes.iter().filter_map(|cause| self.locate(cause));
        let past = previous
            .unwrap_or_default()
            .extended(index, events.map(|at| (at, &self.record(at).past)));

        let process = &mut self.processes[index as usize];
        let counter = process.records.len() as u64 + 1;
        if !null {
            process.visible.push(counter);
            self.order.push(Event { process: index, counter });
        }
        process.records.push(Record { causes, past, rank: process.visible.len() });
    }

    /// The causes in the event's stamp, and whether it is null.
    pub fn recorded(&self, dot: &Dot<I, C>) -> Option<(&[Dot<I, C>], bool)> {
        self.locate(dot).map(|event| (&*self.record(event).causes, self.is_null(event)))
    }

    pub fn find(&self, dot: &Dot<I, C>) -> Result<Event, ClockError> {
        self.locate(dot).filter(|&event| !self.is_null(event)).ok_or(ClockError::NotReleased)
    }

    pub fn dot(&self, event: Event) -> Dot<I, C> {
        Dot::new(self.process(event).id.clone(), C::truncate(event.counter))
            .expect("counters start at 1")
    }

    pub fn order(&self) -> impl ExactSizeIterator<Item = Event> + DoubleEndedIterator + Clone {
        self.order.iter().copied()
    }

    pub fn compare(&self, a: Event, b: Event) -> Causality {
        match (self.precedes(a, b), self.precedes(b, a)) {
            (true, _) => Causality::Before,
            (_, true) => Causality::After,
            _ if a == b => Causality::Equal,
            _ => Causality::Concurrent,
        }
    }

    pub fn immediate_predecessors(&self, event: Event) -> Vec<Event> {
        let own = (event.counter > 1).then(|| Event { counter: event.counter - 1, ..event });
        let candidates = self.record(event).past.latest().iter().copied().chain(own);
        let mut latest: Vec<Event> = Vec::new();
        for candidate in candidates.filter_map(|event| self.last_visible(event)) {
            if !latest.iter().any(|&kept| self.precedes(candidate, kept)) {
                latest.retain(|&kept| !self.precedes(kept, candidate));
                latest.push(candidate);
            }
        }
        latest
    }

    pub fn vector_timestamp(&self, event: Event) -> VersionVector<I, C> {
        let entry =
            |&at: &Event| (self.process(at).id.clone(), C::truncate(self.record(at).rank as u64));
        self.record(event).past.latest().iter().chain([&event]).map(entry).collect()
    }

    fn add_process(&mut self, id: &I) -> u32 {
        let index =
            self.processes.len().try_into().expect("2^32 processes would not fit in memory");
        self.indices.insert(id.clone(), index);
        self.processes.push(Process { id: id.clone(), records: Vec::new(), visible: Vec::new() });
        index
    }

    fn locate(&self, dot: &Dot<I, C>) -> Option<Event> {
        let event = Event { process: *self.indices.get(dot.id())?, counter: dot.counter().into() };
        (event.counter <= self.process(event).records.len() as u64).then_some(event)
    }

    fn process(&self, event: Event) -> &Process<I, C> {
        &self.processes[event.process as usize]
    }

    fn record(&self, event: Event) -> &Record<I, C> {
        &self.process(event).records[event.counter as usize - 1]
    }

    /// The latest event up to this one, on its process, that is not null.
    fn last_visible(&self, event: Event) -> Option<Event> {
        let counter = self.process(event).visible[self.record(event).rank.checked_sub(1)?];
        Some(Event { counter, ..event })
    }

    fn is_null(&self, event: Event) -> bool {
        self.last_visible(event) != Some(event)
    }

    fn precedes(&self, a: Event, b: Event) -> bool {
        if a.process == b.process { a.counter < b.counter } else { self.record(b).past.contains(a) }
    }
}
