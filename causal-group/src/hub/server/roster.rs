//! What the hub knows of each client.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use bytes::Buf;
use logical_clock_core::internal::id::order;
use logical_clock_core::internal::layout::{Each, Varint};
use logical_clock_core::internal::{Layout, Reader, id_layout};

use crate::hub::codec::{self, Read};
use crate::hub::digest::Mark;
use crate::{DecodeError, ProcessId};

/// All that a released client costs, so it has no flag for being awaited.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub taken: Mark,
    /// It binds a released client too, so that an author's stamps never fall.
    pub floor: u64,
}

#[derive(Clone, Debug)]
pub(super) struct Roster<I> {
    records: BTreeMap<I, Record>,
    /// The clients that are not released, by floor.
    awaited: BTreeSet<(u64, I)>,
    /// Where a new record starts: above the counter of every forgotten one. So an id that returns
    /// never repeats a counter, and no old message matches its new record.
    first_counter: u64,
}

impl<I: ProcessId> Roster<I> {
    pub fn new(first_counter: u64) -> Self {
        Self { records: BTreeMap::new(), awaited: BTreeSet::new(), first_counter }
    }

    pub fn get(&self, id: &I) -> Option<Record> {
        self.records.get(id).copied()
    }

    pub fn first_mark(&self) -> Mark {
        Mark { counter: self.first_counter, digest: 0 }
    }

    /// From the lowest floor up.
    pub fn awaited(&self) -> impl Iterator<Item = (&I, u64)> {
        self.awaited.iter().map(|(floor, id)| (id, *floor))
    }

    /// Whether it waits for this client, at this very floor.
    pub fn awaits(&self, id: &I, floor: u64) -> bool {
        self.awaited.contains(&(floor, id.clone()))
    }

    pub fn await_from(&mut self, record: Record, id: I) {
        let mut key = (record.floor, id.clone());
        if let Some(old) = self.records.insert(id, record) {
            key.0 = old.floor;
            self.awaited.remove(&key);
        }
        self.awaited.insert((record.floor, key.1));
    }

    pub fn release(&mut self, id: &I) {
        if let Some(record) = self.get(id) {
            self.awaited.remove(&(record.floor, id.clone()));
        }
    }

    pub fn forget(&mut self, id: &I) {
        self.release(id);
        if let Some(record) = self.records.remove(id) {
            self.first_counter = self.first_counter.max(record.taken.counter + 1);
        }
    }

    pub fn layout(&self, position: u64) -> impl Layout {
        let mut records: Vec<_> = self.records.iter().collect();
        records.sort_by(|a, b| order(a.0, b.0));
        let each = records.into_iter().map(move |(id, &Record { taken, floor })| {
            let is_awaited = u8::from(self.awaits(id, floor));
            (id_layout(id), codec::mark(taken), Varint(position - floor), is_awaited)
        });
        (Varint(self.first_counter), codec::count(self.records.len()), Each(each))
    }

    pub fn read(reader: &mut Reader<'_, impl Buf>, position: u64) -> Result<Self, DecodeError> {
        let (mut roster, mut last) = (Self::new(reader.number()?), None);
        for _ in 0..reader.count(12 * 8)? {
            let id: I = reader.author()?;
            if last.replace(id.clone()).is_some_and(|last| order(&last, &id).is_ge()) {
                return Err(DecodeError::NotCanonical("ids are out of order"));
            }
            let record = Record { taken: reader.mark()?, floor: reader.below(position)? };
            if reader.flag()? {
                roster.awaited.insert((record.floor, id.clone()));
            }
            roster.records.insert(id, record);
        }
        Ok(roster)
    }
}
