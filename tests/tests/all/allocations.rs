//! Where nothing is allocated, and how much a decoder may.

use allocation_counter::measure;
use bloom_clock::{BloomClock, BloomParams, BloomStamp};
use clock_tests::{KINDS, kind};
use dependency_tracking::{AdaptiveClock, DependencyStamp, DirectClock, Observer};
use hybrid_clock::HybridClock;
use serde_json::json;
use vector_clock::{
    BoundedVectorClock, CausalContext, DenseClock, DenseVector, Dot, LamportClock, LogicalClock,
    VectorClock, VersionVector, Wire,
};

use crate::{golden, random};

fn allocations(work: impl FnOnce()) -> u64 {
    measure(work).count_total
}

/// Runs rounds in which each process hears from all, and counts once the first few have settled things.
fn check_steady<C: LogicalClock>(mut clocks: Vec<C>) {
    let mut out = vec![0; 1 << 16];
    for round in 0..6 {
        let stamp = clocks[0].tick().unwrap().clone();
        let sent: Vec<C::Piggyback> =
            clocks.iter().map(|clock| clock.piggyback().unwrap()).collect();
        let count = allocations(|| {
            for clock in &mut clocks {
                sent.iter().for_each(|remote| clock.lead(remote).and(clock.merge(remote)).unwrap());
                C::compare(&stamp, clock.receive(&sent[0]).unwrap()).unwrap();
                clock.tick().unwrap().encode(&mut &mut out[..]).unwrap();
                clock.encode(&mut &mut out[..]).unwrap();
            }
        });
        assert!(
            round < 2 || count == 0,
            "{} allocated in round {round}",
            std::any::type_name::<C>()
        );
    }
}

#[test]
fn settled_clocks_do_not_allocate() {
    for n in [4, 40] {
        let ids = || random(1).take(n);
        check_steady(ids().map(<LamportClock>::new).collect());
        check_steady(ids().map(<VectorClock>::new).collect());
        check_steady(ids().map(|id| VectorClock::<String>::new(id.to_string())).collect());
        check_steady((0..n).map(|index| DenseClock::<u32>::new(index, n).unwrap()).collect());
        check_steady(
            ids().map(|id| BloomClock::new(id, BloomParams::new(4 * n, 2).unwrap())).collect(),
        );
        check_steady(ids().map(|id| HybridClock::with_wall_clock(id, || 7)).collect());
        check_steady(ids().map(|id| BoundedVectorClock::new(id, n).unwrap()).collect());
        check_steady(ids().map(<DirectClock>::new).collect());
        check_steady(ids().map(<DirectClock>::forgetting).collect());
        check_steady(ids().map(<AdaptiveClock>::new).collect());
    }
}

#[test]
fn an_old_wide_bloom_stamp_does_not_widen_a_clock() {
    let params = BloomParams::new(2, 1).unwrap();
    let mut stamp = BloomStamp::from_cells(params, &[1000, 1001]).unwrap();
    let old = BloomStamp::from_cells(params, &[0, 1255]).unwrap();
    assert_eq!(allocations(|| stamp.join(&old).unwrap()), 0);
    assert!(stamp.cells().eq([1000, 1255]));
}

#[test]
fn small_values_clone_and_decode_in_place() {
    fn count<T: Wire + Clone + PartialEq>(value: T) -> u64 {
        let bytes = value.to_bytes();
        allocations(|| assert!(value.clone() == T::from_bytes(&bytes).unwrap()))
    }
    let cells: Vec<u64> = random(1).take(64).map(|value| 1000 + value % 256).collect();
    assert_eq!(count(BloomStamp::from_cells(BloomParams::new(64, 2).unwrap(), &cells).unwrap()), 0);
    assert_eq!(count(DenseVector::from_counters(random(1).take(4))), 0);
    assert_eq!(count(VersionVector::from_iter(random(1).zip(random(2)).take(8))), 0);
    assert_eq!(
        count(VersionVector::from_iter(random(1).map(u64::to_le_bytes).zip(random(2)).take(8))),
        0
    );
    assert_ne!(count(VersionVector::from_iter(random(1).zip(random(2)).take(9))), 0);
}

fn check_bound(name: &str, decode: fn(&[u8]) -> bool, input: &[u8]) -> bool {
    let mut accepted = false;
    let allocated = measure(|| accepted = decode(input)).bytes_total;
    assert!(
        allocated <= 256 * input.len() as u64 + 128 * 1024,
        "{name}: {allocated} for {} bytes",
        input.len()
    );
    accepted
}

