//! The atomic clock under loom, which tries the ways in which threads can interleave.

use alloc::vec::Vec;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;
use core::time::Duration;

use loom::sync::Arc;

use crate::{AtomicHybridClock, ClockError, HybridClock, HybridStamp, LogicalClock, WallClock};

const NOW: u64 = 1_000_000;
const AHEAD: Duration = Duration::from_secs(10);

/// Loom does not see this atomic or the disk's, so they order nothing that the clock fails to.
struct Wall(alloc::sync::Arc<AtomicU64>);

impl WallClock for Wall {
    fn millis(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

struct Process {
    clock: AtomicHybridClock<u64, Wall>,
    wall: alloc::sync::Arc<AtomicU64>,
    /// The time that a restart would resume at.
    disk: AtomicU64,
    writes: AtomicU64,
}

impl Process {
    fn new(limit: Duration) -> Self {
        let wall = alloc::sync::Arc::new(AtomicU64::new(NOW));
        let clock = HybridClock::with_wall_clock(1, Wall(wall.clone()));
        let clock = clock.with_max_ahead_of_wall(limit).into();
        Self { clock, wall, disk: AtomicU64::new(0), writes: AtomicU64::new(0) }
    }

    fn write(&self, save: &[u8]) -> Result<(), ()> {
        // Lets other threads run before the write lands.
        self.clock.ahead_of_wall();
        let resumed = HybridClock::<u64, _>::resume_with_wall_clock(save, || 0).unwrap();
        self.disk.store(resumed.piggyback().unwrap().to_u64(), Relaxed);
        self.writes.fetch_add(1, Relaxed);
        Ok(())
    }

    fn release(&self, stamp: Result<HybridStamp, ClockError>) -> HybridStamp {
        self.clock.ensure_saved(AHEAD, |save| self.write(save)).unwrap();
        self.assert_covers([stamp.unwrap()]);
        stamp.unwrap()
    }

    fn assert_covers(&self, stamps: impl IntoIterator<Item = HybridStamp>) {
        assert!(stamps.into_iter().all(|stamp| stamp.to_u64() <= self.disk.load(Relaxed)));
    }
}

/// Runs each job on a thread of its own.
fn race<T: 'static>(process: Process, jobs: &[fn(&Process) -> T]) -> (Arc<Process>, Vec<T>) {
    let process = Arc::new(process);
    let spawn = |&job: &fn(&Process) -> T| {
        let process = Arc::clone(&process);
        loom::thread::spawn(move || job(&process))
    };
    let threads: Vec<_> = jobs.iter().map(spawn).collect();
    let results = threads.into_iter().map(|thread| thread.join().unwrap()).collect();
    (process, results)
}

fn peer(lead: u64) -> HybridStamp {
    HybridStamp::new(2, NOW + lead, 0).unwrap()
}

#[test]
fn events_get_distinct_stamps_after_their_causes() {
    for limit in [Duration::MAX, AHEAD] {
        loom::model(move || {
            let (process, stamps) = race(
                Process::new(limit),
                &[
                    |p| [p.clock.tick(), p.clock.receive(&peer(5))].map(Result::unwrap),
                    |p| {
                        let first = p.clock.tick().unwrap();
                        p.clock.merge(&peer(5)).unwrap();
                        [first, p.clock.tick().unwrap()]
                    },
                ],
            );
            assert!(stamps.iter().all(|&[first, second]| first.max(peer(5)) < second));
            let mut all = stamps.concat();
            all.sort();
            all.push(process.clock.tick().unwrap());
            assert!(all.is_sorted_by(|a, b| a < b) && all[0].millis() >= NOW);
        });
    }
}

#[test]
fn no_stamp_passes_the_limit() {
    loom::model(|| {
        let (_, results) = race(
            Process::new(AHEAD),
            &[|p| p.clock.tick().ok(), |p| p.clock.merge(&peer(30_000)).map(|()| None).unwrap()],
        );
        assert!(results[0].is_none_or(|stamp| stamp.millis() == NOW));
    });
}

#[test]
fn a_paused_thread_is_not_refused_for_its_old_reading() {
    loom::model(|| {
        let later = |p: &Process| {
            p.wall.store(NOW + 30_000, Relaxed);
            p.clock.tick()
        };
        let (_, stamps) = race(Process::new(AHEAD), &[|p| p.clock.tick(), later]);
        assert_ne!(stamps[0].unwrap(), stamps[1].unwrap());
    });
}

#[test]
fn an_older_save_never_lands_over_a_newer() {
    loom::model(|| {
        let (process, stamps) = race(
            Process::new(Duration::MAX),
            &[|p| p.release(p.clock.tick()), |p| p.release(p.clock.receive(&peer(30_000)))],
        );
        process.assert_covers(stamps);
    });
}

#[test]
fn threads_share_one_write() {
    loom::model(|| {
        let job: fn(&Process) -> _ = |p| p.release(p.clock.tick());
        let (process, _) = race(Process::new(Duration::MAX), &[job, job]);
        assert_eq!(process.writes.load(Relaxed), 1);
    });
}

#[test]
fn a_failed_write_covers_no_other_thread() {
    loom::model(|| {
        let failing = |p: &Process| {
            let stamp = p.clock.tick().unwrap();
            p.clock.ensure_saved(AHEAD, |_| Err(())).ok().map(|()| stamp)
        };
        let (process, stamps) =
            race(Process::new(Duration::MAX), &[failing, |p| Some(p.release(p.clock.tick()))]);
        process.assert_covers(stamps.into_iter().flatten());
    });
}

#[test]
fn a_stranded_reservation_is_not_given_up_under_a_thread_that_relies_on_it() {
    loom::model(|| {
        let process = Process::new(Duration::MAX);
        process.wall.store(2 * NOW, Relaxed);
        let save = process.clock.save_ahead(AHEAD).unwrap();
        process.write(&save).unwrap();
        process.clock.mark_saved(&save).unwrap();
        process.wall.store(NOW, Relaxed);

        let wrong_again = |p: &Process| {
            p.wall.store(2 * NOW, Relaxed);
            p.release(p.clock.tick())
        };
        let (process, stamps) = race(process, &[|p| p.release(p.clock.tick()), wrong_again]);
        process.assert_covers(stamps);
    });
}
