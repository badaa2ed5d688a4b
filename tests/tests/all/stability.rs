//! A remove-wins set that collects its tombstones, beside a twin that keeps them all.

use std::collections::{BTreeMap, BTreeSet};

use vector_clock::{CausalBuffer, ClockError, Dot, Envelope, StabilityTracker, VersionVector};

use crate::random;

#[derive(Clone, Copy, Debug)]
enum Operation {
    Add(u64),
    Remove(u64),
    Join(u64),
    Leave,
}

/// An element is in the set if an add of it follows every remove.
#[derive(Clone, Default)]
struct Set {
    elements: BTreeSet<u64>,
    tombstones: Vec<(u64, Dot)>,
}

impl Set {
    fn apply(&mut self, envelope: &Envelope, operation: Operation) {
        let follows = |remove: &Dot| {
            remove.id() == envelope.dot().id() || envelope.dependencies().contains(remove)
        };
        match operation {
            Operation::Add(element)
                if self
                    .tombstones
                    .iter()
                    .all(|(removed, dot)| *removed != element || follows(dot)) =>
            {
                self.elements.insert(element);
            }
            Operation::Remove(element) => {
                self.elements.remove(&element);
                self.tombstones.push((element, *envelope.dot()));
            }
            _ => {}
        }
    }
}

struct Replica {
    buffer: CausalBuffer<Operation>,
    tracker: StabilityTracker,
    /// The latest report of each peer, for the rule that is known to be wrong.
    reports: BTreeMap<u64, VersionVector>,
    collecting: Set,
    keeping: Set,
}

impl Replica {
    fn new(id: u64, tracker: StabilityTracker, delivered: &VersionVector, sets: [Set; 2]) -> Self {
        let [collecting, keeping] = sets;
        Self {
            buffer: CausalBuffer::with_delivered(id, 9999, delivered),
            tracker,
            reports: [].into(),
            collecting,
            keeping,
        }
    }

    fn apply(&mut self, envelope: &Envelope, operation: Operation) {
        match operation {
            Operation::Join(id) => self.tracker.add_member(id),
            Operation::Leave => {
                self.tracker.remove_member(envelope.dot().id(), envelope.dot().counter())
            }
            _ => [&mut self.collecting, &mut self.keeping]
                .into_iter()
                .for_each(|set| set.apply(envelope, operation)),
        }
    }

    fn receive(&mut self, (envelope, operation): (Envelope, Operation)) {
        for (envelope, operation) in
            self.buffer.receive_with_envelopes(envelope, operation).unwrap()
        {
            let mut past = envelope.dependencies().clone();
            past.raise(envelope.dot().id(), envelope.dot().counter());
            assert!(
                *self.tracker.stable() <= past,
                "{envelope} is concurrent with a stable operation"
            );
            self.apply(&envelope, operation);
        }
    }

    fn collect(&mut self, on_the_meet: bool) {
        let mut common = self.buffer.delivered();
        self.tracker.advance(&common);
        for peer in self.tracker.members().skip(1) {
            common.meet(&self.reports.get(peer).cloned().unwrap_or_default());
        }
        let safe = if on_the_meet { &common } else { self.tracker.stable() };
        self.collecting.tombstones.retain(|(_, dot)| !safe.contains(dot));
    }
}

