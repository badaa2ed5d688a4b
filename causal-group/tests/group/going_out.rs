//! Whose word puts a member out, and whose does not.

use causal_group::{GroupError, Status};
use serde_json::json;

use crate::network::{Network, PATIENCE};
use crate::support::*;

/// 1 and 2 evict the cut-off 3, which invites 4 and 5 and evicts them. Each side has stable writes.
pub fn split() -> Network {
    let mut net = Network::new::<3>();
    net.link = |from, to, _| (from < 3) == (to < 3);
    net[1].evict(&3).unwrap();
    net.write(1, 1);
    net.write(3, 10);
    [4, 5].into_iter().for_each(|id| net.invite(3, id));
    [1, 2].iter().for_each(|id| net[3].evict(id).unwrap());
    net.run(8);
    assert!(net.is_settled(&[1, 2]) && net.is_settled(&[3, 4, 5]));
    net
}

/// 1 runs from a save that is older than 2, 3 and 4, and has written so many times since.
fn restored_founder(writes: usize) -> Network {
    let mut net = Network::new::<4>();
    net.write(2, 1000);
    net.run(8);
    net[1] = Member::found(1);
    net.write(1, writes);
    take(&mut net[1]);
    net
}

/// The word that `evicted` is out, from a copy of `sender` that has evicted it.
fn word(sender: &Member, evicted: &mut Member) -> Packet {
    let mut sender = sender.clone();
    sender.evict(evicted.id()).unwrap();
    give(&mut sender, &report(evicted));
    take(&mut sender).pop().unwrap()
}

#[test]
fn every_member_of_a_split_is_told_and_none_is_out() {
    for has_3_stopped in [false, true] {
        let mut net = split();
        net.replicas.retain(|&at, _| at != 3 || !has_3_stopped);
        net.heal();
        net.run(8);
        assert_eq!(net.out(), [0; 0]);
        assert!(net.splits.iter().eq(net.replicas.keys()));
    }
}

#[test]
fn a_late_report_from_a_split_that_has_healed_does_nothing() {
    let mut net = split();
    let late = report(&mut net[4]);
    for at in 3..=5 {
        let newcomer = net[1].invite(10 + at).unwrap();
        net[at].rejoin(newcomer).unwrap();
    }
    net.heal();
    net.run(8);
    net.replicas.values_mut().for_each(|member| drop(give(member, &late)));
    net.run(8);
    assert!(net.is_settled(&[1, 2, 3, 4, 5]) && net.splits.is_empty());
}

#[test]
fn an_old_backup_is_told_and_expels_nobody() {
    for writes in [3, 2000] {
        let mut net = restored_founder(writes);
        net.run(PATIENCE + 2);
        assert_eq!(net.out(), [0; 0]);
        assert!(net.splits.contains(&1));

        assert_eq!([2, 3, 4].map(|at| net.overdue(at)), [[1]; 3]);
        net[2].evict(&1).unwrap();
        net.run(8);
        assert!(net.is_settled(&[2, 3, 4]));
    }
}

#[test]
fn no_write_of_an_old_backup_is_taken_to_follow_the_stable_ones() {
    for (writer, is_busy) in [(1, false), (2, false), (2, true)] {
        let mut net = Network::new::<3>();
        net.write(writer, 10);
        net.run(8);
        net.write(2, is_busy.into());
        let mut backup = Member::found(1);
        let packets: Vec<Packet> = (0..20).map(|_| write(&mut backup, "offline").1).collect();
        let results: Vec<_> = packets.into_iter().map(|packet| net[2].receive(packet)).collect();
        assert!(results.iter().flatten().all(Vec::is_empty));
        assert!(results.iter().any(|result| matches!(result, Err(GroupError::Conflict(_)))));
    }
}

#[test]
fn an_old_backup_expels_no_member_that_has_just_come_online() {
    let mut net = restored_founder(2000);
    net.link = |_, _, _| false;
    net.run(100);
    net.link = |from, _, _| from == 1;
    net.run(3);
    net.heal();
    net.run(20);
    assert_eq!(net.out(), [0; 0]);
}

#[test]
fn the_word_of_one_member_is_neither_proof_nor_error_nor_sign_of_life() {
    let mut net = Network::new::<3>();
    net[1].evict(&3).unwrap();
    take(&mut net[1]);
    net.link = |from, to, _| from + to != 3;
    net.write(3, 1);
    net.run(3);
    assert!(net.out().is_empty() && net.splits.is_empty());
    assert!(net[3].waiting_for().eq([(&1, 2)]));

    net.heal();
    net.run(2);
    assert_eq!((net[3].status(), net.splits.len()), (Status::Excluded, 0));
}

#[test]
fn an_evicted_member_learns_it_although_a_member_that_it_knows_is_dead() {
    for restarts in [false, true] {
        let [mut a, mut evicted, _dead] = group();
        [2, 3].iter().for_each(|id| a.evict(id).unwrap());
        take(&mut a);
        for _ in 0..6 {
            assert!(!evicted.is_out());
            round(&mut [&mut a, &mut evicted], |_| ());
            if restarts {
                evicted = postcard::from_bytes(&save(&evicted)).unwrap();
            }
        }
        assert_eq!(evicted.status(), Status::Excluded);
    }
}

/// 1 evicts the members from 3 on, while they can reach only each other.
fn evict_together<const N: usize>(with_2: bool) -> Network {
    let mut net = Network::new::<N>();
    (if with_2 { 2 } else { 3 }..=N as u64).for_each(|id| net[1].evict(&id).unwrap());
    net.link = if with_2 { |_, _, _| false } else { |from, to, _| from < 3 && to < 3 };
    net.run(8);
    net.heal();
    net.run(8);
    net
}

