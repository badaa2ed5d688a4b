use core::fmt;

use logical_clock_core::internal::{Format, Layout, Reader, format, tag};
use logical_clock_core::{
    Buf, BufMut, Causality, ClockError, Counter, DecodeError, LogicalClock, ProcessId, Resumable,
    resumable_methods, serde_struct,
};

use crate::piggyback::head;
use crate::state::State;
use crate::{DependencyStamp, DirectPiggyback};

/// Zwaenepoel's direct dependencies: a message carries one counter, however many
/// processes there are, and an [`Observer`](crate::Observer) rebuilds the order.
///
/// This is right only under the NIVI condition (no invisible interaction): between
/// receiving and sending, a process has an event that the observer sees. A piggyback
/// that would break it is an error. A tick is O(1), and a merge O(log n), or O(n)
/// for a new sender.
///
/// ```
/// use dependency_tracking::{ClockError, DirectClock, LogicalClock};
///
/// let (mut a, mut b): (DirectClock, DirectClock) = (DirectClock::new(1), DirectClock::new(2));
/// a.tick()?;
/// b.merge(&a.piggyback()?)?;
/// assert_eq!(b.piggyback(), Err(ClockError::UntickedMerge));
/// b.tick()?;
/// assert_eq!(b.piggyback()?.counter(), 1);
/// # Ok::<(), ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DirectClock<I: ProcessId = u64, C: Counter = u64> {
    state: State<I, C>,
    forgetting: bool,
    unticked: bool,
}

impl<I: ProcessId, C: Counter> DirectClock<I, C> {
    /// The clock as Jard and Jourdan print it: a stamp lists every process heard from so far.
    pub fn new(id: I) -> Self {
        Self { state: State::new(id), forgetting: false, unticked: false }
    }

    /// A clock whose stamps list only what was merged since the last. They are smaller,
    /// and the observer finds the same order.
    pub fn forgetting(id: I) -> Self {
        Self { forgetting: true, ..Self::new(id) }
    }

    /// This clock's process.
    pub fn id(&self) -> &I {
        self.state.id()
    }

    fn check_ticked(&self) -> Result<(), ClockError> {
        if self.unticked { Err(ClockError::UntickedMerge) } else { Ok(()) }
    }

    /// Refuses a list that no run could leave, since sending from it might lose a dependency.
    fn checked(state: State<I, C>, forgetting: bool, unticked: bool) -> Result<Self, DecodeError> {
        if !unticked && state.pending().is_some() && (forgetting || state.counter().is_zero()) {
            return Err(DecodeError::Invalid("a clock has unrecorded dependencies but no merge"));
        }
        Ok(Self { state, forgetting, unticked })
    }
}

impl<I: ProcessId, C: Counter> LogicalClock for DirectClock<I, C> {
    type Stamp = DependencyStamp<I, C>;
    type Piggyback = DirectPiggyback<I, C>;

    const MAX_COUNTER: u64 = C::LIMIT;

    fn tick(&mut self) -> Result<&Self::Stamp, ClockError> {
        let stamp = self.state.tick(self.forgetting, false)?;
        self.unticked = false;
        Ok(stamp)
    }

    fn merge(&mut self, remote: &Self::Piggyback) -> Result<(), ClockError> {
        self.state.merge(remote, None)?;
        self.unticked = true;
        Ok(())
    }

    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Result<Causality, ClockError> {
        a.compare(b)
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.check_ticked()?;
        format::encode(Self::Piggyback::TAG, head(self.id(), self.state.counter()), out)
    }

    fn piggyback(&self) -> Result<Self::Piggyback, ClockError> {
        self.check_ticked().map(|()| self.state.own())
    }

    fn receive(&mut self, remote: &Self::Piggyback) -> Result<&Self::Stamp, ClockError> {
        self.state.counter().successor()?;
        self.merge(remote)?;
        self.tick()
    }

    fn lead(&self, _: &Self::Piggyback) -> Result<u64, ClockError> {
        Ok(0)
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for DirectClock<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.fmt(f)
    }
}

impl<I: ProcessId, C: Counter> Format for DirectClock<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::DIRECT_CLOCK);

    fn body(&self) -> impl Layout {
        (self.state.layout(), u8::from(self.forgetting), u8::from(self.unticked))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::checked(State::read(reader)?, reader.flag()?, reader.flag()?)
    }
}

impl<I: ProcessId, C: Counter> Resumable for DirectClock<I, C> {
    resumable_methods!();
}

serde_struct!("DirectClock", DirectClock<I: ProcessId, C: Counter>, |clock| {
    id: Id<I> = Id(clock.id()),
    counter: Count<C> = Count(clock.state.counter()),
    dependencies: crate::VersionVector<I, C> = clock.state.pending().unwrap_or(&Default::default()),
    forgetting: bool = clock.forgetting,
    unticked: bool = clock.unticked,
} => State::resumed(id.0, counter.0, dependencies)
    .and_then(|state| Self::checked(state, forgetting, unticked))
    .map_err(Into::into));
