//! How many bytes values take.

use vector_clock::{DenseVector, Membership, VectorDelta, VersionVector, Wire};

use crate::random;

/// 128 counters up to 10,000, which reach both ends of that range.
fn counters() -> impl Iterator<Item = u64> {
    [1, 10_000].into_iter().chain(random(2).map(|value| value % 10_000 + 1)).take(128)
}

#[test]
fn a_vector_of_128_processes_is_small() {
    for seed in 0..50 {
        assert!(VersionVector::from_iter(random(seed).zip(counters())).encoded_len() <= 1300);
    }
    assert!(VersionVector::from_iter((0u64..).zip(counters())).encoded_len() < 300);
    assert!(DenseVector::from_counters(counters()).encoded_len() <= 232);
}

#[test]
fn a_shared_membership_costs_only_its_fingerprint() {
    let vector: VersionVector = random(1).zip(counters()).collect();
    let members: Membership = random(1).take(128).collect();
    assert_eq!(
        members.pack(&vector).unwrap().encoded_len(),
        DenseVector::from_counters(counters()).encoded_len() + 8
    );
}

#[test]
fn a_delta_costs_only_what_changed() {
    let base: VersionVector = random(1).zip(counters()).collect();
    let mut later = base.clone();
    random(1).take(3).for_each(|id| assert!(later.increment(id).is_ok()));
    assert!(VectorDelta::between(&base, &later).unwrap().encoded_len() <= 20);
}
