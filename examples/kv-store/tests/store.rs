//! The store under faults, and its corner cases one by one.

use std::process::Command;

use kv_store::{Replica, Sizes, Traffic, run, run_long};

/// Reads `key` and writes over what was read.
fn set(replica: &mut Replica, key: &str, value: &str) {
    replica.write(key, Some(value), replica.context(key)).unwrap();
}

fn pass(from: &mut Replica, to: &mut Replica) {
    while let Some((_, packet)) = from.member.next_packet() {
        to.receive(packet).unwrap();
    }
}

fn sync(a: &mut Replica, b: &mut Replica) {
    for _ in 0..5 {
        a.heartbeat(100).and(b.heartbeat(100)).unwrap();
        pass(a, b);
        pass(b, a);
    }
}

#[test]
fn it_converges_under_every_fault_and_loses_no_write() {
    let mut with_siblings = 0;
    for seed in 0..50 {
        let outcome = run(seed).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let Traffic { lost, duplicated, reordered, cut_off, .. } = outcome.traffic;
        let faults = [lost, duplicated, reordered, cut_off, outcome.restarts, outcome.rejoins];
        assert!(!faults.contains(&0));
        with_siblings += usize::from(outcome.values.values().any(|values| values.len() > 1));
    }
    assert!(with_siblings > 25, "only {with_siblings} runs ended with concurrent writes");
}

#[test]
fn the_command_repeats_itself_for_a_seed_and_refuses_anything_else() {
    let command = |seed| Command::new(env!("CARGO_BIN_EXE_kv-store")).arg(seed).output().unwrap();
    assert!(command("7").stdout.starts_with(b"seed 7: "));
    assert_eq!(command("7"), command("7"));
    assert_eq!(command("seven").status.code(), Some(2));
}

#[test]
fn two_processes_converge_after_the_third_is_killed() {
    let output = Command::new(env!("CARGO_BIN_EXE_kv-udp")).output().unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && said.contains("evicted it, and agree: [("), "{output:?}");
}

#[test]
fn two_clients_of_one_replica_keep_both_writes() {
    let mut replica = Replica::found(1);
    let context = replica.context("k");
    replica.write("k", Some("first"), context.clone()).unwrap();
    replica.write("k", Some("second"), context).unwrap();
    assert!(replica.get("k").eq(["first", "second"]));
}

#[test]
fn a_write_that_comes_after_its_deletion_stays_deleted_and_the_tombstone_goes() {
    let mut a = Replica::found(1);
    let mut b = a.invite(2).unwrap();
    set(&mut a, "k", "old");
    set(&mut a, "other", "stays");
    b.write("k", None, [a.context("k"), a.context("other")].concat()).unwrap();
    sync(&mut b, &mut a);
    for replica in [a, b] {
        assert!(replica.get("k").count() == 0 && replica.get("other").eq(["stays"]));
        assert!(replica.is_settled());
    }
}

#[test]
fn a_silent_replica_is_evicted_after_the_patience_and_only_by_a_majority() {
    let mut a = Replica::found(1);
    let mut b = a.invite(2).unwrap();
    set(&mut a, "k", "unheard");
    (0..20).for_each(|_| a.heartbeat(6).unwrap());
    assert!(a.member.members().eq(&[1, 2]) && !a.is_settled());

    a.invite(3).unwrap();
    set(&mut a, "k", "heard by one");
    for beat in 1..=7 {
        pass(&mut a, &mut b);
        b.member.heartbeat();
        pass(&mut b, &mut a);
        a.heartbeat(6).unwrap();
        assert_eq!(a.member.members().count(), if beat < 7 { 3 } else { 2 });
    }
}

#[test]
fn a_replica_that_comes_back_makes_each_write_once() {
    let mut a = Replica::found(1);
    let mut b = a.invite(2).unwrap();
    set(&mut b, "arrived", "once");
    pass(&mut b, &mut a);
    a.member.evict(&2).unwrap();
    set(&mut b, "lost", "old");
    set(&mut b, "lost", "new");
    sync(&mut a, &mut b);
    assert!(b.member.is_out());

    b.rejoin(a.invite(3).unwrap()).unwrap();
    sync(&mut a, &mut b);
    assert!(a.get("arrived").eq(["once"]) && a.get("lost").eq(["new"]));
}

/// Evicts `replica`, without its hearing of that, and has it come back with this id.
fn come_back(replica: &mut Replica, sponsor: &mut Replica, id: u64) {
    _ = sponsor.member.evict(replica.member.id());
    replica.rejoin(sponsor.invite(id).unwrap()).unwrap();
}

