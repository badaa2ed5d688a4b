//! The hold-back queue under both the causal buffer and the observer.
#![allow(clippy::missing_errors_doc)]

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use logical_clock_core::{ClockError, Counter, ProcessId};

use crate::replication::gaps::gaps;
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

/// Whether `causes` are exactly `dependencies`.
pub fn same_causes<I: ProcessId, C: Counter>(
    causes: &[Dot<I, C>],
    dependencies: &VersionVector<I, C>,
) -> bool {
    causes.iter().map(|cause| (&cause.id, cause.counter)).eq(dependencies)
}

/// Holds each event until its process's earlier ones and its causes are released.
///
/// Memory follows what has arrived, never a counter that an event claims.
#[derive(Clone, Debug)]
pub struct Backlog<T, I, C> {
    released: BTreeMap<I, C>,
    held: BTreeMap<Dot<I, C>, Held<T, I, C>>,
    /// Each process's next event, if held, under the first cause that it lacks.
    waiting: BTreeMap<Dot<I, C>, BTreeSet<Dot<I, C>>>,
    capacity: usize,
}

impl<T, I: ProcessId, C: Counter> Backlog<T, I, C> {
    /// A backlog that has already released `released`.
    pub fn new(released: &VersionVector<I, C>, capacity: usize) -> Self {
        let released = released.iter().map(|(id, counter)| (id.clone(), counter)).collect();
        Self { released, held: BTreeMap::new(), waiting: BTreeMap::new(), capacity }
    }

    /// How many events are held.
    pub fn held_count(&self) -> usize {
        self.held.len()
    }

    /// The held event of this name.
    pub fn held(&self, dot: &Dot<I, C>) -> Option<&Held<T, I, C>> {
        self.held.get(dot)
    }

    /// How many events of `id` are released.
    pub fn released(&self, id: &I) -> C {
        count(&self.released, id)
    }

    /// All that is released.
    pub fn frontier(&self) -> VersionVector<I, C> {
        self.released.iter().map(|(id, &counter)| (id.clone(), counter)).collect()
    }

    /// Whether a new event may go in. One that need not wait always may.
    pub fn check_room(
        &self,
        dot: &Dot<I, C>,
        dependencies: &VersionVector<I, C>,
    ) -> Result<(), ClockError> {
        let ready =
            || self.is_next(dot) && dependencies.iter().all(|(id, at)| self.released(id) >= at);
        if self.held.len() < self.capacity || ready() {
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
        let causes =
            dependencies.iter().map(|(id, counter)| Dot { id: id.clone(), counter }).collect();
        self.held.insert(dot.clone(), Held { causes, value, cleared: 0 });
        let mut candidates = Vec::from_iter(self.is_next(&dot).then_some(dot));
        while let Some(dot) = candidates.pop() {
            let Some(held) = self.take_if_ready(&dot) else { continue };
            self.released.insert(dot.id.clone(), dot.counter);
            candidates.extend(self.waiting.remove(&dot).into_iter().flatten());
            candidates
                .extend(dot.counter.successor().map(|counter| Dot { id: dot.id.clone(), counter }));
            release(dot, held);
        }
    }

    /// Counts a process's next event as released, where nothing waits for it.
    pub(crate) fn skip(&mut self, dot: &Dot<I, C>) {
        self.released.insert(dot.id.clone(), dot.counter);
    }

    /// Gives up a held event.
    pub fn remove(&mut self, dot: &Dot<I, C>) -> Option<Held<T, I, C>> {
        let held = self.held.remove(dot)?;
        if let Some(cause) = held.causes.get(held.cleared)
            && let Some(waiting) = self.waiting.get_mut(cause)
            && waiting.remove(dot)
            && waiting.is_empty()
        {
            self.waiting.remove(cause);
        }
        Some(held)
    }

    /// The events that held ones need and that have not come.
    pub fn missing(&self) -> Vec<(I, RangeInclusive<C>)> {
        let mut needed: BTreeMap<&I, C> = BTreeMap::new();
        for dot in self.held.iter().flat_map(|(dot, held)| held.causes.iter().chain([dot])) {
            let latest = needed.entry(&dot.id).or_default();
            *latest = dot.counter.max(*latest);
        }
        let mut missing = Vec::new();
        for (id, latest) in needed {
            let at = |counter| Dot { id: id.clone(), counter };
            let held = self.held.range(at(C::zero())..=at(latest)).map(|(dot, _)| dot.counter);
            let reached = held.clone().next_back().unwrap_or(self.released(id));
            let last = (reached < latest).then(|| reached + C::one()..=latest);
            missing.extend(gaps(self.released(id), held).chain(last).map(|gap| (id.clone(), gap)));
        }
        missing
    }

    /// The held events that no arrival can release: those in a cycle, and those behind one.
    pub fn deadlocked(&self) -> Vec<Dot<I, C>> {
        let dots: Vec<&Dot<I, C>> = self.held.keys().collect();
        // Whatever is missing may yet come, so an event is held up only by the latest
        // held one at or before each of its causes.
        let latest_up_to = |id: &I, counter: C| {
            let after = dots.partition_point(|dot| (&dot.id, dot.counter) <= (id, counter));
            after.checked_sub(1).filter(|&at| dots[at].id == *id)
        };
        let mut blocked_by = vec![0usize; dots.len()];
        let mut blocks = vec![Vec::new(); dots.len()];
        for (at, (dot, held)) in self.held.iter().enumerate() {
            let own = latest_up_to(&dot.id, dot.counter - C::one());
            let foreign =
                held.causes.iter().filter_map(|cause| latest_up_to(&cause.id, cause.counter));
            for blocker in foreign.chain(own) {
                blocked_by[at] += 1;
                blocks[blocker].push(at);
            }
        }
        let mut free: Vec<usize> = (0..dots.len()).filter(|&at| blocked_by[at] == 0).collect();
        while let Some(blocker) = free.pop() {
            for &at in &blocks[blocker] {
                blocked_by[at] -= 1;
                free.extend((blocked_by[at] == 0).then_some(at));
            }
        }
        dots.into_iter()
            .zip(blocked_by)
            .filter(|&(_, left)| left > 0)
            .map(|(dot, _)| dot.clone())
            .collect()
    }

    fn is_next(&self, dot: &Dot<I, C>) -> bool {
        self.released(&dot.id) == dot.counter - C::one()
    }

    /// Takes out a process's next event if its causes are released, or notes the one that it lacks.
    fn take_if_ready(&mut self, dot: &Dot<I, C>) -> Option<Held<T, I, C>> {
        let held = self.held.get_mut(dot)?;
        while let Some(cause) = held.causes.get(held.cleared) {
            if count(&self.released, &cause.id) < cause.counter {
                self.waiting.entry(cause.clone()).or_default().insert(dot.clone());
                return None;
            }
            held.cleared += 1;
        }
        self.held.remove(dot)
    }
}

fn count<I: ProcessId, C: Counter>(counters: &BTreeMap<I, C>, id: &I) -> C {
    counters.get(id).copied().unwrap_or_default()
}
