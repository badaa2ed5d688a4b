use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, id, id_layout, tag};
use logical_clock_core::{
    Buf, ClockError, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods,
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
        Self::new(reader.id()?, reader.counter()?).map_err(|_| DecodeError::Invalid(FROM_ONE))
    }
}

impl<I: ProcessId, C: Counter> Wire for Dot<I, C> {
    wire_methods!();
}

serde_struct!("Dot", Dot<I: ProcessId, C: Counter>, |dot| {
    id: Id<I> = Id(&dot.id),
    counter: Count<C> = Count(dot.counter),
} => Self::new(id.0, counter.0));
