use core::cmp::Ordering;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, id, id_layout, key, scalar, tag};
use logical_clock_core::{
    Buf, CanonicalId, Causality, ClockError, DecodeError, ProcessId, Wire, wire_methods,
};

pub(crate) const COUNTER_BITS: u32 = 16;
pub(crate) const MAX_MILLIS: u64 = u64::MAX >> COUNTER_BITS;
const IN_48_BITS: &str = "a hybrid stamp's milliseconds fit in 48 bits";

/// A time in milliseconds, a counter for the events within it, and the process.
///
/// `Ord` is the last-writer-wins order: by time, then counter, then id. It puts causes
/// first, and orders concurrent events too; [`compare`](Self::compare) says what is proven.
/// The [key](Self::to_key), the text and the JSON all sort in that order.
///
/// ```
/// use hybrid_clock::HybridStamp;
///
/// let stamp: HybridStamp = "2026-01-31T12:00:00.000Z-0001-0000000000000007".parse()?;
/// assert_eq!((stamp.millis(), stamp.counter(), stamp.id()), (1_769_860_800_000, 1, &7));
/// assert_eq!(HybridStamp::from_key(&stamp.to_key())?, stamp);
/// # Ok::<(), hybrid_clock::DecodeError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct HybridStamp<I = u64> {
    /// The milliseconds above the counter, so that the counter carries into them.
    pub(crate) time: u64,
    pub(crate) id: I,
}

impl<I: ProcessId> HybridStamp<I> {
    /// The stamp with these parts.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `millis` needs more than 48 bits.
    pub fn new(id: I, millis: u64, counter: u16) -> Result<Self, ClockError> {
        if millis > MAX_MILLIS {
            return Err(ClockError::InvalidArgument(IN_48_BITS));
        }
        Ok(Self { time: millis << COUNTER_BITS | u64::from(counter), id })
    }

    pub(crate) fn decoded(id: I, millis: u64, counter: u16) -> Result<Self, DecodeError> {
        Self::new(id, millis, counter).map_err(|_| DecodeError::Invalid(IN_48_BITS))
    }

    /// The lowest stamp of any process at `millis`, as the bound of a range scan.
    ///
    /// **Do not sync by it.** A write that was made offline arrives late with its old stamp, so a
    /// scan for "all since my last sync" misses it. Let the receiver number writes as they arrive.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `millis` needs more than 48 bits, or if an id
    /// type of your own has no id that is zero, empty or all zeros.
    pub fn first_at_millis(millis: u64) -> Result<Self, ClockError> {
        let lowest = id::lowest().ok_or(ClockError::InvalidArgument("the id type has no zero"))?;
        Self::new(lowest, millis, 0)
    }

    /// The lowest stamp in the millisecond of `time`, or of 1970 if `time` is earlier.
    ///
    /// Needs the feature `std`.
    ///
    /// Like [`first_at_millis`](Self::first_at_millis), it is no cursor for syncing.
    ///
    /// # Errors
    /// As [`first_at_millis`](Self::first_at_millis).
    #[cfg(feature = "std")]
    pub fn first_at(time: std::time::SystemTime) -> Result<Self, ClockError> {
        Self::first_at_millis(crate::wall::millis_at(time))
    }

    /// The process.
    pub fn id(&self) -> &I {
        &self.id
    }

    /// The milliseconds since the start of 1970, in UTC.
    pub fn millis(&self) -> u64 {
        self.time >> COUNTER_BITS
    }

    /// What orders the stamps of one millisecond.
    pub fn counter(&self) -> u16 {
        self.time as u16
    }

    /// The stamp's millisecond.
    ///
    /// Needs the feature `std`.
    #[cfg(feature = "std")]
    pub fn to_system_time(&self) -> std::time::SystemTime {
        std::time::UNIX_EPOCH + core::time::Duration::from_millis(self.millis())
    }

    /// What the stamps of two events prove. Within one process that is their exact
    /// order; across processes, an earlier stamp only rules out "after".
    pub fn compare(&self, other: &Self) -> Causality {
        scalar::compare(self.time.cmp(&other.time), self.id == other.id)
    }

    /// The time and the counter as one number, `millis << 16 | counter`, for a store that keeps
    /// the id apart. It fits an `i64` until the year 6429, but not a JavaScript number.
    pub fn to_u64(&self) -> u64 {
        self.time
    }

    /// Undoes [`to_u64`](Self::to_u64). Every number is a time.
    pub fn from_u64(id: I, time: u64) -> Self {
        Self { time, id }
    }

    /// Bytes that sort as the stamps do: the time, the counter and the id, big-endian.
    /// With a `u64` id this is a `[u8; 16]`.
    pub fn to_key(&self) -> <I::Canonical as CanonicalId>::Key {
        key::number_first(self.time, &self.id)
    }

    /// Undoes [`to_key`](Self::to_key).
    ///
    /// # Errors
    /// If `key` has the wrong length, or holds no id of this type.
    pub fn from_key(key: &[u8]) -> Result<Self, DecodeError> {
        key::read_number_first(key).map(|(time, id)| Self { time, id })
    }
}

impl<I: ProcessId> Ord for HybridStamp<I> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.time.cmp(&other.time).then_with(|| id::order(&self.id, &other.id))
    }
}

impl<I: ProcessId> PartialOrd for HybridStamp<I> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<I: ProcessId> Format for HybridStamp<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HYBRID_STAMP);

    fn body(&self) -> impl Layout {
        (id_layout(&self.id), Varint(self.millis()), Varint(self.counter().into()))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::decoded(reader.id()?, reader.varint()?, reader.counter()?)
    }
}

impl<I: ProcessId> Wire for HybridStamp<I> {
    wire_methods!();
}
