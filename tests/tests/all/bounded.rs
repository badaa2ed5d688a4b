//! The bounded vector against an exact vector of Lamport times that is cut down afterwards.

use std::collections::BTreeMap;
use std::iter::repeat;

use logical_clock_core::testing::{Execution, executions};
use proptest::prelude::*;
use serde_json::json;
use vector_clock::{
    BoundedVector, BoundedVectorClock, Causality, ClockError, LogicalClock, ProcessId, Resumable,
    Wire,
};

use crate::{random, seeded};

type Times = BTreeMap<usize, u64>;

fn truncated(exact: &Times, bound: usize) -> (Times, u64) {
    let mut latest: Vec<(u64, usize)> = exact.iter().map(|(&id, &time)| (time, id)).collect();
    latest.sort_by(|a, b| b.cmp(a));
    let floor = latest.get(bound).map_or(0, |dropped| dropped.0);
    (latest.iter().take(bound).map(|&(time, id)| (id, time)).collect(), floor)
}

/// What each step's clock holds after it, beside the exact vector.
fn play(
    execution: &Execution,
    bounds: &[usize],
    reversed: bool,
) -> Vec<(BoundedVector<usize>, Times)> {
    let new = |id| (BoundedVectorClock::new(id, bounds[id]).unwrap(), Times::new());
    let mut processes: Vec<_> = (0..execution.processes()).map(new).collect();
    let mut after: Vec<(BoundedVector<usize>, Times)> = Vec::new();
    for step in execution.steps() {
        let ((clock, exact), mut inbox) = (&mut processes[step.process], step.inbox.clone());
        if reversed {
            inbox.reverse();
        }
        for (message, times) in inbox.iter().map(|&from| &after[from]) {
            clock.merge(message).unwrap();
            for (&id, &time) in times {
                exact.insert(id, time.max(exact.get(&id).copied().unwrap_or(0)));
            }
        }
        if step.ticks {
            clock.tick().unwrap();
            exact.insert(step.process, 1 + exact.values().max().unwrap_or(&0));
        }
        assert_eq!(BoundedVectorClock::resume(&clock.save()).as_ref(), Ok(&*clock));
        after.push((clock.piggyback().unwrap(), exact.clone()));
    }
    after
}

