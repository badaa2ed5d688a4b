//! Operations in the hub's order.

use alloc::collections::{BTreeMap, VecDeque};
use alloc::sync::Arc;
use alloc::vec::Vec;

use bytes::{Buf, Bytes};
use logical_clock_core::internal::layout::{Each, Varint};
use logical_clock_core::internal::{Layout, Reader, id_layout};

use super::codec::{self, Budget, Read};
use super::digest;
use super::limits::{MAX_WEIGHT, weight};
use super::operation::Stamp;
use crate::{DecodeError, ProcessId};

const CHUNK: usize = 128;

#[derive(Clone, Debug)]
pub(super) struct Entry<I> {
    pub stamp: Stamp<I>,
    pub payload: Bytes,
    /// The position of the author's operation with the counter before this one, or 0.
    previous: u64,
    sums: Sums,
}

/// Of all the operations up to some position.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    digest: u64,
    weight: u64,
}

/// The operations after the position `start`, up to `end`.
///
/// Runs share their chunks, so a download costs the hub little until it is encoded, which needs
/// no lock on the hub.
#[derive(Clone, Debug)]
pub(super) struct Run<I> {
    pub start: u64,
    pub end: u64,
    at_start: Sums,
    /// All but the last are full. The first `skipped` entries are before the start.
    chunks: VecDeque<Arc<Vec<Entry<I>>>>,
    skipped: usize,
}

impl<I> Run<I> {
    fn empty(start: u64, at_start: Sums) -> Self {
        Self { start, end: start, at_start, chunks: VecDeque::new(), skipped: 0 }
    }

    /// Where the operation after `position` is, counted through the chunks.
    fn index_after(&self, position: u64) -> usize {
        (position - self.start) as usize + self.skipped
    }

    fn entry(&self, position: u64) -> &Entry<I> {
        let index = self.index_after(position - 1);
        &self.chunks[index / CHUNK][index % CHUNK]
    }

    fn sums(&self, position: u64) -> Sums {
        if position == self.start { self.at_start } else { self.entry(position).sums }
    }

    /// The log's digest at `position`, if the run can tell.
    pub fn digest(&self, position: u64) -> Option<u64> {
        (self.start..=self.end).contains(&position).then(|| self.sums(position).digest)
    }

    /// The operations after `position`, or none if the run starts later.
    pub fn after(&self, position: u64) -> impl Iterator<Item = &Entry<I>> + Clone {
        let end = if position < self.start { position } else { self.end };
        (position..end).map(|before| self.entry(before + 1))
    }

    /// At most `batch` operations after `start`, and no more than fit in a message.
    pub fn slice(&self, start: u64, batch: u32) -> Self {
        let at_start = self.sums(start);
        let fits = |end| self.sums(end).weight - at_start.weight <= MAX_WEIGHT;
        let mut end = self.end.min(start + u64::from(batch));
        if !fits(end) {
            end = (start..end).take_while(|&end| fits(end)).last().unwrap_or(start);
        }
        if end == start {
            return Self::empty(start, at_start);
        }
        let (first, last) = (self.index_after(start), self.index_after(end - 1));
        let chunks = self.chunks.range(first / CHUNK..=last / CHUNK).cloned().collect();
        Self { start, end, at_start, chunks, skipped: first % CHUNK }
    }
}

impl<I: ProcessId> Run<I> {
    /// An author is named once. Its later operations point back to its last one.
    pub fn layout(&self) -> impl Layout {
        let each = (self.start..self.end).map(|before| {
            let Entry { stamp, payload, previous, .. } = self.entry(before + 1);
            let is_named = *previous <= self.start;
            let named = is_named.then(|| {
                (0, id_layout(&stamp.author), Varint(stamp.counter), Varint(before - stamp.seen))
            });
            let pointed = (!is_named).then(|| {
                let rise = stamp.seen - self.entry(*previous).stamp.seen;
                (Varint(before + 1 - previous), Varint(rise))
            });
            (named, pointed, codec::payload(payload))
        });
        let digest = self.at_start.digest.to_le_bytes();
        (Varint(self.start), digest, Varint(self.end - self.start), Each(each))
    }
}

