//! The observer and the causal buffer on arbitrary stamps: conflicts, cycles and all.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use dependency_tracking::{DependencyStamp, Observer};
use serde_json::json;
use vector_clock::{CausalBuffer, Causality, ClockError, Dot, Envelope, VersionVector};

use super::Script;

const PROCESSES: u8 = 4;
type Name = (u8, u8);

#[derive(Clone, PartialEq)]
struct Event {
    causes: VersionVector<u8, u8>,
    null: bool,
}

#[derive(Default)]
struct Model {
    released: BTreeMap<Name, Event>,
    held: BTreeMap<Name, Event>,
}

fn dot((id, counter): Name) -> Dot<u8, u8> {
    Dot::new(id, counter).unwrap()
}

fn name(dot: &Dot<u8, u8>) -> Name {
    (*dot.id(), dot.counter())
}

/// Every event that must come first, as far as this one's own stamp says.
fn needs((id, counter): Name, event: &Event) -> impl Iterator<Item = Name> {
    let latest = event.causes.iter().map(|(&id, at)| (id, at)).chain([(id, counter - 1)]);
    latest.flat_map(|(id, latest)| (1..=latest).map(move |at| (id, at)))
}

impl Model {
    /// Mostly near what is released, so that things do get released.
    fn draw(&self, script: &mut Script<'_>) -> (Name, Event) {
        let reached = |id| self.released.keys().filter(|name| name.0 == id).count() as u8;
        let id = script.byte() % PROCESSES;
        let counter = (reached(id) % 8 + [0, 1, 1, 1, 2, 3][script.below(6)]).max(1);
        let cause = |other| {
            (other, [0, 0, 1, reached(other), reached(other), reached(other) + 1][script.below(6)])
        };
        let causes = (0..PROCESSES).filter(|&other| other != id).map(cause).collect();
        let event = Event { causes, null: script.below(4) == 0 };
        let known = self.released.get(&(id, counter)).or(self.held.get(&(id, counter)));
        ((id, counter), known.filter(|_| script.below(2) == 0).cloned().unwrap_or(event))
    }

    fn is_ready(&self, name: Name, event: &Event) -> bool {
        needs(name, event).all(|cause| self.released.contains_key(&cause))
    }

    /// The events released.
    fn insert(
        &mut self,
        name: Name,
        event: Event,
        capacity: usize,
    ) -> Result<BTreeSet<Name>, ClockError> {
        if let Some(known) = self.released.get(&name).or(self.held.get(&name)) {
            return if *known == event {
                Ok([].into())
            } else {
                Err(ClockError::ConflictingStamps)
            };
        }
        if self.held.len() >= capacity && !self.is_ready(name, &event) {
            return Err(ClockError::BacklogFull { capacity });
        }
        self.held.insert(name, event);
        Ok(self.release())
    }

    fn release(&mut self) -> BTreeSet<Name> {
        let mut released = BTreeSet::new();
        while let Some((&name, _)) =
            self.held.iter().find(|(name, event)| self.is_ready(**name, event))
        {
            self.released.extend(self.held.remove_entry(&name));
            released.insert(name);
        }
        released
    }

    fn past(&self, name: Name) -> BTreeSet<Name> {
        let (mut past, mut open) = (BTreeSet::new(), vec![name]);
        while let Some(next) = open.pop() {
            open.extend(needs(next, &self.released[&next]).filter(|&cause| past.insert(cause)));
        }
        past
    }

    fn check_order(&self, order: &[Name]) {
        for (at, &name) in order.iter().enumerate() {
            assert!(order[at..].iter().all(|later| !self.past(name).contains(later)));
        }
    }

    fn check_backlog(
        &self,
        held: usize,
        missing: Vec<(u8, RangeInclusive<u8>)>,
        deadlocked: &[Dot<u8, u8>],
    ) {
        assert_eq!(held, self.held.len());
        let needed: BTreeSet<Name> =
            self.held.iter().flat_map(|(&name, event)| needs(name, event)).collect();
        let absent = needed
            .into_iter()
            .filter(|name| !self.released.contains_key(name) && !self.held.contains_key(name));
        assert!(missing.iter().all(|gap| !gap.1.is_empty()));
        assert!(missing.into_iter().flat_map(|(id, gap)| gap.map(move |at| (id, at))).eq(absent));

        let mut stuck = self.held.clone();
        while let Some((&free, _)) = stuck
            .iter()
            .find(|(name, event)| needs(**name, event).all(|cause| !stuck.contains_key(&cause)))
        {
            stuck.remove(&free);
        }
        assert!(deadlocked.iter().map(name).eq(stuck.into_keys()));
    }
}

