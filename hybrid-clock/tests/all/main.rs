//! Saving, and wall clocks that go wrong. What spans the crates is in the workspace's `tests`.

mod fleet;
mod marked_saves;
mod refusals;
mod saving;
mod way_back;

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use hybrid_clock::{HybridClock, HybridStamp, LogicalClock, WallClock};

const HOUR: u64 = 3_600_000;
/// 2026-01-31T12:00:00Z.
const NOW: u64 = 1_769_860_800_000;
const TEN_YEARS: u64 = 3652 * 24 * HOUR;
const AHEAD: Duration = Duration::from_secs(10);

type Clock = HybridClock<u64, Wall>;

/// A wall clock whose clones are set together.
#[derive(Clone)]
struct Wall(Rc<Cell<u64>>);

impl Wall {
    fn at(millis: u64) -> Self {
        Self(Rc::new(Cell::new(millis)))
    }

    fn set(&self, millis: u64) {
        self.0.set(millis);
    }

    fn pass(&self, millis: u64) {
        self.set(self.millis() + millis);
    }

    fn clock(&self, id: u64) -> Clock {
        HybridClock::with_wall_clock(id, self.clone())
    }

    fn resume(&self, save: &[u8]) -> Clock {
        HybridClock::resume_with_wall_clock(save, self.clone()).unwrap()
    }
}

impl WallClock for Wall {
    fn millis(&self) -> u64 {
        self.0.get()
    }
}

/// A clock and its disk.
struct Process {
    clock: Clock,
    wall: Wall,
    disk: Vec<u8>,
    writes: u64,
}

impl Process {
    fn new(id: u64, wall: &Wall) -> Self {
        Self { clock: wall.clock(id), wall: wall.clone(), disk: wall.clock(id).save(), writes: 0 }
    }

    fn ensure_saved(&mut self) {
        let write = |save: &[u8]| {
            (self.disk, self.writes) = (save.to_vec(), self.writes + 1);
            std::io::Result::Ok(())
        };
        self.clock.ensure_saved(AHEAD, write).unwrap();
        assert!(resumes_at(&self.disk) >= self.clock.piggyback().unwrap());
    }

    fn tick(&mut self) -> HybridStamp {
        let stamp = *self.clock.tick().unwrap();
        self.ensure_saved();
        stamp
    }

    fn receive(&mut self, remote: HybridStamp) {
        self.clock.receive(&remote).unwrap();
        self.ensure_saved();
    }

    fn restart(&mut self) {
        self.clock = self.wall.resume(&self.disk);
    }
}

fn stamp(id: u64, millis: u64, counter: u16) -> HybridStamp {
    HybridStamp::new(id, millis, counter).unwrap()
}

fn resumes_at(save: &[u8]) -> HybridStamp {
    Wall::at(0).resume(save).piggyback().unwrap()
}