impl<I: PartialEq> PartialEq for Run<I> {
    fn eq(&self, other: &Self) -> bool {
        let ends = |run: &Self| (run.start, run.end, run.at_start.digest);
        let mut pairs = self.after(self.start).zip(other.after(other.start));
        ends(self) == ends(other)
            && pairs.all(|(a, b)| a.stamp == b.stamp && a.payload == b.payload)
    }
}

impl<I: Eq> Eq for Run<I> {}

/// A run that grows at its end and shrinks at its start.
#[derive(Clone, Debug)]
pub(super) struct Log<I> {
    pub run: Run<I>,
    /// The position of each author's last operation in the run.
    latest: BTreeMap<I, u64>,
}

impl<I: ProcessId> Log<I> {
    pub fn new(start: u64, digest: u64) -> Self {
        Self { run: Run::empty(start, Sums { digest, weight: 0 }), latest: BTreeMap::new() }
    }

    /// Appends an operation whose stamp has the next position.
    pub fn push(&mut self, stamp: Stamp<I>, payload: Bytes) {
        let run = &mut self.run;
        // A client that was forgotten and admitted again skips some counters.
        let previous = self.latest.insert(stamp.author.clone(), run.end + 1).filter(|&position| {
            let last = &run.entry(position).stamp;
            last.counter + 1 == stamp.counter && last.seen <= stamp.seen
        });
        let before = run.sums(run.end);
        let sums = Sums {
            digest: digest::of_log(before.digest, &stamp, &payload),
            weight: before.weight + weight(&stamp.author, &payload),
        };
        let entry = Entry { stamp, payload, previous: previous.unwrap_or(0), sums };
        match run.chunks.back_mut() {
            Some(chunk) if chunk.len() < CHUNK => Arc::make_mut(chunk).push(entry),
            _ => run.chunks.push_back(Arc::new(alloc::vec![entry])),
        }
        run.end += 1;
    }

    /// Drops the operations up to `position`, and then more until the rest weigh at most `most`.
    pub fn trim(&mut self, position: u64, most: u64) {
        let run = &mut self.run;
        let total = run.sums(run.end).weight;
        while run.start < position || total - run.at_start.weight > most {
            let Entry { stamp, payload, sums, .. } = run.entry(run.start + 1);
            if self.latest.get(&stamp.author) == Some(&(run.start + 1)) {
                self.latest.remove(&stamp.author);
            }
            let is_large = payload.len() > 1024;
            run.at_start = *sums;
            // The chunk stays until all of it is dropped, and could hold 127 MiB until then.
            if is_large {
                Arc::make_mut(&mut run.chunks[0])[run.skipped].payload = Bytes::new();
            }
            run.start += 1;
            run.skipped = (run.skipped + 1) % CHUNK;
            if run.skipped == 0 {
                run.chunks.pop_front();
            }
        }
    }

    /// Undoes [`Run::layout`].
    pub fn read(
        reader: &mut Reader<'_, impl Buf>,
        mut budget: Budget,
    ) -> Result<Self, DecodeError> {
        let start = reader.number()?;
        let mut log = Self::new(start, reader.fingerprint()?);
        for _ in 0..reader.count(24)? {
            let position = log.run.end + 1;
            let (previous, stamp) = match reader.below(position)? {
                same if same == position => {
                    let (author, counter) = (reader.author()?, reader.number()?);
                    (0, Stamp::new(author, counter, reader.below(position - 1)?, position))
                }
                previous => {
                    codec::require(previous > start, "an operation points to before its run")?;
                    let last = &log.run.entry(previous).stamp;
                    let seen = reader.above(last.seen)?;
                    (previous, Stamp::new(last.author.clone(), last.counter + 1, seen, position))
                }
            };
            let (stamp, payload) = (stamp.checked()?, reader.payload()?);
            budget.spend(weight(&stamp.author, &payload))?;
            log.push(stamp, payload);
            if log.run.entry(position).previous != previous {
                return Err(DecodeError::NotCanonical("an author's last operation is passed over"));
            }
        }
        Ok(log)
    }
}