#[test]
fn a_claim_of_many_entries_allocates_little() {
    let claims = ["ff ff 03", "80 e1 eb 17", "ff ff ff ff ff ff ff ff ff 01"].map(golden::hex);
    for (name, forms) in golden::values() {
        for kind in KINDS.iter().filter(|other| other.family() == kind(&name).family()) {
            for (decode, valid) in
                [(kind.only_wire, &forms.wire), (kind.only_postcard, &forms.postcard)]
            {
                for (at, claim) in
                    (0..valid.len()).flat_map(|at| claims.iter().map(move |claim| (at, claim)))
                {
                    check_bound(
                        kind.name,
                        decode,
                        &[&valid[..at], claim, &valid[at + 1..]].concat(),
                    );
                    check_bound(kind.name, decode, &[&valid[..at], claim].concat());
                }
            }
        }
    }
}

#[test]
fn a_count_is_checked_against_the_input_before_anything_else() {
    // Nine entries need more than two bytes, whatever those hold.
    assert_eq!(
        <VersionVector>::from_bytes(&[0x04, 9, 0, 0]),
        Err(vector_clock::DecodeError::Truncated)
    );
}

#[test]
fn the_densest_valid_inputs_stay_within_the_bound() {
    // Just past a power of two, where growth by doubling wastes most.
    let n = (1 << 16) + 1;
    let ones = VersionVector::<u64>::from_iter((0..n).map(|id| (id, 1)));
    let scattered = CausalContext::<u64>::from_iter((0..n).map(|id| Dot::new(id, 2).unwrap()));
    let retired = json!({"last_events": (0..n).map(|id| json!({"id": id, "counter": 1})).collect::<Vec<_>>()});
    let bloom = |last| {
        BloomStamp::from_cells(
            BloomParams::new(65_536, 1).unwrap(),
            &[vec![0; 65_535], vec![last]].concat(),
        )
    };
    for (name, input) in [
        ("VersionVector", ones.to_bytes()),
        ("VersionVector<u128>", ones.to_bytes()),
        (
            "VersionVector<String>",
            VersionVector::<String>::from_iter((0..n).map(|id| (format!("{id:x}"), 1))).to_bytes(),
        ),
        ("DenseVector", DenseVector::from_counters((0..n).map(|_| 0u64)).to_bytes()),
        ("CausalContext", scattered.to_bytes()),
        (
            "Retirements",
            (kind("Retirements").from_json)(retired.to_string().as_bytes()).unwrap().wire,
        ),
        ("BloomStamp", bloom(0).unwrap().to_bytes()),
        ("BloomStamp", bloom(256).unwrap().to_bytes()),
    ] {
        assert!(check_bound(name, kind(name).only_wire, &input), "{name}");
    }
}

#[test]
fn wild_and_cyclic_stamps_cost_the_observer_constant_memory() {
    let stamp = |id: u64, counter: u64, on: u64| -> DependencyStamp {
        let fields = json!({"dot": {"id": id, "counter": counter}, "dependencies": {on.to_string(): counter}, "null": false});
        serde_json::from_value(fields).unwrap()
    };
    let (wild, cycle) = (stamp(1, 1 << 60, 2), [stamp(3, 1, 4), stamp(4, 1, 3)]);
    let mut observer = Observer::new();
    let used = measure(|| {
        for stamp in cycle.iter().chain([&wild]) {
            assert_eq!(observer.insert(stamp), Ok(vec![]));
        }
        assert_eq!(observer.missing(), [(1, 1..=(1 << 60) - 1), (2, 1..=1 << 60)]);
        assert_eq!(observer.deadlocked(), [cycle[0].dot(), cycle[1].dot()]);
    });
    assert!(used.bytes_total < 4096, "{used:?}");
}

#[test]
fn a_context_gives_back_the_memory_of_gaps_that_have_filled() {
    let mut context: CausalContext = CausalContext::new();
    let kept = measure(|| {
        (1..=25_600).for_each(|at| _ = context.insert_range(1, 2 * at..=2 * at));
        (0..100).for_each(|at| _ = context.insert_range(1, 512 * at + 2..=512 * at + 512));
    });
    assert!(context.ranges().count() == 100 && kept.bytes_current < 100 * 200, "{kept:?}");
}
