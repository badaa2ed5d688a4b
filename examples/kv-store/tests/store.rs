//! The store under faults, and its corner cases one by one.

use std::process::Command;

use kv_store::{Replica, Sizes, Traffic, Update, run, run_long};
use vector_clock::ClockError;

/// Reads `key` and writes over what was read.
fn set(replica: &mut Replica, key: &str, value: &str) -> Update {
    replica.put(key, value, replica.context(key)).unwrap()
}

#[test]
fn it_converges_under_every_fault_and_loses_no_write() {
    let mut with_siblings = 0;
    for seed in 0..100 {
        let outcome = run(seed).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let Traffic { lost, duplicated, reordered, cut_off, .. } = outcome.traffic;
        assert!(![lost, duplicated, reordered, cut_off, outcome.restarts].contains(&0));
        with_siblings += usize::from(outcome.values.values().any(|values| values.len() > 1));
    }
    assert!(with_siblings > 50, "only {with_siblings} runs ended with concurrent writes");
}

#[test]
fn the_command_repeats_itself_for_a_seed_and_refuses_anything_else() {
    let command = |seed| Command::new(env!("CARGO_BIN_EXE_kv-store")).arg(seed).output().unwrap();
    assert!(command("7").status.success());
    assert_eq!(command("7"), command("7"));
    assert_eq!(command("seven").status.code(), Some(2));
}

#[test]
fn two_clients_of_one_replica_keep_both_writes() {
    let mut replica = Replica::new(1);
    let context = replica.context("k");
    replica.put("k", "first", context.clone()).unwrap();
    replica.put("k", "second", context).unwrap();
    assert!(replica.get("k").eq(["first", "second"]));
}

#[test]
fn a_write_that_comes_after_its_replacement_stays_replaced() {
    let (mut a, mut b) = (Replica::new(1), Replica::new(2));
    let (old, new) = (set(&mut a, "k", "old"), set(&mut a, "k", "new"));
    for update in [&new, &old, &new] {
        b.merge(update).unwrap();
        assert!(b.get("k").eq(["new"]));
    }
}

#[test]
fn a_write_in_a_gap_is_not_taken_for_read() {
    let (mut a, mut b) = (Replica::new(1), Replica::new(2));
    let delayed = set(&mut a, "k", "unread");
    b.merge(&set(&mut a, "other", "overtakes")).unwrap();
    set(&mut b, "k", "concurrent");
    b.merge(&delayed).unwrap();
    assert!(b.get("k").eq(["unread", "concurrent"]));
}

#[test]
fn a_sync_answered_across_a_restart_hides_no_write() {
    let (mut a, mut b) = (Replica::new(1), Replica::new(2));
    let disk = b.clone();
    b.merge(&set(&mut a, "k", "merged but not saved")).unwrap();
    let late_answer = a.sync(b.seen());

    b = disk;
    b.merge(&late_answer).unwrap();
    b.merge(&a.sync(b.seen())).unwrap();
    assert!(b.get("k").eq(["merged but not saved"]));
}

#[test]
fn a_replica_restored_from_an_old_backup_is_told_and_goes_on_under_a_new_id() {
    let (mut a, mut b) = (Replica::new(1), Replica::new(2));
    let backup = a.clone();
    b.merge(&set(&mut a, "k", "before")).unwrap();

    a = backup.clone();
    let stale = ClockError::StaleState { own: 0, remote: 1 };
    assert_eq!(a.merge(&b.sync(a.seen())), Err(stale));
    assert_eq!(a.put("k", "after", b.context("k")), Err(stale));
    assert_eq!(a, backup);

    a = Replica::with_state(3, backup.state().clone());
    b.merge(&set(&mut a, "k", "after")).unwrap();
    assert!(b.get("k").eq(["before", "after"]));
}

#[test]
fn a_tombstone_waits_for_every_replica_and_a_late_write_stays_deleted() {
    let mut a = Replica::new(1);
    let (mut b, mut c) = (a.invite(2).unwrap(), a.invite(3).unwrap());
    let write = set(&mut a, "k", "old");
    a.delete("k", a.context("k")).unwrap();
    for peer in [&mut b, &mut c] {
        assert!(a.uncollected() >= 2);
        peer.merge(&a.sync(peer.seen())).unwrap();
        a.collect(peer.id(), peer.seen());
    }
    a.merge(&write).unwrap();
    assert_eq!((a.uncollected(), a.get("k").count()), (0, 0));
}

/// A departed id and its counter take 12 bytes. A packet has it once, and a replica in what it has
/// seen and in what is stable. The rest varies with the luck of each partition.
fn check_flat(writes: u64) {
    let sizes = run_long(1, writes).unwrap();
    let largest = |half: &[Sizes], size: fn(&Sizes) -> usize, copies: usize| {
        half.iter()
            .map(|at| size(at).saturating_sub(copies * 12 * at.departed as usize))
            .max()
            .unwrap()
    };
    for (size, copies) in [((|at| at.saved) as fn(&Sizes) -> usize, 2), (|at| at.packet, 1)] {
        assert!(
            largest(&sizes[5..], size, copies) < largest(&sizes[..2], size, copies) * 3 / 2,
            "{sizes:?}"
        );
    }
    assert!(sizes[9].departed > writes / 400);
}

#[test]
fn sizes_stay_flat() {
    check_flat(6000);
}

#[test]
#[ignore = "slow without optimisation; `.ci/run` runs it"]
fn sizes_stay_flat_over_100_000_writes() {
    check_flat(100_000);
}

#[test]
fn a_context_replaces_only_writes_of_its_own_key() {
    let (mut a, mut b) = (Replica::new(1), Replica::new(2));
    let other = set(&mut a, "other", "stays");
    b.merge(&a.put("k", "v", a.seen().clone()).unwrap()).unwrap();
    b.merge(&other).unwrap();
    assert!(b.get("other").eq(["stays"]) && a.state() == b.state());
}
