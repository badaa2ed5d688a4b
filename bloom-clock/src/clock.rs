use core::fmt;
use core::hash::{Hash, Hasher};

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, Word, id, id_layout, tag};
use logical_clock_core::{
    Buf, BufMut, Causality, ClockError, DecodeError, LogicalClock, ProcessId, Resumable, Wire,
    resumable_methods, serde_struct,
};

use crate::{BloomParams, BloomStamp, Hashing, hash};

/// The counting Bloom clock: Algorithm 1 of Misra and Kshemkalyani, "The Bloom Clock
/// for Causality Testing".
///
/// Its size does not depend on the number of processes. It may see an order that is
/// not there, but never misses one. A tick is amortised O(k), and the rest O(m).
///
/// Cells are shared between processes, so this clock cannot notice a restart from
/// stale state: see [`Resumable`].
///
/// ```
/// use bloom_clock::{BloomClock, BloomParams, LogicalClock};
///
/// let params = BloomParams::new(64, 2)?;
/// let (mut a, mut b): (BloomClock, BloomClock) = (BloomClock::new(1, params), BloomClock::new(2, params));
/// let sent = a.tick()?.clone();
/// let answer = sent.compare(b.receive(&sent)?)?;
/// assert!(answer.may_be_before() && !answer.is_before());
/// # Ok::<(), bloom_clock::ClockError>(())
/// ```
#[derive(Clone, Debug)]
pub struct BloomClock<I = u64> {
    id: I,
    events: u64,
    stamp: BloomStamp,
    id_hash: u64,
    /// A hint for `BloomStamp::add`, and no part of the value.
    zero: usize,
}

impl<I: ProcessId> BloomClock<I> {
    /// The clock of process `id`, before its first event.
    pub fn new(id: I, params: BloomParams) -> Self {
        Self::from_parts(id, 0, BloomStamp::new(params))
    }

    /// This clock's process.
    pub fn id(&self) -> &I {
        &self.id
    }

    /// This clock's shape.
    pub fn params(&self) -> BloomParams {
        self.stamp.params
    }

    /// How many events this process has had.
    pub fn event_count(&self) -> u64 {
        self.events
    }

    /// Records an event by hashing its own bytes, as in Ramabaja, "The Bloom Clock".
    ///
    /// It mixes freely with `tick`, and a peer that has the bytes can check it with
    /// [`BloomStamp::follows_by`]. Events with equal bytes raise the same cells.
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if a counter is at its maximum.
    pub fn tick_with(&mut self, event: &[u8]) -> Result<&BloomStamp, ClockError> {
        self.record(hash::of_bytes(event))
    }

    fn from_parts(id: I, events: u64, stamp: BloomStamp) -> Self {
        Self { id_hash: hash::of_id(&id), id, events, stamp, zero: 0 }
    }

    /// The hash of the next event.
    #[inline]
    fn next_hash(&self) -> Result<u64, ClockError> {
        let number = self.events.successor()?;
        Ok(match self.stamp.params.hashing() {
            Hashing::PerEvent => hash::of_pair(self.id_hash, number),
            Hashing::PerProcess => self.id_hash,
        })
    }

    // A tick takes a few nanoseconds, so a call would show: all its steps are inlined.
    #[inline(always)]
    fn record(&mut self, hash: u64) -> Result<&BloomStamp, ClockError> {
        let events = self.events.successor()?;
        self.stamp.add(hash, &mut self.zero)?;
        self.events = events;
        Ok(&self.stamp)
    }
}

impl<I: ProcessId> LogicalClock for BloomClock<I> {
    type Stamp = BloomStamp;
    type Piggyback = BloomStamp;

    #[inline]
    fn tick(&mut self) -> Result<&BloomStamp, ClockError> {
        self.record(self.next_hash()?)
    }

    #[inline]
    fn merge(&mut self, remote: &BloomStamp) -> Result<(), ClockError> {
        self.stamp.join(remote)
    }

    #[inline]
    fn compare(a: &BloomStamp, b: &BloomStamp) -> Result<Causality, ClockError> {
        a.compare(b)
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.stamp.encode(out)
    }

    fn piggyback(&self) -> Result<BloomStamp, ClockError> {
        Ok(self.stamp.clone())
    }

    fn receive(&mut self, remote: &BloomStamp) -> Result<&BloomStamp, ClockError> {
        self.stamp.params.check_same(remote.params)?;
        let hash = self.next_hash()?;
        if !(self.stamp.has_headroom() && remote.has_headroom()) {
            self.stamp.check_room(hash, remote)?;
        }
        self.stamp.join(remote)?;
        self.record(hash)
    }

    fn receive_encoded(&mut self, bytes: &[u8]) -> Result<&BloomStamp, ClockError> {
        match self.next_hash() {
            Ok(hash) if self.stamp.join_encoded(bytes) => self.record(hash),
            _ => self.receive(&Wire::from_bytes(bytes)?),
        }
    }

    fn lead(&self, remote: &BloomStamp) -> Result<u64, ClockError> {
        self.stamp.params.check_same(remote.params)?;
        let pairs = remote.cells().zip(self.stamp.cells());
        Ok(pairs.fold(0, |lead, (theirs, ours)| lead.max(theirs.saturating_sub(ours))))
    }
}

impl<I: PartialEq> PartialEq for BloomClock<I> {
    fn eq(&self, other: &Self) -> bool {
        (&self.id, self.events, &self.stamp) == (&other.id, other.events, &other.stamp)
    }
}

impl<I: Eq> Eq for BloomClock<I> {}

impl<I: Hash> Hash for BloomClock<I> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.id, self.events, &self.stamp).hash(state);
    }
}

impl<I: ProcessId> fmt::Display for BloomClock<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", id::Text(&self.id), self.stamp)
    }
}

impl<I: ProcessId> Format for BloomClock<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::BLOOM_CLOCK);

    fn body(&self) -> impl Layout {
        (id_layout(&self.id), Varint(self.events), self.stamp.body())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Ok(Self::from_parts(reader.id()?, reader.varint()?, Format::read_body(reader)?))
    }
}

impl<I: ProcessId> Resumable for BloomClock<I> {
    resumable_methods!();
}

serde_struct!("BloomClock", BloomClock<I: ProcessId>, |clock| {
    id: Id<I> = Id(&clock.id),
    events: u64 = clock.events,
    stamp: BloomStamp = clock.stamp,
} => Ok(Self::from_parts(id.0, events, stamp)));
