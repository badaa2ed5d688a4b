//! Clocks that are no vector of counters: a process that has heard from all the others, and
//! hears from each again.

use std::hint::black_box;

use dependency_tracking::{AdaptiveClock, DirectClock};
use hybrid_clock::HybridClock;
use vector_clock::{LamportClock, LogicalClock, Wire};

use crate::{Timer, Workload};

pub fn measure_all(timer: &mut impl Timer, size: usize) {
    let ids: Vec<u64> = Workload::dense(size).base.iter().map(|entry| entry.0).collect();
    measure(timer, "lamport", &ids, LamportClock::<u64>::new);
    measure(timer, "hybrid", &ids, |id| HybridClock::with_wall_clock(id, || black_box(1 << 40)));
    measure(timer, "direct", &ids, DirectClock::<u64>::new);
    measure(timer, "adaptive", &ids, AdaptiveClock::<u64>::new);
}

fn measure<C: LogicalClock<Stamp: PartialEq> + Clone>(
    timer: &mut impl Timer,
    name: &'static str,
    ids: &[u64],
    new: fn(u64) -> C,
) {
    let case = |operation| (operation, name, ids.len());
    let (mut hub, mut peers): (C, Vec<C>) =
        (new(ids[0]), ids[1..].iter().map(|&id| new(id)).collect());
    let tick_all =
        |peers: &mut [C]| Vec::from_iter(peers.iter_mut().map(|peer| peer.tick().unwrap().clone()));
    let causes = tick_all(&mut peers);
    peers.iter().for_each(|peer| hub.merge(&peer.piggyback().unwrap()).unwrap());
    let (stamp, concurrent) = (hub.clone().tick().unwrap().clone(), tick_all(&mut peers));
    let remotes: Vec<_> = peers.iter().map(|peer| peer.piggyback().unwrap()).collect();
    assert!(
        C::compare(&concurrent[0], hub.clone().receive(&remotes[0]).unwrap())
            .unwrap()
            .may_be_before()
    );

    measure_events(timer, (name, ids.len()), &hub, &remotes);
    let compare = |other: &_| C::compare(other, black_box(&stamp)).unwrap();
    timer.repeat(case("compare ordered"), &causes, |cause| assert!(compare(cause).may_be_before()));
    timer.repeat(case("compare concurrent in two"), &concurrent, |other| {
        assert!(compare(other).may_be_concurrent())
    });
}

/// Times all but the comparisons, for a clock that hears from `remotes` in turn.
pub fn measure_events<C: LogicalClock<Stamp: PartialEq> + Clone>(
    timer: &mut impl Timer,
    (name, size): (&'static str, usize),
    hub: &C,
    remotes: &[C::Piggyback],
) {
    let case = |operation| (operation, name, size);
    timer.on_state(case("tick"), hub, &[(); 100], |hub, ()| assert!(hub.tick().is_ok()));
    timer.on_clones(case("merge"), hub, remotes, |hub, remote| hub.merge(remote).unwrap());

    let (messages, mut out) = (Vec::from_iter(remotes.iter().map(Wire::to_bytes)), Vec::new());
    assert!(hub.clone().receive_encoded(&messages[0]) == hub.clone().receive(&remotes[0]));
    timer.on_state(case("whole message"), hub, &messages, |hub, bytes| {
        out.clear();
        hub.receive_encoded(bytes).unwrap();
        hub.encode(black_box(&mut out)).unwrap();
    });

    let stamp = hub.clone().tick().unwrap().clone();
    let (mut bytes, stamps) = (stamp.to_bytes(), [stamp.clone()]);
    assert!(C::Stamp::from_bytes(&bytes).unwrap() == stamp);
    timer.repeat(case("clone"), &stamps, Clone::clone);
    timer.repeat(case("decode"), &[&bytes], |bytes| C::Stamp::from_bytes(bytes).unwrap());
    timer.repeat(case("encode"), &stamps, |stamp| {
        bytes.clear();
        stamp.encode(black_box(&mut bytes)).unwrap();
    });
}
