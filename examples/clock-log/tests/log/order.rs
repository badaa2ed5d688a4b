//! Answers against exact vectors, for every clock, with whole logs and with lines removed.

use bloom_clock::{BloomClock, BloomParams};
use clock_log::Causality::{self, After, Before, BeforeOrConcurrent, Concurrent, Equal, Unknown};
use clock_log::Log;
use dependency_tracking::{AdaptiveClock, DirectClock};
use hybrid_clock::HybridClock;
use logical_clock_core::LogicalClock;
use rand::RngExt;
use vector_clock::{BoundedVectorClock, DenseClock, LamportClock, VectorClock};

use crate::command::read;
use crate::fleet::{Fleet, Plan, bounded, hybrid_vectors, number_in};
use crate::model::{pasts, rng};

const RESTARTING: Plan = Plan { seed: 1, services: 5, events: 2_500, restarts: 0.12 };
const SMALL: Plan = Plan { seed: 2, services: 4, events: 250, restarts: 0.04 };

/// Pairs of events at every distance, both ways round.
fn pairs(seed: u64, events: &[usize], count: usize) -> Vec<(usize, usize)> {
    let mut rng = rng(seed, 3);
    let pair = |_| {
        let distance = (events.len() as f64).powf(rng.random()) as usize - 1;
        let at = rng.random_range(0..events.len() - distance);
        let (y, z) = (events[at], events[at + distance]);
        if rng.random() { (y, z) } else { (z, y) }
    };
    (0..count).map(pair).collect()
}

/// Asks, and checks the answer against the truth, and each link of its chain against the clock.
fn ask<C: LogicalClock>(fleet: &Fleet<C>, log: &Log, y: usize, z: usize) -> Causality {
    let answer = log.order(&format!("/e/{y}"), &format!("/e/{z}")).unwrap();
    let (relation, truth) = (answer.relation, fleet.truth(y, z));
    assert!(relation.allows(truth), "{y} is {truth} {z}, but:\n{answer}");
    assert!(fleet.compare(y, z).allows(relation), "two stamps prove more than:\n{answer}");

    let chain = Vec::from_iter(answer.chain.iter().map(|event| number_in(&event.text)));
    let ends = chain.first().copied().zip(chain.last().copied());
    assert_eq!(
        ends,
        [(Before, (y, z)), (After, (z, y))].iter().find(|e| e.0 == relation).map(|e| e.1)
    );
    assert!(chain.windows(2).all(|link| fleet.compare(link[0], link[1]) == Before), "{answer}");
    relation
}

/// Checks that with whole logs, every order is found whose single steps the stamps prove. Returns
/// how many ordered pairs there were, how many two stamps proved, and how many the logs did.
fn whole<C: LogicalClock>(fleet: &Fleet<C>, count: usize) -> [usize; 3] {
    let steps = fleet.events.iter().enumerate().map(|(z, event)| {
        let proven = event.causes.iter().filter(|&&y| fleet.compare(y, z) == Before);
        (z as u32, proven.map(|&y| y as u32).collect())
    });
    let (pasts, log) = (pasts(&Vec::from_iter(steps)), read(&fleet.log(|_| true)));
    assert_eq!(log.warnings(), [""; 0]);
    let mut counts = [0; 3];
    for (y, z) in pairs(1, &Vec::from_iter(0..fleet.events.len()), count) {
        let relation = ask(fleet, &log, y, z);
        if pasts[z][y] || pasts[y][z] {
            assert_eq!(relation, fleet.truth(y, z), "{y} and {z}");
        }
        for (count, relation) in
            counts.iter_mut().zip([fleet.truth(y, z), fleet.compare(y, z), relation])
        {
            *count += usize::from(matches!(relation, Before | After));
        }
    }
    counts
}

