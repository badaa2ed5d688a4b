use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;
use core::cmp::Ordering;
use core::fmt;
use core::ops::RangeInclusive;

use logical_clock_core::internal::layout::{Each, Varint};
use logical_clock_core::internal::{Format, Layout, Reader, id, id_layout, keyed, tag};
use logical_clock_core::{
    Buf, ClockError, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods,
};

use super::gaps::gaps;
use crate::version::kernel::Ahead;
use crate::{Dot, VersionVector};

/// A set of events that may have gaps: a version vector, and the dots beyond it.
///
/// Dots move into the vector as the gaps before them fill, so equal sets are equal
/// values. `PartialOrd` is set inclusion.
///
/// ```
/// use vector_clock::{CausalContext, Dot};
///
/// let mut seen: CausalContext = CausalContext::new();
/// for counter in [1, 2, 5] {
///     seen.insert(Dot::new(7, counter)?);
/// }
/// assert!(!seen.contains(&Dot::new(7, 3)?));
/// assert_eq!(seen.missing(), [(7, 3..=4)]);
/// assert_eq!(seen.to_string(), "{7: 2} + 7:5");
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CausalContext<I = u64, C = u64> {
    vector: VersionVector<I, C>,
    // Invariant: no set is empty, and each counter is at least 2 past its id's entry in `vector`.
    beyond: BTreeMap<Sorted<I>, BTreeSet<C>>,
}

/// An id in the format's order, so that encoding never has to sort.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Sorted<I>(I);

impl<I: ProcessId> Ord for Sorted<I> {
    fn cmp(&self, other: &Self) -> Ordering {
        id::order(&self.0, &other.0)
    }
}

impl<I: ProcessId> PartialOrd for Sorted<I> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<I: ProcessId, C: Counter> CausalContext<I, C> {
    /// The empty set.
    pub fn new() -> Self {
        VersionVector::new().into()
    }

    /// The events that have no gap before them.
    pub fn vector(&self) -> &VersionVector<I, C> {
        &self.vector
    }

    /// The events that stand after a gap, by ascending id and counter.
    pub fn dots_beyond(&self) -> impl Iterator<Item = Dot<I, C>> {
        let beyond = self.beyond.iter();
        beyond.flat_map(|(Sorted(id), counters)| {
            counters.iter().map(|&counter| Dot { id: id.clone(), counter })
        })
    }

    /// Whether this very event is in the set. O(log n).
    pub fn contains(&self, dot: &Dot<I, C>) -> bool {
        self.vector.contains(dot)
            || self
                .beyond
                .get(&Sorted(dot.id.clone()))
                .is_some_and(|set| set.contains(&dot.counter))
    }

    /// Adds one event, and says whether it was new. Amortised O(log n), or O(n) for a new id.
    pub fn insert(&mut self, dot: Dot<I, C>) -> bool {
        if self.contains(&dot) {
            return false;
        }
        if dot.counter - C::one() == self.vector.get(&dot.id) {
            self.vector.raise(&dot.id, dot.counter);
            self.compact(&Sorted(dot.id));
        } else {
            self.beyond.entry(Sorted(dot.id)).or_default().insert(dot.counter);
        }
        true
    }

    /// The event of `id` after its latest in the set, gaps or not. O(log n).
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if the latest is at the maximum.
    pub fn next_dot(&self, id: I) -> Result<Dot<I, C>, ClockError> {
        match self.beyond.get(&Sorted(id.clone())).and_then(BTreeSet::last) {
            Some(latest) => Ok(Dot { counter: latest.successor()?, id }),
            None => self.vector.next_dot(id),
        }
    }

    /// Adds every event of `other`. O(n log n).
    pub fn join(&mut self, other: &Self) {
        self.vector.join(&other.vector);
        self.extend(other.dots_beyond());
        for id in self.beyond.keys().cloned().collect::<Vec<_>>() {
            self.compact(&id);
        }
    }

    /// The gaps: events that are not in the set, though a later one of their process is. O(n log n).
    pub fn missing(&self) -> Vec<(I, RangeInclusive<C>)> {
        let mut missing = Vec::new();
        for (Sorted(id), counters) in &self.beyond {
            let found = gaps(self.vector.get(id), counters.iter().copied());
            missing.extend(found.map(|gap| (id.clone(), gap)));
        }
        missing
    }

