use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use logical_clock_core::internal::{Inline, clone_inline, id};
use logical_clock_core::{ClockError, Counter, ProcessId};
use smallvec::SmallVec;

use super::Entries;
use crate::Dot;

/// How many events of each process have been seen: the stamp of a
/// [`VectorClock`](crate::VectorClock), and a value in its own right.
///
/// A zero equals an absent entry. `PartialOrd` is the causal order; for sorting,
/// see [`total_cmp`](Self::total_cmp). Up to eight entries need no allocation.
///
/// ```
/// use vector_clock::{Causality, VersionVector};
///
/// let mut ours: VersionVector = [(1, 3), (2, 1)].into();
/// let theirs: VersionVector = [(2, 4)].into();
/// assert_eq!(ours.compare(&theirs), Causality::Concurrent);
///
/// ours.join(&theirs);
/// assert!(ours > theirs);
/// assert_eq!(ours.to_string(), "{1: 3, 2: 4}");
/// ```
#[derive(PartialEq, Eq, Hash)]
pub struct VersionVector<I = u64, C = u64> {
    // Invariant: equal lengths, ids strictly ascending in the format's order, no zero
    // counter. One value so has one representation, which makes the derives right.
    pub(crate) ids: Inline<I>,
    pub(crate) counters: Inline<C>,
}

impl<I: ProcessId, C: Counter> VersionVector<I, C> {
    /// The vector that has seen nothing.
    pub const fn new() -> Self {
        Self { ids: Inline::new_const(), counters: Inline::new_const() }
    }

    /// How many processes have a non-zero counter.
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Whether nothing has been seen.
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// The counter of `id`, which is 0 if it has no entry. O(log n).
    pub fn get(&self, id: &I) -> C {
        self.position(id).map_or(C::zero(), |at| self.counters[at])
    }

