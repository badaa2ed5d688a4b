//! `ensure_saved`. Its interleavings are in the crate's unit tests.

use std::panic::{RefUnwindSafe, UnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::time::Duration;

use fastrand::Rng;
use hybrid_clock::{AtomicHybridClock, HybridClock, LogicalClock, WallClock};

use crate::{AHEAD, HOUR, NOW, Process, TEN_YEARS, Wall, resumes_at, stamp};

fn no_write(_: &[u8]) -> Result<(), &'static str> {
    Err("asked to write")
}

#[test]
fn one_write_lasts_for_the_whole_reservation() {
    let wall = Wall::at(NOW);
    let mut process = Process::new(1, &wall);
    assert_eq!(process.clock.ensure_saved(AHEAD, no_write), Ok(()));
    for millis in 0..100_000 {
        process.tick();
        assert_eq!(process.writes, 1 + millis / 10_001);
        wall.pass(1);
    }
    // Neither a restart nor idle time makes a stamp.
    process.restart();
    wall.pass(HOUR);
    assert_eq!(process.clock.ensure_saved(AHEAD, no_write), Ok(()));
}

#[test]
fn a_failed_write_is_returned_and_marks_nothing() {
    let mut clock = HybridClock::with_wall_clock(1u64, || NOW);
    clock.tick().unwrap();
    let atomic = AtomicHybridClock::from(clock.clone());
    for _ in 0..2 {
        let results = [clock.ensure_saved(AHEAD, no_write), atomic.ensure_saved(AHEAD, no_write)];
        assert_eq!(results, [Err("asked to write"); 2]);
        assert_eq!([clock.save_due_in(), atomic.save_due_in()], [Duration::ZERO; 2]);
    }
    assert!(catch_unwind(|| atomic.ensure_saved::<()>(AHEAD, |_| panic!("in the write"))).is_err());
    assert_eq!(atomic.ensure_saved(AHEAD, no_write), Err("asked to write"));

    // A writer may use the clock, and a conversion keeps what is saved.
    atomic.ensure_saved(AHEAD, |_| atomic.tick().map(drop)).unwrap();
    assert_eq!(HybridClock::from(atomic).ensure_saved(AHEAD, no_write), Ok(()));
}

#[test]
fn any_reservation_gives_a_save_that_covers_and_can_tick() {
    for ahead in [Duration::ZERO, Duration::from_nanos(1), Duration::MAX] {
        let (mut clock, mut disk) = (Wall::at(NOW).clock(1), Vec::new());
        let last = *clock.tick().unwrap();
        clock.ensure_saved(ahead, |save| std::io::Write::write_all(&mut disk, save)).unwrap();
        let next = *Wall::at(0).resume(&disk).tick().unwrap();
        assert!(last < next && next.millis() == NOW + 1, "{next}");
    }
}

#[test]
fn a_wall_clock_that_made_no_stamp_is_not_saved() {
    let wall = Wall::at(NOW + TEN_YEARS);
    let mut process = Process::new(1, &wall);
    process.clock.merge(&stamp(2, NOW, 0)).unwrap();
    process.ensure_saved();
    assert_eq!(resumes_at(&process.disk).millis(), NOW + 10_000);
}

#[test]
fn a_busy_crash_loop_gains_no_lead() {
    let wall = Wall::at(NOW);
    let mut process = Process::new(1, &wall);
    process.receive(stamp(2, NOW + 2000, 0));
    for _ in 0..20 {
        (0..65_536).for_each(|_| _ = process.clock.tick().unwrap());
        process.ensure_saved();
        wall.pass(1000);
        process.restart();
        assert!(process.clock.ahead_of_wall() <= AHEAD);
    }
}

/// The greatest lead over the true time in so many restarts, `gap` milliseconds apart. Each
/// restarted peer sends a stamp to some or all others.
fn lead_in_a_storm(peers: usize, restarts: usize, gap: u64, skew: u64, seed: u64) -> u64 {
    let mut rng = Rng::with_seed(seed);
    let mut fleet: Vec<_> =
        (0..peers).map(|id| Process::new(id as u64, &Wall::at(NOW + rng.u64(..=skew)))).collect();
    let (in_turn, to_all) = (seed & 1 == 0, seed & 2 == 0);
    let restart = |round: usize| {
        fleet.iter().for_each(|peer| peer.wall.pass(gap));
        let at = if in_turn { round % peers } else { rng.usize(..peers) };
        fleet[at].restart();
        let sent = fleet[at].tick();
        for next in 1..if to_all { peers } else { 2 } {
            fleet[(at + next) % peers].receive(sent);
        }
        sent.millis() - (NOW + (round as u64 + 1) * gap)
    };
    (0..restarts).map(restart).max().unwrap()
}

