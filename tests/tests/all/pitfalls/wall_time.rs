//! Wall clocks that are wrong, stand still or step back. Sort orders are in `hybrid`, and
//! `ensure_saved` and the way back from a wrong wall clock in the hybrid crate's own tests.

use std::cell::Cell;
use std::time::Duration;

use hybrid_clock::{AtomicHybridClock, ClockError, HybridClock, LogicalClock};

use crate::hybrid::stamp;

const HOUR: u64 = 3_600_000;
const DAY: u64 = 24 * HOUR;
const NOW: u64 = 20_000 * DAY;
const AHEAD: Duration = Duration::from_secs(10);

#[test]
fn a_late_offline_write_beats_busier_earlier_ones() {
    let mut morning = HybridClock::with_wall_clock(2u64, || NOW + 9 * HOUR);
    let mut evening = HybridClock::with_wall_clock(1u64, || NOW + 17 * HOUR);
    let writes = [*morning.tick().unwrap(), *evening.tick().unwrap(), *morning.tick().unwrap()];
    assert_eq!(writes.iter().max(), Some(&writes[1]));
}

#[test]
fn a_peer_a_day_ahead_is_refused_and_one_a_day_behind_is_not() {
    let mut clock = HybridClock::with_wall_clock(1u64, || NOW);
    let (before, atomic) = (clock.clone(), AtomicHybridClock::from(clock.clone()));
    let (wild, refusal) =
        (stamp(2, NOW + DAY, 0), ClockError::AheadOfWall { remote: NOW + DAY, wall: NOW });
    assert_eq!([clock.merge(&wild), atomic.merge(&wild)], [Err(refusal); 2]);
    assert_eq!([clock.receive(&wild).copied(), atomic.receive(&wild)], [Err(refusal); 2]);
    assert!(["2024-10-04", "2024-10-05"].iter().all(|date| refusal.to_string().contains(date)));
    assert_eq!(clock, before);

    let behind = stamp(2, NOW - DAY, 7);
    assert_eq!(
        [clock.receive(&behind).copied(), atomic.receive(&behind)],
        [Ok(stamp(1, NOW, 0)); 2]
    );
}

#[test]
fn a_peer_cannot_climb_past_the_allowance_in_steps() {
    let minute = HybridClock::with_wall_clock(1u64, || NOW);
    for (mut clock, allowed) in
        [(minute.clone().with_max_drift(Duration::ZERO), 0), (minute, 60_000)]
    {
        assert!(clock.receive(&stamp(2, NOW + allowed, 9)).is_ok());
        assert!(clock.receive(&stamp(2, NOW + allowed + 1, 0)).is_err());
    }
}

#[test]
fn writes_go_on_after_our_own_wall_clock_is_corrected() {
    let wall = Cell::new(NOW + DAY);
    let mut clock = HybridClock::with_wall_clock(1u64, || wall.get());
    let early = *clock.tick().unwrap();
    wall.set(NOW);
    assert!(*clock.tick().unwrap() > early);
    assert_eq!(clock.ahead_of_wall(), Duration::from_millis(DAY));
    // An echo of our own excess moves nothing, so it is not refused.
    let (echo, atomic) = (stamp(2, NOW + DAY, 1), AtomicHybridClock::from(clock.clone()));
    assert_eq!(
        [clock.receive(&echo).copied(), atomic.receive(&echo)],
        [Ok(stamp(1, NOW + DAY, 2)); 2]
    );
    assert_eq!(atomic.ahead_of_wall(), Duration::from_millis(DAY));
}

#[test]
fn the_counter_carries_while_the_wall_clock_stands_still() {
    let mut clock = HybridClock::with_wall_clock(1u64, || NOW);
    for event in 0..100_000 {
        assert_eq!(clock.tick(), Ok(&stamp(1, NOW + event / 65_536, event as u16)));
    }
}

#[test]
fn no_stamp_repeats_across_restarts_with_few_writes() {
    let wall = Cell::new(NOW);
    let read = || wall.get();
    let mut clock = HybridClock::with_wall_clock(1u64, read);
    let (mut disk, mut writes, mut last) = (clock.save(), 0, stamp(1, 0, 0));
    for (event, dice) in (1..=20_000).zip(crate::random(3)) {
        wall.set(wall.get() + dice % 20);
        if event % 4000 == 0 {
            wall.set(wall.get() - 30_000);
            clock = HybridClock::resume_with_wall_clock(&disk, read).unwrap();
        }
        let peer = stamp(2, wall.get() + if event % 1500 == 0 { 50_000 } else { 0 }, 0);
        let next = *clock.receive(&peer).unwrap();
        if clock.save_due_in().is_zero() {
            disk = clock.save_ahead(AHEAD).unwrap();
            clock.mark_saved(&disk).unwrap();
            writes += 1;
        }
        assert!(next > last);
        last = next;
    }
    assert!(writes < 40, "{writes}");
}

#[test]
fn a_crash_loop_does_not_run_away_from_the_wall_clock() {
    let mut disk = HybridClock::with_wall_clock(1u64, || NOW).save_ahead(AHEAD).unwrap();
    for restarts in 0..100 {
        let mut clock = HybridClock::<u64, _>::resume_with_wall_clock(&disk, || NOW).unwrap();
        assert_eq!(clock.tick(), Ok(&stamp(1, NOW + 10_000 + restarts, 1)));
        assert!(clock.save_due_in().is_zero());
        disk = clock.save_ahead(AHEAD).unwrap();
    }
}

#[test]
fn a_reservation_counts_only_once_it_is_marked_and_is_then_kept() {
    let wall = Cell::new(NOW);
    let mut clock = HybridClock::with_wall_clock(1u64, || wall.get());
    let (saved, atomic) =
        (clock.save_ahead(AHEAD).unwrap(), AtomicHybridClock::from(clock.clone()));
    assert_eq!(atomic.save_ahead(AHEAD).as_ref(), Ok(&saved));
    assert_eq!([clock.save_due_in(), atomic.save_due_in()], [Duration::ZERO; 2]);

    let foreign = HybridClock::with_wall_clock(2u64, || NOW).save_ahead(AHEAD).unwrap();
    assert!(clock.mark_saved(&foreign).is_err() && atomic.mark_saved(&foreign).is_err());
    clock.mark_saved(&saved).and(atomic.mark_saved(&saved)).unwrap();
    wall.set(NOW + 4000);
    assert_eq!([clock.save_due_in(), atomic.save_due_in()], [Duration::from_secs(6); 2]);
    assert_eq!([clock.save(), atomic.save_ahead(Duration::ZERO).unwrap()], [saved.clone(), saved]);
}