    /// The non-zero entries, by ascending id.
    pub fn iter(&self) -> Entries<'_, I, C> {
        Entries(self.ids.iter().zip(&self.counters))
    }

    /// Whether the event has been seen. O(log n).
    pub fn contains(&self, dot: &Dot<I, C>) -> bool {
        self.get(&dot.id) >= dot.counter
    }

    /// The first event of `id` that has not been seen. O(log n).
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if its counter is at the maximum.
    pub fn next_dot(&self, id: I) -> Result<Dot<I, C>, ClockError> {
        Ok(Dot { counter: self.get(&id).successor()?, id })
    }

    /// Records the next event of `id`, and names it. Costs as [`raise`](Self::raise) does.
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if its counter is at the maximum.
    pub fn increment(&mut self, id: I) -> Result<Dot<I, C>, ClockError> {
        let dot = self.next_dot(id)?;
        self.raise(&dot.id, dot.counter);
        Ok(dot)
    }

    /// Records *every* event of `id` up to `counter`. O(log n), or O(n) for a new id.
    ///
    /// Where events arrive with gaps, use a [`CausalContext`](crate::CausalContext).
    pub fn raise(&mut self, id: &I, counter: C) {
        match self.position(id) {
            Ok(at) => self.counters[at] = self.counters[at].max(counter),
            Err(_) if counter.is_zero() => {}
            Err(at) => {
                self.ids.insert(at, id.clone());
                self.counters.insert(at, counter);
            }
        }
    }

    /// Forgets the events of `id` after `counter`, and with 0 its entry. O(log n), or O(n) with 0.
    ///
    /// The vector then stands for less than has been seen, as it does after [`remove`](Self::remove)
    /// and [`retain`](Self::retain). Compared with others, **it can seem older than, or concurrent
    /// with, one that it follows**. The next [`join`](Self::join) can bring the events back, and
    /// [`increment`](Self::increment) names them a second time. So do this to a copy, such as what
    /// a peer is known to have, and drop a replica for good with [`Retirements`](crate::Retirements).
    ///
    /// ```
    /// # use vector_clock::VersionVector;
    /// let (earlier, mut later): (VersionVector, VersionVector) = ([(1, 3)].into(), [(1, 5)].into());
    /// later.lower(&1, 2);
    /// assert!(later < earlier);
    /// ```
    pub fn lower(&mut self, id: &I, counter: C) {
        if counter.is_zero() {
            self.remove(id);
        } else if let Ok(at) = self.position(id) {
            self.counters[at] = self.counters[at].min(counter);
        }
    }

    /// Drops the entry of `id`, and returns its counter, or 0 if it had none. O(n).
    ///
    /// See [`lower`](Self::lower) for what that does to comparisons.
    pub fn remove(&mut self, id: &I) -> C {
        self.position(id).map_or(C::zero(), |at| {
            self.ids.remove(at);
            self.counters.remove(at)
        })
    }

    /// Keeps only the entries that `keep` accepts, which sees them by ascending id. O(n).
    ///
    /// See [`lower`](Self::lower) for what that does to comparisons.
    pub fn retain(&mut self, mut keep: impl FnMut(&I, C) -> bool) {
        // All are asked first, so that a panic in `keep` leaves the vector as it was.
        let verdicts: SmallVec<[bool; 128]> = self.iter().map(|(id, at)| keep(id, at)).collect();
        let mut verdicts = verdicts.into_iter();
        self.retain_mut(|_, _| verdicts.next() == Some(true));
    }

    /// How many events have been seen: the sum of the counters, which may pass `u64::MAX`. O(n).
    pub fn event_count(&self) -> u128 {
        self.iter().map(|(_, counter)| u128::from(counter.into())).sum()
    }

    /// How many events this vector has and `other` lacks: the size of their
    /// [`difference`](Self::difference). Add both ways for the distance between the two. O(n).
    ///
    /// ```
    /// # use vector_clock::VersionVector;
    /// let ours: VersionVector = [(1, 5), (2, 1)].into();
    /// let theirs: VersionVector = [(1, 2), (2, 3)].into();
    /// assert_eq!(ours.event_count(), 6);
    /// assert_eq!((ours.event_count_beyond(&theirs), theirs.event_count_beyond(&ours)), (3, 2));
    /// ```
    pub fn event_count_beyond(&self, other: &Self) -> u128 {
        let mut theirs = other.lookup_in_order();
        self.iter().map(|(id, ours)| u128::from(ours.saturating_sub(theirs(id)).into())).sum()
    }

    /// The events that this vector has and `other` lacks: what to send in a sync. O(n).
    ///
    /// ```
    /// # use vector_clock::VersionVector;
    /// let ours: VersionVector = [(1, 5), (2, 1)].into();
    /// let theirs: VersionVector = [(1, 2), (2, 4)].into();
    /// assert!(ours.difference(&theirs).eq([(1, 3..=5)]));
    /// ```
    pub fn difference(&self, other: &Self) -> impl Iterator<Item = (I, RangeInclusive<C>)> {
        let mut lookup = other.lookup_in_order();
        self.iter().filter_map(move |(id, ours)| {
            let theirs = lookup(id);
            (theirs < ours).then(|| (id.clone(), theirs + C::one()..=ours))
        })
    }

    /// Where the entry of `id` is, or would go.
    #[inline]
    pub(crate) fn position(&self, id: &I) -> Result<usize, usize> {
        self.ids.binary_search_by(|entry| id::order(entry, id))
    }

    /// [`get`](Self::get), in O(1) if the entry is `at`, as it is while membership is settled.
    #[inline]
    pub(crate) fn get_near(&self, at: usize, id: &I) -> C {
        if self.ids.get(at) == Some(id) { self.counters[at] } else { self.get(id) }
    }

    /// [`get`](Self::get) for ascending ids, in O(1) for each that follows the one before here.
    #[inline]
    pub(crate) fn lookup_in_order(&self) -> impl FnMut(&I) -> C {
        let (mut ids, mut counters) = (&self.ids[..], &self.counters[..]);
        move |id| {
            let found = if ids.first() == Some(id) { Ok(0) } else { gallop(ids, id) };
            let (passed, counter) =
                found.map_or_else(|at| (at, C::zero()), |at| (at + 1, counters[at]));
            (ids, counters) = (&ids[passed..], &counters[passed..]);
            counter
        }
    }

    /// Drops the entries that `keep` declines. It may change the others, but not to zero.
    #[inline]
    pub(crate) fn retain_mut(&mut self, mut keep: impl FnMut(&I, &mut C) -> bool) {
        let (ids, counters) = (&mut self.ids[..], &mut self.counters[..]);
        let mut kept = 0;
        for at in 0..ids.len() {
            // Moved whether kept or not, which spares a branch that is hard to predict.
            let is_kept = keep(&ids[at], &mut counters[at]);
            ids.swap(kept, at);
            counters[kept] = counters[at];
            kept += usize::from(is_kept);
        }
        self.ids.truncate(kept);
        self.counters.truncate(kept);
    }

    /// From entries with strictly ascending ids.
    pub(crate) fn from_sorted(entries: impl IntoIterator<Item = (I, C)>) -> Self {
        let (ids, counters) = entries.into_iter().filter(|(_, counter)| !counter.is_zero()).unzip();
        Self { ids, counters }
    }
}

