//! Sets of events that may have gaps.

mod format;
#[cfg(feature = "serde")]
mod serde_form;

use alloc::vec::Vec;
use core::cmp::Ordering;
use core::fmt;
use core::ops::RangeInclusive;

use logical_clock_core::internal::id;
use logical_clock_core::{ClockError, Counter, ProcessId};

use super::chunks::{Chunks, Place};
use super::runs::{Run, Runs};
use crate::version::kernel::Ahead;
use crate::{Dot, VersionVector};

/// A set of events that may have gaps: a version vector, and the ranges of dots beyond it.
///
/// Time, memory and bytes follow the number of ranges, however long they are. Ranges move into
/// the vector as the gaps before them fill, so equal sets are equal values. `PartialOrd` is
/// set inclusion.
///
/// ```
/// use vector_clock::{CausalContext, Dot};
///
/// let mut seen: CausalContext = CausalContext::new();
/// seen.insert(Dot::new(7, 1)?);
/// seen.insert_range(7, 5..=9000);
/// assert!(!seen.contains(&Dot::new(7, 3)?));
/// assert_eq!(seen.missing(), [(7, 2..=4)]);
/// assert_eq!(seen.to_string(), "{7: 1} + 7:5..=9000");
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CausalContext<I = u64, C = u64> {
    vector: VersionVector<I, C>,
    // Invariant: ids ascend in the format's order, each has a run, and a gap parts its first
    // from its entry in `vector`.
    beyond: Chunks<(I, Runs<C>)>,
}

impl<I: ProcessId, C: Counter> CausalContext<I, C> {
    /// The empty set.
    pub fn new() -> Self {
        VersionVector::new().into()
    }

    /// The events in these ranges, such as those from [`missing`](Self::missing) or
    /// [`VersionVector::difference`]. They may overlap and come in any order. O(n log n).
    pub fn from_ranges(ranges: impl IntoIterator<Item = (I, RangeInclusive<C>)>) -> Self {
        let runs = ranges.into_iter().filter_map(|(id, range)| Some((id, Run::within(range)?)));
        let mut sorted: Vec<(I, Run<C>)> = runs.collect();
        sorted.sort_unstable_by(|a, b| id::order(&a.0, &b.0).then(a.1.first.cmp(&b.1.first)));
        let mut context = Self::new();
        for process in sorted.chunk_by(|a, b| a.0 == b.0) {
            let mut runs = Runs::new();
            process.iter().for_each(|&(_, run)| runs.push(run));
            context.push(process[0].0.clone(), runs);
        }
        context
    }

    /// Whether the set has no events.
    pub fn is_empty(&self) -> bool {
        self.vector.is_empty() && self.beyond.is_empty()
    }

    /// The events that have no gap before them.
    pub fn vector(&self) -> &VersionVector<I, C> {
        &self.vector
    }

    /// All the events, as the fewest ranges, by ascending id and counter.
    pub fn ranges(&self) -> impl Iterator<Item = (I, RangeInclusive<C>)> {
        self.processes()
            .flat_map(|process| process.runs().map(|run| (process.id.clone(), run.range())))
    }

    /// The events that stand after a gap, one by one, by ascending id and counter.
    pub fn dots_beyond(&self) -> impl Iterator<Item = Dot<I, C>> {
        self.runs_beyond()
            .flat_map(|(id, run)| run.counters().map(|counter| Dot { id: id.clone(), counter }))
    }

    /// Whether this very event is in the set. O(log n).
    #[inline]
    pub fn contains(&self, dot: &Dot<I, C>) -> bool {
        self.covers(&dot.id, Run::of(dot.counter))
    }

    /// Adds one event, and says whether it was new. Costs as [`insert_range`](Self::insert_range) does.
    #[inline]
    pub fn insert(&mut self, dot: Dot<I, C>) -> bool {
        self.insert_range(dot.id, dot.counter..=dot.counter)
    }

    /// Adds a range of one process's events, and says whether any was new. A 0 in the range is
    /// no event. Amortised O(log n), or O(n) to give the vector a new id.
    #[inline]
    pub fn insert_range(&mut self, id: I, range: RangeInclusive<C>) -> bool {
        let Some(run) = Run::within(range) else { return false };
        let place = self.find(&id);
        if let Some((_, runs)) = place.ok().and_then(|place| self.beyond.get_mut(place)) {
            if runs.append(run) {
                return true;
            }
            if runs.first() <= Some(run.first) {
                return runs.insert(run);
            }
        }
        self.insert_early(id, place, run)
    }

    /// Takes one event out, and says whether it was there.
    pub fn remove(&mut self, dot: &Dot<I, C>) -> bool {
        self.remove_range(&dot.id, dot.counter..=dot.counter)
    }

