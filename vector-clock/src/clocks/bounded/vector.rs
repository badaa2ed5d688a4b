use core::cmp::Ordering;
use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, tag};
use logical_clock_core::{
    Buf, Causality, DecodeError, ProcessId, Wire, serde_struct, wire_methods,
};
use smallvec::SmallVec;

use crate::version::kernel;
use crate::{Entries, VersionVector};

/// The most bytes that a stamp's floor and flag take.
pub(super) const TAIL: usize = 11;

/// The stamp of a [`BoundedVectorClock`](crate::BoundedVectorClock): the processes heard from
/// most recently, each with the Lamport time of its latest known event.
///
/// It has forgotten only events up to its [`floor`](Self::floor), so it answers exactly
/// about every later one. The times do not count a process's events, and so are no dots.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct BoundedVector<I = u64> {
    pub(super) entries: VersionVector<I>,
    /// A process's latest event here is at least its entry, and at most the larger of that and
    /// the floor. The floor is at most `time`, and below it for an event.
    pub(super) floor: u64,
    /// The largest entry, or 0.
    pub(super) time: u64,
    /// Where the one entry at `time` is, if this is the past of that event and no more.
    pub(super) event: Option<usize>,
}

impl<I: ProcessId> BoundedVector<I> {
    pub(super) const fn new() -> Self {
        Self { entries: VersionVector::new(), floor: 0, time: 0, event: None }
    }

    fn from_parts(entries: VersionVector<I>, floor: u64, event: bool) -> Result<Self, DecodeError> {
        let (time, event) = time_and_event(&entries.counters, floor, event)?;
        Ok(Self { entries, floor, time, event })
    }

    /// What follows the entries in its encoding.
    pub(super) fn tail(&self) -> impl Layout {
        (Varint(self.floor), u8::from(self.event.is_some()))
    }

    /// The event's Lamport time.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// The latest time that was forgotten, or 0. A comparison with an earlier event is exact
    /// if that event's [`time`](Self::time) is above this.
    pub fn floor(&self) -> u64 {
        self.floor
    }

    /// The process whose event this is the stamp of. `None` for a piggyback that stands for no
    /// single event.
    pub fn process(&self) -> Option<&I> {
        self.event.map(|at| &self.entries.ids[at])
    }

    /// The processes and their times, by ascending id.
    pub fn iter(&self) -> Entries<'_, I, u64> {
        self.entries.iter()
    }

    /// What the two prove. O(log n).
    ///
    /// A piggyback taken after a `merge` may stand for no single event. Such a vector is
    /// compared exactly, in O(n), while neither side has forgotten anything, and is `Unknown` after.
    #[inline]
    pub fn compare(&self, other: &Self) -> Causality {
        let (Some(ours), Some(theirs)) = (self.event, other.event) else {
            return self.compare_pasts(other);
        };
        match self.time.cmp(&other.time) {
            Ordering::Less => self.compare_with_later(ours, other),
            Ordering::Greater => other.compare_with_later(theirs, self).reverse(),
            Ordering::Equal if self.entries.ids[ours] == other.entries.ids[theirs] => {
                Causality::Equal
            }
            Ordering::Equal => Causality::Concurrent,
        }
    }

    /// The other entries can add nothing: where the floor hides our event, it hides them too.
    #[inline]
    fn compare_with_later(&self, event: usize, later: &Self) -> Causality {
        if self.is_listed_in(event, later) {
            Causality::Before
        } else if later.floor < self.time {
            Causality::Concurrent
        } else {
            Causality::BeforeOrConcurrent
        }
    }

    #[inline]
    fn is_listed_in(&self, event: usize, other: &Self) -> bool {
        other.entries.get_near(event, &self.entries.ids[event]) >= self.time
    }

    #[cold]
    fn compare_pasts(&self, other: &Self) -> Causality {
        match (self.floor, other.floor) {
            (0, 0) => self.entries.compare(&other.entries),
            _ => Causality::Unknown,
        }
    }

    /// Whether the event `other` is proven to know all that this does.
    #[inline]
    pub(super) fn is_known_to(&self, other: &Self) -> bool {
        match self.event {
            _ if self.time >= other.time => self == other,
            Some(event) => self.is_listed_in(event, other),
            None => self.floor == 0 && self.entries <= other.entries,
        }
    }

    /// Keeps the `bound` latest entries. Of equal times, the lowest ids go first.
    pub(super) fn truncate(&mut self, bound: usize) {
        let Some(last_dropped) = self.entries.len().saturating_sub(bound).checked_sub(1) else {
            return;
        };
        let times = &self.entries.counters;
        let (cut, mut ties) = if last_dropped == 0 {
            (times.iter().copied().fold(u64::MAX, u64::min), 1)
        } else {
            let mut times = SmallVec::<[u64; 128]>::from_slice(times);
            let (earlier, &mut cut, _) = times.select_nth_unstable(last_dropped);
            (cut, 1 + earlier.iter().filter(|&&time| time == cut).count())
        };
        self.floor = self.floor.max(cut);
        self.entries.retain_mut(|_, &mut time| {
            let dropped_tie = (time == cut) & (ties > 0);
            ties -= usize::from(dropped_tie);
            (time >= cut) & !dropped_tie
        });
        // A peer with a far larger bound must not cost memory for good.
        if self.entries.ids.capacity() / 8 > bound {
            self.entries = self.entries.clone();
        }
    }
}

/// Those two fields of a vector, if the rest of it is valid.
#[inline]
pub(super) fn time_and_event(
    times: &[u64],
    floor: u64,
    is_event: bool,
) -> Result<(u64, Option<usize>), DecodeError> {
    match kernel::latest(times) {
        (time, _) if floor > time => Err(DecodeError::Invalid("the floor is above every entry")),
        (time, _) if !is_event => Ok((time, None)),
        (time, event @ Some(_)) if floor < time => Ok((time, event)),
        _ => Err(DecodeError::Invalid("an event is not later than all of its past")),
    }
}

impl<I: Clone> Clone for BoundedVector<I> {
    fn clone(&self) -> Self {
        Self { entries: self.entries.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.entries.clone_from(&source.entries);
        (self.floor, self.time, self.event) = (source.floor, source.time, source.event);
    }
}

impl<'a, I: ProcessId> IntoIterator for &'a BoundedVector<I> {
    type Item = (&'a I, u64);
    type IntoIter = Entries<'a, I, u64>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<I: ProcessId> fmt::Display for BoundedVector<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} above {}", self.entries, self.floor)
    }
}

impl<I: ProcessId> Format for BoundedVector<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::BOUNDED_VECTOR);

    fn body(&self) -> impl Layout {
        (self.entries.body(), self.tail())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::from_parts(Format::read_body(reader)?, reader.varint()?, reader.flag()?)
    }
}

impl<I: ProcessId> Wire for BoundedVector<I> {
    wire_methods!();
}

serde_struct!("BoundedVector", BoundedVector<I: ProcessId>, |vector| {
    entries: VersionVector<I> = vector.entries,
    floor: Count<u64> = Count(vector.floor),
    event: bool = vector.event.is_some(),
} => Self::from_parts(entries, floor.0, event).map_err(Into::into));
