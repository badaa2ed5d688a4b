//! Gaps, duplicates and retired processes.

use std::collections::BTreeSet;

use dependency_tracking::{DirectClock, Observer};
use vector_clock::{
    CausalBuffer, CausalContext, Causality, ClockError, Dot, LogicalClock, Retirements,
    StabilityTracker, VersionVector, Wire,
};

use super::through_all_forms;

#[test]
fn a_gap_is_not_reported_as_seen() {
    let dot = |counter| <Dot>::new(1, counter).unwrap();
    for context in through_all_forms(CausalContext::from_iter([1, 2, 5].map(dot))) {
        assert_eq!(
            [1, 2, 3, 4, 5, 6].map(|at| context.contains(&dot(at))),
            [true, true, false, false, true, false]
        );
    }
    let (mut clock, mut observer) = (<DirectClock>::new(1), Observer::new());
    let stamps = [(); 5].map(|()| clock.tick().unwrap().clone());
    [0, 1, 4].iter().for_each(|&at| drop(observer.insert(&stamps[at]).unwrap()));
    assert_eq!(
        (observer.missing(), observer.vector_timestamp(&dot(3))),
        (vec![(1, 3..=4)], Err(ClockError::NotReleased))
    );
}

#[test]
fn a_message_is_delivered_once_and_after_its_cause() {
    let [mut a, mut b, mut c] = [1, 2, 3].map(|id| <CausalBuffer<&str>>::new(id, 1));
    let question = a.broadcast().unwrap();
    b.receive(question.clone(), "question").unwrap();
    for answer in through_all_forms(b.broadcast().unwrap()) {
        assert_eq!(c.receive(answer, "answer"), Ok(vec![]));
    }
    assert_eq!(c.missing(), [(1, 1..=1)]);
    // The buffer is full, but still takes the message that unblocks it.
    let copies = through_all_forms(question).into_iter();
    let delivered = copies.flat_map(|question| c.receive(question, "question").unwrap());
    assert!(delivered.map(|(_, text)| text).eq(["question", "answer"]));
}

#[test]
fn a_retired_entry_stays_away_and_invents_no_conflict() {
    let (old, unaware, new): (VersionVector, _, _) =
        ([(1, 1), (9, 2)].into(), [(1, 6)].into(), [(1, 5), (9, 3)].into());
    let (last, mut list) = (Dot::new(9, 3).unwrap(), Retirements::new());
    assert_eq!(list.retire(last, &old), Err(ClockError::NotStable));
    assert_eq!(list.retire(last, &[(9, 4)].into()), Err(ClockError::RetiredProcess));
    let before_retiring = list.prune(&new).unwrap();
    list.retire(last, &new).unwrap();

    for (list, mut pruned) in through_all_forms(list.clone())
        .into_iter()
        .zip(through_all_forms(list.prune(&new).unwrap()))
    {
        assert_eq!(list.compare(&list.prune(&old).unwrap(), &pruned), Ok(Causality::Before));
        assert_eq!(
            list.compare(&list.prune(&unaware).unwrap(), &pruned),
            Ok(Causality::Concurrent)
        );
        list.join(&mut pruned, &before_retiring).unwrap();
        assert_eq!(pruned.entry_count(), 1);
        assert_eq!(list.prune(&[(9, 4)].into()), Err(ClockError::RetiredProcess));
    }
}

#[test]
fn lists_of_retirements_that_disagree_are_an_error() {
    let stable: VersionVector = [(8, 1), (9, 1)].into();
    let retiring = |ids: &[u64]| {
        let mut list = Retirements::new();
        ids.iter().for_each(|&id| list.retire(Dot::new(id, 1).unwrap(), &stable).unwrap());
        list
    };
    let (mut ours, mismatch) = (retiring(&[8]), Err(ClockError::RetirementMismatch));
    assert_eq!(ours.retire(Dot::new(8, 2).unwrap(), &[(8, 2)].into()), mismatch);
    for theirs in [retiring(&[9]), retiring(&[8, 9])] {
        assert_eq!(ours.restore(&theirs.prune(&stable).unwrap()).map(drop), mismatch);
    }
    let went_on = Retirements::new().prune(&[(8, 2)].into()).unwrap();
    assert_eq!(ours.contains(&went_on, &Dot::new(8, 2).unwrap()), Err(ClockError::RetiredProcess));
    let forged =
        serde_json::to_string(&ours.prune(&stable).unwrap()).unwrap().replace("\"9\"", "\"8\"");
    assert_eq!(ours.restore(&serde_json::from_str(&forged).unwrap()).map(drop), mismatch);
    assert_eq!(ours.adopt(&retiring(&[9])), mismatch);
    assert_eq!((ours.adopt(&retiring(&[8, 9])), ours.adopt(&retiring(&[]))), (Ok(()), Ok(())));
    assert_eq!(ours, retiring(&[8, 9]));
}

