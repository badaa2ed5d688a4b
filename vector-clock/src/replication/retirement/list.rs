use alloc::borrow::Cow;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::fmt;

use logical_clock_core::internal::layout::{Each, Varint};
use logical_clock_core::internal::{Format, Layout, Reader, tag};
use logical_clock_core::{
    Buf, Causality, ClockError, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods,
};

use super::PrunedVector;
use crate::replication::fingerprint::fingerprint;
use crate::{Dot, VersionVector};

/// The last events of the processes that have left for good, in the order of their retirement.
///
/// Pruning through this list loses nothing. A vector drops an entry only if it has
/// seen that process's last event, and remembers that it did, so the entry does not
/// come back in a join and an old stamp still compares rightly.
///
/// Every replica must retire the same processes in the same order: let one decide, and
/// pass the list on with [`adopt`](Self::adopt). Lists that disagree give an error.
///
/// Operations on pruned vectors are O(n log n) in the entries that they still hold.
/// They fail with [`ClockError::RetirementMismatch`] on a vector pruned through another
/// or a longer list, and with [`ClockError::RetiredProcess`] on one in which a
/// retired process went on.
///
/// ```
/// use vector_clock::{Causality, Dot, Retirements, VersionVector};
///
/// let old: VersionVector = [(1, 2), (9, 3)].into();
/// let ours: VersionVector = [(1, 5), (9, 4)].into();
/// let theirs: VersionVector = [(1, 3), (2, 1), (9, 4)].into();
///
/// // Process 9 has stopped after its fourth event, which both replicas have seen.
/// let mut common = ours.clone();
/// common.meet(&theirs);
/// let mut retirements = Retirements::new();
/// retirements.retire(Dot::new(9, 4)?, &common)?;
///
/// let mut pruned = retirements.prune(&ours)?;
/// retirements.join(&mut pruned, &retirements.prune(&theirs)?)?;
/// assert_eq!(pruned.entry_count(), 2);
/// assert_eq!(retirements.compare(&retirements.prune(&old)?, &pruned)?, Causality::Before);
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Retirements<I = u64, C = u64> {
    last_events: Vec<Dot<I, C>>,
    /// Of each prefix of `last_events`, from the empty one.
    fingerprints: Vec<u64>,
    positions: BTreeMap<I, usize>,
}

impl<I: ProcessId, C: Counter> Retirements<I, C> {
    /// The list with nobody on it.
    pub fn new() -> Self {
        Self { last_events: Vec::new(), fingerprints: alloc::vec![0], positions: BTreeMap::new() }
    }

    /// The last event of each retired process, in the order of retirement.
    pub fn last_events(&self) -> &[Dot<I, C>] {
        &self.last_events
    }

    /// Retires the process whose last event is `last`. Doing so again changes nothing.
    ///
    /// **Precondition:** the process has stopped and its id is never used again. `common`
    /// is the [`meet`](VersionVector::meet) of every remaining replica's vector.
    ///
    /// # Errors
    /// [`ClockError::NotStable`] if `common` lacks `last`; [`ClockError::RetiredProcess`]
    /// if it has a later event; [`ClockError::RetirementMismatch`] if the process is
    /// already retired at another.
    pub fn retire(
        &mut self,
        last: Dot<I, C>,
        common: &VersionVector<I, C>,
    ) -> Result<(), ClockError> {
        match (common.get(&last.id), self.positions.get(&last.id)) {
            (seen, _) if seen < last.counter => Err(ClockError::NotStable),
            (seen, _) if seen > last.counter => Err(ClockError::RetiredProcess),
            (_, Some(&at)) if self.last_events[at] == last => Ok(()),
            _ => self.push(last).map_err(|_| ClockError::RetirementMismatch),
        }
    }

    /// Takes over the retirements by which `other` is longer. O(n).
    ///
    /// # Errors
    /// [`ClockError::RetirementMismatch`] unless one list starts with the other.
    pub fn adopt(&mut self, other: &Self) -> Result<(), ClockError> {
        if other.last_events.starts_with(&self.last_events) {
            self.clone_from(other);
        } else if !self.last_events.starts_with(&other.last_events) {
            return Err(ClockError::RetirementMismatch);
        }
        Ok(())
    }

    /// `vector` without the entries that this list can restore. Also reads the whole list.
    ///
    /// # Errors
    /// [`ClockError::RetiredProcess`] if it has an event after a process's last.
    pub fn prune(&self, vector: &VersionVector<I, C>) -> Result<PrunedVector<I, C>, ClockError> {
        self.check_entries(0, vector)?;
        Ok(self.prune_from(0, vector))
    }

    /// The whole vector again. Also reads the whole list.
    ///
    /// # Errors
    /// See [the type](Self).
    pub fn restore(&self, pruned: &PrunedVector<I, C>) -> Result<VersionVector<I, C>, ClockError> {
        Ok(self.restore_from(0, pruned)?.into_owned())
    }

    /// The exact relation of the two whole vectors.
    ///
    /// # Errors
    /// See [the type](Self).
    pub fn compare(
        &self,
        a: &PrunedVector<I, C>,
        b: &PrunedVector<I, C>,
    ) -> Result<Causality, ClockError> {
        let common = self.retired_in(a)?.min(self.retired_in(b)?);
        Ok(self.restore_from(common, a)?.compare(&*self.restore_from(common, b)?))
    }

