//! Saving, resuming, and restarting from stale state.

use std::fmt::Debug;

use bloom_clock::BloomClock;
use dependency_tracking::{AdaptiveClock, DirectClock};
use serde::Serialize;
use serde::de::DeserializeOwned;
use vector_clock::{
    CausalBuffer, ClockError, DenseClock, DenseVector, LamportClock, LamportStamp, LogicalClock,
    Resumable, VectorClock, Wire,
};

use super::params;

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
fn a_resumed_clock_with_no_counter_for_its_null_stamp_says_overflow() {
    let saved = crate::golden::hex("48 01 ff ff ff ff ff ff ff ff ff 01 01 02 01 01");
    let mut clock = <AdaptiveClock>::resume(&saved).unwrap();
    assert_eq!(clock.piggyback(), Err(ClockError::Overflow));
    assert_eq!(clock.encode(&mut Vec::new()), Err(ClockError::Overflow));
    assert_eq!((clock.take_null_stamp(), clock.save()), (None, saved));
}
