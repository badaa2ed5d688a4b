//! `Clock::start`: its two limits, and hooks.

use std::sync::mpsc;
use std::time::Duration;

use logical_clock_tower::{Clock, Fault, HybridVectorClock, LogicalClock, Stamper, Wire};

use crate::support::{NOON, Wall};

const SECOND: u64 = 1000;
const DAY: u64 = 86_400 * SECOND;

fn start(millis: u64) -> Clock<Wall> {
    Clock::start_with_wall_clock(Wall(millis)).unwrap()
}

/// What `clock` makes of a message from so far `ahead`, which is the same as bytes and decoded.
fn meet(clock: impl Fn() -> Clock<Wall>, ahead: u64) -> Result<(), Fault> {
    let (_, message) = start(NOON + ahead).send().unwrap();
    let outcome = clock().receive(&message).map(drop);
    assert_eq!(Stamper::new(clock()).receive(&message.to_bytes()).map(drop), outcome);
    outcome
}

fn ahead_of_wall(ahead: u64) -> Result<(), Fault> {
    Err(Fault::AheadOfWall { remote: NOON + ahead, wall: NOON })
}

#[test]
fn a_limit_on_the_lead_leaves_the_drift_check() {
    for max_lead in [u64::MAX, 1 << 48] {
        let clock = || start(NOON).with_max_lead(max_lead);
        assert_eq!(meet(clock, 60 * SECOND), Ok(()));
        for ahead in [60 * SECOND + 1, 40 * DAY, 3650 * DAY] {
            assert_eq!(meet(clock, ahead), ahead_of_wall(ahead));
        }
    }
}

#[test]
fn both_limits_hold_in_either_order() {
    let (max_lead, max_drift) = ((2 * SECOND) << 16, Duration::from_secs(5));
    let set_ups: [&dyn Fn() -> Clock<Wall>; 2] =
        [&|| start(NOON).with_max_lead(max_lead).with_max_drift(max_drift), &|| {
            start(NOON).with_max_drift(max_drift).with_max_lead(max_lead)
        }];
    for clock in set_ups {
        let too_far = Fault::TooFarAhead { lead: (3 * SECOND) << 16, max_lead };
        assert_eq!(meet(clock, 3 * SECOND), Err(too_far));

        // Steps that are each within the lead end at the drift allowance.
        let clock = clock();
        let climb = |ahead| meet(|| clock.clone(), ahead);
        assert_eq!((climb(2 * SECOND), climb(4 * SECOND)), (Ok(()), Ok(())));
        assert_eq!(climb(6 * SECOND), ahead_of_wall(6 * SECOND));
    }
}

#[test]
fn a_client_with_no_wall_clock_needs_only_to_allow_any_drift() {
    assert_eq!(meet(|| start(0).with_max_drift(Duration::MAX), 0), Ok(()));
}

#[test]
fn a_resumed_clock_has_the_drift_check_only_once_it_is_set() {
    let saved = start(NOON).save();
    let resumed =
        || Clock::new(HybridVectorClock::resume_with_wall_clock(&saved, Wall(NOON)).unwrap());
    assert_eq!(meet(resumed, DAY), Ok(()));
    assert_eq!(meet(|| resumed().with_max_drift(Duration::from_secs(60)), DAY), ahead_of_wall(DAY));
}

#[test]
fn no_wall_clock_may_be_further_ahead_of_a_public_server_than_it_allows() {
    for (fast_by, outcome) in [(5 * SECOND, Ok(())), (10 * SECOND, ahead_of_wall(10 * SECOND))] {
        let (public, honest) = (start(NOON).with_max_drift(Duration::from_secs(5)), start(NOON));
        honest.merge(&start(NOON + fast_by).send().unwrap().1).unwrap();
        assert_eq!(public.merge(&honest.piggyback().unwrap()), outcome);
    }
}

#[test]
fn hooks_see_every_handles_stamps_in_turn_and_outlast_a_new_id() {
    let (sender, seen) = mpsc::channel();
    let clock = start(NOON);
    for hook in [1, 2] {
        let sender = sender.clone();
        drop(clock.clone().on_stamp(move |stamp, _| sender.send((hook, stamp.clone())).unwrap()));
    }
    let id = *clock.snapshot().id();
    let mut twin = HybridVectorClock::with_wall_clock(id, 64, Wall(NOON + 1)).unwrap();
    let stamp = clock.receive(twin.tick().unwrap()).unwrap();
    assert_ne!(*clock.snapshot().id(), id);
    assert!(seen.try_iter().eq([(1, stamp.clone()), (2, stamp)]));
}