fn check_storms(fleets: &[usize], gaps: &[u64], restarts: usize, seeds: u64) {
    for &peers in fleets {
        for (gap, skew) in gaps.iter().flat_map(|&gap| [(gap, 0), (gap, 2000)]) {
            let leads = (0..seeds).map(|seed| lead_in_a_storm(peers, restarts, gap, skew, seed));
            let lead = leads.max().unwrap();
            // To a slow wall clock, steady restarts can look like a fast peer for a while.
            let reservations = if skew == 0 { 1 } else { 2 };
            assert!(lead <= reservations * 10_000 + skew, "{peers} peers, {gap} ms apart: {lead}");
        }
    }
}

#[test]
fn restarts_of_peers_that_talk_do_not_add_up() {
    check_storms(&[2, 3, 7, 30], &[10, 100, 1000, 9000], 1000, 4);
    // While the wall clocks stand still, each restart must take a millisecond or two.
    assert!((0..4).all(|seed| lead_in_a_storm(3, 1000, 0, 0, seed) <= 12_000));
}

#[test]
#[ignore = "long"]
fn nor_do_they_in_long_storms_and_large_fleets() {
    check_storms(&[5, 30, 300], &[10, 100, 300, 1000, 2000, 5000, 9000], 10_000, 8);
}

#[test]
fn a_wall_clock_an_hour_behind_needs_few_writes() {
    let wall = Wall::at(NOW);
    let mut process = Process::new(1, &wall);
    process.tick();
    wall.set(NOW - HOUR);
    process.restart();
    for _ in 0..100_000 {
        process.tick();
        wall.pass(1);
    }
    assert_eq!(process.writes, 1 + 2);
}

#[test]
fn following_a_fast_peer_needs_few_writes() {
    for lead in [5000, 9800, 9990, 10_000, 30_000, HOUR] {
        let (wall, mut rng) = (Wall::at(NOW), Rng::with_seed(lead));
        let mut process = Process::new(1, &wall);
        process.clock = process.clock.with_max_drift(Duration::MAX);
        for _ in 0..10_000 {
            wall.pass(10);
            process.receive(stamp(2, wall.millis() + lead - rng.u64(..20), 0));
        }
        assert!(process.writes <= 500, "{lead} ms ahead: {} writes", process.writes);
    }
}

/// Three processes that have followed a peer for ten minutes, which is `lead` ahead of them.
fn followers(wall: &Wall, lead: u64) -> [Process; 3] {
    let mut fleet = [1, 2, 3].map(|id| Process::new(id, wall));
    for _ in 0..600 {
        wall.pass(1000);
        fleet.iter_mut().for_each(|process| process.receive(stamp(9, wall.millis() + lead, 0)));
    }
    fleet
}

#[test]
fn after_long_behind_a_fast_peer_restarts_add_one_reservation() {
    for first_gap in (0..10_000).step_by(250) {
        let wall = Wall::at(NOW);
        let mut fleet = followers(&wall, 20_000);
        for round in 0..40 {
            wall.pass(if round == 0 { first_gap } else { 100 });
            fleet.iter_mut().for_each(|peer| peer.receive(stamp(9, wall.millis() + 20_000, 0)));
            fleet[round % 3].restart();
            let sent = fleet[round % 3].tick();
            fleet[(round + 1) % 3].receive(sent);
            let lead = sent.millis() - wall.millis();
            assert!(lead <= 30_000, "{lead} ms in round {round}, after a gap of {first_gap}");
        }
    }
}

#[test]
fn a_fast_peer_that_steps_further_ahead_still_needs_few_writes() {
    let wall = Wall::at(NOW);
    let [mut process, ..] = followers(&wall, 20_000);
    process.writes = 0;
    for _ in 0..10_000 {
        wall.pass(10);
        process.receive(stamp(9, wall.millis() + 35_000, 0));
    }
    assert!(process.writes <= 50, "{} writes", process.writes);
}

#[test]
fn the_disk_covers_every_stamp_that_threads_release() {
    let clock = AtomicHybridClock::from(HybridClock::with_wall_clock(1u64, || NOW));
    let disk = Mutex::new(stamp(1, 0, 0));
    let work = |thread: u64| {
        for step in 0..2000 {
            let held = clock.receive(&stamp(2, NOW + step * 25 + thread, 0)).unwrap();
            let write = |save: &[u8]| {
                std::thread::yield_now();
                disk.lock().map(|mut disk| *disk = resumes_at(save))
            };
            clock.ensure_saved(AHEAD, write).unwrap();
            assert!(held <= *disk.lock().unwrap());
        }
    };
    std::thread::scope(|scope| (0..4).for_each(|thread| _ = scope.spawn(move || work(thread))));
}

const _: () = {
    const fn shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    shareable::<(HybridClock, AtomicHybridClock)>();
};
