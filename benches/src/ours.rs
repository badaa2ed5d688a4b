//! Our vectors of counters as subjects.

use std::cmp::Ordering;
use std::hint::black_box;
use std::marker::PhantomData;

use bloom_clock::{BloomClock, BloomParams, BloomStamp};
use vector_clock::{
    Causality, DenseClock, DenseVector, LogicalClock, Membership, ProcessId, VectorClock,
    VersionVector, Wire,
};

use crate::{Entries, Id, Subject, Timer, Workload, measure, measure_long_ids, measure_old};

pub fn measure_all(timer: &mut impl Timer, size: usize) {
    let keyed = Workload::keyed(size);
    measure::<Keyed<u64>>(timer, &keyed);
    measure_old::<Keyed<u64>>(timer, &Workload::old(size));
    measure_long_ids::<Keyed<_>, Keyed<_>>(timer, &keyed);
    measure_lattice(timer, &keyed);
    measure::<Dense>(timer, &Workload::dense(size));

    let members: Membership = keyed.base.iter().map(|entry| entry.0).collect();
    let packed = members.pack(&Keyed::stamp(&keyed.base)).unwrap();
    timer.note_bytes("membership", size, packed.encoded_len());
}

fn measure_lattice(timer: &mut impl Timer, workload: &Workload) {
    let case = |operation| (operation, "vector", workload.base.len());
    let clock = Keyed::<u64>::clock(workload.own, &workload.base);
    let remotes: Vec<VersionVector> = workload.concurrent_in_all.iter().map(Keyed::stamp).collect();
    timer.on_clones(case("meet"), clock.vector(), &remotes, VersionVector::meet);
    timer.repeat(case("lead"), &remotes, |remote| assert!(black_box(&clock).lead(remote) == Ok(3)));
    timer.repeat(case("difference"), &remotes, |remote| {
        let behind = workload.base.len().div_ceil(2);
        assert!(black_box(&clock).vector().difference(remote).count() == behind);
    });
}

/// The calls that are the same for every `LogicalClock`.
macro_rules! through_the_trait {
    ($name:literal, $id:ty, $clock:ty) => {
        const NAME: &'static str = $name;
        type Id = $id;
        type Clock = $clock;
        type Stamp = <$clock as LogicalClock>::Stamp;

        fn read(clock: &Self::Clock) -> Self::Stamp {
            clock.piggyback().unwrap()
        }

        fn tick(clock: &mut Self::Clock, _: &$id) {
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

        fn whole_message(clock: &mut Self::Clock, _: &$id, bytes: &[u8], out: &mut Vec<u8>) {
            clock.receive_encoded(bytes).unwrap();
            clock.encode(out).unwrap();
        }
    };
}

struct Keyed<I>(PhantomData<I>);

impl<I: Id + ProcessId> Subject for Keyed<I> {
    through_the_trait!("vector", I, VectorClock<I>);

    fn stamp(entries: &Entries) -> VersionVector<I> {
        entries.iter().map(|&(id, counter)| (I::of(id), counter)).collect()
    }

    fn clock(own: u64, entries: &Entries) -> VectorClock<I> {
        VectorClock::with_vector(I::of(own), Self::stamp(entries))
    }
}

struct Dense;

impl Subject for Dense {
    through_the_trait!("dense", u64, DenseClock<u32>);

    fn stamp(entries: &Entries) -> DenseVector<u32> {
        DenseVector::from_counters(entries.iter().map(|entry| entry.1 as u32))
    }

    fn clock(own: u64, entries: &Entries) -> DenseClock<u32> {
        let index = entries.iter().position(|entry| entry.0 == own).unwrap();
        DenseClock::with_vector(index, Self::stamp(entries)).unwrap()
    }
}

pub struct Bloom;

impl Subject for Bloom {
    through_the_trait!("bloom", u64, BloomClock);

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
