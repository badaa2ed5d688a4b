//! How a bounded clock ticks and merges. The hybrid vector clock shares the free functions, and
//! picks the times itself.

use core::iter;

use logical_clock_core::internal::column::{self, MinWidth};
use logical_clock_core::internal::{Format, Reader, Word, format};
use logical_clock_core::{BufMut, Causality, ClockError, LogicalClock, ProcessId, Wire};
use smallvec::SmallVec;

use super::clock::BoundedVectorClock;
use super::vector::{BoundedVector, TAIL, time_and_event};
use crate::clocks::size;
use crate::version::internal::check_own;
use crate::version::kernel;

impl<I: ProcessId> LogicalClock for BoundedVectorClock<I> {
    type Stamp = BoundedVector<I>;
    type Piggyback = BoundedVector<I>;

    #[inline]
    fn tick(&mut self) -> Result<&Self::Stamp, ClockError> {
        let time = self.vector.time.successor()?;
        Ok(tick_at(self, time))
    }

    #[inline]
    fn merge(&mut self, remote: &Self::Piggyback) -> Result<(), ClockError> {
        check_own(self.last_event, remote.entries.get_near(self.own.unwrap_or(0), &self.id))?;
        let is_event = self.vector.event.is_some() && remote.is_known_to(&self.vector);
        let before = self.vector.entries.len();
        self.vector.entries.join(&remote.entries);
        self.vector.floor = self.vector.floor.max(remote.floor);
        self.vector.time = self.vector.time.max(remote.time);
        if self.vector.entries.len() != before {
            self.settle();
        }
        self.vector.event = self.own.filter(|_| is_event);
        Ok(())
    }

    #[inline]
    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Result<Causality, ClockError> {
        Ok(a.compare(b))
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        let Some(ids) = self.id_bytes.get() else { return self.vector.encode(out) };
        let times = column::layout(&self.vector.entries.counters, 0, MinWidth::One);
        format::put((ids, times, self.vector.tail()), out)
    }

    fn piggyback(&self) -> Result<Self::Piggyback, ClockError> {
        Ok(self.vector.clone())
    }

    fn receive(&mut self, remote: &Self::Piggyback) -> Result<&Self::Stamp, ClockError> {
        self.vector.time.max(remote.time).successor()?;
        self.merge(remote)?;
        self.tick()
    }

    fn receive_encoded(&mut self, bytes: &[u8]) -> Result<&Self::Stamp, ClockError> {
        if self.receive_within(bytes, true, u64::MAX, usize::MAX).is_some() {
            return Ok(&self.vector);
        }
        self.receive(&Wire::from_bytes(bytes)?)
    }

    /// How far the Lamport time would rise.
    fn lead(&self, remote: &Self::Piggyback) -> Result<u64, ClockError> {
        Ok(remote.time.saturating_sub(self.vector.time))
    }

    fn receive_within(
        &mut self,
        bytes: &[u8],
        ticks: bool,
        max_lead: u64,
        max_len: usize,
    ) -> Option<&Self::Stamp> {
        let now = self.vector.time;
        take_encoded(self, bytes, ticks, max_len, |remote| {
            now.max(remote).checked_add(1).filter(|_| remote.saturating_sub(now) <= max_lead)
        })
    }
}

/// All that `clock` knows, without a copy.
#[inline]
pub fn vector_of<I>(clock: &BoundedVectorClock<I>) -> &BoundedVector<I> {
    &clock.vector
}

/// Records an event at `time`, which is later than the clock's.
#[inline]
pub fn tick_at<I: ProcessId>(clock: &mut BoundedVectorClock<I>, time: u64) -> &BoundedVector<I> {
    match clock.own {
        Some(at) => clock.vector.entries.counters[at] = time,
        None => {
            clock.vector.entries.raise(&clock.id, time);
            clock.settle();
        }
    }
    (clock.last_event, clock.vector.time, clock.vector.event) = (time, time, clock.own);
    &clock.vector
}

/// `receive_within`. `admit` gets the message's time, and gives that of the next event or declines.
///
/// The clock then keeps its ids' bytes, so that `encode` only copies them, and a further message
/// with the same ids is only compared with them.
#[inline]
pub fn take_encoded<'a, I: ProcessId>(
    clock: &'a mut BoundedVectorClock<I>,
    bytes: &[u8],
    ticks: bool,
    max_len: usize,
    admit: impl FnOnce(u64) -> Option<u64>,
) -> Option<&'a BoundedVector<I>> {
    let fits = |clock: &BoundedVectorClock<I>, remote: Option<&BoundedVector<I>>| {
        max_len == usize::MAX || longest_after(clock, remote).is_some_and(|most| most <= max_len)
    };
    let next = match clock.id_bytes.get().and_then(|ids| bytes.strip_prefix(ids)) {
        Some(rest) => fits(clock, None).then(|| merge_times(clock, rest, ticks, admit))??,
        None => {
            let remote = BoundedVector::from_bytes(bytes).ok()?;
            let next = admit(remote.time).filter(|_| fits(clock, Some(&remote)))?;
            clock.merge(&remote).ok().and(Some(next))?
        }
    };
    if ticks {
        tick_at(clock, next);
    }
    clock.id_bytes.fill(BoundedVector::<I>::TAG, &clock.vector.entries.ids);
    Some(&clock.vector)
}

/// The most that `clock` encodes to after a tick, and a merge of `remote` if there is one.
fn longest_after<I: ProcessId>(
    clock: &BoundedVectorClock<I>,
    remote: Option<&BoundedVector<I>>,
) -> Option<usize> {
    let theirs = remote.map_or(&[][..], |remote| &remote.entries.ids);
    let ids = clock.vector.entries.ids.iter().chain(theirs).chain([&clock.id]);
    size::longest_of(ids, clock.bound())?.checked_add(TAIL)
}

/// Merges a vector with our own ids from the `rest` of its bytes, and returns what `admit` gave.
#[inline]
fn merge_times<I: ProcessId>(
    clock: &mut BoundedVectorClock<I>,
    mut rest: &[u8],
    ticks: bool,
    admit: impl FnOnce(u64) -> Option<u64>,
) -> Option<u64> {
    let (ours, mut reader) = (&mut clock.vector, Reader(&mut rest));
    let head = reader.column_head(ours.entries.len(), MinWidth::One).ok()?;
    // Filled where it lies, since it is too large to move cheaply.
    let mut times = SmallVec::<[u64; 64]>::new();
    times.extend(iter::repeat_n(0, ours.entries.len()));
    let times = &mut times[..];
    reader.column_into::<u64, u64>(head, 0, times).ok()?;
    let (floor, is_event) = (reader.varint().ok()?, reader.flag().ok()?);
    let (time, _) = time_and_event(times, floor, is_event).ok()?;

    let is_stale = clock.own.is_some_and(|own| times[own] > clock.last_event);
    // Only `merge` finds out whether the vector is still that of our last event.
    let may_stay_event = !ticks && ours.event.is_some() && time <= ours.time;
    if head.base == 0 || !rest.is_empty() || is_stale || may_stay_event {
        return None;
    }
    let next = admit(time)?;
    kernel::join(&mut ours.entries.counters, times);
    (ours.floor, ours.time, ours.event) = (ours.floor.max(floor), ours.time.max(time), None);
    Some(next)
}