    /// Moves the dots of `id` that no gap parts from the vector into it.
    fn compact(&mut self, key @ Sorted(id): &Sorted<I>) {
        let Some(counters) = self.beyond.get_mut(key) else { return };
        let mut reached = self.vector.get(id);
        while let Some(&first) = counters.first().filter(|&&first| first - C::one() <= reached) {
            reached = reached.max(first);
            counters.pop_first();
        }
        if counters.is_empty() {
            self.beyond.remove(key);
        }
        self.vector.raise(id, reached);
    }
}

impl<I: ProcessId, C: Counter> Default for CausalContext<I, C> {
    fn default() -> Self {
        Self::new()
    }
}

impl<I: ProcessId, C: Counter> From<VersionVector<I, C>> for CausalContext<I, C> {
    fn from(vector: VersionVector<I, C>) -> Self {
        Self { vector, beyond: BTreeMap::new() }
    }
}

impl<I: ProcessId, C: Counter> Extend<Dot<I, C>> for CausalContext<I, C> {
    fn extend<T: IntoIterator<Item = Dot<I, C>>>(&mut self, dots: T) {
        for dot in dots {
            self.insert(dot);
        }
    }
}

impl<I: ProcessId, C: Counter> FromIterator<Dot<I, C>> for CausalContext<I, C> {
    fn from_iter<T: IntoIterator<Item = Dot<I, C>>>(dots: T) -> Self {
        let mut context = Self::new();
        context.extend(dots);
        context
    }
}

impl<I: ProcessId, C: Counter> PartialOrd for CausalContext<I, C> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        // The event just after a vector's entry is never in its context, so only a vector covers a vector.
        let within = |a: &Self, b: &Self| {
            a.vector <= b.vector && a.dots_beyond().all(|dot| b.contains(&dot))
        };
        Ahead { left: !within(self, other), right: !within(other, self) }.order()
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for CausalContext<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.vector)?;
        self.dots_beyond().try_for_each(|dot| write!(f, " + {dot}"))
    }
}

impl<I: ProcessId, C: Counter> Format for CausalContext<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::CAUSAL_CONTEXT);

    fn body(&self) -> impl Layout {
        let runs = self.beyond.iter().map(|(Sorted(id), counters)| {
            // Each dot is written as its distance from the least that it could be.
            let skips =
                counters.iter().scan(self.vector.get(id) + C::one(), |previous, &counter| {
                    Some(Varint(
                        (counter - core::mem::replace(previous, counter) - C::one()).into(),
                    ))
                });
            (id_layout(id), Varint(counters.len() as u64), Each(skips))
        });
        (self.vector.body(), Varint(self.beyond.len() as u64), Each(runs))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let mut context = Self::from(VersionVector::read_body(reader)?);
        let mut previous_id = None;
        for _ in 0..reader.count(24)? {
            let id: I = reader.id()?;
            keyed::check_ascending(previous_id.as_ref(), &id)?;
            let mut previous = u128::from(context.vector.get(&id).into()) + 1;
            let mut counters = BTreeSet::new();
            for _ in 0..reader.count(8)? {
                previous += u128::from(reader.varint()?) + 1;
                let too_large = DecodeError::CounterTooLarge { max: C::LIMIT };
                counters.insert(C::narrow(previous.try_into().map_err(|_| too_large)?)?);
            }
            if counters.is_empty() {
                return Err(DecodeError::NotCanonical("an id has no dots"));
            }
            context.beyond.insert(Sorted(id.clone()), counters);
            previous_id = Some(id);
        }
        Ok(context)
    }
}

impl<I: ProcessId, C: Counter> Wire for CausalContext<I, C> {
    wire_methods!();
}

serde_struct!("CausalContext", CausalContext<I: ProcessId, C: Counter>, |context| {
    vector: VersionVector<I, C> = context.vector,
    dots: List<Dot<I, C>> = context.dots_beyond().collect::<Vec<_>>(),
} => {
    // First events join the vector at once, since one by one each would shift it.
    let firsts = dots.0.iter().filter(|dot| dot.counter.is_one());
    let mut context = Self::from(vector);
    context.vector.join(&firsts.map(|dot| (dot.id.clone(), dot.counter)).collect());
    context.extend(dots.0);
    Ok(context)
});