/// Checks the answers with sampled lines, without a service, and without the start of the run.
fn damaged<C: LogicalClock>(fleet: &Fleet<C>, count: usize) -> Vec<Causality> {
    let (mut rng, events) = (rng(5, 1), fleet.events.len());
    let removals: [&mut dyn FnMut(usize) -> bool; 4] = [
        &mut |_| rng.random_bool(0.9),
        &mut |number| number % 4 == 0,
        &mut |number| fleet.events[number].service != 1,
        &mut |number| number > events / 2,
    ];
    let mut answers = Vec::new();
    for (keep, seed) in removals.into_iter().zip(0..) {
        let kept = Vec::from_iter((0..events).filter(|&number| keep(number)));
        let log = read(&fleet.log(|number| kept.binary_search(&number).is_ok()));
        assert_eq!(log.warnings(), [""; 0]);
        answers
            .extend(pairs(seed, &kept, count / 4).into_iter().map(|(y, z)| ask(fleet, &log, y, z)));
    }
    answers
}

fn proves_more_than_two_stamps<C: LogicalClock>(fleet: &Fleet<C>, count: usize) {
    assert!(fleet.lives > 250);
    let [ordered, by_two, by_logs] = whole(fleet, count);
    println!("of {ordered} ordered pairs, two stamps prove {by_two} and the logs {by_logs}");
    assert!(by_two < by_logs);
}

#[test]
fn the_logs_prove_order_far_beyond_the_bound() {
    proves_more_than_two_stamps(&bounded(&RESTARTING, 8), 400);
    proves_more_than_two_stamps(&hybrid_vectors(&RESTARTING, 8), 400);
}

#[test]
fn no_answer_is_wrong_with_lines_removed_or_steps_beyond_the_bound() {
    for answers in [
        damaged(&bounded(&RESTARTING, 8), 400),
        damaged(&hybrid_vectors(&RESTARTING, 3), 400),
        damaged(&bounded(&SMALL, 2), 400),
    ] {
        assert!([Before, Concurrent, BeforeOrConcurrent].iter().all(|seen| answers.contains(seen)));
    }
    let [ordered, _, by_logs] = whole(&bounded(&SMALL, 2), 1_000);
    assert!(by_logs < ordered, "no step was beyond the bound");
}

#[test]
#[ignore = "a long run"]
fn the_same_holds_at_ten_times_the_size() {
    let plan = Plan { events: 25_000, ..RESTARTING };
    let (bounded, hybrid) = (bounded(&plan, 64), hybrid_vectors(&plan, 64));
    proves_more_than_two_stamps(&bounded, 1_000);
    proves_more_than_two_stamps(&hybrid, 1_000);
    damaged(&bounded, 1_000);
    damaged(&hybrid, 1_000);
}

fn small<C: LogicalClock>(new: impl Fn(u64, usize) -> C) -> Fleet<C> {
    Fleet::run(&SMALL, new, |_, _| {})
}

/// With whole logs every answer is the truth. Returns the answers with lines removed.
fn exact<C: LogicalClock>(fleet: Fleet<C>) -> Vec<Causality> {
    let log = read(&fleet.log(|_| true));
    for (y, z) in pairs(2, &Vec::from_iter(0..SMALL.events), 400) {
        assert_eq!(ask(&fleet, &log, y, z), fleet.truth(y, z));
    }
    damaged(&fleet, 800)
}

#[test]
fn vectors_are_exact_whatever_is_missing() {
    for answers in [
        exact(small(|id, _| VectorClock::<u64>::new(id))),
        exact(small(|id, _| VectorClock::<String>::new(format!("node {id}")))),
        exact(small(|_, life| <DenseClock>::new(life, 40).unwrap())),
        exact(small(|id, _| {
            BoundedVectorClock::new((u128::from(id) << 9).to_le_bytes(), 40).unwrap()
        })),
        exact(small(|id, _| BoundedVectorClock::new(u128::from(id) << 60, 40).unwrap())),
    ] {
        assert!(answers.iter().all(|answer| answer.is_exact()));
    }
}

#[test]
fn dependency_stamps_are_exact_until_lines_are_missing() {
    for answers in [
        exact(small(|id, _| <DirectClock>::new(id))),
        exact(small(|id, _| <DirectClock>::forgetting(id))),
        exact(small(|id, _| <AdaptiveClock>::new(id))),
    ] {
        let kinds = [Before, Concurrent, BeforeOrConcurrent, Unknown];
        assert!(kinds.iter().all(|kind| answers.contains(kind)));
    }
}

