//! The released events of one process.

use alloc::boxed::Box;
use alloc::collections::VecDeque;

use super::event::Count;
use super::past::Past;

/// A retained event.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub past: Past,
    pub rank: u64,
    /// Of its stamp, to tell a duplicate from a conflict.
    pub fingerprint: u64,
}

/// There is one for every id, for good, so it is small.
#[derive(Clone, Debug)]
pub(super) struct Process<I> {
    pub id: I,
    forgotten: Count,
    /// `None` once it has departed.
    history: Option<Box<History>>,
}

#[derive(Clone, Debug)]
struct History {
    /// The past of the boundary.
    boundary: Past,
    /// The counter of the last forgotten event that is not null.
    last_visible: u64,
    /// By counter, from the one after the boundary.
    records: VecDeque<Record>,
    /// The highest counter that it may have.
    end: u64,
}

impl<I> Process<I> {
    pub fn new(id: I) -> Self {
        let (boundary, records) = Default::default();
        let history = History { boundary, last_visible: 0, records, end: u64::MAX };
        Self { id, forgotten: Count::default(), history: Some(history.into()) }
    }

    pub fn forgotten(&self) -> Count {
        self.forgotten
    }

    /// The counter of its latest released event.
    pub fn released(&self) -> u64 {
        self.forgotten.counter() + self.history.as_ref().map_or(0, |it| it.records.len() as u64)
    }

    /// The highest counter that it may have.
    pub fn end(&self) -> u64 {
        self.history.as_ref().map_or(self.forgotten.counter(), |history| history.end)
    }

    /// The record of a retained event.
    pub fn record(&self, counter: u64) -> Option<&Record> {
        let at = counter.checked_sub(self.forgotten.counter() + 1)?;
        self.history.as_ref()?.records.get(at.try_into().ok()?)
    }

    /// The rank and past of a retained event, or of the boundary.
    pub fn known(&self, counter: u64) -> Option<(u64, &Past)> {
        match counter == self.forgotten.counter() {
            true => self.boundary().map(|past| (self.forgotten.rank, past)),
            false => self.record(counter).map(|record| (record.rank, &record.past)),
        }
    }

    /// The past of the boundary, unless it has departed.
    pub fn boundary(&self) -> Option<&Past> {
        self.history.as_ref().map(|history| &history.boundary)
    }

    /// The counter of the released event that is not null and has this rank, unless that is lost.
    pub fn counter(&self, rank: u64) -> Option<u64> {
        let Count { rank: last, nulls } = self.forgotten;
        let Some(history) = &self.history else { return (nulls == 0).then_some(rank) };
        if rank > last {
            let earlier = history.records.partition_point(|record| record.rank < rank);
            Some(self.forgotten.counter() + earlier as u64 + 1)
        } else if rank == last {
            Some(history.last_visible)
        } else {
            (history.last_visible == last).then_some(rank)
        }
    }

    /// Adds its next event, which is not beyond its end.
    pub fn push(&mut self, record: Record) {
        self.history.as_mut().expect("it has not departed").records.push_back(record);
    }

    /// Forgets the events up to `counter`, and returns how many that is.
    pub fn forget(&mut self, counter: u64) -> usize {
        let Some(history) = &mut self.history else { return 0 };
        let count = counter.saturating_sub(self.forgotten.counter()) as usize;
        for record in history.records.drain(..count) {
            if record.rank > self.forgotten.rank {
                self.forgotten.rank += 1;
                history.last_visible = self.forgotten.counter();
            } else {
                self.forgotten.nulls += 1;
            }
            history.boundary = record.past;
        }
        give_back_room(&mut history.records);
        count
    }

    /// Allows no event after `counter`, which is at least the latest released one.
    pub fn end_at(&mut self, counter: u64) {
        if let Some(history) = &mut self.history {
            history.end = history.end.min(counter);
        }
    }

    /// Departs if it has ended and all its events are forgotten, and returns the boundary's past.
    pub fn depart(&mut self) -> Option<Past> {
        let history = self.history.take_if(|history| history.end == self.forgotten.counter())?;
        Some(history.boundary)
    }
}

/// Shrinks a queue seldom enough that the cost is O(1) for each item removed.
pub(super) fn give_back_room<T>(queue: &mut VecDeque<T>) {
    if queue.len() < queue.capacity().div_ceil(4) {
        queue.shrink_to(2 * queue.len());
    }
}
