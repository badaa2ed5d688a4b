//! An execution, as every clock will see it.

use std::ops::Range;

use crate::ids::Naming;

/// Events in an order that respects causality. An event's name is its position.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Trace {
    /// For each process, one past its latest event.
    ends: Vec<u32>,
    records: Vec<Record>,
    parents: Vec<u32>,
    pub(crate) naming: Naming,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Record {
    process: u32,
    parents_end: u32,
    receivers: u32,
    observed: bool,
}

/// One step of one process. It may both receive and send.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Event<'a> {
    /// Its position in the trace.
    pub id: u32,
    /// Where it happens.
    pub process: u32,
    /// The earlier events whose messages it receives.
    pub parents: &'a [u32],
    /// How many later events receive its message.
    pub receivers: u32,
    /// Whether the clock ticks. An unobserved event only passes messages on.
    pub observed: bool,
}

impl Trace {
    /// The most memory that one event of a workload takes.
    pub const BYTES_PER_EVENT: usize = size_of::<Record>() + size_of::<u32>();

    /// An empty trace with room for `events` events.
    pub fn with_capacity(processes: u32, events: u32) -> Self {
        Self {
            ends: vec![0; processes as usize],
            records: Vec::with_capacity(events as usize),
            parents: Vec::new(),
            naming: Naming::default(),
        }
    }

    /// Adds a process, and returns its number.
    pub(crate) fn add_process(&mut self) -> u32 {
        self.ends.push(0);
        self.processes() - 1
    }

    /// Keeps only the first `length` events.
    pub(crate) fn truncate(&mut self, length: u64) {
        if length < self.event_count().into() {
            let mut kept = Self::with_capacity(self.processes(), length as u32);
            for event in self.events().take(length as usize) {
                kept.append(event.process, event.parents, event.observed);
            }
            *self = Self { naming: self.naming, ..kept };
        }
    }

    /// Appends an observed event that receives from `parents`, and returns its id.
    pub fn push(&mut self, process: u32, parents: &[u32]) -> u32 {
        self.append(process, parents, true)
    }

    /// Appends an event at which the clock does not tick, and returns its id.
    pub fn push_unobserved(&mut self, process: u32, parents: &[u32]) -> u32 {
        self.append(process, parents, false)
    }

    fn append(&mut self, process: u32, parents: &[u32], observed: bool) -> u32 {
        for &parent in parents {
            self.records[parent as usize].receivers += 1;
        }
        self.parents.extend_from_slice(parents);
        self.records.push(Record {
            process,
            parents_end: self.parents.len() as u32,
            receivers: 0,
            observed,
        });
        self.ends[process as usize] = self.event_count();
        self.event_count() - 1
    }

    /// The number of processes, which are numbered from 0.
    pub fn processes(&self) -> u32 {
        self.ends.len() as u32
    }

    /// Whether its process has no event after `event`.
    pub(crate) fn is_last(&self, event: Event<'_>) -> bool {
        self.ends[event.process as usize] == event.id + 1
    }

    /// The number of events.
    pub fn event_count(&self) -> u32 {
        self.records.len() as u32
    }

    /// The events, causes first.
    pub fn events(&self) -> impl Iterator<Item = Event<'_>> {
        let mut parents: Range<usize> = 0..0;
        self.records.iter().zip(0..).map(move |(record, id)| {
            parents = parents.end..record.parents_end as usize;
            Event {
                id,
                process: record.process,
                parents: &self.parents[parents.clone()],
                receivers: record.receivers,
                observed: record.observed,
            }
        })
    }
}

/// What messages carry, kept only until their last receiver has taken it.
#[derive(Debug)]
pub(crate) struct InFlight<T>(rustc_hash::FxHashMap<u32, (T, u32)>);

impl<T> InFlight<T> {
    pub fn new() -> Self {
        Self(Default::default())
    }

    pub fn send(&mut self, event: Event<'_>, payload: T) {
        self.0.insert(event.id, (payload, event.receivers));
    }

    pub fn receive<R>(&mut self, parent: u32, read: impl FnOnce(&T) -> R) -> R {
        let (payload, waiting) = self.0.get_mut(&parent).expect("a trace counts every receiver");
        let result = read(payload);
        *waiting -= 1;
        if *waiting == 0 {
            self.0.remove(&parent);
        }
        result
    }
}
