use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, id, id_layout, tag};
use logical_clock_core::{Buf, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods};
use vector_clock::VersionVector;
use vector_clock::internal::check_foreign;

/// What a [`DirectClock`](crate::DirectClock) sends: its id and one counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DirectPiggyback<I = u64, C = u64> {
    pub(crate) sender: I,
    pub(crate) counter: C,
}

impl<I: ProcessId, C: Counter> DirectPiggyback<I, C> {
    /// The sending process.
    pub fn sender(&self) -> &I {
        &self.sender
    }

    /// How many events the sender has had.
    pub fn counter(&self) -> C {
        self.counter
    }

    /// The length of its list: 1, or 0 before the sender's first event.
    pub fn entry_count(&self) -> usize {
        usize::from(!self.counter.is_zero())
    }
}

/// A process and its counter, which may be 0. Everything in this crate opens with them.
pub(crate) fn head(id: &impl ProcessId, counter: impl Counter) -> impl Layout {
    (id_layout(id), Varint(counter.into()))
}

impl<I: ProcessId, C: Counter> fmt::Display for DirectPiggyback<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", id::Text(&self.sender), self.counter)
    }
}

impl<I: ProcessId, C: Counter> Format for DirectPiggyback<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::DIRECT_PIGGYBACK);

    fn body(&self) -> impl Layout {
        head(&self.sender, self.counter)
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Ok(Self { sender: reader.id()?, counter: reader.counter()? })
    }
}

impl<I: ProcessId, C: Counter> Wire for DirectPiggyback<I, C> {
    wire_methods!();
}

serde_struct!("DirectPiggyback", DirectPiggyback<I: ProcessId, C: Counter>, |piggyback| {
    sender: Id<I> = Id(&piggyback.sender),
    counter: Count<C> = Count(piggyback.counter),
} => Ok(Self { sender: sender.0, counter: counter.0 }));

/// What an [`AdaptiveClock`](crate::AdaptiveClock) sends: its id and counter, and what
/// it has merged since its last event.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AdaptivePiggyback<I = u64, C = u64> {
    pub(crate) own: DirectPiggyback<I, C>,
    /// Never holds the sender.
    pub(crate) dependencies: VersionVector<I, C>,
}

impl<I: ProcessId, C: Counter> AdaptivePiggyback<I, C> {
    /// The sending process.
    pub fn sender(&self) -> &I {
        &self.own.sender
    }

    /// How many events the sender has had.
    pub fn counter(&self) -> C {
        self.own.counter
    }

    /// The events of other processes that no stamp of the sender records yet.
    pub fn dependencies(&self) -> &VersionVector<I, C> {
        &self.dependencies
    }

    /// The length of its list, the sender's entry included unless it is 0.
    pub fn entry_count(&self) -> usize {
        self.own.entry_count() + self.dependencies.len()
    }

    #[inline(always)]
    fn checked(
        own: DirectPiggyback<I, C>,
        dependencies: VersionVector<I, C>,
    ) -> Result<Self, DecodeError> {
        check_foreign(&own.sender, &dependencies)?;
        Ok(Self { own, dependencies })
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for AdaptivePiggyback<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} and {}", self.own, self.dependencies)
    }
}

impl<I: ProcessId, C: Counter> Format for AdaptivePiggyback<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::ADAPTIVE_PIGGYBACK);

    fn body(&self) -> impl Layout {
        (self.own.body(), self.dependencies.body())
    }

    #[inline(always)]
    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::checked(Format::read_body(reader)?, Format::read_body(reader)?)
    }
}

impl<I: ProcessId, C: Counter> Wire for AdaptivePiggyback<I, C> {
    wire_methods!();
}

serde_struct!("AdaptivePiggyback", AdaptivePiggyback<I: ProcessId, C: Counter>, |piggyback| {
    sender: Id<I> = Id(piggyback.sender()),
    counter: Count<C> = Count(piggyback.counter()),
    dependencies: VersionVector<I, C> = piggyback.dependencies,
} => Self::checked(DirectPiggyback { sender: sender.0, counter: counter.0 }, dependencies).map_err(Into::into));
