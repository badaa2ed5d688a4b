//! Gaps, duplicates and retired processes.

use dependency_tracking::{DirectClock, Observer};
use vector_clock::{
    CausalBuffer, CausalContext, Causality, ClockError, Dot, LogicalClock, Retirements,
    VersionVector,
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