fn relation(a: &Times, b: &Times) -> Causality {
    let within = |a: &Times, b: &Times| a.iter().all(|(id, time)| b.get(id) >= Some(time));
    match (within(a, b), within(b, a)) {
        (true, true) => Causality::Equal,
        (true, false) => Causality::Before,
        (false, true) => Causality::After,
        (false, false) => Causality::Concurrent,
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn each_stamp_is_the_truncated_exact_vector(execution in executions(), bound in 1..7usize, reversed: bool) {
        for (vector, exact) in play(&execution, &[bound; 8], reversed) {
            let entries: Times = vector.iter().map(|(&id, time)| (id, time)).collect();
            prop_assert_eq!((entries, vector.floor()), truncated(&exact, bound));
            prop_assert_eq!(vector.time(), exact.into_values().max().unwrap_or(0));
        }
    }

    /// Piggybacks that stand for no event are compared too.
    #[test]
    fn mixed_bounds_are_sound_and_exact_above_the_floor(execution in executions(), bounds in prop::array::uniform8(1..9usize)) {
        let after = play(&execution, &bounds, false);
        for ((a, exact_a), y) in after.iter().zip(execution.steps()) {
            for ((b, exact_b), z) in after.iter().zip(execution.steps()) {
                let answer = a.compare(b);
                prop_assert!(answer.allows(relation(exact_a, exact_b)), "{a} and {b}: {answer}");
                let recent = y.ticks && z.ticks && a.time().min(b.time()) > a.floor().max(b.floor());
                prop_assert!(answer.is_exact() || !(recent || a.floor().max(b.floor()) == 0));
            }
        }
    }
}

#[test]
fn a_merge_that_brings_nothing_leaves_an_event_an_event() -> Result<(), ClockError> {
    let [mut a, mut b, mut relay] = [1u64, 2, 3].map(|id| BoundedVectorClock::new(id, 2).unwrap());
    let (first, other) = (a.tick()?.clone(), b.tick()?.clone());
    relay.merge(&first).and(relay.merge(&other))?;
    let both = relay.piggyback()?;
    let (own, before) = (a.receive(&both)?.clone(), a.clone());
    for known in [first, other, both, own] {
        a.merge(&known)?;
        assert_eq!(a, before);
    }
    Ok(())
}

#[test]
fn stale_state_is_noticed_and_a_forgotten_entry_is_not_taken_for_it() -> Result<(), ClockError> {
    let [mut a, mut b] = [1u64, 2].map(|id| BoundedVectorClock::new(id, 1).unwrap());
    let (mut restarted, sent) = (a.clone(), a.tick()?.clone());
    assert_eq!(restarted.merge(&sent), Err(ClockError::StaleState { own: 0, remote: 1 }));
    a.merge(b.receive(&sent)?)?;
    assert_eq!((a.merge(&sent), a.lead(b.tick()?)), (Ok(()), Ok(1)));
    assert_eq!((a.id(), a.bound(), a.to_string()), (&1, 1, "1 at {2: 2} above 1".into()));
    assert!(<BoundedVectorClock>::new(1, 0).is_err());
    Ok(())
}

#[test]
fn the_size_stays_flat_through_100_000_processes() -> Result<(), ClockError> {
    let (mut server, mut sizes) = (BoundedVectorClock::new(0, 8)?, Vec::new());
    for id in random(1).take(100_000) {
        let mut client = BoundedVectorClock::new(id, 8)?;
        client.receive(server.tick()?)?;
        sizes.push(server.receive(client.tick()?)?.encoded_len());
    }
    let largest = |sizes: &[usize]| *sizes.iter().max().unwrap();
    // Only the varints of the base and the floor grow.
    assert!(largest(&sizes) <= largest(&sizes[..1000]) + 2);
    Ok(())
}

/// The longest stamp with these ids: either the times' base or their spread takes 64 bits.
fn longest<I: ProcessId>(ids: impl Iterator<Item = String> + Clone) -> usize {
    let length = |base: u64| {
        let entries =
            BTreeMap::from_iter(ids.clone().zip([u64::MAX].into_iter().chain(repeat(base))));
        let vector = json!({"entries": entries, "floor": u64::MAX - 1, "event": true});
        serde_json::from_value::<BoundedVector<I>>(vector).unwrap().encoded_len()
    };
    length(1 << 62).max(length(1 << 63))
}

#[test]
fn the_largest_bound_is_the_largest_that_always_fits() {
    fn check<I: ProcessId>(id_bytes: usize, id: impl Fn(u64, u32) -> String) {
        for entries in [1, 2, 3, 9, 10, 64, 127, 128, 300] {
            let bytes = [0, 1].map(|top| longest::<I>((0..entries as u64).map(|at| id(at, top))));
            let bytes = bytes[0].max(bytes[1]);
            assert_eq!(BoundedVectorClock::<I>::largest_bound(bytes, id_bytes), Some(entries));
            let fewer = Some(entries - 1).filter(|&bound| bound > 0);
            assert_eq!(BoundedVectorClock::<I>::largest_bound(bytes - 1, id_bytes), fewer);
        }
    }
    check::<u64>(8, |at, top| if at == 0 { u64::MAX } else { (1 << (62 + top)) + at }.to_string());
    check::<u128>(16, |at, top| {
        if at == 0 { u128::MAX } else { (1 << (126 + top)) + u128::from(at) }.to_string()
    });
    check::<[u8; 16]>(16, |at, _| format!("{at:032x}"));
    check::<String>(200, |at, _| format!("{at:0200}"));
    assert!(<BoundedVectorClock>::largest_bound(usize::MAX, usize::MAX).is_some());
}

#[test]
fn a_peer_with_a_far_larger_bound_costs_no_memory_for_good() -> Result<(), ClockError> {
    let mut large = BoundedVectorClock::new(0u64, 1000)?;
    for id in 1..1000 {
        large.merge(BoundedVectorClock::new(id, 1)?.tick()?)?;
    }
    let (mut small, sent) = (BoundedVectorClock::new(1000, 8)?, large.tick()?);
    let kept = allocation_counter::measure(|| small.merge(sent).unwrap()).bytes_current;
    assert!(kept <= 8 * 16 && (small.bound(), small.lead(sent)?) == (8, 0), "{kept}");
    Ok(())
}

#[test]
fn a_concurrent_event_at_our_own_time_is_news() -> Result<(), ClockError> {
    let [mut a, mut b] = [1u64, 2].map(|id| BoundedVectorClock::new(id, 2).unwrap());
    let event = a.tick()?.clone();
    a.merge(b.tick()?)?;
    assert_eq!(event.compare(&a.piggyback()?), Causality::Before);
    Ok(())
}