#[test]
fn a_restored_copy_does_not_erase_the_writes_that_have_its_stamps() {
    let mut a = Replica::found(1);
    let mut b = a.invite(2).unwrap();
    let mut restored = b.clone();
    set(&mut b, "k", "stable");
    sync(&mut a, &mut b);

    set(&mut restored, "k", "first");
    set(&mut restored, "k", "second");
    come_back(&mut restored, &mut a, 3);
    sync(&mut a, &mut restored);
    assert!(a.get("k").eq(["stable", "second"]) && restored.get("k").eq(a.get("k")));
}

#[test]
fn a_write_that_arrived_and_was_deleted_is_not_made_again() {
    let mut a = Replica::found(1);
    let mut b = a.invite(2).unwrap();
    set(&mut b, "k", "deleted");
    pass(&mut b, &mut a);
    a.write("k", None, a.context("k")).unwrap();
    set(&mut b, "other", "lost");
    come_back(&mut b, &mut a, 3);
    sync(&mut a, &mut b);
    assert!(a.get("k").count() == 0 && a.get("other").eq(["lost"]));
}

#[test]
fn a_write_that_is_replaced_while_it_waits_is_not_made_again() {
    let mut a = Replica::found(1);
    let mut b = a.invite(2).unwrap();
    set(&mut b, "k", "old");
    let read = b.context("k");
    come_back(&mut b, &mut a, 3);
    b.write("k", Some("new"), read).unwrap();
    sync(&mut a, &mut b);
    assert!(a.get("k").eq(["new"]));
}

#[test]
fn a_write_that_a_third_passes_on_after_the_rejoin_is_made_once() {
    let mut server = Replica::found(1);
    let [mut tablet, mut phone] = [2, 3].map(|id| server.invite(id).unwrap());
    pass(&mut server, &mut tablet);
    set(&mut phone, "k", "late");
    pass(&mut phone, &mut tablet);
    come_back(&mut phone, &mut server, 4);
    sync(&mut server, &mut phone);
    assert!(phone.has_doubts());
    for _ in 0..3 {
        sync(&mut tablet, &mut server);
        sync(&mut tablet, &mut phone);
        sync(&mut server, &mut phone);
    }
    assert!(phone.is_settled() && server.get("k").eq(["late"]));
}

#[test]
fn a_side_of_a_split_brings_its_stable_writes_along() {
    let mut a = Replica::found(1);
    let mut b = a.invite(2).unwrap();
    set(&mut a, "shared", "once");
    sync(&mut a, &mut b);
    b.member.evict(&1).unwrap();
    set(&mut b, "k", "stable on its side");
    assert!(!b.has_doubts());
    come_back(&mut b, &mut a, 3);
    sync(&mut a, &mut b);
    assert!(a.get("k").eq(["stable on its side"]) && a.get("shared").eq(["once"]));
}

#[test]
fn a_replica_that_holds_a_write_for_its_cause_is_not_settled() {
    let mut a = Replica::found(1);
    let mut b = a.invite(2).unwrap();
    sync(&mut a, &mut b);
    set(&mut b, "k", "lost");
    b.member.next_packet();
    set(&mut b, "k", "held");
    assert!(a.is_settled());
    pass(&mut b, &mut a);
    assert!(!a.is_settled());
}

#[test]
fn the_memory_of_a_backlog_is_given_back() {
    let mut a = Replica::found(1);
    let mut b = a.invite(2).unwrap();
    let memory = allocation_counter::measure(|| {
        (0..20_000).for_each(|_| set(&mut a, "k", "backlog"));
        // The writes go on, so that no log is ever empty.
        for _ in 0..5 {
            for replica in [&mut a, &mut b] {
                replica.heartbeat(100).unwrap();
            }
            set(&mut a, "k", "trickle");
            pass(&mut a, &mut b);
            pass(&mut b, &mut a);
        }
    });
    println!("{memory:?}");
    assert!(memory.bytes_current < memory.bytes_max as i64 / 100, "{memory:?}");
}

/// The sizes vary with the luck of each partition.
fn check_flat(writes: u64) {
    let sizes = run_long(1, writes).unwrap();
    for size in [(|at| at.saved) as fn(&Sizes) -> usize, |at| at.packet] {
        let largest = |part: &[Sizes]| part.iter().map(size).max().unwrap();
        assert!(largest(&sizes[5..]) < largest(&sizes[..3]) * 3 / 2, "{sizes:?}");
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
