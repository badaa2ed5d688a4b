use core::fmt;

use logical_clock_core::internal::{Format, Layout, Reader, tag};
use logical_clock_core::{
    Buf, ClockError, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods,
};

use super::backlog::Held;
use crate::version::internal::check_foreign;
use crate::{Dot, VersionVector};

/// What a broadcast carries for a [`CausalBuffer`](crate::CausalBuffer): its own
/// name, and the broadcasts that must be delivered before it.
///
/// It counts broadcasts alone. A clock's stamps count every event, and so would
/// leave gaps that no message ever fills.
///
/// ```
/// use vector_clock::{Dot, Envelope};
///
/// let envelope: Envelope = Envelope::new(Dot::new(1, 3)?, [(1, 2), (2, 5)].into())?;
/// assert_eq!(envelope.to_string(), "1:3 after {2: 5}");
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Envelope<I = u64, C = u64> {
    dot: Dot<I, C>,
    dependencies: VersionVector<I, C>,
}

impl<I: ProcessId, C: Counter> Envelope<I, C> {
    /// The envelope of broadcast `dot`, made after delivering `dependencies`. O(n).
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `dependencies` contains `dot`.
    pub fn new(dot: Dot<I, C>, mut dependencies: VersionVector<I, C>) -> Result<Self, ClockError> {
        if dependencies.contains(&dot) {
            return Err(ClockError::InvalidArgument("a broadcast cannot depend on itself"));
        }
        dependencies.remove(&dot.id);
        Ok(Self { dot, dependencies })
    }

    pub(super) fn of<T>(dot: Dot<I, C>, held: &Held<T, I, C>) -> Self {
        Self { dot, dependencies: held.dependencies() }
    }

    /// The sender, and the number of this broadcast among its own.
    pub fn dot(&self) -> &Dot<I, C> {
        &self.dot
    }

    /// Other processes' broadcasts that come first. The sender's earlier ones always do.
    /// From `broadcast_frontier` these are not the whole past, and cannot prove concurrency.
    pub fn dependencies(&self) -> &VersionVector<I, C> {
        &self.dependencies
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for Envelope<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} after {}", self.dot, self.dependencies)
    }
}

impl<I: ProcessId, C: Counter> Format for Envelope<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::ENVELOPE);

    fn body(&self) -> impl Layout {
        (self.dot.body(), self.dependencies.body())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let (dot, dependencies) = (Dot::read_body(reader)?, Format::read_body(reader)?);
        check_foreign(&dot.id, &dependencies)?;
        Ok(Self { dot, dependencies })
    }
}

impl<I: ProcessId, C: Counter> Wire for Envelope<I, C> {
    wire_methods!();
}

serde_struct!("Envelope", Envelope<I: ProcessId, C: Counter>, |envelope| {
    dot: Dot<I, C> = envelope.dot,
    dependencies: VersionVector<I, C> = envelope.dependencies,
} => Self::new(dot, dependencies));