#[test]
fn members_that_were_evicted_together_do_not_keep_each_other_in() {
    assert_eq!(evict_together::<4>(false).out(), [3, 4]);
}

#[test]
fn a_majority_that_was_evicted_together_sees_a_split() {
    for net in [evict_together::<3>(true), evict_together::<5>(false)] {
        assert!(net.out().is_empty() && net.splits.iter().eq(net.replicas.keys()));
    }
}

#[test]
fn one_late_word_of_a_copy_is_forgotten() {
    for is_offline in [false, true] {
        let mut net = Network::new::<3>();
        let late = word(&net[1].clone(), &mut net[3]);
        give(&mut net[3], &late);
        if is_offline {
            net.link = |_, _, _| false;
            net.run(100);
            net.heal();
        }
        for _ in 0..30 {
            net.run(1);
            assert_eq!(net.overdue(3), [0; 0]);
        }
        // Had the first word lasted, this one would be the last that is needed.
        let second = word(&net[2].clone(), &mut net[3]);
        give(&mut net[3], &second);
        assert!(net.is_settled(&[1, 2, 3]) && net.splits.is_empty());
    }
}

#[test]
fn a_word_lasts_for_ten_heartbeats_of_ordinary_reports() {
    let mut net = Network::new::<3>();
    let late = word(&net[1].clone(), &mut net[3]);
    give(&mut net[3], &late);
    net.run(9);
    assert!(net[3].overdue(0).eq(&[1]));
    net.run(1);
    assert_eq!(net[3].overdue(0).count(), 0);
}

#[test]
fn a_peer_is_on_our_side_if_it_was_heard_in_the_last_five_heartbeats() {
    for (silent, status) in [(4, Status::In), (5, Status::Excluded)] {
        let [a, mut b, mut c] = group();
        let word = word(&a, &mut c);
        give(&mut c, &word);
        c.heartbeat();
        give(&mut c, &report(&mut b));
        (0..silent).for_each(|_| c.heartbeat());
        let error = c.receive(word).err();
        assert_eq!((c.status(), error), (status, (silent == 4).then_some(GroupError::Split)));
    }
}

#[test]
fn an_old_report_is_answered_with_out_only_once_its_senders_word_is_outvoted() {
    let [mut a, mut b, mut c] = group();
    let old = report(&mut a);
    write(&mut a, "raises the time");
    exchange([&mut a, &mut b, &mut c]);
    let word = word(&a, &mut c);
    give(&mut c, &word);
    for heartbeats in 1..=5 {
        report(&mut c);
        give(&mut c, &report(&mut b));
        give(&mut c, &old);
        assert_eq!(c.next_packet().map(|(to, _)| to), (heartbeats == 5).then_some(Some(1)));
    }
}

#[test]
fn two_old_backups_that_count_each_other_expel_nobody() {
    let mut net = Network::new::<3>();
    let backups = [2, 3].map(|at| net[at].clone());
    net.write(1, 1);
    net.run(8);
    net.replicas.extend((2..).zip(backups));
    net.run(20);
    assert!(net.out().is_empty() && net.splits.iter().eq(&[2, 3]));
}

#[test]
fn a_member_that_knows_nobody_who_is_left_sees_a_split() {
    let mut net = Network::new::<2>();
    net.link = |from, to, _| from != 2 && to != 2;
    net[1].evict(&2).unwrap();
    net.invite(1, 3);
    net[1].leave().unwrap();
    net.run(8);
    net.replicas.remove(&1);
    net.heal();
    net.run(2);
    assert!(net.out().is_empty() && net.splits.iter().eq(&[2]));
}

#[test]
fn a_stranger_that_shows_a_write_of_our_id_changes_nothing() {
    let [_, mut b] = group();
    let mut copy = b.clone();
    let (mut stranger, shown) = (copy.invite(3).unwrap(), take(&mut copy).remove(0));
    let theirs = report(&mut stranger);
    give(&mut b, &theirs);
    give(&mut b, &forge(&shown, "/sender", json!(theirs)["sender"].clone()));
    assert!(!b.is_out() && b.members().eq(&[1, 2]));
}

#[test]
fn a_time_far_ahead_of_ours_is_refused() {
    let [mut a, mut b] = group();
    let ((_, operation), report) = (write(&mut b, "text"), report(&mut b));
    let request = forge(&report, "/body", json!({"request": {"floor": 0, "latest": {}}}));
    for time in [u64::MAX, u64::MAX - 1000, 1 << 33] {
        for packet in [
            forge(&operation, "/body/operation/time", json!(time)),
            forge(&report, "/body/report/time", json!(time)),
            forge(&request, "/sender", json!({"id": "9", "time": time})),
        ] {
            assert!(matches!(refuse(&mut a, &packet), GroupError::Invalid(_)));
        }
    }
    assert_eq!(exchange([&mut a, &mut b])[0], ["text"]);

    let furthest = a.stable() + (1 << 32);
    let [allowed, refused] =
        [furthest, furthest + 1].map(|time| forge(&report, "/body/report/time", json!(time)));
    assert!(matches!(refuse(&mut a, &refused), GroupError::Invalid(_)));
    give(&mut a, &allowed);
}

#[test]
fn a_stranger_cannot_put_us_so_far_ahead_that_the_others_refuse_us() {
    let [mut a, mut b] = group();
    let request = forge(&report(&mut b), "/body", json!({"request": {"floor": 0, "latest": {}}}));
    for time in [1u64 << 32, 2 << 32] {
        _ = a.receive(forge(&request, "/sender", json!({"id": "9", "time": time})));
    }
    (0..2).for_each(|_| _ = a.broadcast("text".into()).unwrap());
    assert_eq!(exchange([&mut a, &mut b])[1].len(), 2);
}
