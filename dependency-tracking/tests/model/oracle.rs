//! What the manual promises of an observer, worked out from the true order.

use std::collections::BTreeMap;

use dependency_tracking::{
    Causality, ClockError, DirectClock, Dot, LogicalClock, Observer, VersionVector,
};

use crate::run::{Event, Vector, has, join};

struct Released {
    event: Event,
    /// The events that it must hear of before its vector timestamp is promised again.
    awaited: Vector,
    follows_late_stamp: bool,
    /// The call of `insert` that released it.
    call: usize,
}

/// How often each kind of case came up, so that a test can show that it met them.
#[derive(Debug, Default)]
pub struct Tally {
    pub answers: usize,
    pub refusals: usize,
    /// Forgotten null events that a stamp named, and that were no news.
    pub repeated_nulls: usize,
    /// Vector timestamps that were promised again after a late stamp.
    pub recoveries: usize,
    /// Late stamps that named a process that had ended and was wholly forgotten.
    pub news_of_departed: usize,
    pub stamps_after_the_end: usize,
}

pub struct Oracle<'a> {
    observer: Observer,
    held: Vec<Event>,
    released: BTreeMap<Dot, Released>,
    /// As `insert` returned them.
    order: Vec<Dot>,
    forgotten: Vector,
    ends: Vector,
    calls: usize,
    bystanders: u64,
    tally: &'a mut Tally,
}

fn dot(id: u64, counter: u64) -> Option<Dot> {
    Dot::new(id, counter).ok()
}

fn latest(vector: &Vector) -> impl Iterator<Item = Dot> {
    (0..).zip(vector).filter_map(|(id, &counter)| dot(id, counter))
}

impl<'a> Oracle<'a> {
    pub fn new(processes: usize, tally: &'a mut Tally) -> Self {
        let (observer, held, released, order) = Default::default();
        let (forgotten, ends) = (vec![0; processes], vec![u64::MAX; processes]);
        Self { observer, held, released, order, forgotten, ends, calls: 0, bystanders: 0, tally }
    }

    /// Shows the observer processes that take no part, so that its trees grow tall.
    pub fn add_bystanders(&mut self, count: u64) {
        let first = self.ends.len() as u64 + self.bystanders;
        for id in first..first + count {
            self.observer.insert(DirectClock::new(id).tick().unwrap()).unwrap();
        }
        self.observer.forget(&(first..first + count).map(|id| (id, 1)).collect()).unwrap();
        self.bystanders += count;
    }

    pub fn insert(&mut self, event: &Event) {
        let (new, answer) = (event.stamp.dot(), self.observer.insert(&event.stamp));
        if has(&self.forgotten, &new) {
            return assert_eq!(answer, Err(ClockError::Forgotten));
        }
        if !has(&self.ends, &new) {
            self.tally.stamps_after_the_end += 1;
            return assert_eq!(answer, Err(ClockError::RetiredProcess));
        }
        self.calls += 1;
        if !self.released.contains_key(&new) && self.held.iter().all(|at| at.stamp.dot() != new) {
            self.held.push(event.clone());
        }
        let mut expected = Vec::new();
        while let Some(at) = self.held.iter().position(|event| self.is_ready(event)) {
            let event = self.held.swap_remove(at);
            expected.extend((!event.stamp.is_null()).then_some(event.stamp.dot()));
            self.release(event);
        }
        let mut answer = answer.unwrap();
        self.order.extend(&answer);
        answer.sort();
        expected.sort();
        assert_eq!(answer, expected);
    }

    pub fn cut(&self) -> VersionVector {
        let all = self.observer.cut();
        let cut = all.iter().take(all.len() - self.bystanders as usize).map(|(&id, at)| (id, at));
        let cut: VersionVector = cut.collect();
        assert_eq!(cut, self.released.keys().map(|dot| (*dot.id(), dot.counter())).collect());
        cut
    }

    pub fn forget(&mut self, cut: &VersionVector) {
        self.observer.forget(cut).unwrap();
        for (&id, counter) in cut {
            join(&mut self.forgotten, &self.released[&dot(id, counter).unwrap()].event.vector);
        }
    }

    /// One `insert` may release null events in any order that puts causes first. So this asks
    /// the observer what it has forgotten, and checks that.
    pub fn keep_latest(&mut self, count: usize) {
        self.observer.keep_latest(count);
        let retained = self.released.iter().filter(|(dot, _)| !has(&self.forgotten, dot));
        let (gone, kept): (Vec<_>, Vec<_>) = retained
            .map(|(_, released)| released)
            .partition(|it| self.observer.insert(&it.event.stamp) == Err(ClockError::Forgotten));
        assert_eq!(kept.len(), count.min(kept.len() + gone.len()));
        assert!(gone.iter().all(|old| kept.iter().all(|new| old.call <= new.call)));
        let were_kept = self.order.iter().filter(|dot| !has(&self.forgotten, dot));
        let were_kept = Vec::from_iter(were_kept.copied());
        assert!(were_kept.ends_with(&Vec::from_iter(self.observer.events())));
        gone.iter().for_each(|old| join(&mut self.forgotten, &old.event.vector));
    }

