//! Seeded runs with loss, repeats, late messages and crashes, held against the true pasts.

mod oracle;
mod replica;
mod world;

use std::collections::BTreeSet;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};

use causal_group::Wire;
use causal_group::hub::Hub;
use fastrand::Rng;

use self::oracle::{Data, Oracle};
use self::replica::Replica;
use self::world::{Message, Tally, World};

const MOST_DEVICES: usize = 6;

fn choose_limits(hub: &mut Hub, rng: &mut Rng) {
    let limits = hub.limits_mut();
    limits.log = rng.choice([0, 4, 20, 1_000, 1_000]).unwrap();
    limits.log_bytes = rng.choice([500, u64::MAX, u64::MAX]).unwrap();
    limits.tail = rng.choice([0, 3, 1_000]).unwrap();
    limits.batch = rng.choice([0, 2, 5, 1_000]).unwrap();
}

fn step(world: &mut World, rng: &mut Rng, has_copies: bool) {
    // The first devices are the busiest, so the last are away for long.
    let at = rng.usize(..world.devices.len()).min(rng.usize(..world.devices.len()));
    let id = world.devices[at].side.id().copied();
    let has_room = world.devices.len() < MOST_DEVICES;
    match rng.u8(..100) {
        0..16 => world.write(at, None),
        16..36 if world.devices[at].side.needs_snapshot() && rng.bool() => {
            if world.devices[at].side.is_forked() && rng.bool() {
                world.take_new_id(at);
            } else {
                world.ask_for_snapshot(at);
            }
        }
        16..36 => world.upload(at),
        36..84 if !world.network.is_empty() => {
            let newest = world.network.len() - 1;
            let index = if rng.u8(..4) == 0 { rng.usize(..=newest) } else { newest };
            let message = world.network.remove(index);
            if rng.u8(..6) == 0 {
                world.network.insert(0, message.clone());
            }
            if rng.u8(..10) > 0 {
                world.deliver(message, rng.u8(..20) > 0);
            }
        }
        84..88 => {
            let hub = &world.server.side;
            let push = hub.since(hub.position().saturating_sub(rng.u64(..4)));
            world.network.push(Message::Download(at, push.to_bytes()));
        }
        88 | 89 => world.devices[at].crash(&mut world.oracle),
        90 => world.devices[at].checkpoint(),
        91 => world.server.crash(&mut world.oracle),
        92 => world.server.checkpoint(),
        93 | 94 => {
            let laggard = world.server.side.waiting_for().next().map(|(id, _)| *id);
            if let Some(id) = if rng.bool() { laggard } else { id } {
                world.server.side.release(&id);
                world.released.insert(id);
                world.server.apply(&mut world.oracle, &[]);
                world.server.store();
            }
        }
        95 => world.ask_for_snapshot(at),
        96 if has_room => world.join(rng.u8(..3) == 0),
        97 if rng.u8(..4) == 0 => choose_limits(&mut world.server.side, rng),
        98 if has_copies && has_room => world.copy(at),
        99 if has_copies && rng.bool() => {
            if let Some(id) = id {
                world.server.side.forget(&id);
                world.confused.insert(id);
                world.server.apply(&mut world.oracle, &[]);
                world.server.store();
            }
        }
        _ => {}
    }
}

/// The network heals, and the devices come online one at a time.
fn settle(world: &mut World) {
    for at in (0..world.devices.len()).cycle().take(5 * world.devices.len()) {
        for round in 0.. {
            assert!(round < 1_000, "a client never becomes idle");
            if world.devices[at].side.needs_snapshot() {
                world.ask_for_snapshot(at);
            } else {
                world.upload(at);
            }
            while let Some(message) = world.network.pop() {
                world.deliver(message, true);
            }
            if !world.devices[at].side.needs_sync() {
                break;
            }
        }
    }
}

fn run(seed: u64, steps: usize, has_copies: bool, tally: &mut Tally) {
    let mut rng = Rng::with_seed(seed);
    let mut hub = Hub::new(seed);
    choose_limits(&mut hub, &mut rng);
    let mut world = World {
        oracle: Oracle::default(),
        server: Replica::new(hub, Data::default()),
        devices: Vec::new(),
        network: Vec::new(),
        released: BTreeSet::new(),
        confused: BTreeSet::new(),
        promised: BTreeSet::new(),
        doubted: BTreeSet::new(),
        last_id: 0,
        tally,
    };
    (0..rng.usize(1..4)).for_each(|_| world.join(false));
    (0..steps).for_each(|_| step(&mut world, &mut rng, has_copies));
    settle(&mut world);
    // An id that a copy has left behind is awaited until the server gives up on it.
    world.confused.iter().for_each(|id| world.server.side.release(id));
    world.server.apply(&mut world.oracle, &[]);
    settle(&mut world);

    let Replica { side: hub, data: all, .. } = &world.server;
    world.oracle.check_stable_times(all);
    assert_eq!(hub.stable(), hub.position(), "not all becomes stable");
    for device in &world.devices {
        assert!(device.data.numbers() == all.numbers(), "the replicas differ");
        assert_eq!((device.side.stable(), device.side.unconfirmed()), (hub.stable(), 0));
    }
    let mut intents = BTreeSet::new();
    for intent in world.intents(all) {
        assert!(intents.insert(intent) || world.doubted.contains(&intent), "a write counts twice");
    }
    assert!(intents == world.promised, "a write is lost");
}

fn run_all(seeds: Range<u64>, steps: usize, has_copies: bool) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        let run = AssertUnwindSafe(|| run(seed, steps, has_copies, &mut tally));
        if let Err(cause) = panic::catch_unwind(run) {
            let text = cause.downcast_ref::<String>().map(String::as_str);
            panic!("seed {seed}: {}", text.or(cause.downcast_ref().copied()).unwrap_or_default());
        }
    }
    println!("{tally:?}");
    assert!(tally.reapplied > 0 && tally.redone > 0 && tally.old_snapshots > 0, "{tally:?}");
    tally
}

#[test]
fn the_promises_hold() {
    run_all(0..400, 400, false);
}

#[test]
fn copies_and_forgotten_clients_lose_no_write() {
    let tally = run_all(0..400, 400, true);
    assert!(tally.copies_noticed > 0 && tally.in_doubt > 0, "{tally:?}");
}

#[test]
#[ignore = "a long run"]
fn many_and_long_runs() {
    for has_copies in [false, true] {
        run_all(1_000..11_000, 400, has_copies);
        run_all(0..30, 4_000, has_copies);
    }
}
