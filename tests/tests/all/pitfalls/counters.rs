//! Counters at their limits, under threads, and of other shapes.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::sync::Mutex;

use bloom_clock::{BloomClock, BloomHistory, BloomParams, BloomStamp, Hashing, estimate};
use dependency_tracking::{AdaptiveClock, DirectClock};
use vector_clock::{
    CausalBuffer, Causality, ClockError, DenseClock, DenseVector, LamportClock, LamportStamp,
    LogicalClock, VectorClock, VersionVector, Wire,
};

use super::{params, through_all_forms};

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
