//! Ways in which clock libraries have failed their users, each on every type that it can touch.
//!
//! Oversized claims are in `allocations`, and headers in the middleware's own tests.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::sync::Mutex;

use bloom_clock::{BloomClock, BloomHistory, BloomParams, BloomStamp, Hashing, estimate};
use clock_tests::{Forms, kind};
use dependency_tracking::{AdaptiveClock, DirectClock, Observer};
use serde::Serialize;
use serde::de::DeserializeOwned;
use vector_clock::{
    CausalBuffer, CausalContext, Causality, ClockError, DecodeError, DenseClock, DenseVector, Dot,
    LamportClock, LamportStamp, LogicalClock, Membership, Resumable, Retirements, VectorClock,
    VersionVector, Wire,
};

use crate::golden;

/// Each type's JSON, around a version vector `V`, an id `I` or a counter `C`.
const TEMPLATES: &[(&str, &str)] = &[
    ("VersionVector", "V"),
    ("LamportStamp", r#"{"id":I,"time":C}"#),
    ("LamportClock", r#"{"id":I,"time":C}"#),
    ("VectorClock", r#"{"id":I,"vector":V}"#),
    ("DenseVector", "[1,C]"),
    ("DenseClock", r#"{"index":0,"vector":[1,C]}"#),
    ("Dot", r#"{"id":I,"counter":C}"#),
    ("CausalContext", r#"{"vector":V,"dots":[{"id":I,"counter":C}]}"#),
    ("Envelope", r#"{"dot":{"id":I,"counter":C},"dependencies":V}"#),
    ("Retirements", r#"{"last_events":[{"id":I,"counter":C}]}"#),
    ("PrunedVector", r#"{"retired":1,"fingerprint":"0102030405060708","rest":V}"#),
    ("MemberCounters", r#"{"fingerprint":"0102030405060708","counters":[1,C]}"#),
    ("VectorDelta", r#"{"fingerprint":"0102030405060708","raised":{},"added":V}"#),
    ("BloomStamp", r#"{"params":{"m":2,"k":1,"hashing":"per-event"},"base":0,"offsets":[0,C]}"#),
    (
        "BloomClock",
        r#"{"id":I,"events":C,"stamp":{"params":{"m":1,"k":1,"hashing":"per-event"},"base":C,"offsets":[0]}}"#,
    ),
    ("DependencyStamp", r#"{"dot":{"id":I,"counter":C},"dependencies":V,"null":false}"#),
    ("DirectPiggyback", r#"{"sender":I,"counter":C}"#),
    ("AdaptivePiggyback", r#"{"sender":I,"counter":C,"dependencies":V}"#),
    ("DirectClock", r#"{"id":I,"counter":C,"dependencies":V,"forgetting":false,"unticked":true}"#),
    ("AdaptiveClock", r#"{"id":I,"counter":C,"dependencies":V,"bound":null}"#),
];

fn read(
    name: &str,
    template: &str,
    vector: &str,
    id: &str,
    counter: &str,
) -> Result<Forms, String> {
    (kind(name).from_json)(
        template.replace('V', vector).replace('I', id).replace('C', counter).as_bytes(),
    )
}

/// How each type that holds a version vector reads this one, with integer and with text ids.
fn around(vector: &str) -> Vec<Result<Forms, String>> {
    let holders = TEMPLATES.iter().filter(|(_, template)| template.contains('V'));
    let both = |&(name, template): &(&str, &str)| {
        [name.into(), format!("{name}<String>")]
            .map(|name| read(&name, template, vector, "\"9\"", "3"))
    };
    holders.flat_map(both).collect()
}

fn through_all_forms<T: Wire + Serialize + DeserializeOwned>(value: T) -> [T; 4] {
    let json = serde_json::from_str(&serde_json::to_string(&value).unwrap()).unwrap();
    let postcard = postcard::from_bytes(&postcard::to_allocvec(&value).unwrap()).unwrap();
    [T::from_bytes(&value.to_bytes()).unwrap(), json, postcard, value]
}

fn params(m: usize) -> BloomParams {
    BloomParams::new(m, 2).unwrap()
}

/// Runs a generic check on two clocks of each kind that has a counter of its own.
macro_rules! on_counting_clocks {
    ($check:ident, $counter:ty) => {
        $check([1, 2].map(LamportClock::<u64, $counter>::new));
        $check([1, 2].map(VectorClock::<u64, $counter>::new));
        $check([0, 1].map(|index| DenseClock::<$counter>::new(index, 2).unwrap()));
        $check([1, 2].map(DirectClock::<u64, $counter>::new));
        $check([1, 2].map(AdaptiveClock::<u64, $counter>::new));
        $check([1, 2].map(|id| AdaptiveClock::<u64, $counter>::bounded(id, 1).unwrap()));
    };
}

#[test]
fn a_zero_equals_an_absent_entry() {
    assert!(around("{}").iter().all(Result::is_ok));
    assert_eq!(around(r#"{"1":0}"#), around("{}"));
    let empty = VersionVector::<u64>::new();
    let mut raised = empty.clone();
    raised.raise(&1, 0);
    let from_postcard =
        postcard::from_bytes(&postcard::to_allocvec(&BTreeMap::from([(1u64, 0u64)])).unwrap());
    assert_eq!([[(1, 0)].into(), raised, from_postcard.unwrap()], [(); 3].map(|()| empty.clone()));
    assert!(Dot::<u64>::new(1, 0).is_err());
}

#[test]
fn partly_overlapping_vectors_are_concurrent() {
    let keyed = |entries: &[(&str, u64)]| {
        through_all_forms(VersionVector::from_iter(
            entries.iter().map(|&(id, at)| (id.to_owned(), at)),
        ))
    };
    for (a, b) in keyed(&[("a", 1), ("b", 1)]).iter().zip(&keyed(&[("b", 2), ("c", 1), ("d", 1)])) {
        assert_eq!((a.compare(b), b.partial_cmp(a)), (Causality::Concurrent, None));
        assert_eq!(CausalContext::from(a.clone()).partial_cmp(&b.clone().into()), None);
    }
    let (a, b) = ([1u64, 1, 0, 0], [0, 2, 1, 1]);
    let dense = |counters| through_all_forms(DenseVector::from_counters(counters));
    assert!(dense(a).iter().zip(&dense(b)).all(|(a, b)| a.compare(b) == Ok(Causality::Concurrent)));
    let bloom =
        |cells: [u64; 4]| through_all_forms(BloomStamp::from_cells(params(4), &cells).unwrap());
    assert!(bloom(a).iter().zip(&bloom(b)).all(|(a, b)| a.compare(b) == Ok(Causality::Concurrent)));
}

#[test]
fn insertion_order_leaves_no_trace() {
    assert_eq!(around(r#"{"1":4,"2":5,"10":6}"#), around(r#"{"10":6,"2":5,"1":4}"#));
    let built = |ids: [u64; 3]| {
        let mut vector = VersionVector::<u64>::new();
        ids.iter().for_each(|id| vector.raise(id, *id));
        (vector.to_bytes(), Membership::from_iter(ids).pack(&vector).unwrap().to_bytes())
    };
    assert_eq!(built([1, 2, 3]), built([3, 1, 2]));
}

#[test]
fn malformed_input_names_its_cause() {
    for duplicate in [r#"{"1":5,"1":3}"#, r#"{"1":0,"2":1,"1":3}"#] {
        assert!(
            around(duplicate)
                .into_iter()
                .all(|read| read.unwrap_err().contains("duplicate id `1`"))
        );
    }
    assert!(
        (kind("VersionVector").from_postcard)(
            &postcard::to_allocvec(&[(1u64, 5u64), (1, 3)][..]).unwrap()
        )
        .is_err()
    );
    for (name, template) in TEMPLATES {
        for counter in ["-1", "1.5"] {
            let error = read(name, template, r#"{"1":C}"#, "9", counter).unwrap_err();
            assert!(error.contains(&format!("`{counter}`")), "{name}: {error}");
        }
    }
    for (name, Forms { wire, .. }) in golden::values() {
        let decode = kind(&name).from_wire;
        assert_eq!(
            decode(&[&wire[..], &[0]].concat()),
            Err(DecodeError::TrailingBytes { count: 1 })
        );
        assert!(
            (0..wire.len()).all(|cut| decode(&wire[..cut]) == Err(DecodeError::Truncated)),
            "{name}"
        );

        let start = if name.starts_with("MemberCounters") || name.starts_with("VectorDelta") {
            9
        } else {
            1
        };
        let end = start + wire[start..].iter().position(|&byte| byte < 0x80).unwrap();
        let padded = decode(&[&wire[..end], &[wire[end] | 0x80, 0], &wire[end + 1..]].concat());
        assert!(padded.unwrap_err().to_string().contains("varint"), "{name}");
    }
}

#[test]
fn large_ids_stay_whole_and_large_counters_are_not_narrowed() {
    let (id, counter) = (((1u64 << 53) + 1).to_string(), ((1u64 << 32) + 3).to_string());
    for &(name, template) in TEMPLATES {
        let forms = read(name, template, r#"{"9007199254740995":C}"#, &id, &counter).unwrap();
        assert_eq!(forms.json.contains(&format!("\"{id}\"")), template.contains('I'), "{name}");
        assert_eq!(forms.json.contains("\"9007199254740995\""), template.contains('V'), "{name}");

        for narrow in clock_tests::KINDS
            .iter()
            .filter(|kind| kind.family() == name && kind.name.ends_with("u32>"))
        {
            let too_large = DecodeError::CounterTooLarge { max: u32::MAX.into() };
            assert_eq!((narrow.from_wire)(&forms.wire), Err(too_large), "{name}");
            assert!(
                (narrow.from_json)(forms.json.as_bytes())
                    .unwrap_err()
                    .contains(&too_large.to_string())
            );
            assert!((narrow.from_postcard)(&forms.postcard).is_err(), "{name}");
        }
    }
}

#[test]
fn a_counter_at_its_maximum_is_an_error_that_changes_nothing() {
    fn check<C: LogicalClock + Clone + PartialEq + Debug>([mut full, mut peer]: [C; 2]) {
        (0..u8::MAX).for_each(|_| assert!(full.tick().is_ok()));
        peer.tick().unwrap();
        let before = full.clone();
        assert_eq!(full.tick().err(), Some(ClockError::Overflow));
        assert_eq!(full.receive(&peer.piggyback().unwrap()).err(), Some(ClockError::Overflow));
        assert_eq!(full, before);
        assert!(full.piggyback().is_ok());
        // A merge may be refused, but must not leave a null stamp that can never be made.
        let _ = full.merge(&peer.piggyback().unwrap());
        assert_ne!(full.piggyback().err(), Some(ClockError::NullStampPending));
    }
    on_counting_clocks!(check, u8);

    fn refuses<C: LogicalClock + Clone + PartialEq + Debug>(
        mut clock: C,
        remotes: [C::Piggyback; 4],
    ) {
        let before = clock.clone();
        assert!(
            remotes.iter().all(|remote| clock.receive(remote).err() == Some(ClockError::Overflow))
        );
        assert!(clock == before && clock.tick().is_ok());
    }
    refuses(<LamportClock>::new(1), through_all_forms(LamportStamp::new(2, u64::MAX)));
    refuses(
        <BloomClock>::new(1, params(3)),
        through_all_forms(BloomStamp::from_cells(params(3), &[u64::MAX; 3]).unwrap()),
    );

    let last_event = r#"{"id":1,"events":18446744073709551615,"stamp":{"params":{"m":1,"k":1,"hashing":"per-event"},"base":5,"offsets":[0]}}"#;
    let mut bloom: BloomClock = serde_json::from_str(last_event).unwrap();
    assert!(bloom.tick().is_err() && bloom.tick_with(b"x").is_err());
    assert_eq!(bloom, serde_json::from_str(last_event).unwrap());

    let mut vector: VersionVector<u64, u8> = [(1, u8::MAX)].into();
    assert_eq!(
        CausalBuffer::<(), _, _>::with_delivered(1, 8, &vector).broadcast(),
        Err(ClockError::Overflow)
    );
    assert_eq!((vector.increment(1), vector.get(&1)), (Err(ClockError::Overflow), u8::MAX));
}

#[test]
fn a_wild_peer_shows_in_its_lead() {
    fn check<C: LogicalClock>(clock: C, remotes: [C::Piggyback; 4], lead: u64) {
        assert!(remotes.iter().all(|remote| clock.lead(remote) == Ok(lead)));
    }
    let wild = u64::MAX - 1;
    check(<LamportClock>::new(1), through_all_forms(LamportStamp::new(2, wild)), wild);
    check(<VectorClock>::new(1), through_all_forms([(2, wild), (3, wild)].into()), wild);
    check(
        <DenseClock>::new(0, 2).unwrap(),
        through_all_forms(DenseVector::from_counters([0, wild])),
        wild,
    );
    check(
        <BloomClock>::new(1, params(2)),
        through_all_forms(BloomStamp::from_cells(params(2), &[0, wild]).unwrap()),
        wild,
    );

    // No peer moves a dependency clock's own counter.
    let (mut direct, remote) = (
        <DirectClock>::new(1),
        serde_json::from_value(serde_json::json!({"sender": 2, "counter": wild})).unwrap(),
    );
    assert_eq!(
        (direct.lead(&remote), direct.receive(&remote).unwrap().dot().counter()),
        (Ok(0), 1)
    );
}

#[test]
fn a_resumed_clock_carries_on_as_if_it_had_not_stopped() {
    fn check<
        C: LogicalClock + Resumable + Serialize + DeserializeOwned + Clone + PartialEq + Debug,
    >(
        [mut clock, mut peer]: [C; 2],
    ) {
        for step in 0..12 {
            peer.tick().unwrap();
            let go_on = |clock: &mut C| match step % 4 {
                0 | 3 => clock.tick().map(Wire::to_bytes),
                1 => clock.merge(&peer.piggyback().unwrap()).map(|()| Vec::new()),
                _ => clock.piggyback().map(|sent| sent.to_bytes()),
            };
            let copies = [
                C::resume(&clock.save()).unwrap(),
                serde_json::from_str(&serde_json::to_string(&clock).unwrap()).unwrap(),
                postcard::from_bytes(&postcard::to_allocvec(&clock).unwrap()).unwrap(),
            ];
            let (before, result) = (clock.clone(), go_on(&mut clock));
            assert!(
                copies
                    .into_iter()
                    .all(|mut copy| copy == before && go_on(&mut copy) == result && copy == clock)
            );
            assert!(step % 4 != 0 || clock != before);
        }
    }
    on_counting_clocks!(check, u64);
    check([1, 2].map(<DirectClock>::forgetting));
    check([1, 2].map(|id| <BloomClock>::new(id, params(16))));
}

#[test]
fn a_restart_from_stale_state_is_a_distinct_error() {
    fn check<C: LogicalClock + Clone + PartialEq + Debug>([mut restarted, _]: [C; 2]) {
        restarted.tick().unwrap();
        let (before, mut lost) = (restarted.clone(), restarted.clone());
        lost.tick().unwrap();
        let (known, stale) =
            (lost.piggyback().unwrap(), Some(ClockError::StaleState { own: 1, remote: 2 }));
        assert_eq!(
            (restarted.merge(&known).err(), restarted.receive(&known).err()),
            (stale, stale)
        );
        assert_eq!(restarted, before);
    }
    on_counting_clocks!(check, u64);

    let stale = ClockError::StaleState { own: 0, remote: 1 };
    let [mut lost, mut relay] = [1, 2].map(<AdaptiveClock>::new);
    lost.tick().unwrap();
    relay.merge(&lost.piggyback().unwrap()).unwrap();
    assert_eq!(<AdaptiveClock>::new(1).merge(&relay.piggyback().unwrap()), Err(stale));

    let [mut lost, mut peer, mut restarted] = [1, 2, 1].map(|id| <CausalBuffer<()>>::new(id, 8));
    let first = lost.broadcast().unwrap();
    peer.receive(first.clone(), ()).unwrap();
    for envelope in [first, peer.broadcast().unwrap()] {
        assert_eq!(restarted.receive(envelope, ()).unwrap_err().reason(), stale);
    }
}

#[test]
fn recovering_puts_new_events_after_the_lost_ones() {
    let (mut vector, lost) = (<VectorClock>::new(2), [(1, 1), (2, 5)].into());
    vector.recover(&lost);
    assert_eq!(*vector.tick().unwrap(), [(1, 1), (2, 6)].into());
    let mut dense = <DenseClock>::new(1, 2).unwrap();
    dense.recover(&DenseVector::from_counters([1, 5])).unwrap();
    assert_eq!(dense.tick().unwrap().as_slice(), [1, 6]);
    let mut lamport = <LamportClock>::new(2);
    lamport.recover(&LamportStamp::new(2, 5));
    assert_eq!(lamport.tick().unwrap().time(), 6);
}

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
fn threads_never_get_one_stamp_twice() {
    fn check<C: LogicalClock + Send>([clock, _]: [C; 2]) {
        let clock = Mutex::new(clock);
        let stamps = || {
            (0..200).map(|_| clock.lock().unwrap().tick().unwrap().to_bytes()).collect::<Vec<_>>()
        };
        let all = std::thread::scope(|scope| {
            [(); 4].map(|()| scope.spawn(stamps)).map(|thread| thread.join().unwrap())
        });
        assert_eq!(BTreeSet::from_iter(all.concat()).len(), 800);
    }
    on_counting_clocks!(check, u64);
    check([1, 2].map(|id| <BloomClock>::new(id, params(8))));
}

#[test]
fn a_cell_far_above_the_lowest_gives_no_false_negative() {
    let params = BloomParams::new(8, 1).unwrap().with_hashing(Hashing::PerProcess);
    let mut clock = <BloomClock>::new(1, params);
    let stamps: Vec<BloomStamp> = (0..300).map(|_| clock.tick().unwrap().clone()).collect();
    assert_eq!(stamps[299].offsets().max(), Some(300));
    for pair in stamps.windows(2) {
        assert!(
            through_all_forms(pair[1].clone())
                .iter()
                .all(|later| pair[0].compare(later) == Ok(Causality::BeforeOrConcurrent))
        );
    }
}

#[test]
fn stamps_of_different_shapes_are_an_error() {
    let mut clock = <BloomClock>::new(1, params(8));
    let (ours, mut history) = (clock.piggyback().unwrap(), BloomHistory::new(1).unwrap());
    history.record(&ours).unwrap();
    let shapes =
        [params(9), BloomParams::new(8, 3).unwrap(), params(8).with_hashing(Hashing::PerProcess)];
    for other in shapes.into_iter().flat_map(|shape| through_all_forms(BloomStamp::new(shape))) {
        let errors = [
            clock.merge(&other).err(),
            clock.receive(&other).err(),
            clock.lead(&other).err(),
            ours.compare(&other).err(),
            ours.total_cmp(&other).err(),
            ours.gap(&other).err(),
            ours.follows_by(&other, b"").err(),
            history.record(&other).err(),
            history.earliest_covering(&other).err(),
            estimate::positive(&ours, &other).err(),
            estimate::overlap(&ours, &other).err(),
            estimate::outcome_observed(&ours, &other).err(),
        ];
        assert_eq!(errors, [Some(ClockError::ParameterMismatch); 12]);
    }
    assert_eq!(clock, BloomClock::new(1, params(8)));

    let (mut dense, other) =
        (<DenseClock>::new(0, 2).unwrap(), DenseVector::from_counters([0, 0, 0]));
    let mut vector = dense.vector().clone();
    let errors = [
        dense.merge(&other).err(),
        dense.lead(&other).err(),
        vector.compare(&other).err(),
        vector.meet(&other).err(),
        vector.join(&other).err(),
    ];
    assert_eq!(errors, [Some(ClockError::MembershipMismatch); 5]);
    assert!(<DenseClock>::new(2, 2).is_err() && <DenseClock>::new(0, usize::MAX).is_err());
}
