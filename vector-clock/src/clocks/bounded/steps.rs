//! A bounded clock's steps at times that the caller picks, which the hybrid vector clock shares.

use core::iter;

use logical_clock_core::internal::column::MinWidth;
use logical_clock_core::internal::{Format, Reader};
use logical_clock_core::{LogicalClock, ProcessId, Wire};
use smallvec::SmallVec;

use super::clock::TAIL;
use super::vector::time_and_event;
use super::{BoundedVector, BoundedVectorClock};
use crate::clocks::size;
use crate::version::kernel;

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
