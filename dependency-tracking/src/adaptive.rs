use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, format, tag};
use logical_clock_core::{
    Buf, BufMut, Causality, ClockError, Counter, DecodeError, LogicalClock, ProcessId, Resumable,
    resumable_methods, serde_struct,
};

use crate::state::State;
use crate::{AdaptivePiggyback, DependencyStamp};

/// Jard and Jourdan's adaptive timestamps: a dependency travels on only until a stamp
/// records it, and an [`Observer`](crate::Observer) rebuilds the order.
///
/// They stay right whichever events are observed: `tick` for those, and for the rest
/// just `merge` and `piggyback`. Operations are O(n) in the list's length.
///
/// ```
/// use dependency_tracking::{AdaptiveClock, Causality, LogicalClock};
///
/// let [mut a, mut relay, mut c]: [AdaptiveClock; 3] = [1, 2, 3].map(AdaptiveClock::new);
/// let first = a.tick()?.clone();
/// relay.merge(&a.piggyback()?)?; // no event here
/// let last = c.receive(&relay.piggyback()?)?;
/// assert_eq!(first.compare(last)?, Causality::Before);
/// # Ok::<(), dependency_tracking::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AdaptiveClock<I: ProcessId = u64, C: Counter = u64> {
    state: State<I, C>,
    bound: Option<u64>,
}

impl<I: ProcessId, C: Counter> AdaptiveClock<I, C> {
    /// The clock of process `id`, before its first event, with no bound on its list.
    pub fn new(id: I) -> Self {
        Self { state: State::new(id), bound: None }
    }

    /// A clock whose piggybacks have at most `k` entries, its own among them.
    ///
    /// When a merge makes the list longer, a null event must record it before anything
    /// is sent: pass [`take_null_stamp`](LogicalClock::take_null_stamp) to the observer.
    /// A tick that comes first records the list itself, and no null event is needed.
    /// At its counter's maximum it can make none, so `merge` fails with `Overflow` too.
    ///
    /// ```
    /// use dependency_tracking::{AdaptiveClock, ClockError, LogicalClock};
    ///
    /// let (mut a, mut relay): (AdaptiveClock, _) = (AdaptiveClock::new(1), AdaptiveClock::bounded(2, 1)?);
    /// a.tick()?;
    /// relay.merge(&a.piggyback()?)?;
    /// assert_eq!(relay.piggyback(), Err(ClockError::NullStampPending));
    /// assert!(relay.take_null_stamp().is_some_and(|stamp| stamp.is_null()));
    /// assert_eq!(relay.piggyback()?.entry_count(), 1);
    /// # Ok::<(), ClockError>(())
    /// ```
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `k` is 0.
    pub fn bounded(id: I, k: usize) -> Result<Self, ClockError> {
        Self::with_bound(State::new(id), Some(k as u64))
    }

    /// This clock's process.
    pub fn id(&self) -> &I {
        self.state.id()
    }

    fn with_bound(state: State<I, C>, bound: Option<u64>) -> Result<Self, ClockError> {
        if bound == Some(0) {
            return Err(ClockError::InvalidArgument("the bound k must be at least 1"));
        }
        Ok(Self { state, bound })
    }

    /// The list always keeps a place for our own entry.
    fn check_within_bound(&self) -> Result<(), ClockError> {
        match (self.bound, self.state.pending()) {
            (Some(k), Some(list)) if list.len() as u64 >= k => {
                // A resumed clock may have no counter left for the null event.
                self.state.counter().successor().and(Err(ClockError::NullStampPending))
            }
            _ => Ok(()),
        }
    }
}

impl<I: ProcessId, C: Counter> LogicalClock for AdaptiveClock<I, C> {
    type Stamp = DependencyStamp<I, C>;
    type Piggyback = AdaptivePiggyback<I, C>;

    const MAX_COUNTER: u64 = C::LIMIT;

    fn tick(&mut self) -> Result<&Self::Stamp, ClockError> {
        self.state.tick(true, false)
    }

    fn merge(&mut self, remote: &Self::Piggyback) -> Result<(), ClockError> {
        if self.bound.is_some() {
            // Taking a null stamp cannot fail, so its counter must be there.
            self.state.counter().successor()?;
        }
        self.state.merge(&remote.own, Some(&remote.dependencies).filter(|list| !list.is_empty()))
    }

    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Result<Causality, ClockError> {
        a.compare(b)
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.check_within_bound()?;
        format::encode(Self::Piggyback::TAG, self.state.layout(), out)
    }

    fn piggyback(&self) -> Result<Self::Piggyback, ClockError> {
        self.check_within_bound()?;
        let dependencies = self.state.pending().cloned().unwrap_or_default();
        Ok(AdaptivePiggyback { own: self.state.own(), dependencies })
    }

    fn receive(&mut self, remote: &Self::Piggyback) -> Result<&Self::Stamp, ClockError> {
        self.state.counter().successor()?;
        self.merge(remote)?;
        self.tick()
    }

    fn lead(&self, _: &Self::Piggyback) -> Result<u64, ClockError> {
        Ok(0)
    }

    fn take_null_stamp(&mut self) -> Option<Self::Stamp> {
        self.check_within_bound().err()?;
        self.state.tick(true, true).ok().cloned()
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for AdaptiveClock<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.fmt(f)
    }
}

impl<I: ProcessId, C: Counter> Format for AdaptiveClock<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::ADAPTIVE_CLOCK);

    fn body(&self) -> impl Layout {
        (self.state.layout(), Varint(self.bound.unwrap_or(0)))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Ok(Self { state: State::read(reader)?, bound: Some(reader.varint()?).filter(|&k| k > 0) })
    }
}

impl<I: ProcessId, C: Counter> Resumable for AdaptiveClock<I, C> {
    resumable_methods!();
}

serde_struct!("AdaptiveClock", AdaptiveClock<I: ProcessId, C: Counter>, |clock| {
    id: Id<I> = Id(clock.id()),
    counter: Count<C> = Count(clock.state.counter()),
    dependencies: crate::VersionVector<I, C> = clock.state.pending().unwrap_or(&Default::default()),
    bound: Option<Count<u64>> = clock.bound.map(Count),
} => State::resumed(id.0, counter.0, dependencies)
    .map_err(Into::into)
    .and_then(|state| Self::with_bound(state, bound.map(|bound| bound.0))));