/// The causal buffer of a process that only listens.
pub fn buffer(script: &[u8]) {
    let mut script = Script(script);
    let capacity = script.below(8);
    let (mut buffer, mut model) = (CausalBuffer::new(PROCESSES, capacity), Model::default());
    while !script.is_over() {
        let (new, event) = model.draw(&mut script);
        let choice = script.below(20);
        if choice < 4 {
            assert_eq!(buffer.discard(&dot(new)), model.held.remove(&new).map(|_| new));
        } else if choice == 4 {
            let order: Vec<Name> =
                buffer.advance(&event.causes).into_iter().map(|(_, message)| message).collect();
            for covered in needs((new.0, 1), &event) {
                model.held.remove(&covered);
                model.released.entry(covered).or_insert(Event { causes: [].into(), null: false });
            }
            assert_eq!(BTreeSet::from_iter(order.iter().copied()), model.release());
            model.check_order(&order);
        } else {
            let envelope = Envelope::new(dot(new), event.causes.clone()).unwrap();
            // Unlike the observer, the buffer keeps nothing of a delivered message to compare with.
            let event = model.released.get(&new).cloned().unwrap_or(Event { null: false, ..event });
            match (buffer.receive(envelope.clone(), new), model.insert(new, event, capacity)) {
                (Ok(delivered), Ok(expected)) => {
                    assert!(delivered.iter().all(|(dot, message)| name(dot) == *message));
                    let order: Vec<Name> =
                        delivered.into_iter().map(|(_, message)| message).collect();
                    assert_eq!(
                        (order.len(), order.iter().copied().collect()),
                        (expected.len(), expected)
                    );
                    model.check_order(&order);
                }
                (Err(refused), Err(reason)) => {
                    assert_eq!((refused.reason(), refused.into_parts()), (reason, (envelope, new)))
                }
                (actual, expected) => panic!("{actual:?} is not {expected:?}"),
            }
        }
        model.check_backlog(buffer.held(), buffer.missing(), &buffer.deadlocked());
        assert_eq!(buffer.delivered(), model.released.keys().copied().collect());
    }
}

/// The observer, with null events among the stamps.
pub fn observer(script: &[u8]) {
    let mut script = Script(script);
    let capacity = script.below(8);
    let (mut observer, mut model, mut order) =
        (Observer::bounded(capacity), Model::default(), Vec::new());
    while !script.is_over() {
        let (new, event) = model.draw(&mut script);
        if script.below(5) == 0 {
            assert_eq!(observer.discard(&dot(new)), model.held.remove(&new).is_some());
        } else {
            let fields = json!({"dot": dot(new), "dependencies": event.causes, "null": event.null});
            let stamp: DependencyStamp<u8, u8> = serde_json::from_value(fields).unwrap();
            let released =
                observer.insert(&stamp).map(|dots| dots.iter().map(name).collect::<Vec<_>>());
            order.extend(released.iter().flatten());
            let expected = model.insert(new, event, capacity);
            let expected = expected
                .map(|all| all.into_iter().filter(|name| !model.released[name].null).collect());
            assert_eq!(released.map(BTreeSet::from_iter), expected);
        }
        model.check_backlog(observer.held(), observer.missing(), &observer.deadlocked());
        let is_visible = model.released.get(&new).is_some_and(|event| !event.null);
        assert_eq!(observer.vector_timestamp(&dot(new)).is_ok(), is_visible);
    }
    assert!(observer.events().map(|dot| name(&dot)).eq(order.iter().copied()));

    let visible_past = |&name: &Name| {
        (name, model.past(name).into_iter().filter(|at| !model.released[at].null).collect())
    };
    let pasts: BTreeMap<Name, BTreeSet<Name>> = order.iter().map(visible_past).collect();
    for (at, &z) in order.iter().enumerate() {
        let past = &pasts[&z];
        assert!(past.iter().all(|cause| order[..at].contains(cause)));
        let count = |id| (id, past.iter().chain([&z]).filter(|name| name.0 == id).count() as u8);
        assert_eq!(observer.vector_timestamp(&dot(z)), Ok((0..PROCESSES).map(count).collect()));
        let immediate =
            past.iter().filter(|y| past.iter().all(|between| !pasts[between].contains(y)));
        assert_eq!(
            observer.immediate_predecessors(&dot(z)),
            Ok(immediate.copied().map(dot).collect())
        );
        for &y in &order[..at] {
            let truth = if past.contains(&y) { Causality::Before } else { Causality::Concurrent };
            assert_eq!(observer.compare(&dot(y), &dot(z)), Ok(truth));
        }
    }
}