/// Says whether collecting never changed an answer. Messages are lost, repeated and reordered.
fn run(seed: u64, on_the_meet: bool) -> bool {
    let new =
        |id| Replica::new(id, StabilityTracker::new(id, 0..3), &[].into(), Default::default());
    let mut replicas: Vec<Replica> = (0..3).map(new).collect();
    let (mut sent, mut reports) = (Vec::new(), Vec::new());
    for (step, dice) in (100..).zip(random(seed).take(500)) {
        let (at, pick) = (dice as usize % replicas.len(), (dice >> 16) as usize);
        let (count, replica) = (replicas.len(), &mut replicas[at]);
        let operation = match (dice >> 8) % 100 {
            0 if count < 5 => Operation::Join(step),
            1 if count > 2 => Operation::Leave,
            2..8 => Operation::Add(pick as u64 % 3),
            8..12 => Operation::Remove(pick as u64 % 3),
            12..55 => {
                let delivered = replica.buffer.delivered();
                let unseen =
                    sent.iter().filter(|sent: &&(Envelope, _)| !delivered.contains(sent.0.dot()));
                unseen
                    .chain(sent.last())
                    .nth(pick % 3)
                    .into_iter()
                    .for_each(|message| replica.receive(message.clone()));
                reports.push((*replica.buffer.id(), replica.buffer.delivered()));
                continue;
            }
            _ => {
                if let Some((peer, report)) = reports.iter().nth_back(pick % 6)
                    && replica.tracker.report(peer, report).is_ok()
                {
                    replica.reports.entry(*peer).or_default().join(report);
                }
                replica.collect(on_the_meet);
                if replica.collecting.elements != replica.keeping.elements {
                    return false;
                }
                continue;
            }
        };
        let envelope = replica.buffer.broadcast().unwrap();
        replica.apply(&envelope, operation);
        sent.push((envelope, operation));
        match operation {
            Operation::Join(id) => {
                let (delivered, tracker) = (replica.buffer.delivered(), replica.tracker.fork(id));
                let newcomer = Replica::new(
                    id,
                    tracker,
                    &delivered,
                    [replica.collecting.clone(), replica.keeping.clone()],
                );
                replicas.push(newcomer);
            }
            Operation::Leave => drop(replicas.remove(at)),
            _ => {}
        }
    }
    replicas
        .iter_mut()
        .for_each(|replica| sent.iter().for_each(|message| replica.receive(message.clone())));
    let (last, elements) = (replicas[0].buffer.delivered(), replicas[0].keeping.elements.clone());
    let ids: Vec<u64> = replicas.iter().map(|replica| *replica.buffer.id()).collect();
    replicas.iter_mut().all(|replica| {
        ids.iter().for_each(|id| _ = replica.tracker.report(id, &last));
        replica.collect(false);
        assert!(replica.collecting.tombstones.is_empty() && replica.keeping.elements == elements);
        assert_eq!(BTreeSet::from_iter(replica.tracker.members()), ids.iter().collect());
        replica.collecting.elements == elements
    })
}

#[test]
fn collecting_what_is_stable_changes_no_answer_where_the_meet_does() {
    assert!((0..150).all(|seed| run(seed, false)));
    assert!(!(0..150).all(|seed| run(seed, true)));
}

#[test]
fn a_peer_whose_reports_always_run_ahead_does_not_stall_it() -> Result<(), ClockError> {
    let mut tracker: StabilityTracker = StabilityTracker::new(1, [2]);
    for round in 1..=100 {
        tracker.report(&2, &[(1, round), (2, round + 5)].into())?;
        let stable = tracker.advance(&[(1, round), (2, round)].into()).get(&1);
        assert!(stable <= round.saturating_sub(5) && stable + 12 > round);
        assert_eq!(
            postcard::from_bytes(&postcard::to_allocvec(&tracker).unwrap()).as_ref(),
            Ok(&tracker)
        );
    }
    Ok(())
}

#[test]
fn a_member_that_left_is_named_until_its_operations_have_come() -> Result<(), ClockError> {
    let (mut tracker, ours): (StabilityTracker, _) =
        (StabilityTracker::new(1, [2, 3]), Dot::new(1, 1)?);
    tracker.report(&2, &[(1, 1)].into())?;
    tracker.remove_member(&3, 2);
    assert!(
        tracker.advance(&[(1, 1), (3, 1)].into()).is_empty() && tracker.waiting_for(&ours).eq([&3])
    );
    assert_eq!(
        serde_json::from_value::<StabilityTracker>(serde_json::json!(tracker)).unwrap(),
        tracker
    );
    assert!(tracker.advance(&[(1, 1), (3, 2)].into()).contains(&ours));
    assert_eq!(tracker.waiting_for(&ours).count(), 0);
    assert_eq!(tracker.report(&3, &[].into()), Err(ClockError::MembershipMismatch));
    Ok(())
}

#[test]
fn the_joins_and_leaves_of_a_snapshot_can_be_applied_again_and_again() -> Result<(), ClockError> {
    // Member 2 announced 3 and 4, and 4 left after one operation.
    let (mut tracker, remove): (StabilityTracker, _) =
        (StabilityTracker::new(1, [2]), Dot::new(1, 1)?);
    let delivered = [(1, 1), (2, 2), (4, 1)].into();
    tracker.report(&2, &delivered)?;
    for _ in 0..2 {
        (2..=4).for_each(|id| tracker.add_member(id));
        tracker.remove_member(&4, 1);
        assert!(tracker.advance(&delivered).is_empty() && tracker.waiting_for(&remove).eq([&3]));
    }
    Ok(())
}
