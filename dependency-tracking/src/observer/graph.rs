//! The released events and their order.

use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec::Vec;

use logical_clock_core::{Causality, ClockError, Counter, ProcessId};
use vector_clock::{Dot, VersionVector};

use super::past::Past;
use super::process::{Process, Record};

/// A released event that is not null, by its process's index and its rank there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Event {
    process: u32,
    rank: u64,
}

/// Every event's causes were released before it. Whatever precedes a forgotten event is
/// forgotten too, so no path between two retained ones is lost.
#[derive(Clone, Debug)]
pub(super) struct Graph<I> {
    indices: BTreeMap<I, u32>,
    processes: Vec<Process<I>>,
    /// The retained events that are not null, as they came.
    order: VecDeque<Event>,
    /// Null events too.
    retained: usize,
}

impl<I: ProcessId> Graph<I> {
    pub fn new() -> Self {
        Self {
            indices: BTreeMap::new(),
            processes: Vec::new(),
            order: VecDeque::new(),
            retained: 0,
        }
    }

    pub fn retained(&self) -> usize {
        self.retained
    }

    /// Adds the next event of `id`, whose causes are all released.
    pub fn push<C: Counter>(&mut self, id: &I, causes: &[Dot<I, C>], null: bool, fingerprint: u64) {
        let process = self.indices.get(id).copied().unwrap_or_else(|| self.add_process(id));
        let previous = self.process(process).latest();
        let mut record =
            Record { fingerprint, rank: previous.rank + u64::from(!null), ..previous.clone() };
        let mut forgotten = Vec::new();
        for cause in causes {
            let (process, counter) = (self.indices[cause.id()], cause.counter().into());
            if !record.knows(process, counter) {
                match self.process(process).record(counter) {
                    Some(cause) => record.follow(process, counter, cause),
                    None => forgotten.push((process, counter)),
                }
            }
        }
        // Last, because the other causes may have brought these already.
        for (process, counter) in forgotten {
            self.process(process).add_forgotten_cause(process, counter, &mut record);
        }
        if !record.doubt.is_empty() {
            let mut known = record.past.clone();
            known.raise(process, record.rank);
            if known.covers(&record.doubt) {
                record.doubt = Past::default();
            }
        }
        self.order.extend((!null).then_some(Event { process, rank: record.rank }));
        self.processes[process as usize].push(record);
        self.retained += 1;
    }

    /// Forgets the events of `cut`, and all that precede them.
    pub fn forget<C: Counter>(&mut self, cut: &VersionVector<I, C>) -> Result<(), ClockError> {
        let (mut lasts, mut past, mut nulls) = (Vec::new(), Past::default(), Past::default());
        for (id, counter) in cut {
            match self.locate(id, counter.into()) {
                Ok((process, record)) => {
                    lasts.push((process, counter.into()));
                    (past, nulls) = (past.join(&record.past), nulls.join(&record.nulls));
                }
                Err(ClockError::Forgotten) => {}
                Err(error) => return Err(error),
            }
        }
        past.for_each(|process, rank| lasts.push((process, rank + nulls.get(process))));
        nulls.for_each(|process, count| lasts.push((process, count)));
        let mut visible = 0;
        for (process, last) in lasts {
            let forgotten = self.processes[process as usize].forget(last);
            (self.retained, visible) = (self.retained - forgotten.0, visible + forgotten.1);
        }
        // The oldest usually go, so the search for them ends early.
        let mut passed = Vec::new();
        while visible > 0
            && let Some(event) = self.order.pop_front()
        {
            if self.is_retained(event) { passed.push(event) } else { visible -= 1 }
        }
        passed.into_iter().rev().for_each(|event| self.order.push_front(event));
        if self.order.len() < self.order.capacity() / 4 {
            self.order.shrink_to(2 * self.order.len());
        }
        Ok(())
    }

    /// The fingerprint of a retained event's stamp.
    pub fn fingerprint<C: Counter>(&self, dot: &Dot<I, C>) -> Result<u64, ClockError> {
        Ok(self.locate(dot.id(), dot.counter().into())?.1.fingerprint)
    }

    /// A retained event that is not null, and its record.
    pub fn find<C: Counter>(&self, dot: &Dot<I, C>) -> Result<(Event, &Record), ClockError> {
        let counter = dot.counter().into();
        let (process, record) = self.locate(dot.id(), counter)?;
        let previous = self.process(process).record(counter - 1);
        let is_visible = previous.is_some_and(|previous| previous.rank < record.rank);
        is_visible
            .then_some((Event { process, rank: record.rank }, record))
            .ok_or(ClockError::NotReleased)
    }

    /// Its name, which is always known for a retained event.
    pub fn dot<C: Counter>(&self, event: Event) -> Option<Dot<I, C>> {
        let process = self.process(event.process);
        Dot::new(process.id.clone(), C::low_bits_of(process.counter(event.rank)?)).ok()
    }

