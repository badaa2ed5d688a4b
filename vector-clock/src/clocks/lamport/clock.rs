use core::fmt;

use logical_clock_core::internal::{Format, Layout, Reader, id, tag};
use logical_clock_core::{
    Buf, BufMut, Causality, ClockError, Counter, DecodeError, LogicalClock, ProcessId, Resumable,
    Wire, resumable_methods, serde_struct,
};

use super::LamportStamp;
use crate::version::internal::check_own;

/// Lamport's scalar clock: one counter, and O(1) for everything.
///
/// It orders causes before their effects, but cannot tell an earlier time from a
/// concurrent event. Use it for last-writer-wins and for sorting.
///
/// ```
/// use vector_clock::{LamportClock, LogicalClock};
///
/// let (mut a, mut b): (LamportClock, LamportClock) = (LamportClock::new(1), LamportClock::new(2));
/// let sent = *a.tick()?;
/// let received = b.receive(&sent)?;
/// assert_eq!(received.time(), 2);
/// assert!(sent.compare(received).may_be_before());
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LamportClock<I = u64, C = u64> {
    now: LamportStamp<I, C>,
}

impl<I: ProcessId, C: Counter> LamportClock<I, C> {
    /// The clock of process `id`, before its first event.
    pub fn new(id: I) -> Self {
        Self { now: LamportStamp::new(id, C::zero()) }
    }

    /// This clock's process.
    pub fn id(&self) -> &I {
        &self.now.id
    }

    /// The latest time that this clock has reached or merged.
    pub fn time(&self) -> C {
        self.now.time
    }

    /// Merges `remote` even if it is a stamp of this process that a restart lost.
    ///
    /// Stamps stay unique only once the clock has passed the last one given out
    /// before the restart. If that is not certain, take a new id.
    pub fn recover(&mut self, remote: &LamportStamp<I, C>) {
        self.now.time = self.now.time.max(remote.time);
    }

    fn merged(&self, remote: &LamportStamp<I, C>) -> Result<C, ClockError> {
        if remote.id == self.now.id {
            check_own(self.now.time, remote.time)?;
        }
        Ok(self.now.time.max(remote.time))
    }
}

impl<I: ProcessId, C: Counter> LogicalClock for LamportClock<I, C> {
    type Stamp = LamportStamp<I, C>;
    type Piggyback = LamportStamp<I, C>;

    const MAX_COUNTER: u64 = C::LIMIT;

    fn tick(&mut self) -> Result<&Self::Stamp, ClockError> {
        self.now.time = self.now.time.successor()?;
        Ok(&self.now)
    }

    fn merge(&mut self, remote: &Self::Piggyback) -> Result<(), ClockError> {
        self.now.time = self.merged(remote)?;
        Ok(())
    }

    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Result<Causality, ClockError> {
        Ok(a.compare(b))
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.now.encode(out)
    }

    fn piggyback(&self) -> Result<Self::Piggyback, ClockError> {
        Ok(self.now.clone())
    }

    fn receive(&mut self, remote: &Self::Piggyback) -> Result<&Self::Stamp, ClockError> {
        self.now.time = self.merged(remote)?.successor()?;
        Ok(&self.now)
    }

    fn lead(&self, remote: &Self::Piggyback) -> Result<u64, ClockError> {
        Ok(remote.time.saturating_sub(self.now.time).into())
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for LamportClock<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", id::Text(self.id()), self.time())
    }
}

impl<I: ProcessId, C: Counter> Format for LamportClock<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::LAMPORT_CLOCK);

    fn body(&self) -> impl Layout {
        self.now.body()
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Ok(Self { now: Format::read_body(reader)? })
    }
}

impl<I: ProcessId, C: Counter> Resumable for LamportClock<I, C> {
    resumable_methods!();
}

serde_struct!("LamportClock", LamportClock<I: ProcessId, C: Counter>, |clock| {
    id: Id<I> = Id(clock.id()),
    time: Count<C> = Count(clock.time()),
} => Ok(Self { now: LamportStamp::new(id.0, time.0) }));