/// A binary search that costs the logarithm of how far in the answer is.
fn gallop<I: ProcessId>(ids: &[I], id: &I) -> Result<usize, usize> {
    let mut end = 1;
    while end < ids.len() && id::order(&ids[end - 1], id).is_lt() {
        end *= 2;
    }
    ids[..end.min(ids.len())].binary_search_by(|entry| id::order(entry, id))
}

impl<I: Clone, C: Clone> Clone for VersionVector<I, C> {
    #[inline]
    fn clone(&self) -> Self {
        Self { ids: clone_inline(&self.ids), counters: clone_inline(&self.counters) }
    }

    fn clone_from(&mut self, source: &Self) {
        self.ids.clone_from(&source.ids);
        self.counters.clone_from(&source.counters);
    }
}

impl<I: ProcessId, C: Counter> Default for VersionVector<I, C> {
    fn default() -> Self {
        Self::new()
    }
}

/// Takes entries in any order, in O(n log n). An id that repeats keeps its largest counter.
impl<I: ProcessId, C: Counter> FromIterator<(I, C)> for VersionVector<I, C> {
    fn from_iter<T: IntoIterator<Item = (I, C)>>(entries: T) -> Self {
        let mut entries: Vec<(I, C)> = entries.into_iter().collect();
        entries.sort_unstable_by(|a, b| id::order(&a.0, &b.0).then(b.1.cmp(&a.1)));
        entries.dedup_by(|later, first| later.0 == first.0);
        Self::from_sorted(entries)
    }
}

/// Joins the entries in.
impl<I: ProcessId, C: Counter> Extend<(I, C)> for VersionVector<I, C> {
    fn extend<T: IntoIterator<Item = (I, C)>>(&mut self, entries: T) {
        self.join(&entries.into_iter().collect());
    }
}

impl<I: ProcessId, C: Counter, const N: usize> From<[(I, C); N]> for VersionVector<I, C> {
    fn from(entries: [(I, C); N]) -> Self {
        entries.into_iter().collect()
    }
}

impl<'a, I: ProcessId, C: Counter> IntoIterator for &'a VersionVector<I, C> {
    type Item = (&'a I, C);
    type IntoIter = Entries<'a, I, C>;

    fn into_iter(self) -> Entries<'a, I, C> {
        self.iter()
    }
}

impl<I: fmt::Debug, C: fmt::Debug> fmt::Debug for VersionVector<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.ids.iter().zip(&self.counters)).finish()
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for VersionVector<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("{")?;
        for (at, (id, counter)) in self.iter().enumerate() {
            write!(f, "{}{}: {counter}", if at > 0 { ", " } else { "" }, id::Text(id))?;
        }
        f.write_str("}")
    }
}