    /// Takes a range of one process's events out, and says whether any was there.
    /// Amortised O(log n), or O(n) to take an id out of the vector.
    pub fn remove_range(&mut self, id: &I, range: RangeInclusive<C>) -> bool {
        let Some(run) = Run::within(range) else { return false };
        let mut removed = false;
        if let Ok(place) = self.find(id) {
            removed = self.edit(place, |runs| runs.remove(run));
        }
        let Ok(at) = self.vector.position(id) else { return removed };
        let reached = self.vector.counters[at];
        if reached < run.first {
            return removed;
        }
        if run.first.is_one() {
            self.vector.remove(id);
        } else {
            self.vector.counters[at] = run.first - C::one();
        }
        if run.last < reached {
            self.insert_range(id.clone(), run.last + C::one()..=reached);
        }
        true
    }

    /// The event of `id` after its latest in the set, gaps or not. O(log n).
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if the latest is at the maximum.
    pub fn next_dot(&self, id: I) -> Result<Dot<I, C>, ClockError> {
        match self.beyond(&id).and_then(Runs::last) {
            Some(latest) => Ok(Dot { counter: latest.successor()?, id }),
            None => self.vector.next_dot(id),
        }
    }

    /// Adds every event of `other`. Amortised O(log n) for each of *its* ranges, so a small
    /// delta is cheap, and O(n) once if it gives the vector new ids.
    pub fn join(&mut self, other: &Self) {
        self.vector.join(&other.vector);
        if !self.beyond.is_empty() {
            other.vector.iter().for_each(|(id, _)| self.close_gap(id));
        }
        for (id, theirs) in other.beyond.iter() {
            match self.find(id) {
                Ok(place) => self.edit(place, |ours| ours.join(theirs)),
                Err(place) => self.beyond.insert(place, (id.clone(), theirs.clone())),
            }
            self.close_gap(id);
        }
    }

    /// Keeps only the events that `other` has too: the intersection. O(n log n).
    #[doc(alias = "intersection")]
    pub fn meet(&mut self, other: &Self) {
        *self = self.difference(&self.difference(other));
    }

    /// The events that this set has and `other` lacks: what to send in a sync. O(n log n).
    ///
    /// ```
    /// # use vector_clock::CausalContext;
    /// let ours: CausalContext = CausalContext::from_ranges([(1, 1..=900)]);
    /// let theirs = CausalContext::from_ranges([(1, 1..=10), (1, 20..=800), (2, 1..=5)]);
    /// assert!(ours.difference(&theirs).ranges().eq([(1, 11..=19), (1, 801..=900)]));
    /// ```
    #[must_use]
    pub fn difference(&self, other: &Self) -> Self {
        let (mut left, none) = (Self::new(), Runs::new());
        for Process { id, prefix, beyond } in self.processes() {
            let theirs = (other.vector.get(id), other.beyond(id).unwrap_or(&none));
            let runs = Runs::difference((prefix, beyond.unwrap_or(&none)), theirs);
            if !runs.is_empty() {
                left.push(id.clone(), runs);
            }
        }
        left
    }

    /// The gaps: events that are not in the set, though a later one of their process is. O(n log n).
    pub fn missing(&self) -> Vec<(I, RangeInclusive<C>)> {
        let processes = self.beyond.iter();
        processes
            .flat_map(|(id, runs)| runs.gaps(self.vector.get(id)).map(|gap| (id.clone(), gap)))
            .collect()
    }

    #[inline]
    fn find(&self, id: &I) -> Result<Place, Place> {
        match self.beyond.seek(|entry| id::order(&entry.0, id).is_lt()) {
            (place, Some(entry)) if entry.0 == *id => Ok(place),
            (place, _) => Err(place),
        }
    }

    #[inline]
    fn beyond(&self, id: &I) -> Option<&Runs<C>> {
        let (found, runs) = self.beyond.seek(|entry| id::order(&entry.0, id).is_lt()).1?;
        (found == id).then_some(runs)
    }

    #[inline]
    fn covers(&self, id: &I, run: Run<C>) -> bool {
        self.beyond(id)
            .and_then(|runs| runs.covers(run))
            .unwrap_or_else(|| self.vector.get(id) >= run.last)
    }

    fn runs_beyond(&self) -> impl Iterator<Item = (&I, Run<C>)> {
        self.beyond.iter().flat_map(|(id, runs)| runs.iter().map(move |run| (id, run)))
    }

