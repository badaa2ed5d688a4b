use alloc::vec::Vec;
use core::cmp::Ordering;
use core::hash::{Hash, Hasher};
use core::num::NonZeroU64;

use bytes::{Buf, Bytes};
use logical_clock_core::internal::id::order;
use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, format, id_layout, tag};

use super::codec::{self, MAX_NUMBER, Read};
use crate::{DecodeError, ProcessId};

/// An operation's identity, and its place in a total order that puts causes first.
///
/// Keep it in your data beside what the operation added, and ask later operations whether they
/// [follow](Operation::follows) it. Its size does not depend on the number of clients.
///
/// A stamp also holds the position that the hub gave the operation, except in the author's own
/// copy. Comparisons ignore that, but the bytes and the serde form keep it. So compare replicas by
/// their stamps, and not by their stamps' bytes.
#[derive(Clone, Debug)]
pub struct Stamp<I = u64> {
    pub(super) seen: u64,
    pub(super) counter: u64,
    pub(super) author: I,
    pub(super) position: Option<NonZeroU64>,
}

impl<I: ProcessId> Stamp<I> {
    /// The client that wrote the operation.
    pub fn author(&self) -> &I {
        &self.author
    }

    /// Rises by one with each of its author's operations. With the author, it names the operation.
    ///
    /// A new client starts at 1, or higher if the hub has [forgotten](super::Hub::forget) any
    /// client.
    pub fn counter(&self) -> u64 {
        self.counter
    }

    /// The time to compare with `stable()`: one more than the position that its author had seen.
    /// An operation's time is at least that of each of its causes.
    pub fn time(&self) -> u64 {
        self.seen + 1
    }

    /// The stamp, in a form that every later release reads.
    pub fn to_bytes(&self) -> Vec<u8> {
        format::to_bytes(self)
    }

    /// Undoes [`to_bytes`](Self::to_bytes).
    ///
    /// # Errors
    /// If `bytes` is anything but one whole stamp.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, DecodeError> {
        format::from_bytes(bytes)
    }

    /// A position of 0 is none.
    pub(super) fn new(author: I, counter: u64, seen: u64, position: u64) -> Self {
        Self { seen, counter, author, position: NonZeroU64::new(position) }
    }

    pub(super) fn checked(self) -> Result<Self, DecodeError> {
        let largest = self.counter.max(self.seen).max(self.position_or_zero());
        if largest > MAX_NUMBER {
            return Err(DecodeError::CounterTooLarge { max: MAX_NUMBER });
        }
        codec::require(self.counter > 0, "an operation has the counter 0")?;
        let is_later = self.position.is_none_or(|position| position.get() > self.seen);
        codec::require(is_later, "an operation has seen its own position")?;
        Ok(self)
    }

    fn position_or_zero(&self) -> u64 {
        self.position.map_or(0, NonZeroU64::get)
    }
}

impl<I: ProcessId> Ord for Stamp<I> {
    fn cmp(&self, other: &Self) -> Ordering {
        let numbers = (self.seen, self.counter).cmp(&(other.seen, other.counter));
        numbers.then_with(|| order(&self.author, &other.author))
    }
}

impl<I: ProcessId> PartialOrd for Stamp<I> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<I: PartialEq> PartialEq for Stamp<I> {
    fn eq(&self, other: &Self) -> bool {
        (self.seen, self.counter, &self.author) == (other.seen, other.counter, &other.author)
    }
}

impl<I: Eq> Eq for Stamp<I> {}

impl<I: Hash> Hash for Stamp<I> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.seen, self.counter, &self.author).hash(state);
    }
}

impl<I: ProcessId> Format for Stamp<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HUB_STAMP);

    fn body(&self) -> impl Layout {
        let position = Varint(self.position_or_zero());
        (id_layout(&self.author), Varint(self.counter), Varint(self.seen), position)
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::new(reader.author()?, reader.varint()?, reader.varint()?, reader.varint()?).checked()
    }
}

logical_clock_core::serde_struct!("Stamp", Stamp<I: ProcessId>, |stamp| {
    author: Id<I> = Id(&stamp.author),
    counter: Count<u64> = Count(stamp.counter),
    seen: Count<u64> = Count(stamp.seen),
    position: Count<u64> = Count(stamp.position_or_zero()),
} => Stamp::new(author.0, counter.0, seen.0, position.0).checked().map_err(Into::into));

/// A write, for your CRDT to apply. Two are equal if their stamps and payloads are.
#[derive(Clone, Debug)]
pub struct Operation<I = u64> {
    pub(super) stamp: Stamp<I>,
    pub(super) payload: Bytes,
    /// The receiving client, and the counter up to which this follows that client's operations,
    /// whose stamps have no position there.
    pub(super) follows_own: Option<(I, NonZeroU64)>,
}

impl<I: ProcessId> Operation<I> {
    /// Its identity and order.
    pub fn stamp(&self) -> &Stamp<I> {
        &self.stamp
    }

    /// What its author wrote.
    pub fn payload(&self) -> &Bytes {
        &self.payload
    }

    /// Whether its author had applied the operation with the stamp `earlier` when it wrote this
    /// one. If this replica applied that one first, `false` means that the two are concurrent.
    ///
    /// The answer is exact for a stamp in this replica's data: one that came in its last snapshot,
    /// or with an operation since then.
    ///
    /// A stamp that its author put into a payload may have no position. Look up your own copy of
    /// it, and pass that. Without a position, a stamp of another author than this operation's gives
    /// `false` on every replica but that author's own.
    pub fn follows(&self, earlier: &Stamp<I>) -> bool {
        match earlier.position {
            _ if earlier.author == self.stamp.author => earlier.counter < self.stamp.counter,
            Some(position) => position.get() <= self.stamp.seen,
            None => self.follows_own.as_ref().is_some_and(|(receiver, counter)| {
                earlier.author == *receiver && earlier.counter <= counter.get()
            }),
        }
    }

    /// The operation, in a form that every later release reads. A server that cannot decode
    /// payloads can keep the operations that it takes, and send those as its data in a snapshot.
    pub fn to_bytes(&self) -> Vec<u8> {
        format::to_bytes(self)
    }

    /// Undoes [`to_bytes`](Self::to_bytes).
    ///
    /// # Errors
    /// If `bytes` is anything but one whole operation.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, DecodeError> {
        format::from_bytes(bytes)
    }

    pub(super) fn new(stamp: Stamp<I>, payload: Bytes) -> Self {
        Self { stamp, payload, follows_own: None }
    }
}

impl<I: PartialEq> PartialEq for Operation<I> {
    fn eq(&self, other: &Self) -> bool {
        self.stamp == other.stamp && self.payload == other.payload
    }
}

impl<I: Eq> Eq for Operation<I> {}

impl<I: ProcessId> Format for Operation<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HUB_OPERATION);

    fn body(&self) -> impl Layout {
        let own = self.follows_own.as_ref();
        let counter = Varint(own.map_or(0, |(_, counter)| counter.get()));
        let receiver = own.map(|(receiver, _)| id_layout(receiver));
        (self.stamp.body(), counter, receiver, codec::payload(&self.payload))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let stamp = Stamp::read_body(reader)?;
        let follows_own = match NonZeroU64::new(reader.number()?) {
            Some(counter) => Some((reader.author()?, counter)),
            None => None,
        };
        Ok(Self { stamp, follows_own, payload: reader.payload()? })
    }
}

/// An operation whose author and counter are known from where it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Write {
    pub seen: u64,
    pub payload: Bytes,
}
