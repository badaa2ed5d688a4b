use core::cmp::Ordering;
use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, id, id_layout, key, scalar, tag};
use logical_clock_core::{
    Buf, CanonicalId, Causality, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods,
};

/// A Lamport time, and the process that reached it. Every operation is O(1).
///
/// ```
/// use vector_clock::{Causality, LamportStamp};
///
/// let (a, b): (LamportStamp, LamportStamp) = (LamportStamp::new(2, 5), LamportStamp::new(1, 9));
/// assert_eq!(a.compare(&b), Causality::BeforeOrConcurrent);
/// assert!(a.total_cmp(&b).is_lt());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LamportStamp<I = u64, C = u64> {
    pub(super) id: I,
    pub(super) time: C,
}

impl<I: ProcessId, C: Counter> LamportStamp<I, C> {
    /// The stamp of process `id` at `time`.
    pub fn new(id: I, time: C) -> Self {
        Self { id, time }
    }

    /// The process.
    pub fn id(&self) -> &I {
        &self.id
    }

    /// The time. 0 only in the piggyback of a clock that has seen no event.
    pub fn time(&self) -> C {
        self.time
    }

    /// What the stamps of two events prove. Within one process that is their exact
    /// order; across processes, an earlier time only rules out "after".
    pub fn compare(&self, other: &Self) -> Causality {
        scalar::compare(self.time.cmp(&other.time), self.id == other.id)
    }

    /// Lamport's total order, by time and then id. It puts causes first, and is
    /// the same on every machine.
    pub fn total_cmp(&self, other: &Self) -> Ordering {
        self.time.cmp(&other.time).then_with(|| id::order(&self.id, &other.id))
    }

    /// Bytes that sort as the stamps do, for a database. With a `u64` id this is a `[u8; 16]`.
    pub fn to_key(&self) -> <I::Canonical as CanonicalId>::Key {
        key::number_first(self.time.into(), &self.id)
    }

    /// Undoes [`to_key`](Self::to_key).
    ///
    /// # Errors
    /// If `key` is no key of a stamp of this type.
    pub fn from_key(key: &[u8]) -> Result<Self, DecodeError> {
        let (time, id) = key::read_number_first(key)?;
        Ok(Self { id, time: C::narrow(time)? })
    }
}

/// The order of [`total_cmp`](LamportStamp::total_cmp). An earlier stamp need not be a cause.
impl<I: ProcessId, C: Counter> Ord for LamportStamp<I, C> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.total_cmp(other)
    }
}

impl<I: ProcessId, C: Counter> PartialOrd for LamportStamp<I, C> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for LamportStamp<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.time, id::Text(&self.id))
    }
}

impl<I: ProcessId, C: Counter> Format for LamportStamp<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::LAMPORT_STAMP);

    fn body(&self) -> impl Layout {
        (id_layout(&self.id), Varint(self.time.into()))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Ok(Self { id: reader.id()?, time: reader.counter()? })
    }
}

impl<I: ProcessId, C: Counter> Wire for LamportStamp<I, C> {
    wire_methods!();
}

serde_struct!("LamportStamp", LamportStamp<I: ProcessId, C: Counter>, |stamp| {
    id: Id<I> = Id(&stamp.id),
    time: Count<C> = Count(stamp.time),
} => Ok(Self::new(id.0, time.0)));
