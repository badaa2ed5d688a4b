//! The limit on a clock's own lead, batches, and what the errors say.

use std::time::Duration;

use hybrid_clock::{AtomicHybridClock, ClockError, HybridClock, LogicalClock};

use crate::{HOUR, NOW, TEN_YEARS, Wall, stamp};

#[test]
fn an_event_past_the_limit_fails_and_changes_nothing() {
    for limit in [0, 1, HOUR] {
        let wall = Wall::at(NOW);
        let mut clock = wall.clock(1).with_max_ahead_of_wall(Duration::from_millis(limit));
        clock.recover(&stamp(1, NOW + limit, u16::MAX - 1));
        let atomic = AtomicHybridClock::from(clock.clone());
        let last = stamp(1, NOW + limit, u16::MAX);
        assert_eq!([clock.tick().copied(), atomic.tick()], [Ok(last); 2]);

        let refusal = Err(ClockError::OwnClockAhead { own: NOW + limit + 1, wall: NOW });
        assert_eq!([clock.tick().copied(), atomic.tick()], [refusal; 2]);
        let peer = stamp(2, NOW, 0);
        assert_eq!([clock.receive(&peer).copied(), atomic.receive(&peer)], [refusal; 2]);

        wall.pass(1);
        assert_eq!([clock.tick().copied(), atomic.tick()], [Ok(stamp(1, NOW + limit + 1, 0)); 2]);
    }
}

#[test]
fn a_peers_stamp_does_not_carry_an_event_past_the_limit() {
    let mut clock = Wall::at(NOW).clock(1).with_max_ahead_of_wall(Duration::from_secs(1));
    let (atomic, peer) = (AtomicHybridClock::from(clock.clone()), stamp(2, NOW + 1001, 0));
    let refusal = Err(ClockError::OwnClockAhead { own: NOW + 1001, wall: NOW });
    assert_eq!([clock.receive(&peer).copied(), atomic.receive(&peer)], [refusal; 2]);
    assert_eq!([clock.tick().copied(), atomic.tick()], [Ok(stamp(1, NOW, 0)); 2]);
}

#[test]
fn there_is_no_limit_by_default_however_far_ahead() {
    let clock = Wall::at(0).clock(1);
    for mut clock in [clock.clone(), clock.with_max_ahead_of_wall(Duration::MAX)] {
        clock.recover(&stamp(1, (1 << 48) - 1, 0));
        assert_eq!(clock.tick(), Ok(&stamp(1, (1 << 48) - 1, 1)));
    }
}

#[test]
fn a_batch_is_judged_as_merge_would_and_changes_nothing() {
    let mut clock = Wall::at(NOW).clock(1);
    clock.recover(&stamp(1, NOW + 5, 0));
    let (before, atomic) = (clock.clone(), AtomicHybridClock::from(clock.clone()));
    let good = [stamp(2, NOW + 60_000, 9), stamp(1, NOW + 5, 0), stamp(3, 0, 0)];
    for (last, is_ok) in [
        (stamp(2, NOW, 0), true),
        (stamp(2, NOW + 60_001, 0), false),
        (stamp(1, NOW + 6, 0), false),
    ] {
        let (batch, merged) = ([&good[..], &[last]].concat(), clock.clone().merge(&last));
        assert_eq!([clock.check_all(&batch), atomic.check_all(&batch)], [merged; 2]);
        assert_eq!(merged.is_ok(), is_ok);
    }
    assert_eq!([clock, HybridClock::from(atomic)], [before.clone(), before]);
}

#[test]
fn our_own_latest_stamp_is_accepted_however_far_ahead() {
    let (mut clock, latest) = (Wall::at(NOW).clock(1), stamp(1, NOW + TEN_YEARS, 3));
    clock.recover(&latest);
    let atomic = AtomicHybridClock::from(clock.clone());
    assert_eq!([clock.check_all([&latest]), atomic.check_all([&latest])], [Ok(()); 2]);
    assert_eq!([clock.merge(&latest), atomic.merge(&latest)], [Ok(()); 2]);
}

#[test]
fn errors_give_dates_and_the_gap() {
    assert_eq!(
        ClockError::AheadOfWall { remote: NOW + 3_661_005, wall: NOW }.to_string(),
        "a stamp from 2026-01-31T13:01:01.005Z is 1 h 1 min 1 s 5 ms ahead of our wall clock at \
         2026-01-31T12:00:00.000Z: either the sender's clock or ours may be wrong"
    );
    let own = ClockError::OwnClockAhead { own: NOW + TEN_YEARS, wall: NOW }.to_string();
    assert!(own.contains("2036-01-31T12:00:00.000Z is 3652 d ahead of its wall clock at 2026-01"));
    let unusable = Wall::at(u64::MAX).clock(1).tick().unwrap_err().to_string();
    assert!(unusable.contains("48 bits"), "{unusable}");
    // The fields are public, so they may hold anything.
    let backwards = ClockError::AheadOfWall { remote: 0, wall: u64::MAX }.to_string();
    assert!(backwards.contains("is 0 ms ahead") && backwards.contains("+584556019-04-03T14:25:51"));
}
