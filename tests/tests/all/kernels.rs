//! The vectorised loops against plain ones, at every length around a block or a register,
//! and with counters on both sides of the top bit.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use bloom_clock::{BloomParams, BloomStamp};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use vector_clock::{
    Causality, Counter, DenseClock, DenseVector, LogicalClock, ProcessId, VectorClock,
    VersionVector, Wire,
};

use crate::{random, seeded};

/// Two lists that differ in a few places, so that any one lane can decide the answer.
fn pairs(max: u64) -> impl Strategy<Value = (Vec<u64>, Vec<u64>)> {
    let top = max / 2 + 1;
    let value = prop_oneof![1..=max, 1..=2u64, top - 1..=top + 1, max - 1..=max];
    let lengths = prop_oneof![1..=70usize, 126..=130usize, 254..=258usize];
    let changes = vec((any::<Index>(), prop_oneof![5 => value.clone(), 1 => Just(0)]), 0..4);
    (lengths.prop_flat_map(move |length| vec(value.clone(), length)), changes, any::<bool>())
        .prop_map(|(a, changes, swap)| {
            let mut b = a.clone();
            changes.into_iter().for_each(|(at, value)| *at.get_mut(&mut b) = value);
            if swap { (b, a) } else { (a, b) }
        })
}

fn check<C: Counter + TryFrom<u64, Error: std::fmt::Debug>>(a: &[u64], b: &[u64]) {
    let joined: Vec<u64> = a.iter().zip(b).map(|(&a, &b)| a.max(b)).collect();
    let order = match (joined == a, joined == b) {
        (true, true) => Some(Ordering::Equal),
        (true, false) => Some(Ordering::Greater),
        (false, true) => Some(Ordering::Less),
        (false, false) => None,
    };

    let dense =
        |list: &[u64]| DenseVector::from_counters(list.iter().map(|&at| C::try_from(at).unwrap()));
    let mut ours = DenseVector::from_bytes(&dense(a).to_bytes()).unwrap();
    assert_eq!(ours.compare(&dense(b)), Ok(Causality::from_exact(order)));
    assert_eq!(ours.join(&dense(b)).map(|()| ours), Ok(dense(&joined)));

    let keyed = |list: &[u64]| {
        VersionVector::from_iter((0u64..).zip(dense(list).as_slice().iter().copied()))
    };
    let mut ours = keyed(a);
    assert_eq!(ours.partial_cmp(&keyed(b)), order);
    let (mut met, pairs) = (ours.clone(), || a.iter().zip(b));
    met.meet(&keyed(b));
    assert_eq!(met, keyed(&pairs().map(|(&a, &b)| a.min(b)).collect::<Vec<_>>()));
    let lacking =
        (0..).zip(pairs()).filter(|(_, (a, b))| a > b).map(|(id, (&a, &b))| (id, b + 1, a));
    let theirs = keyed(b);
    assert!(
        ours.difference(&theirs)
            .map(|(id, range)| (id, (*range.start()).into(), (*range.end()).into()))
            .eq(lacking)
    );
    let lead = Ok(pairs().map(|(&a, &b)| b.saturating_sub(a)).max().unwrap());
    assert_eq!(VectorClock::with_vector(0, keyed(a)).lead(&theirs), lead);
    assert_eq!(DenseClock::with_vector(0, dense(a)).unwrap().lead(&dense(b)), lead);
    ours.join(&theirs);
    assert_eq!(ours, keyed(&joined));

    let bloom = |list: &[u64]| {
        BloomStamp::from_cells(BloomParams::new(list.len(), 1).unwrap(), list).unwrap()
    };
    let mut ours = BloomStamp::from_bytes(&bloom(a).to_bytes()).unwrap();
    let answer = ours.compare(&bloom(b)).unwrap();
    assert!(
        answer.allows(Causality::from_exact(order))
            && (answer == Causality::Concurrent) == order.is_none()
    );
    assert_eq!(ours.join(&bloom(b)).map(|()| ours), Ok(bloom(&joined)));
}

macro_rules! match_plain_loops {
    ($($name:ident: $counter:ty),*) => {$(
        proptest! {
            #![proptest_config(seeded(600))]

            #[test]
            fn $name((a, b) in pairs(<$counter>::MAX as u64)) {
                check::<$counter>(&a, &b);
            }
        }
    )*};
}
match_plain_loops!(bits_8: u8, bits_16: u16, bits_32: u32, bits_64: u64);

/// Where the shared ids end, the blocks hand over to the walk.
#[test]
fn one_absent_id_decides_wherever_it_stands() {
    for length in 1..=50 {
        for absent in 0..length {
            let (whole, mut part) = (vec![5; length], vec![5; length]);
            part[absent] = 0;
            check::<u64>(&whole, &part);
            check::<u64>(&part, &whole);
        }
    }
}

/// Ids that own memory are moved in another way, and the spare room decides how often a gap is opened.
#[test]
fn vectors_with_any_share_of_their_ids_in_common_join_as_maps_do() {
    fn join_all<I: ProcessId>(id: fn(u64) -> I) {
        let mut dice = random(1);
        for ids in (1..40).chain([100, 300]).flat_map(|ids| [ids; 12]) {
            let (mut joined, mut plain) = (VersionVector::new(), BTreeMap::new());
            for _ in 0..4 {
                let share = 1 + dice.next().unwrap() % 8;
                let picked = (0..ids).zip(&mut dice).filter(|(_, roll)| roll % 9 < share);
                let entries = Vec::from_iter(picked.map(|(at, roll)| (id(at), 1 + (roll >> 60))));
                for (id, counter) in entries.clone() {
                    let ours = plain.entry(id).or_insert(0);
                    *ours = counter.max(*ours);
                }
                joined.join(&entries.into_iter().collect());
                assert!(joined.iter().eq(plain.iter().map(|(id, &counter)| (id, counter))));
                if share.is_multiple_of(2) {
                    joined = joined.clone();
                }
            }
        }
    }
    join_all(|at| at);
    join_all(|at| at.to_string());
}

#[test]
fn a_far_shorter_vector_is_looked_up() {
    let long: Vec<u64> = (0..1000).map(|at| at % 2 * 5).collect();
    for (count, stride) in [(1, 1), (3, 2), (4, 61), (11, 33), (11, 34), (16, 2), (17, 2), (24, 14)]
    {
        // From 0 with an even stride, every id is new to the long vector.
        for first in [0, 1] {
            let mut short = vec![0; 1000];
            (0..count).for_each(|at| short[first + at * stride] = 3 + at as u64);
            check::<u64>(&long, &short);
            check::<u64>(&short, &long);
        }
    }
}
