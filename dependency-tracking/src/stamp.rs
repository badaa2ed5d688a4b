use core::fmt;

use logical_clock_core::internal::{Format, Layout, Reader, tag};
use logical_clock_core::{
    Buf, Causality, ClockError, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods,
};
use vector_clock::internal::check_foreign;
use vector_clock::{Dot, VersionVector};

use crate::piggyback::head;

/// An event, and some of its causes: enough for an [`Observer`](crate::Observer) to
/// find the rest. The stamp of both dependency clocks.
///
/// ```
/// use dependency_tracking::{Causality, DirectClock, LogicalClock};
///
/// let (mut a, mut b): (DirectClock, DirectClock) = (DirectClock::new(1), DirectClock::new(2));
/// let sent = a.tick()?.clone();
/// assert_eq!(sent.compare(b.tick()?)?, Causality::Unknown);
///
/// let received = b.receive(&a.piggyback()?)?;
/// assert_eq!(received.to_string(), "2:2 after {1: 1}");
/// assert_eq!(sent.compare(received)?, Causality::Before);
/// # Ok::<(), dependency_tracking::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DependencyStamp<I = u64, C = u64> {
    pub(crate) id: I,
    /// 0 only inside a clock before its first event, where no user sees it.
    pub(crate) counter: C,
    /// Never holds `id`.
    pub(crate) dependencies: VersionVector<I, C>,
    pub(crate) null: bool,
}

impl<I: ProcessId, C: Counter> DependencyStamp<I, C> {
    /// The event's name. Null events use up counters too.
    pub fn dot(&self) -> Dot<I, C> {
        Dot::new(self.id.clone(), self.counter).expect("a stamp counts its own event")
    }

    /// The causes on other processes that this stamp records. Not its whole past.
    pub fn dependencies(&self) -> &VersionVector<I, C> {
        &self.dependencies
    }

    /// Whether a bounded [`AdaptiveClock`](crate::AdaptiveClock) made this event only to
    /// shorten its list.
    pub fn is_null(&self) -> bool {
        self.null
    }

    /// The length of its list, its own entry included.
    pub fn entry_count(&self) -> usize {
        self.dependencies.len() + 1
    }

    /// What the two stamps prove alone: the order within a process, or one that a stamp
    /// records. Otherwise `Unknown`: ask the observer. O(log n).
    ///
    /// # Errors
    /// [`ClockError::ConflictingStamps`] if they differ for one event, or each follows the other.
    pub fn compare(&self, other: &Self) -> Result<Causality, ClockError> {
        let reaches = |from: &Self, to: &Self| match from.id == to.id {
            true => to.counter >= from.counter,
            false => to.dependencies.get(&from.id) >= from.counter,
        };
        match (reaches(self, other), reaches(other, self)) {
            (true, true) if self == other => Ok(Causality::Equal),
            (true, true) => Err(ClockError::ConflictingStamps),
            (true, false) => Ok(Causality::Before),
            (false, true) => Ok(Causality::After),
            (false, false) => Ok(Causality::Unknown),
        }
    }

    #[inline(always)]
    fn checked(
        dot: Dot<I, C>,
        dependencies: VersionVector<I, C>,
        null: bool,
    ) -> Result<Self, DecodeError> {
        check_foreign(dot.id(), &dependencies)?;
        Ok(Self { id: dot.id().clone(), counter: dot.counter(), dependencies, null })
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for DependencyStamp<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}{} after {}",
            if self.null { "null " } else { "" },
            self.dot(),
            self.dependencies
        )
    }
}

impl<I: ProcessId, C: Counter> Format for DependencyStamp<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::DEPENDENCY_STAMP);

    fn body(&self) -> impl Layout {
        (head(&self.id, self.counter), self.dependencies.body(), u8::from(self.null))
    }

    #[inline(always)]
    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::checked(Format::read_body(reader)?, Format::read_body(reader)?, reader.flag()?)
    }
}

impl<I: ProcessId, C: Counter> Wire for DependencyStamp<I, C> {
    wire_methods!();
}

serde_struct!("DependencyStamp", DependencyStamp<I: ProcessId, C: Counter>, |stamp| {
    dot: Dot<I, C> = stamp.dot(),
    dependencies: VersionVector<I, C> = stamp.dependencies,
    null: bool = stamp.null,
} => Self::checked(dot, dependencies, null).map_err(Into::into));
