use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, id, id_layout, key, tag};
use logical_clock_core::{
    Buf, CanonicalId, ClockError, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods,
};

const FROM_ONE: &str = "a dot's counter is at least 1";

/// The name of one event: its process, and its number there, counted from 1.
///
/// `Ord` sorts by id and then counter, for use as a key. Dots of two processes
/// say nothing about which event came first.
///
/// ```
/// use vector_clock::{Dot, VersionVector};
///
/// let seen: VersionVector = [(7, 2)].into();
/// assert!(seen.contains(&Dot::new(7, 2)?));
/// assert_eq!(seen.next_dot(7)?.to_string(), "7:3");
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Dot<I = u64, C = u64> {
    pub(crate) id: I,
    pub(crate) counter: C,
}

impl<I: ProcessId, C: Counter> Dot<I, C> {
    /// Event number `counter` of process `id`.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `counter` is 0.
    pub fn new(id: I, counter: C) -> Result<Self, ClockError> {
        if counter.is_zero() {
            return Err(ClockError::InvalidArgument(FROM_ONE));
        }
        Ok(Self { id, counter })
    }

    /// The event's process.
    pub fn id(&self) -> &I {
        &self.id
    }

    /// The event's number on its process.
    pub fn counter(&self) -> C {
        self.counter
    }

    /// Bytes that sort by id and then counter, for a range scan in a database, where
    /// [`Wire`] bytes would not. With a `u64` id this is a `[u8; 16]`.
    ///
    /// Ids sort by their canonical value, as `Ord` does for all the built-in ones.
    pub fn to_key(&self) -> <I::Canonical as CanonicalId>::Key {
        key::id_first(&self.id, self.counter.into())
    }

    /// Undoes [`to_key`](Self::to_key).
    ///
    /// # Errors
    /// If `key` is no key of a dot of this type.
    pub fn from_key(key: &[u8]) -> Result<Self, DecodeError> {
        let (id, counter) = key::read_id_first(key)?;
        Self::decoded(id, C::narrow(counter)?)
    }

    fn decoded(id: I, counter: C) -> Result<Self, DecodeError> {
        Self::new(id, counter).map_err(|_| DecodeError::Invalid(FROM_ONE))
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for Dot<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", id::Text(&self.id), self.counter)
    }
}

impl<I: ProcessId, C: Counter> Format for Dot<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::DOT);

    fn body(&self) -> impl Layout {
        (id_layout(&self.id), Varint(self.counter.into()))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::decoded(reader.id()?, reader.counter()?)
    }
}

impl<I: ProcessId, C: Counter> Wire for Dot<I, C> {
    wire_methods!();
}

serde_struct!("Dot", Dot<I: ProcessId, C: Counter>, |dot| {
    id: Id<I> = Id(&dot.id),
    counter: Count<C> = Count(dot.counter),
} => Self::new(id.0, counter.0));
