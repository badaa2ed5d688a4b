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

#[test]
fn a_removal_with_too_low_a_count_waits_for_what_a_report_names() -> Result<(), ClockError> {
    // Replica 3 is removed after `known` operations. Its next one reached only replica 2.
    for (known, order) in [0, 2].into_iter().flat_map(|known| {
        ["report remove", "remove report", "remove advance report", "remove advance save report"]
            .map(|order| (known, order))
    }) {
        let (mut tracker, ours): (StabilityTracker, _) =
            (StabilityTracker::new(1, [1, 2, 3]), Dot::new(1, 1)?);
        let delivered = [(1, 1), (3, known)].into();
        let all = [(1, 1), (3, known + 1)].into();
        for step in order.split(' ') {
            match step {
                "report" => tracker.report(&2, &all)?,
                "remove" => tracker.remove_member(&3, known),
                "advance" => assert!(tracker.advance(&delivered).is_empty()),
                _ => {
                    tracker =
                        postcard::from_bytes(&postcard::to_allocvec(&tracker).unwrap()).unwrap()
                }
            }
        }
        assert!(tracker.advance(&delivered).is_empty(), "{order}");
        assert!(tracker.waiting_for(&ours).eq([&3]), "{order}");
        assert_eq!(tracker.advance(&all), &all, "{order}");
        assert!(tracker.members().eq([&1, &2]), "{order}");
    }
    Ok(())
}

#[test]
fn a_newcomer_that_a_report_names_early_holds_nothing_back() -> Result<(), ClockError> {
    let mut tracker: StabilityTracker = StabilityTracker::new(1, [2]);
    tracker.report(&2, &[(1, 1)].into())?;
    tracker.report(&2, &[(1, 1), (2, 1), (3, 1)].into())?;
    assert_eq!(tracker.advance(&[(1, 1)].into()), &[(1, 1)].into());
    Ok(())
}

/// Replicas die with operations that only some have, and replica 0 removes them with the count
/// that it knows. The oracle is each operation's true past.
#[test]
fn nothing_becomes_stable_beside_an_operation_that_a_report_names() {
    let mut late_operations = 0;
    for seed in 0..100 {
        let mut tracker: StabilityTracker = StabilityTracker::new(0, 0..5);
        let (mut seen, mut alive) = (vec![VersionVector::new(); 5], [true; 5]);
        let mut pasts: Vec<(Dot, VersionVector)> = Vec::new();
        let (mut named, mut reports) = (VersionVector::new(), Vec::new());
        for dice in random(seed).take(150) {
            let (at, pick) = (dice as usize % 5, (dice >> 16) as usize);
            match (dice >> 8) % 20 {
                0 if at > 0 => alive[at] = false,
                1..4 if !alive[at] => {
                    tracker.remove_member(&(at as u64), seen[0].get(&(at as u64)))
                }
                1..4 => pasts.push((seen[at].increment(at as u64).unwrap(), seen[at].clone())),
                4..11 if alive[at] && !pasts.is_empty() => {
                    seen[at].join(&pasts[pick % pasts.len()].1);
                    reports.push((at as u64, seen[at].clone()));
                }
                11..16 => {
                    if let Some((peer, report)) = reports.iter().nth_back(pick % 4)
                        && tracker.report(peer, report).is_ok()
                    {
                        named.join(report);
                    }
                }
                _ => {
                    let before = tracker.stable().clone();
                    let stable = tracker.advance(&seen[0]).clone();
                    for (dot, past) in &pasts {
                        if named.contains(dot) && !seen[0].contains(dot) {
                            let mut allowed = before.clone();
                            allowed.join(past);
                            assert!(stable <= allowed, "seed {seed}: {dot} is still to come");
                            late_operations += usize::from(!alive[*dot.id() as usize]);
                        }
                    }
                    let json = serde_json::json!(tracker);
                    assert_eq!(serde_json::from_value::<StabilityTracker>(json).unwrap(), tracker);
                }
            }
        }
        let all: VersionVector = pasts.iter().map(|(dot, _)| (*dot.id(), dot.counter())).collect();
        for (id, alive) in (0..).zip(alive) {
            match alive {
                true => _ = tracker.report(&id, &all),
                false => tracker.remove_member(&id, 0),
            }
        }
        assert_eq!(tracker.advance(&all), &all, "seed {seed}");
    }
    assert!(late_operations > 100);
}
