//! Our clocks as subjects.

use std::cmp::Ordering;
use std::hint::black_box;

use bloom_clock::{BloomClock, BloomParams, BloomStamp};
use dependency_tracking::{AdaptiveClock, DirectClock};
use vector_clock::{
    Causality, DenseClock, DenseVector, LamportClock, LogicalClock, Membership, VectorClock,
    VersionVector, Wire,
};

use crate::{Entries, Subject, Timer, Workload, measure};

pub fn measure_all(timer: &mut Timer, size: usize) {
    let keyed = Workload::keyed(size);
    measure::<Keyed>(timer, &keyed);
    measure::<Dense>(timer, &Workload::dense(size));
    measure::<Bloom>(timer, &Workload::cells(size));
    measure_hub(timer, "lamport", &keyed, LamportClock::<u64>::new);
    measure_hub(timer, "direct", &keyed, DirectClock::<u64>::new);
    measure_hub(timer, "adaptive", &keyed, AdaptiveClock::<u64>::new);

    let members: Membership = keyed.base.iter().map(|entry| entry.0).collect();
    let packed = members.pack(&Keyed::stamp(&keyed.base)).unwrap();
    timer.bytes.insert(("membership", size), packed.encoded_len());
}

/// The calls that are the same for every `LogicalClock`.
macro_rules! through_the_trait {
    ($name:literal, $clock:ty) => {
        const NAME: &'static str = $name;
        type Clock = $clock;
        type Stamp = <$clock as LogicalClock>::Stamp;

        fn read(clock: &Self::Clock) -> Self::Stamp {
            clock.piggyback().unwrap()
        }

        fn tick(clock: &mut Self::Clock, _: u64) {
            clock.tick().unwrap();
        }

        fn merge(clock: &mut Self::Clock, remote: &Self::Stamp) {
            clock.merge(remote).unwrap();
        }

        fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Option<Ordering> {
            match <$clock>::compare(a, b).unwrap() {
                Causality::Concurrent => None,
                answer => Some(answer.may_be_after().cmp(&answer.may_be_before())),
            }
        }

        fn encode(stamp: &Self::Stamp, out: &mut Vec<u8>) {
            stamp.encode(out).unwrap();
        }

        fn decode(bytes: &[u8]) -> Self::Stamp {
            Wire::from_bytes(bytes).unwrap()
        }
    };
}

struct Keyed;

impl Subject for Keyed {
    through_the_trait!("vector", VectorClock);

    fn stamp(entries: &Entries) -> VersionVector {
        entries.iter().copied().collect()
    }

    fn clock(own: u64, entries: &Entries) -> VectorClock {
        VectorClock::with_vector(own, Self::stamp(entries))
    }
}

struct Dense;

impl Subject for Dense {
    through_the_trait!("dense", DenseClock<u32>);

    fn stamp(entries: &Entries) -> DenseVector<u32> {
        DenseVector::from_counters(entries.iter().map(|entry| entry.1 as u32))
    }

    fn clock(own: u64, entries: &Entries) -> DenseClock<u32> {
        let index = entries.iter().position(|entry| entry.0 == own).unwrap();
        DenseClock::with_vector(index, Self::stamp(entries)).unwrap()
    }
}

struct Bloom;

impl Subject for Bloom {
    through_the_trait!("bloom", BloomClock);

    fn stamp(entries: &Entries) -> BloomStamp {
        let cells: Vec<u64> = entries.iter().map(|entry| entry.1).collect();
        BloomStamp::from_cells(BloomParams::new(cells.len(), 2).unwrap(), &cells).unwrap()
    }

    fn clock(own: u64, entries: &Entries) -> BloomClock {
        let stamp = Self::stamp(entries);
        let mut clock = BloomClock::new(own, stamp.params());
        clock.merge(&stamp).unwrap();
        clock
    }
}

/// For clocks that are no vector of counters: measures a process that has heard from
/// all the others, and hears from one of them again.
fn measure_hub<C>(timer: &mut Timer, name: &'static str, workload: &Workload, new: fn(u64) -> C)
where
    C: LogicalClock<Stamp: PartialEq> + Clone,
{
    let case = |operation| (operation, name, workload.base.len());
    let mut hub = new(workload.own);
    let mut peers: Vec<C> = workload
        .base
        .iter()
        .filter(|entry| entry.0 != workload.own)
        .map(|entry| new(entry.0))
        .collect();
    for peer in &mut peers {
        peer.tick().unwrap();
        hub.merge(&peer.piggyback().unwrap()).unwrap();
    }
    let stamp = hub.clone().tick().unwrap().clone();
    let cause = new(workload.base[0].0).tick().unwrap().clone();
    let concurrent = peers[0].tick().unwrap().clone();
    let remote = peers[0].piggyback().unwrap();
    assert!(
        C::compare(&concurrent, hub.clone().receive(&remote).unwrap()).unwrap().may_be_before()
    );

    let mut ticking = hub.clone();
    timer.repeat(case("tick"), || assert!(black_box(&mut ticking).tick().is_ok()));
    timer.on_clones(case("merge"), &hub, |hub| hub.merge(black_box(&remote)).unwrap());
    let compare = |other| C::compare(black_box(other), black_box(&stamp)).unwrap();
    timer.repeat(case("compare ordered"), || assert!(compare(&cause).may_be_before()));
    timer.repeat(case("compare concurrent in two"), || {
        assert!(compare(&concurrent).may_be_concurrent())
    });

    let mut bytes = stamp.to_bytes();
    assert!(C::Stamp::from_bytes(&bytes).unwrap() == stamp);
    timer.repeat(case("clone"), || black_box(&stamp).clone());
    timer.repeat(case("decode"), || C::Stamp::from_bytes(black_box(&bytes)).unwrap());
    timer.repeat(case("encode"), || {
        bytes.clear();
        black_box(&stamp).encode(black_box(&mut bytes)).unwrap();
    });
}
