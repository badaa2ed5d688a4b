//! Seeded runs under every fault, checked against each operation's true past.

mod faults;
mod links;
mod oracle;
mod policy;
mod world;

use fastrand::Rng;
use world::World;

/// What the runs went through.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    operations: u64,
    /// Runs with over 128 of them.
    long_runs: u64,
    invitations: u64,
    dead_sponsors: u64,
    evictions: u64,
    wrong_evictions: u64,
    leaves: u64,
    crashes: u64,
    told: u64,
    full: u64,
    splits: u64,
    rejoins: u64,
    /// Rejoins from one side of a split to the other.
    moves: u64,
    /// Rejoins to a side that lacked stable writes, and those that were warned of that.
    lost_stable: u64,
    warned: u64,
    late: u64,
    restored: u64,
    /// Runs that ended with two members or more, and with none.
    converged: u64,
    extinct: u64,
    copies: u64,
    stale: u64,
    conflicts: u64,
    misordered_by_copies: u64,
}

fn run(seed: u64, with_copies: bool, tally: &mut Tally) -> Result<(), String> {
    let mut world = World::new(Rng::with_seed(seed), *tally);
    world.suffer(if seed.is_multiple_of(16) { 3000 } else { 500 }, with_copies)?;
    world.tally.long_runs += u64::from(world.oracle.next() > 128);

    let server = world.nodes.iter().position(|node| node.wants_in()).filter(|_| world.rng.bool());
    world.settle(server)?;
    world.tally.converged += u64::from(world.healthy().len() > 1);
    world.tally.extinct += u64::from(world.healthy().is_empty());
    if !world.has_copies {
        world.haunt(server)?;
        if world.rng.bool() { world.restore_old_backup() } else { world.disband() }?;
    }
    *tally = world.tally;
    Ok(())
}

fn run_all(seeds: impl IntoIterator<Item = u64>, with_copies: bool) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        run(seed, with_copies, &mut tally).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    }
    println!("{tally:?}");
    tally
}

#[test]
fn the_promises_hold_under_every_fault() {
    let met = run_all(0..250, false);
    let faults = [met.dead_sponsors, met.wrong_evictions, met.leaves, met.crashes, met.full];
    let returns = [met.told, met.splits, met.moves, met.lost_stable, met.late, met.restored];
    assert!(faults.iter().chain(&returns).all(|&count| count >= 20), "{met:?}");
    assert!(met.long_runs >= 20 && met.converged >= 200, "{met:?}");
}

#[test]
fn copies_of_a_member_leave_no_silent_divergence() {
    let Tally { stale, conflicts, converged, .. } = run_all(0..100, true);
    assert!([stale, conflicts, converged].iter().all(|&count| count >= 20));
}

#[test]
#[ignore = "takes minutes, even when optimised"]
fn long_run() {
    run_all(0..20_000, false);
}

#[test]
#[ignore = "takes minutes, even when optimised"]
fn long_run_with_copies() {
    run_all(0..10_000, true);
}