#[test]
fn the_small_stamps_prove_what_they_do_alone() {
    fn check<C: LogicalClock>(fleet: Fleet<C>) {
        let log = read(&fleet.log(|_| true));
        for (y, z) in pairs(3, &Vec::from_iter(0..SMALL.events), 400) {
            assert_eq!(ask(&fleet, &log, y, z), if y == z { Equal } else { fleet.compare(y, z) });
        }
    }
    check(small(|id, _| <LamportClock>::new(id)));
    check(small(|id, life| {
        HybridClock::with_wall_clock(id, move || 1_769_860_800_000 + life as u64)
    }));
    check(small(|id, _| BloomClock::new(id, BloomParams::new(3, 1).unwrap())));
}

#[test]
fn a_stamp_needs_no_line() {
    fn check<C: LogicalClock>(fleet: Fleet<C>) {
        let whole = read(&fleet.log(|_| true));
        for (y, z) in pairs(4, &Vec::from_iter(0..SMALL.events), 60) {
            let log = read(&fleet.log(|number| number != y && number != z));
            let answer = log.order(&fleet.base64(y), &fleet.base64(z)).unwrap();
            assert_eq!((answer.relation, answer.first.line), (ask(&fleet, &whole, y, z), None));
        }
    }
    check(bounded(&SMALL, 3));
    check(small(|id, _| <AdaptiveClock>::new(id)));
}

#[test]
fn what_cannot_be_told_comes_with_its_cause() {
    // Each process hears from the one before it, and a stamp holds two entries.
    let mut clocks = [1u64, 2, 3, 4].map(|id| BoundedVectorClock::new(id, 2).unwrap());
    let mut lines = Vec::new();
    for at in 0..4 {
        if at > 0 {
            let piggyback = clocks[at - 1].piggyback().unwrap();
            clocks[at].merge(&piggyback).unwrap();
        }
        for kind in ["in", "out"] {
            lines.push(format!("{kind}{at} stamp={}\n", crate::base64(clocks[at].tick().unwrap())));
        }
    }
    let without = |gone: &[usize]| {
        let kept = lines.iter().enumerate().filter(|(at, _)| !gone.contains(at));
        read(&String::from_iter(kept.map(|(_, line)| line.as_str()))).order("in0", "in3").unwrap()
    };
    assert_eq!(without(&[]).chain.len(), 4);
    assert_eq!(without(&[2, 5]).relation, Before);
    let answer = without(&[4, 5]);
    assert_eq!(answer.relation, BeforeOrConcurrent);
    assert!(answer.reason.contains("such as 3: is a file missing?"), "{answer}");
}

#[test]
fn no_order_is_proven_through_an_id_that_two_clocks_had() {
    fn check<C: LogicalClock>(new: impl Fn(u64) -> C) {
        // Two services are given one id, and never hear of each other.
        let plan = Plan { services: 2, events: 40, restarts: 0.0, ..SMALL };
        let run = |seed, other| {
            Fleet::run(&Plan { seed, ..plan }, |_, life| new([1, other][life]), |_, _| {})
        };
        let (ours, theirs) = (run(1, 2), run(5, 3));
        let log = read(&(ours.log(|_| true) + &theirs.log(|_| true).replace("/e/", "/f/")));
        assert!(log.warnings()[0].contains("two processes share"), "{:?}", log.warnings());
        for (y, z) in (0..40).flat_map(|y| (0..40).map(move |z| (y, z))) {
            let answer = log.order(&format!("/e/{y}"), &format!("/f/{z}")).unwrap();
            assert!(answer.relation.may_be_concurrent(), "{answer}");
        }
    }
    check(|id| BoundedVectorClock::new(id, 4).unwrap());
    check(<VectorClock>::new);
    check(<LamportClock>::new);
    check(<AdaptiveClock>::new);
}

#[test]
fn stamps_of_different_clocks_prove_nothing() {
    let log = read("a stamp=AgEB\nb stamp=BAEBAg\n");
    assert_eq!(log.order("a", "b").unwrap().relation, Unknown);
}
