//! The released events of one process.
//!
//! An event has two numbers. Its *counter* is the one in its dot, and counts null events. Its
//! *rank* does not. Pasts hold ranks, which stay meaningful once the events are forgotten.

use alloc::collections::VecDeque;

use super::past::Past;

#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    /// Its causes on other processes. The entry for its own process means nothing.
    pub past: Past,
    /// How many null events of each process are among its causes. Ranks cannot show those.
    pub nulls: Past,
    /// An upper limit on what `past` may lack, because a cause was forgotten before this came.
    /// Only forgotten events are in it, and it is usually empty.
    pub doubt: Past,
    /// Of its stamp, to tell a duplicate from a conflict.
    pub fingerprint: u64,
    pub rank: u64,
}

impl Record {
    /// Whether an event is sure to be in its past.
    pub fn knows(&self, process: u32, counter: u64) -> bool {
        self.past.get(process) + self.nulls.get(process) >= counter
    }

    /// Adds a cause on `process`, and its past.
    pub fn follow(&mut self, process: u32, counter: u64, cause: &Self) {
        self.past = self.past.join(&cause.past);
        self.past.raise(process, cause.rank);
        self.nulls = self.nulls.join(&cause.nulls);
        self.nulls.raise(process, counter - cause.rank);
        self.doubt = self.doubt.join(&cause.doubt);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Process<I> {
    pub id: I,
    /// How many events are forgotten.
    pub forgotten: u64,
    /// The last of those, which the process's next event builds on.
    pub boundary: Record,
    /// The counter of the last of those that is not null.
    last_visible: u64,
    /// By counter.
    records: VecDeque<Record>,
    /// The counter of each retained event that is not null, by rank.
    visible: VecDeque<u64>,
}

impl<I> Process<I> {
    pub fn new(id: I) -> Self {
        let (boundary, records, visible) = Default::default();
        Self { id, forgotten: 0, boundary, last_visible: 0, records, visible }
    }

    pub fn released(&self) -> u64 {
        self.forgotten + self.records.len() as u64
    }

    pub fn latest(&self) -> &Record {
        self.records.back().unwrap_or(&self.boundary)
    }

    pub fn push(&mut self, record: Record) {
        if record.rank > self.latest().rank {
            self.visible.push_back(self.released() + 1);
        }
        self.records.push_back(record);
    }

    /// The record of a retained event, or of the boundary.
    pub fn record(&self, counter: u64) -> Option<&Record> {
        match counter.checked_sub(self.forgotten)? {
            0 => Some(&self.boundary),
            after => self.records.get(usize::try_from(after - 1).ok()?),
        }
    }

    /// Adds one of this process's forgotten events to `effect`. Its past is gone, but lies within
    /// the boundary's.
    pub fn add_forgotten_cause(&self, index: u32, counter: u64, effect: &mut Record) {
        if !effect.knows(index, counter) {
            let Record { past, doubt, rank, .. } = &self.boundary;
            effect.past.raise(index, counter.saturating_sub(self.forgotten - rank));
            effect.nulls.raise(index, counter.saturating_sub(*rank));
            effect.doubt = effect.doubt.join(past).join(doubt);
            effect.doubt.raise(index, counter.min(*rank));
        }
    }

    /// The counter of the released event with this rank, unless that is forgotten with it.
    pub fn counter(&self, rank: u64) -> Option<u64> {
        match rank.checked_sub(self.boundary.rank) {
            Some(0) => Some(self.last_visible),
            Some(after) => Some(self.visible[after as usize - 1]),
            None => (self.last_visible == self.boundary.rank).then_some(rank),
        }
    }

    /// Forgets the events up to `counter`, and returns how many that is: all, and those not null.
    pub fn forget(&mut self, counter: u64) -> (usize, usize) {
        let (all, rank) = (counter.saturating_sub(self.forgotten) as usize, self.boundary.rank);
        let Some(boundary) = self.records.drain(..all).next_back() else { return (0, 0) };
        let visible = (boundary.rank - rank) as usize;
        self.last_visible = self.visible.drain(..visible).next_back().unwrap_or(self.last_visible);
        (self.forgotten, self.boundary) = (counter, boundary);
        if self.records.len() <= self.records.capacity() / 4 {
            self.records.shrink_to(2 * self.records.len());
            self.visible.shrink_to(2 * self.visible.len());
        }
        (all, visible)
    }
}