    /// Joins `other` into `pruned`, and prunes the result as far as this list allows.
    ///
    /// # Errors
    /// See [the type](Self).
    pub fn join(
        &self,
        pruned: &mut PrunedVector<I, C>,
        other: &PrunedVector<I, C>,
    ) -> Result<(), ClockError> {
        let common = self.retired_in(pruned)?.min(self.retired_in(other)?);
        let mut joined = self.restore_from(common, pruned)?.into_owned();
        joined.join(&*self.restore_from(common, other)?);
        *pruned = self.prune_from(common, &joined);
        Ok(())
    }

    /// Whether the whole vector contains the event.
    ///
    /// # Errors
    /// See [the type](Self).
    pub fn contains(
        &self,
        pruned: &PrunedVector<I, C>,
        dot: &Dot<I, C>,
    ) -> Result<bool, ClockError> {
        let retired = self.retired_in(pruned)?;
        Ok(match self.positions.get(&dot.id) {
            Some(&at) if at < retired => dot.counter <= self.last_events[at].counter,
            _ => pruned.rest.contains(dot),
        })
    }

    /// As [`VersionVector::increment`].
    ///
    /// # Errors
    /// [`ClockError::RetiredProcess`] if `id` is retired, [`ClockError::Overflow`],
    /// or see [the type](Self).
    pub fn increment(
        &self,
        pruned: &mut PrunedVector<I, C>,
        id: I,
    ) -> Result<Dot<I, C>, ClockError> {
        self.retired_in(pruned)?;
        if self.positions.contains_key(&id) {
            return Err(ClockError::RetiredProcess);
        }
        pruned.rest.increment(id)
    }

    fn push(&mut self, last: Dot<I, C>) -> Result<(), DecodeError> {
        if self.positions.contains_key(&last.id) {
            return Err(DecodeError::Invalid("duplicate id"));
        }
        let at = self.last_events.len();
        self.fingerprints
            .push(fingerprint(&[&self.fingerprints[at].to_le_bytes(), &*last.to_bytes()].concat()));
        self.positions.insert(last.id.clone(), at);
        self.last_events.push(last);
        Ok(())
    }

    /// How many of our retirements `pruned` leaves out, once it is checked against them.
    fn retired_in(&self, pruned: &PrunedVector<I, C>) -> Result<usize, ClockError> {
        let ours = |&retired: &usize| self.fingerprints.get(retired) == Some(&pruned.fingerprint);
        let retired =
            pruned.retired.try_into().ok().filter(ours).ok_or(ClockError::RetirementMismatch)?;
        self.check_entries(retired, &pruned.rest).map(|()| retired)
    }

    /// Checks the entries that are left once the first `retired` are dropped.
    fn check_entries(&self, retired: usize, rest: &VersionVector<I, C>) -> Result<(), ClockError> {
        rest.iter().try_for_each(|(id, counter)| match self.positions.get(id) {
            Some(&at) if at < retired => Err(ClockError::RetirementMismatch),
            Some(&at) if counter > self.last_events[at].counter => Err(ClockError::RetiredProcess),
            _ => Ok(()),
        })
    }

    /// Prunes further a vector that already leaves out the first `start`.
    fn prune_from(&self, start: usize, rest: &VersionVector<I, C>) -> PrunedVector<I, C> {
        let retired =
            start + self.last_events[start..].iter().take_while(|last| rest.contains(last)).count();
        let kept =
            rest.iter().filter(|(id, _)| self.positions.get(*id).is_none_or(|&at| at >= retired));
        PrunedVector {
            retired: retired as u64,
            fingerprint: self.fingerprints[retired],
            rest: VersionVector::from_sorted(kept.map(|(id, counter)| (id.clone(), counter))),
        }
    }

    /// Puts back all dropped entries but the first `start`.
    fn restore_from<'a>(
        &self,
        start: usize,
        pruned: &'a PrunedVector<I, C>,
    ) -> Result<Cow<'a, VersionVector<I, C>>, ClockError> {
        let retired = self.retired_in(pruned)?;
        let mut vector = Cow::Borrowed(&pruned.rest);
        if start < retired {
            let dropped = self.last_events[start..retired].iter();
            vector.to_mut().join(&dropped.map(|last| (last.id.clone(), last.counter)).collect());
        }
        Ok(vector)
    }
}

impl<I: ProcessId, C: Counter> Default for Retirements<I, C> {
    fn default() -> Self {
        Self::new()
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for Retirements<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("retired:")?;
        self.last_events.iter().try_for_each(|last| write!(f, " {last}"))
    }
}

impl<I: ProcessId, C: Counter> Format for Retirements<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::RETIREMENTS);

    fn body(&self) -> impl Layout {
        (Varint(self.last_events.len() as u64), Each(self.last_events.iter().map(Dot::body)))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let mut list = Self::new();
        for _ in 0..reader.count(16)? {
            list.push(Dot::read_body(reader)?)?;
        }
        Ok(list)
    }
}

impl<I: ProcessId, C: Counter> Wire for Retirements<I, C> {
    wire_methods!();
}

serde_struct!("Retirements", Retirements<I: ProcessId, C: Counter>, |list| {
    last_events: List<Dot<I, C>> = list.last_events,
} => {
    let mut list = Self::new();
    last_events.0.into_iter().try_for_each(|last| list.push(last)).map(|()| list).map_err(Into::into)
});
