//! The bounded vectors: below their bound, as a vector clock is measured, and under churn.

use std::hint::black_box;
use std::time::Instant;

use hybrid_clock::HybridVectorClock;
use vector_clock::{BoundedVector, BoundedVectorClock, Causality, LogicalClock, Wire};

use crate::hub::measure_events;
use crate::{Timer, Workload};

/// How many clients have come and gone.
pub const CHURNED: [usize; 3] = [1_000, 100_000, 1_000_000];

pub fn measure_all(timer: &mut impl Timer, size: usize) {
    measure(timer, "bounded", size, |id| BoundedVectorClock::new(id, size).unwrap());
    measure(timer, "hybrid vector", size, |id| {
        HybridVectorClock::with_wall_clock(id, size, || black_box(1 << 40)).unwrap()
    });
}

fn measure<C: LogicalClock<Stamp = BoundedVector, Piggyback = BoundedVector> + Clone>(
    timer: &mut impl Timer,
    name: &'static str,
    size: usize,
    new: impl Fn(u64) -> C,
) {
    let case = |operation| (operation, name, size);
    let mut clocks = Vec::from_iter(Workload::dense(size).base.iter().map(|entry| new(entry.0)));
    let (hub, peers) = clocks.split_first_mut().unwrap();
    peers.iter_mut().for_each(|peer| _ = hub.receive(peer.tick().unwrap()).unwrap());
    let stamp = hub.piggyback().unwrap();
    let reply = |at: usize| peers[at % (size - 1)].receive(&stamp).unwrap().clone();
    let later: Vec<BoundedVector> = (0..200).map(reply).collect();
    let own = hub.tick().unwrap().clone();

    measure_events(timer, (name, size), hub, &later);
    for (operation, ours, answer) in [
        ("compare ordered", stamp, Causality::Before),
        ("compare concurrent in all", own, Causality::Concurrent),
    ] {
        timer.repeat(case(operation), &later, |other| {
            assert!(black_box(&ours).compare(other) == answer)
        });
    }
}

/// Times an event of short-lived clients and their server, after so many have come and gone.
pub fn measure_churn(timer: &mut impl Timer) {
    let call = |server: &mut BoundedVectorClock, id| {
        let mut client = BoundedVectorClock::new(id, 64).unwrap();
        client.receive(server.tick().unwrap()).unwrap();
        server.receive(client.tick().unwrap()).unwrap();
    };
    let (mut server, mut rng, mut gone) =
        (BoundedVectorClock::new(0, 64).unwrap(), fastrand::Rng::with_seed(1), 0);
    for processes in CHURNED {
        (std::mem::replace(&mut gone, processes)..processes)
            .for_each(|_| call(&mut server, rng.u64(..)));
        timer.note_bytes("bounded", processes, server.piggyback().unwrap().encoded_len());
        timer.sample(("event under churn", "bounded", processes), &mut |rounds| {
            let (mut server, start) = (server.clone(), Instant::now());
            (0..rounds).for_each(|_| call(&mut server, rng.u64(..)));
            (start.elapsed(), 4 * rounds)
        });
    }
}
