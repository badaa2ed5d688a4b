//! A small fleet with crashes between any two steps, wall clocks that jump, and failing writes.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use fastrand::Rng;
use hybrid_clock::{AtomicHybridClock, ClockError, HybridStamp, LogicalClock, WallClock};

use crate::{AHEAD, Clock, HOUR, NOW, TEN_YEARS, Wall};

const DEVICES: usize = 4;
const LIMIT: Duration = Duration::from_secs(300);

struct Device {
    wall: Wall,
    clock: Clock,
    /// Stamps that wait for a save. A crash loses them.
    held: Vec<HybridStamp>,
    /// The last stamp released under the clock's id.
    last: Option<HybridStamp>,
    disk: Vec<u8>,
    /// Each write's stamp, by a number that rises in the order of writing.
    store: BTreeMap<usize, HybridStamp>,
}

struct Fleet {
    rng: Rng,
    /// The true time.
    now: u64,
    devices: Vec<Device>,
    next_id: u64,
    released: BTreeSet<HybridStamp>,
    restamped: usize,
}

impl Device {
    fn crash(&mut self, has_limit: bool) {
        let limit = if has_limit { LIMIT } else { Duration::MAX };
        self.clock = self.wall.resume(&self.disk).with_max_ahead_of_wall(limit);
        self.held.clear();
    }

    /// Saves in one of the three ways. Says whether the held stamps are now covered.
    fn save(&mut self, way: u8, lands: bool, is_ok: bool) -> bool {
        let mut write = |save: &[u8]| {
            if lands {
                self.disk = save.to_vec();
            }
            if is_ok { Ok(()) } else { Err(()) }
        };
        match way {
            0 => self.clock.ensure_saved(AHEAD, write).is_ok(),
            1 => {
                let atomic = AtomicHybridClock::from(self.clock.clone());
                let result = atomic.ensure_saved(AHEAD, write);
                self.clock = atomic.into();
                result.is_ok()
            }
            _ if self.clock.save_due_in().is_zero() => {
                let save = self.clock.save_ahead(AHEAD).unwrap();
                write(&save).map(|()| self.clock.mark_saved(&save).unwrap()).is_ok()
            }
            _ => true,
        }
    }
}

impl Fleet {
    fn new(seed: u64) -> Self {
        let device = |id| {
            let wall = Wall::at(NOW);
            let (clock, disk) = (wall.clock(id), wall.clock(id).save());
            Device { wall, clock, held: Vec::new(), last: None, disk, store: BTreeMap::new() }
        };
        Self {
            rng: Rng::with_seed(seed),
            now: NOW,
            devices: (0..DEVICES as u64).map(device).collect(),
            next_id: DEVICES as u64,
            released: BTreeSet::new(),
            restamped: 0,
        }
    }

    fn pass(&mut self, millis: u64) {
        self.now += millis;
        self.devices.iter().for_each(|device| device.wall.pass(millis));
    }

    fn step(&mut self) {
        let (at, from) = (self.rng.usize(..DEVICES), self.rng.usize(..DEVICES));
        let sent = self.rng.choice(self.devices[from].store.values()).copied();
        let (rng, device) = (&mut self.rng, &mut self.devices[at]);
        let event = match (rng.u8(..20), sent) {
            (0..4, _) => device.clock.tick().copied().map(Some),
            (4..6, Some(sent)) => device.clock.receive(&sent).copied().map(Some),
            (6, Some(sent)) => device.clock.merge(&sent).map(|()| None),
            (7..12, _) => {
                // A write that reports failure may have landed, and a crash may follow a good one.
                let is_ok = rng.u8(..4) > 0;
                if device.save(rng.u8(..3), is_ok || rng.bool(), is_ok) && rng.u8(..4) > 0 {
                    self.release(at);
                }
                return;
            }
            (12, _) => return device.disk = device.clock.save(),
            (13..15, _) => return device.crash(rng.bool()),
            (15..17, _) => {
                let error = rng.choice([0, 0, 1, 5000, 50_000, HOUR, TEN_YEARS]).unwrap();
                return device.wall.set(if rng.bool() {
                    self.now + error
                } else {
                    self.now - error
                });
            }
            (17, _) if device.wall.millis() == self.now && device.clock.ahead_of_wall() > LIMIT => {
                return self.start_over(at);
            }
            _ => {
                let millis = rng.choice([1, 1000, 10_000]).unwrap();
                return self.pass(millis);
            }
        };
        match event {
            Ok(stamp) => device.held.extend(stamp),
            Err(ClockError::AheadOfWall { .. } | ClockError::OwnClockAhead { .. }) => {}
            Err(other) => panic!("{other}"),
        }
    }

    fn release(&mut self, at: usize) {
        let device = &mut self.devices[at];
        for stamp in device.held.drain(..) {
            assert!(self.released.insert(stamp), "{stamp} was given twice");
            let last = device.last.replace(stamp);
            assert!(last.is_none_or(|last| last.id() != stamp.id() || last < stamp), "{stamp}");
            device.store.insert(self.released.len(), stamp);
        }
        let resumed = device.wall.resume(&device.disk).piggyback().unwrap();
        assert!(device.last.is_none_or(|last| last.id() != resumed.id() || last <= resumed));
    }

    /// Changes the store. The save is a step of its own, so a crash may bring the old id back.
    fn start_over(&mut self, at: usize) {
        let device = &mut self.devices[at];
        let restamped = device.clock.start_over(self.next_id, device.store.values()).unwrap();
        assert!(restamped.values().is_sorted());
        for stamp in device.store.values_mut() {
            *stamp = *restamped.get(stamp).unwrap_or(stamp);
        }
        assert!(restamped.values().all(|&new| self.released.insert(new)));
        device.held.clear();
        self.next_id += 1;
        self.restamped += restamped.len();
    }

    /// Corrects the wall clocks, and does what the manual says to.
    fn heal(&mut self) {
        self.devices.iter().for_each(|device| device.wall.set(self.now));
        // What is within the limit needs no more than waiting.
        self.pass(LIMIT.as_millis() as u64);
        for at in 0..DEVICES {
            self.devices[at].crash(true);
            if let Err(ClockError::OwnClockAhead { .. }) = self.devices[at].clock.tick() {
                self.start_over(at);
            }
            let device = &mut self.devices[at];
            device.held.push(*device.clock.tick().unwrap());
            assert!(device.save(0, true, true));
            self.release(at);
        }
        self.pass(LIMIT.as_millis() as u64);
        for device in &self.devices {
            for peer in &self.devices {
                assert_eq!(peer.clock.check_all(device.store.values()), Ok(()));
            }
            assert_eq!(Wall::at(self.now).clock(u64::MAX).check_all(device.store.values()), Ok(()));
        }
    }
}

fn run(seeds: u64, steps: usize) {
    let (mut released, mut restamped) = (0, 0);
    for seed in 0..seeds {
        let mut fleet = Fleet::new(seed);
        for _ in 0..3 {
            (0..steps).for_each(|_| fleet.step());
            fleet.heal();
        }
        (released, restamped) = (released + fleet.released.len(), restamped + fleet.restamped);
    }
    println!("{released} stamps, {restamped} of them replacements");
    assert!(released > restamped && restamped > 0);
}

#[test]
fn no_stamp_is_given_twice_and_every_device_gets_back() {
    run(300, 400);
}

#[test]
#[ignore = "long"]
fn the_same_on_many_long_runs() {
    run(300, 4000);
}
