//! The released events: how they come and go.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use logical_clock_core::{ClockError, Counter, ProcessId};
use vector_clock::{Dot, VersionVector};

use super::event::{Event, Lane};
use super::order::Order;
use super::past::Past;
use super::process::{Process, Record};
use super::tree::Tree;

#[derive(Clone, Debug)]
pub(super) struct Graph<I> {
    indices: BTreeMap<I, u32>,
    processes: Vec<Process<I>>,
    order: Order,
    /// One bound on the pasts of all the events of departed processes.
    departed: Past,
}

impl<I: ProcessId> Graph<I> {
    pub fn new() -> Self {
        let (indices, processes, order, departed) = Default::default();
        Self { indices, processes, order, departed }
    }

    pub fn order(&self) -> &Order {
        &self.order
    }

    pub fn process(&self, index: u32) -> &Process<I> {
        &self.processes[index as usize]
    }

    /// What the past of each forgotten event of a process lies within.
    pub fn bound(&self, process: u32) -> &Past {
        self.process(process).boundary().unwrap_or(&self.departed)
    }

    /// A retained event, null or not, and its record.
    pub fn locate(&self, id: &I, counter: u64) -> Result<(Event, &Record), ClockError> {
        let process = *self.indices.get(id).ok_or(ClockError::NotReleased)?;
        if counter <= self.process(process).forgotten().counter() {
            return Err(ClockError::Forgotten);
        }
        let record = self.process(process).record(counter).ok_or(ClockError::NotReleased)?;
        Ok((Event { process, counter }, record))
    }

    /// The fingerprint of a retained event's stamp, or `None` for an event that may yet come.
    pub fn fingerprint(&self, id: &I, counter: u64) -> Result<Option<u64>, ClockError> {
        let Some(&process) = self.indices.get(id) else { return Ok(None) };
        match self.process(process) {
            process if counter <= process.forgotten().counter() => Err(ClockError::Forgotten),
            process if counter > process.end() => Err(ClockError::RetiredProcess),
            process => Ok(process.record(counter).map(|record| record.fingerprint)),
        }
    }

    /// Adds the next event of `id`, whose causes are all released.
    pub fn push<C: Counter>(&mut self, id: &I, causes: &[Dot<I, C>], null: bool, fingerprint: u64) {
        let process = self.index_or_add(id);
        let previous = self.process(process).released();
        let event = Event { process, counter: previous + 1 };
        let (rank, past) = self.process(process).known(previous).expect("it has not departed");
        let (rank, mut past, mut lost) = (rank + u64::from(!null), past.clone(), Vec::new());
        for cause in causes {
            let cause =
                Event { process: self.indices[cause.id()], counter: cause.counter().into() };
            if !past.sure().has(cause) {
                match self.process(cause.process).known(cause.counter) {
                    Some((rank, earlier)) => past.follow(event, cause, rank, earlier),
                    None => lost.push(cause),
                }
            }
        }
        // Last, because the other causes may have brought these already.
        for cause in lost {
            let forgotten = self.process(cause.process).forgotten();
            past.follow_lost(cause, forgotten, self.bound(cause.process));
        }
        past.settle(event);
        self.processes[process as usize].push(Record { past, rank, fingerprint });
        self.order.push(event, null);
    }

    /// Forgets the events of `cut`, and all that precede them.
    pub fn forget<C: Counter>(&mut self, cut: &VersionVector<I, C>) -> Result<(), ClockError> {
        let (mut lasts, mut earlier) = (Vec::new(), Tree::default());
        for (id, counter) in cut {
            match self.locate(id, counter.into()) {
                Ok((last, record)) => {
                    lasts.push(last);
                    earlier.join(Event::NONE, record.past.sure(), last);
                }
                Err(ClockError::Forgotten) => {}
                Err(error) => return Err(error),
            }
        }
        let mut count: usize = lasts.into_iter().map(|last| self.forget_up_to(last)).sum();
        earlier.for_each(|lane, _| {
            let process = lane.process();
            let counter = earlier.get(Lane::rank(process)) + earlier.get(Lane::nulls(process));
            count += self.forget_up_to(Event { process, counter });
        });
        self.order.remove(count, |event| {
            event.counter <= self.processes[event.process as usize].forgotten().counter()
        });
        Ok(())
    }

    /// Forgets the events that were released first, until at most `count` are left.
    pub fn keep_latest(&mut self, count: usize) {
        while self.order.len() > count
            && let Some(oldest) = self.order.pop()
        {
            self.forget_up_to(oldest);
        }
    }

    /// Allows `id` no event after `counter`, which is at least its latest released one.
    pub fn end_at(&mut self, id: &I, counter: u64) {
        let process = self.index_or_add(id);
        self.processes[process as usize].end_at(counter);
        self.let_depart(process);
    }

    /// Forgets on one process, and returns how many events that is.
    fn forget_up_to(&mut self, last: Event) -> usize {
        let count = self.processes[last.process as usize].forget(last.counter);
        self.let_depart(last.process);
        count
    }

    fn let_depart(&mut self, process: u32) {
        if let Some(boundary) = self.processes[process as usize].depart() {
            self.departed.absorb(&boundary);
        }
    }

    fn index_or_add(&mut self, id: &I) -> u32 {
        if let Some(&index) = self.indices.get(id) {
            return index;
        }
        let index = self.processes.len();
        assert!(index < Lane::PROCESSES as usize, "2^31 processes would not fit in memory");
        // Doubling would add up to a third to what a departed process costs.
        if index == self.processes.capacity() {
            self.processes.reserve_exact(index / 8 + 4);
        }
        self.indices.insert(id.clone(), index as u32);
        self.processes.push(Process::new(id.clone()));
        index as u32
    }
}
