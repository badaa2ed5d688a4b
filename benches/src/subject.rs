use std::cmp::Ordering;
use std::hint::black_box;

use crate::{Entries, Timer, Workload};

/// A kind of vector of counters, through its best public calls.
pub trait Subject {
    /// Its column in the tables.
    const NAME: &'static str;
    /// What ticks and merges.
    type Clock: Clone;
    /// What is compared and sent.
    type Stamp: Clone + PartialEq;

    /// The stamp with these entries.
    fn stamp(entries: &Entries) -> Self::Stamp;
    /// The clock of process `own`, with these entries.
    fn clock(own: u64, entries: &Entries) -> Self::Clock;
    /// What the clock has seen.
    fn read(clock: &Self::Clock) -> Self::Stamp;
    /// Records an event of process `own`.
    fn tick(clock: &mut Self::Clock, own: u64);
    /// Merges from a borrow.
    fn merge(clock: &mut Self::Clock, remote: &Self::Stamp);
    /// `None` for concurrent.
    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Option<Ordering>;
    /// Writes into an empty buffer that has room.
    fn encode(stamp: &Self::Stamp, out: &mut Vec<u8>);
    /// Undoes `encode`.
    fn decode(bytes: &[u8]) -> Self::Stamp;
}

/// Checks each of the subject's answers, and times it.
pub fn measure<S: Subject>(timer: &mut Timer, workload: &Workload) {
    let case = |operation| (operation, S::NAME, workload.base.len());
    let encoded = |entries| {
        let mut bytes = Vec::new();
        S::encode(&S::stamp(entries), &mut bytes);
        bytes
    };
    let received = |entries| S::decode(&encoded(entries));
    let (clock, stamp) = (S::clock(workload.own, &workload.base), S::stamp(&workload.base));

    let mut ticking = clock.clone();
    S::tick(&mut ticking, workload.own);
    assert_eq!(S::compare(&stamp, &S::read(&ticking)), Some(Ordering::Less), "{}", S::NAME);
    timer.repeat(case("tick"), || S::tick(black_box(&mut ticking), black_box(workload.own)));

    for (operation, entries) in [
        ("merge", Some(&workload.concurrent_in_all)),
        ("merge, other ids", workload.replaced.as_ref()),
    ] {
        let Some(entries) = entries else { continue };
        let (mut merged, remote) = (clock.clone(), received(entries));
        S::merge(&mut merged, &remote);
        assert!(S::read(&merged) == S::stamp(&workload.joined_with(entries)), "{}", S::NAME);
        timer.on_clones(case(operation), &clock, |clock| S::merge(clock, black_box(&remote)));
    }

    for (operation, entries, answer) in [
        ("compare ordered", Some(&workload.later), Some(Ordering::Less)),
        ("compare ordered, other ids", workload.extended.as_ref(), Some(Ordering::Less)),
        ("compare concurrent in two", Some(&workload.concurrent_in_two), None),
        ("compare concurrent in all", Some(&workload.concurrent_in_all), None),
    ] {
        let Some(other) = entries.map(received) else { continue };
        timer.repeat(case(operation), || {
            assert!(S::compare(black_box(&stamp), black_box(&other)) == answer)
        });
    }

    let bytes = encoded(&workload.base);
    assert!(stamp.clone() == stamp && S::decode(&bytes) == stamp, "{}", S::NAME);
    timer.bytes.insert((S::NAME, workload.base.len()), bytes.len());
    timer.repeat(case("clone"), || black_box(&stamp).clone());
    timer.repeat(case("decode"), || S::decode(black_box(&bytes)));
    let mut out = Vec::with_capacity(2 * bytes.len());
    timer.repeat(case("encode"), || {
        out.clear();
        S::encode(black_box(&stamp), black_box(&mut out));
        assert!(out.len() == bytes.len());
    });
}
