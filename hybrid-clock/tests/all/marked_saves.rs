//! `save_ahead`, `mark_saved` and `save_due_in`.

use std::time::Duration;

use hybrid_clock::{AtomicHybridClock, LogicalClock};

use crate::{AHEAD, Clock, HOUR, NOW, Process, TEN_YEARS, Wall, resumes_at, stamp};

fn save_and_mark(clock: &mut Clock) -> Vec<u8> {
    let save = clock.save_ahead(AHEAD).unwrap();
    clock.mark_saved(&save).unwrap();
    save
}

/// A clock that saved while its wall clock alone was wrong, and has ticked since.
fn corrected() -> Process {
    let mut process = Process::new(1, &Wall::at(NOW + TEN_YEARS));
    process.clock.merge(&stamp(2, NOW, 0)).unwrap();
    process.disk = save_and_mark(&mut process.clock);
    process.wall.set(NOW);
    process.clock.tick().unwrap();
    process
}

#[test]
fn a_save_on_a_wrong_wall_clock_does_not_poison_the_next() {
    assert_eq!(corrected().clock.save_due_in(), Duration::ZERO);
    assert_eq!(resumes_at(&corrected().clock.save()), stamp(1, NOW, 1));

    let mut process = corrected();
    let atomic = AtomicHybridClock::from(process.clock.clone());
    process.ensure_saved();
    let by_hand = save_and_mark(&mut corrected().clock);
    for save in [process.disk, by_hand, atomic.save_ahead(AHEAD).unwrap()] {
        assert_eq!(resumes_at(&save), stamp(1, NOW + 10_000, 0));
    }
}

#[test]
fn a_reservation_that_was_left_out_of_a_save_is_not_relied_on_again() {
    let mut process = corrected();
    process.disk = process.clock.save();
    process.wall.set(NOW + TEN_YEARS);
    assert_eq!(process.clock.save_due_in(), Duration::ZERO);
    process.tick();
    assert_eq!(process.writes, 1);
}

#[test]
fn a_long_reservation_is_kept() {
    let mut process = Process::new(1, &Wall::at(NOW));
    process.disk = process.clock.save_ahead(Duration::from_millis(HOUR)).unwrap();
    process.clock.mark_saved(&process.disk).unwrap();
    process.tick();
    assert_eq!(process.writes, 0);
    assert_eq!([process.clock.save(), save_and_mark(&mut process.clock)], [&*process.disk; 2]);
}

#[test]
fn so_is_one_that_a_copy_of_the_clock_made() {
    let mut clock = Wall::at(NOW).clock(1);
    let save = clock.clone().save_ahead(AHEAD).unwrap();
    clock.mark_saved(&save).unwrap();
    assert_eq!((clock.save_due_in(), clock.save()), (AHEAD, save));
}

#[test]
fn a_clock_that_a_peer_has_pulled_ahead_reserves_from_there() {
    let mut clock = Wall::at(NOW).clock(1);
    clock.merge(&stamp(2, NOW + 30_000, 0)).unwrap();
    assert_eq!(resumes_at(&save_and_mark(&mut clock)), stamp(1, NOW + 40_000, 0));
}

#[test]
fn saves_reach_the_last_millisecond() {
    const LAST: u64 = (1 << 48) - 1;
    let save = save_and_mark(&mut Wall::at(LAST - 10_000).clock(1));
    assert_eq!(resumes_at(&save), stamp(1, LAST, 0));

    let mut process = Process::new(1, &Wall::at(LAST));
    process.clock.recover(&stamp(1, LAST, 40_000));
    assert!(process.tick() <= resumes_at(&process.disk));
}

#[test]
fn a_busy_crash_loop_gains_no_lead() {
    let wall = Wall::at(NOW);
    let mut clock = wall.clock(1);
    clock.merge(&stamp(2, NOW + 2000, 0)).unwrap();
    for _ in 0..20 {
        (0..65_536).for_each(|_| _ = clock.tick().unwrap());
        clock = wall.resume(&save_and_mark(&mut clock));
        wall.pass(1000);
        // The lead after the first restart.
        assert!(clock.ahead_of_wall() <= Duration::from_millis(11_001));
    }
}

#[test]
fn an_older_save_that_lands_last_makes_the_next_one_due() {
    let clock = AtomicHybridClock::from(Wall::at(NOW).clock(1));
    let older = clock.save_ahead(AHEAD).unwrap();
    clock.receive(&stamp(2, NOW + 30_000, 0)).unwrap();
    clock.mark_saved(&clock.save_ahead(AHEAD).unwrap()).unwrap();
    assert_eq!(clock.save_due_in(), AHEAD);
    clock.mark_saved(&older).unwrap();
    assert_eq!(clock.save_due_in(), Duration::ZERO);
}

#[test]
fn renewing_early_needs_few_writes_with_the_wall_clock_an_hour_behind() {
    let wall = Wall::at(NOW);
    let mut disk = save_and_mark(&mut wall.clock(1));
    wall.set(NOW - HOUR);
    let (mut clock, mut writes) = (wall.resume(&disk), 0);
    for _ in 0..100_000 {
        let held = *clock.tick().unwrap();
        if clock.save_due_in() < Duration::from_secs(2) {
            (disk, writes) = (save_and_mark(&mut clock), writes + 1);
        }
        assert!(held <= resumes_at(&disk));
        wall.pass(1);
    }
    assert_eq!(writes, 2);
}
