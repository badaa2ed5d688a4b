//! The hold-back queue under both the causal buffer and the observer.
#![allow(clippy::missing_errors_doc)]

use alloc::boxed::Box;
use alloc::collections::btree_map::Entry;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use logical_clock_core::{ClockError, Counter, ProcessId};

use crate::replication::runs::{Run, Runs};
use crate::{Dot, VersionVector};

/// An event's causes on other processes, and what it carries.
#[derive(Clone, Debug)]
pub struct Held<T, I, C> {
    /// The latest cause on each other process.
    pub causes: Box<[Dot<I, C>]>,
    /// What the event carries.
    pub value: T,
    /// How many of `causes` are known to be released, so that none is checked twice.
    cleared: usize,
}

impl<T, I: ProcessId, C: Counter> Held<T, I, C> {
    /// Whether its causes are exactly `dependencies`.
    pub fn has_causes(&self, dependencies: &VersionVector<I, C>) -> bool {
        self.causes.iter().map(|cause| (&cause.id, cause.counter)).eq(dependencies)
    }

    pub(super) fn dependencies(&self) -> VersionVector<I, C> {
        VersionVector::from_sorted(
            self.causes.iter().map(|cause| (cause.id.clone(), cause.counter)),
        )
    }
}

type Named<T, I, C> = (Dot<I, C>, Held<T, I, C>);

/// What is known of one process's events that are not released.
#[derive(Clone, Debug)]
struct Pending<T, I, C> {
    held: BTreeMap<C, Held<T, I, C>>,
    /// The keys of `held` again, so that `missing` need not read each.
    runs: Runs<C>,
    /// How many held events name each of these as a cause.
    wanted: BTreeMap<C, usize>,
    /// The processes whose next event is held, each after the first cause that it lacks.
    waiting: BTreeSet<(C, I)>,
}

impl<T, I, C: Counter> Pending<T, I, C> {
    fn latest(&self) -> Option<C> {
        self.runs.last().max(self.wanted.keys().next_back().copied())
    }
}

/// Holds each event until its process's earlier ones and its causes are released.
///
/// Memory follows what has arrived, never a counter that an event claims.
#[derive(Clone, Debug)]
pub struct Backlog<T, I, C> {
    released: BTreeMap<I, C>,
    /// Only the processes that have an event held or wanted.
    pending: BTreeMap<I, Box<Pending<T, I, C>>>,
    count: usize,
    capacity: usize,
}

impl<T, I: ProcessId, C: Counter> Backlog<T, I, C> {
    /// A backlog that has already released `released`.
    pub fn new(released: &VersionVector<I, C>, capacity: usize) -> Self {
        let released = released.iter().map(|(id, counter)| (id.clone(), counter)).collect();
        Self { released, pending: BTreeMap::new(), count: 0, capacity }
    }

    /// How many events may be held.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// How many events are held.
    pub fn held_count(&self) -> usize {
        self.count
    }

    /// The held event of this name.
    pub fn held(&self, dot: &Dot<I, C>) -> Option<&Held<T, I, C>> {
        self.pending.get(&dot.id)?.held.get(&dot.counter)
    }

    /// The held events, by ascending name.
    pub fn iter(&self) -> impl Iterator<Item = (Dot<I, C>, &Held<T, I, C>)> {
        self.pending.iter().flat_map(|(id, pending)| {
            pending.held.iter().map(|(&counter, held)| (Dot { id: id.clone(), counter }, held))
        })
    }

    /// How many events of `id` are released.
    pub fn released(&self, id: &I) -> C {
        count(&self.released, id)
    }

    /// All that is released.
    pub fn all_released(&self) -> VersionVector<I, C> {
        self.released.iter().map(|(id, &counter)| (id.clone(), counter)).collect()
    }

    /// The latest event of `id` that is held or that a held one needs.
    pub fn latest_pending(&self, id: &I) -> Option<C> {
        self.pending.get(id)?.latest()
    }

    /// Whether a new event would be released at once.
    pub fn is_ready(&self, dot: &Dot<I, C>, dependencies: &VersionVector<I, C>) -> bool {
        self.is_next(dot) && dependencies.iter().all(|(id, at)| self.released(id) >= at)
    }

    /// Whether a new event may go in. One that need not wait always may.
    pub fn check_room(
        &self,
        dot: &Dot<I, C>,
        dependencies: &VersionVector<I, C>,
    ) -> Result<(), ClockError> {
        if self.count < self.capacity || self.is_ready(dot, dependencies) {
            return Ok(());
        }
        Err(ClockError::BacklogFull { capacity: self.capacity })
    }

    /// Takes an event that is neither held nor released, and hands `release` all that
    /// this lets go, causes first.
    pub fn insert(
        &mut self,
        dot: Dot<I, C>,
        dependencies: &VersionVector<I, C>,
        value: T,
        mut release: impl FnMut(Dot<I, C>, Held<T, I, C>),
    ) {
        let causes: Box<[_]> =
            dependencies.iter().map(|(id, counter)| Dot { id: id.clone(), counter }).collect();
        let cleared = causes.iter().take_while(|cause| self.is_released(cause)).count();
        let (held, is_next) = (Held { causes, value, cleared }, self.is_next(&dot));
        let mut candidates = Vec::new();
        if is_next && cleared == held.causes.len() {
            self.raise(&dot, &mut candidates);
            release(dot, held);
        } else {
            candidates.extend(is_next.then(|| dot.id.clone()));
            self.hold(dot, held);
        }
        self.release_all(candidates, release);
    }