    /// Each process that has an event here, by ascending id.
    fn processes(&self) -> impl Iterator<Item = Process<'_, I, C>> + Clone {
        let (mut vector, mut beyond) =
            (self.vector.iter().peekable(), self.beyond.iter().peekable());
        core::iter::from_fn(move || {
            let next = [vector.peek().map(|entry| entry.0), beyond.peek().map(|entry| &entry.0)];
            let id = next.into_iter().flatten().min_by(|a, b| id::order(*a, *b))?;
            let prefix = vector.next_if(|entry| entry.0 == id).map_or(C::zero(), |entry| entry.1);
            Some(Process {
                id,
                prefix,
                beyond: beyond.next_if(|entry| entry.0 == *id).map(|entry| &entry.1),
            })
        })
    }

    /// Adds all the events of a process whose id follows those here.
    fn push(&mut self, id: I, mut runs: Runs<C>) {
        if runs.first() == Some(C::one()) {
            self.vector.ids.push(id.clone());
            self.vector.counters.push(runs.take_prefix(C::zero()));
        }
        if !runs.is_empty() {
            self.beyond.push((id, runs));
        }
    }

    /// Adds a run that starts before any beyond the vector, and so may touch it.
    fn insert_early(&mut self, id: I, place: Result<Place, Place>, run: Run<C>) -> bool {
        let reached = self.vector.get(&id);
        match place {
            _ if run.last <= reached => return false,
            _ if run.follows_on(reached) => {
                self.vector.raise(&id, run.last);
                self.close_gap(&id);
            }
            Ok(place) => _ = self.edit(place, |runs| runs.insert(run)),
            Err(place) => {
                let mut runs = Runs::new();
                runs.push(run);
                self.beyond.insert(place, (id, runs));
            }
        }
        true
    }

    /// Moves the runs of `id` that no gap parts from the vector into it.
    fn close_gap(&mut self, id: &I) {
        if let Ok(place) = self.find(id)
            && let Ok(at) = self.vector.position(id)
        {
            let reached = self.vector.counters[at];
            self.vector.counters[at] = self.edit(place, |runs| runs.take_prefix(reached));
        }
    }

    /// Changes the runs at `place`, and drops their id if none is left.
    fn edit<R>(&mut self, place: Place, change: impl FnOnce(&mut Runs<C>) -> R) -> R {
        let (_, runs) = self.beyond.get_mut(place).expect("`find` gave the place");
        let result = change(runs);
        if runs.is_empty() {
            self.beyond.remove_while(place, |(_, runs)| runs.is_empty());
        }
        result
    }
}

/// The events of one process.
struct Process<'a, I, C> {
    id: &'a I,
    prefix: C,
    beyond: Option<&'a Runs<C>>,
}

impl<'a, I, C: Counter> Process<'a, I, C> {
    fn runs(&self) -> impl Iterator<Item = Run<C>> + Clone + use<'a, I, C> {
        Run::up_to(self.prefix).into_iter().chain(self.beyond.into_iter().flat_map(Runs::iter))
    }
}

impl<I: ProcessId, C: Counter> Default for CausalContext<I, C> {
    fn default() -> Self {
        Self::new()
    }
}

impl<I: ProcessId, C: Counter> From<VersionVector<I, C>> for CausalContext<I, C> {
    fn from(vector: VersionVector<I, C>) -> Self {
        Self { vector, beyond: Chunks::new() }
    }
}

impl<I: ProcessId, C: Counter> Extend<Dot<I, C>> for CausalContext<I, C> {
    fn extend<T: IntoIterator<Item = Dot<I, C>>>(&mut self, dots: T) {
        self.join(&dots.into_iter().collect());
    }
}

/// Takes dots in any order, in O(n log n).
impl<I: ProcessId, C: Counter> FromIterator<Dot<I, C>> for CausalContext<I, C> {
    fn from_iter<T: IntoIterator<Item = Dot<I, C>>>(dots: T) -> Self {
        // Dots that come in a row are joined here, so that they take no memory on the way.
        let mut dots = dots.into_iter().peekable();
        Self::from_ranges(core::iter::from_fn(|| {
            let Dot { id, counter: first } = dots.next()?;
            let mut last = first;
            while let Some(dot) = dots.next_if(|dot| dot.id == id && dot.counter - C::one() == last)
            {
                last = dot.counter;
            }
            Some((id, first..=last))
        }))
    }
}

impl<I: ProcessId, C: Counter> PartialOrd for CausalContext<I, C> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        // The event just after a vector's entry is never in its context, so only a vector covers a vector.
        let within = |a: &Self, b: &Self| {
            a.vector <= b.vector && a.runs_beyond().all(|(id, run)| b.covers(id, run))
        };
        Ahead { left: !within(self, other), right: !within(other, self) }.order()
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for CausalContext<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.vector)?;
        self.runs_beyond().try_for_each(|(id, Run { first, last })| {
            write!(f, " + {}:{first}", id::Text(id))?;
            if first == last { Ok(()) } else { write!(f, "..={last}") }
        })
    }
}