    pub fn mark_ended(&mut self, id: u64) {
        let released = self.released.keys().filter(|dot| *dot.id() == id).map(Dot::counter);
        let held = self.held.iter().map(|Event { stamp, .. }| match stamp.dot() {
            own if *own.id() == id => own.counter(),
            _ => stamp.dependencies().get(&id),
        });
        let (last, answer) = (released.chain(held).max(), self.observer.mark_ended(&id));
        let Some(last @ 1..) = last else {
            return assert_eq!(answer, Err(ClockError::NotReleased));
        };
        assert_eq!(answer, Ok(()));
        self.ends[id as usize] = self.ends[id as usize].min(last);
    }

    /// Asks every question.
    pub fn check(&mut self) {
        let (gone, kept): (Vec<Dot>, Vec<Dot>) =
            self.order.iter().partition(|dot| has(&self.forgotten, dot));
        assert!(self.observer.events().eq(kept.iter().copied()));
        assert!(self.observer.events().rev().eq(kept.iter().rev().copied()));
        assert_eq!(self.observer.events().skip(1).len(), kept.len().saturating_sub(1));
        let retained = self.released.keys().filter(|dot| !has(&self.forgotten, dot)).count();
        assert_eq!(self.observer.retained(), retained + self.held.len());
        for dot in gone {
            assert_eq!(self.observer.vector_timestamp(&dot), Err(ClockError::Forgotten));
        }
        for (at, z) in kept.iter().enumerate() {
            for y in &kept[..at] {
                let (forth, back) = match self.precedes(y, z) {
                    true => (Causality::Before, Causality::After),
                    false => (Causality::Concurrent, Causality::Concurrent),
                };
                assert_eq!(self.observer.compare(y, z), Ok(forth));
                assert_eq!(self.observer.compare(z, y), Ok(back));
            }
            self.check_past(z);
        }
    }

    fn check_past(&mut self, z: &Dot) {
        let Released { event, awaited, follows_late_stamp, .. } = &self.released[z];
        let (mut timestamp, mut last) = (VersionVector::new(), BTreeMap::new());
        for y in self.order.iter().filter(|y| has(&event.vector, y)) {
            timestamp.increment(*y.id()).unwrap();
            last.extend((y != z).then_some((*y.id(), *y)));
        }
        let is_immediate = |y: &Dot| last.values().all(|between| !self.precedes(y, between));
        let immediate: Vec<Dot> = last.values().copied().filter(is_immediate).collect();

        let is_in_doubt = latest(awaited).next().is_some();
        self.tally.recoveries += usize::from(*follows_late_stamp && !is_in_doubt);
        self.tally.hold(z, self.observer.vector_timestamp(z), timestamp, is_in_doubt);
        let may_refuse = *follows_late_stamp || immediate.iter().any(|y| has(&self.forgotten, y));
        self.tally.hold(z, self.observer.immediate_predecessors(z), immediate, may_refuse);
    }

    fn precedes(&self, y: &Dot, z: &Dot) -> bool {
        y != z && has(&self.released[z].event.vector, y)
    }

    fn is_ready(&self, event: &Event) -> bool {
        let mut past = event.vector.clone();
        past[*event.stamp.dot().id() as usize] -= 1;
        latest(&past).all(|cause| self.released.contains_key(&cause))
    }

    fn release(&mut self, event: Event) {
        let own = event.stamp.dot();
        let named = event.stamp.dependencies().iter().filter_map(|(&id, at)| dot(id, at));
        let causes: Vec<Dot> = named.chain(dot(*own.id(), own.counter() - 1)).collect();
        let (mut awaited, mut follows_late_stamp) = (vec![0; self.forgotten.len()], false);
        for cause in &causes {
            join(&mut awaited, &self.released[cause].awaited);
            follows_late_stamp |= self.released[cause].follows_late_stamp;
        }

        let has_departed = |id: u64| self.forgotten[id as usize] == self.ends[id as usize];
        let is_lost = |cause: &&Dot| {
            cause.counter() < self.forgotten[*cause.id() as usize] || has_departed(*cause.id())
        };
        let is_news = |cause: &Dot| causes.iter().all(|other| !self.precedes(cause, other));
        let lost: Vec<Dot> = causes.iter().filter(is_lost).copied().collect();
        let is_late = lost.iter().any(is_news);
        // In doubt, the observer cannot tell what is news.
        if is_late || latest(&awaited).next().is_some() {
            for cause in lost {
                let id = *cause.id();
                let last = dot(id, self.forgotten[id as usize]).unwrap();
                join(&mut awaited, &self.released[&last].awaited);
                awaited[id as usize] = awaited[id as usize].max(last.counter());
                if has_departed(id) {
                    awaited[id as usize] = u64::MAX;
                    self.tally.news_of_departed += usize::from(is_late);
                }
                follows_late_stamp = true;
            }
        } else {
            let nulls = lost.iter().filter(|cause| self.released[cause].event.stamp.is_null());
            self.tally.repeated_nulls += nulls.count();
        }
        if latest(&awaited).all(|last| has(&event.vector, &last)) {
            awaited.fill(0);
        }
        self.released
            .insert(own, Released { event, awaited, follows_late_stamp, call: self.calls });
    }
}

impl Tally {
    /// Holds an answer about `event` to the truth.
    fn hold<T: PartialEq + std::fmt::Debug>(
        &mut self,
        event: &Dot,
        answer: Result<T, ClockError>,
        truth: T,
        may_refuse: bool,
    ) {
        if may_refuse && answer == Err(ClockError::PastForgotten) {
            self.refusals += 1;
        } else {
            assert_eq!(answer, Ok(truth), "about {event}");
            self.answers += 1;
        }
    }
}