    /// Releases each process up to its dot in `events`, drops the held ones among them, and hands `release`
    /// all that this lets go, causes first.
    pub(super) fn advance(
        &mut self,
        events: &[Dot<I, C>],
        release: impl FnMut(Dot<I, C>, Held<T, I, C>),
    ) {
        let mut candidates = Vec::new();
        for last in events {
            while let Some(counter) =
                self.pending.get(&last.id).and_then(|pending| pending.runs.first())
                && counter <= last.counter
            {
                self.remove(&Dot { id: last.id.clone(), counter });
            }
            self.raise(last, &mut candidates);
        }
        self.release_all(candidates, release);
    }

    /// Gives up a held event.
    pub fn remove(&mut self, dot: &Dot<I, C>) -> Option<Held<T, I, C>> {
        let pending = self.pending.get_mut(&dot.id)?;
        let held = pending.held.remove(&dot.counter)?;
        pending.runs.remove(Run::of(dot.counter));
        self.count -= 1;
        self.tidy(&dot.id);
        for (at, cause) in held.causes.iter().enumerate().skip(held.cleared) {
            let is_waiting = at == held.cleared && self.is_next(dot);
            let Some(pending) = self.pending.get_mut(&cause.id) else { continue };
            if is_waiting {
                pending.waiting.remove(&(cause.counter, dot.id.clone()));
            }
            if let Entry::Occupied(mut wanted) = pending.wanted.entry(cause.counter) {
                *wanted.get_mut() -= 1;
                if *wanted.get() == 0 {
                    wanted.remove();
                }
            }
            self.tidy(&cause.id);
        }
        Some(held)
    }

    /// The events that held ones need and that have not come. O(log p) for each process that
    /// has any held or needed, and O(1) for each gap.
    pub fn missing(&self) -> Vec<(I, RangeInclusive<C>)> {
        let mut missing = Vec::new();
        for (id, pending) in &self.pending {
            let released = self.released(id);
            let (reached, latest) = (pending.runs.last().unwrap_or(released), pending.latest());
            let last =
                latest.filter(|&latest| latest > reached).map(|latest| reached + C::one()..=latest);
            missing.extend(pending.runs.gaps(released).chain(last).map(|gap| (id.clone(), gap)));
        }
        missing
    }

    fn is_released(&self, dot: &Dot<I, C>) -> bool {
        self.released(&dot.id) >= dot.counter
    }

    fn is_next(&self, dot: &Dot<I, C>) -> bool {
        self.released(&dot.id) == dot.counter - C::one()
    }

    fn hold(&mut self, dot: Dot<I, C>, held: Held<T, I, C>) {
        for cause in &held.causes[held.cleared..] {
            if !self.is_released(cause) {
                self.with_pending(&cause.id, |pending| {
                    *pending.wanted.entry(cause.counter).or_default() += 1
                });
            }
        }
        self.count += 1;
        self.with_pending(&dot.id, |pending| {
            pending.runs.insert(Run::of(dot.counter));
            pending.held.insert(dot.counter, held);
        });
    }

    /// Counts a process's events as released up to `last`, of which none is held, and notes
    /// the processes whose next event may now be free.
    fn raise(&mut self, last: &Dot<I, C>, candidates: &mut Vec<I>) {
        match self.released.get_mut(&last.id) {
            Some(released) => *released = last.counter,
            None => _ = self.released.insert(last.id.clone(), last.counter),
        }
        let Some(pending) = self.pending.get_mut(&last.id) else { return };
        while let Some(first) =
            pending.wanted.first_entry().filter(|first| *first.key() <= last.counter)
        {
            first.remove();
        }
        while pending.waiting.first().is_some_and(|first| first.0 <= last.counter) {
            candidates.extend(pending.waiting.pop_first().map(|first| first.1));
        }
        candidates.push(last.id.clone());
        if pending.held.is_empty() {
            self.tidy(&last.id);
        }
    }

    fn release_all(
        &mut self,
        mut candidates: Vec<I>,
        mut release: impl FnMut(Dot<I, C>, Held<T, I, C>),
    ) {
        while let Some(id) = candidates.pop() {
            if let Some((dot, held)) = self.take_if_ready(id) {
                self.raise(&dot, &mut candidates);
                release(dot, held);
            }
        }
    }

    /// Takes out a process's next event if its causes are released, or notes the one that it lacks.
    fn take_if_ready(&mut self, id: I) -> Option<Named<T, I, C>> {
        let counter = self.released(&id).successor().ok()?;
        let pending = self.pending.get_mut(&id)?;
        let mut next = pending.held.first_entry().filter(|first| *first.key() == counter)?;
        let held = next.get_mut();
        while let Some(cause) = held.causes.get(held.cleared) {
            if count(&self.released, &cause.id) < cause.counter {
                let Dot { id: lacking, counter } = cause.clone();
                self.with_pending(&lacking, |pending| _ = pending.waiting.insert((counter, id)));
                return None;
            }
            held.cleared += 1;
        }
        pending.runs.remove_first();
        self.count -= 1;
        Some((Dot { id, counter }, next.remove()))
    }

    fn with_pending(&mut self, id: &I, change: impl FnOnce(&mut Pending<T, I, C>)) {
        if let Some(pending) = self.pending.get_mut(id) {
            return change(pending);
        }
        let (held, wanted, waiting) = Default::default();
        let pending = Box::new(Pending { held, runs: Runs::new(), wanted, waiting });
        change(self.pending.entry(id.clone()).or_insert(pending));
    }

    fn tidy(&mut self, id: &I) {
        if self.latest_pending(id).is_none() {
            self.pending.remove(id);
        }
    }
}

fn count<I: ProcessId, C: Counter>(counters: &BTreeMap<I, C>, id: &I) -> C {
    counters.get(id).copied().unwrap_or_default()
}