    /// The retained events that are not null, causes first.
    pub fn events<C: Counter>(
        &self,
    ) -> impl ExactSizeIterator<Item = (Event, Dot<I, C>)> + DoubleEndedIterator + Clone {
        self.order.iter().map(|&event| (event, self.dot(event).expect("it is retained")))
    }

    /// Exact, since doubt is only ever about forgotten events.
    pub fn compare<C: Counter>(
        &self,
        a: &Dot<I, C>,
        b: &Dot<I, C>,
    ) -> Result<Causality, ClockError> {
        let ((a, a_record), (b, b_record)) = (self.find(a)?, self.find(b)?);
        Ok(if a.process == b.process {
            Causality::from_exact(Some(a.rank.cmp(&b.rank)))
        } else if b_record.past.get(a.process) >= a.rank {
            Causality::Before
        } else if a_record.past.get(b.process) >= b.rank {
            Causality::After
        } else {
            Causality::Concurrent
        })
    }

    /// `None` if they depend on what is forgotten.
    pub fn immediate_predecessors(&self, event: Event) -> Option<Vec<Event>> {
        let mut latest: Vec<Event> = Vec::new();
        for candidate in
            self.latest_known(Event { rank: event.rank - 1, ..event }, self.exact_past(event)?)
        {
            if !latest.iter().any(|&kept| self.precedes(candidate, kept) == Some(true)) {
                latest.retain(|&kept| self.precedes(kept, candidate) != Some(true));
                latest.push(candidate);
            }
        }
        let mut forgotten = latest.iter().filter(|&&event| !self.is_retained(event));
        forgotten.all(|&a| latest.iter().all(|&b| self.precedes(a, b).is_some())).then_some(latest)
    }

    /// `None` if it depends on what is forgotten.
    pub fn vector_timestamp<C: Counter>(&self, event: Event) -> Option<VersionVector<I, C>> {
        Some(self.vector(event, self.exact_past(event)?, |_| 0))
    }

    /// Its vector timestamp in a run of the retained events alone.
    pub fn retained_timestamp<C: Counter>(&self, event: Event) -> VersionVector<I, C> {
        self.vector(event, &self.record(event).0.past, |process| process.boundary.rank)
    }

    fn vector<C: Counter>(
        &self,
        event: Event,
        past: &Past,
        start: fn(&Process<I>) -> u64,
    ) -> VersionVector<I, C> {
        let entry = |Event { process, rank }| {
            let process = self.process(process);
            (process.id.clone(), C::low_bits_of(rank.saturating_sub(start(process))))
        };
        self.latest_known(event, past).into_iter().map(entry).collect()
    }

    /// The latest event of each other process in `past`, and `own` if there is such an event.
    fn latest_known(&self, own: Event, past: &Past) -> Vec<Event> {
        let mut latest = Vec::new();
        past.for_each(|process, rank| {
            latest.extend((process != own.process).then_some(Event { process, rank }))
        });
        latest.extend((own.rank > 0).then_some(own));
        latest
    }

    fn add_process(&mut self, id: &I) -> u32 {
        let index =
            self.processes.len().try_into().expect("2^32 processes would not fit in memory");
        self.indices.insert(id.clone(), index);
        self.processes.push(Process::new(id.clone()));
        index
    }

    /// A retained event's process and record.
    fn locate(&self, id: &I, counter: u64) -> Result<(u32, &Record), ClockError> {
        let index = *self.indices.get(id).ok_or(ClockError::NotReleased)?;
        if counter <= self.process(index).forgotten {
            return Err(ClockError::Forgotten);
        }
        Ok((index, self.process(index).record(counter).ok_or(ClockError::NotReleased)?))
    }

    fn process(&self, index: u32) -> &Process<I> {
        &self.processes[index as usize]
    }

    fn is_retained(&self, event: Event) -> bool {
        event.rank > self.process(event.process).boundary.rank
    }

    /// The event's record and `true`, or if that is gone, a later one's and `false`.
    fn record(&self, event: Event) -> (&Record, bool) {
        let process = self.process(event.process);
        let own = process.counter(event.rank).and_then(|counter| process.record(counter));
        (own.unwrap_or(&process.boundary), own.is_some())
    }

    fn exact_past(&self, event: Event) -> Option<&Past> {
        let (record, _) = self.record(event);
        record.doubt.is_empty().then_some(&record.past)
    }

    /// `None` if that depends on what is forgotten, which it never does if `a` is retained.
    fn precedes(&self, a: Event, b: Event) -> Option<bool> {
        if a.process == b.process {
            return Some(a.rank < b.rank);
        }
        let (record, is_own) = self.record(b);
        match record.past.get(a.process) >= a.rank {
            true => is_own.then_some(true),
            false => (record.doubt.get(a.process) < a.rank).then_some(false),
        }
    }
}