#[test]
fn one_gap_and_a_million_dots_are_one_range() {
    let mut context = CausalContext::new();
    let memory = allocation_counter::measure(|| {
        (2..=1_000_000).for_each(|at| assert!(context.insert(<Dot>::new(u64::MAX, at).unwrap())));
    });
    assert!(memory.bytes_max as usize + size_of_val(&context) <= 400, "{memory:?}");
    assert!(context.encoded_len() <= 24 && serde_json::to_string(&context).unwrap().len() < 200);
    assert!(
        through_all_forms(context).iter().all(|copy| copy.ranges().eq([(u64::MAX, 2..=1_000_000)]))
    );
}

#[test]
fn a_remove_that_all_have_seen_is_not_stable_while_an_add_is_in_flight() {
    let (mut tracker, remove) = (<StabilityTracker>::new(1, [2]), Dot::new(1, 1).unwrap());
    let (ours, theirs): (VersionVector, VersionVector) = ([(1, 1)].into(), [(1, 1), (2, 1)].into());
    let mut common = ours.clone();
    common.meet(&theirs);
    tracker.report(&2, &theirs).unwrap();
    assert!(common.contains(&remove) && !tracker.advance(&ours).contains(&remove));
    assert!(tracker.advance(&theirs).contains(&remove));
}

#[test]
fn a_snapshot_frees_what_is_held_and_keeps_our_own_count() {
    let [mut a, mut b] = [1, 2].map(|id| <CausalBuffer<u8>>::new(id, 9));
    let [_, second, third] = [(); 3].map(|()| a.broadcast().unwrap());
    b.broadcast().unwrap();
    b.receive(second, 2).and(b.receive(third.clone(), 3)).unwrap();
    assert_eq!(b.advance(&[(1, 2)].into()), [(*third.dot(), 3)]);
    assert_eq!(
        (b.held(), b.broadcast_frontier().unwrap().to_string()),
        (0, "2:2 after {1: 3}".into())
    );
}

#[test]
fn a_replayed_log_includes_our_own_operations() {
    let [mut a, mut b] = [1, 2].map(|id| <CausalBuffer<()>>::new(id, 9));
    let mut log = vec![a.broadcast().unwrap()];
    let checkpoint = a.delivered();
    log.push(a.broadcast().unwrap());
    log.iter().for_each(|envelope| drop(b.receive(envelope.clone(), ())));
    log.push(b.broadcast().unwrap());

    let mut a = CausalBuffer::with_delivered(1, 9, &checkpoint);
    let replayed = log.iter().flat_map(|envelope| a.replay(envelope.clone(), ()).unwrap());
    assert!(replayed.map(|(envelope, ())| envelope).eq(log[1..].iter().cloned()));
    assert_eq!(a.broadcast_frontier().unwrap().to_string(), "1:3 after {2: 1}");
}

#[test]
fn envelopes_do_not_name_replicas_that_have_left() {
    let mut writer = <CausalBuffer<()>>::new(0, 1);
    for id in 1..=1000 {
        let mut visitor =
            <CausalBuffer<()>>::with_delivered(id, 1, &[(id - 1, u64::from(id > 1))].into());
        writer.receive(visitor.broadcast_frontier().unwrap(), ()).unwrap();
    }
    assert_eq!(writer.broadcast_frontier().unwrap().to_string(), "0:1 after {1000: 1}");
    assert_eq!(writer.broadcast_frontier().unwrap().to_string(), "0:2 after {}");
    assert_eq!(writer.broadcast().unwrap().dependencies().len(), 1000);
}

#[test]
fn a_key_scan_finds_the_dots_between_its_ends() {
    let key = |id, at| <Dot>::new(id, at).unwrap().to_key();
    let table: BTreeSet<_> =
        (1..=3).flat_map(|id| (1..=20_000).map(move |at| key(id, at))).collect();
    assert_eq!(table.range(key(2, 100)..=key(2, 200)).count(), 101);
}
