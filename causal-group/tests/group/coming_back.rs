//! What `rejoin` keeps, and when the writes that were in doubt can be redone.

use causal_group::GroupError;
use serde_json::json;

use crate::going_out::split;
use crate::network::Network;
use crate::support::*;

#[test]
fn each_side_of_a_split_is_told_that_the_other_may_lack_its_stable_writes() {
    let mut net = split();
    for (at, sponsor) in [(1, 4), (2, 3), (3, 1), (5, 2)] {
        let newcomer = net[sponsor].invite(10 + at).unwrap();
        assert!(net[at].may_lose_stable(&newcomer));
    }
}

#[test]
fn an_old_backup_is_told_of_the_writes_that_became_stable_while_it_was_alone() {
    for (writes, group_writes) in [(0, 1000), (3, 1000), (2000, 1000), (3, 0)] {
        let mut net = Network::new::<3>();
        net.write(2, group_writes);
        net.run(8);
        net[1] = Member::found(1);
        net.write(1, writes);
        take(&mut net[1]);
        let newcomer = net[2].invite(9).unwrap();
        assert_eq!(net[1].may_lose_stable(&newcomer), writes > 0);

        // Nor may the others take the copy for the member that had their writes.
        net.run(2);
        let newcomer = net[1].invite(8).unwrap();
        assert!(net[2].may_lose_stable(&newcomer));
    }
}

#[test]
fn a_member_that_believed_an_old_backup_while_the_others_slept_is_warned() {
    let mut net = Network::new::<3>();
    net.write(2, 10);
    net.run(8);
    net.replicas.remove(&3);
    net[1] = Member::found(1);
    net.write(1, 20);
    take(&mut net[1]);
    net.run(8);
    let newcomer = net[1].invite(9).unwrap();
    assert!(net[2].is_out() && net[2].may_lose_stable(&newcomer));
}

#[test]
fn an_evicted_member_is_told_that_its_stable_writes_are_safe() {
    let mut net = Network::new::<3>();
    net.write(3, 5);
    net.run(8);
    net.write(3, 1);
    net[1].evict(&3).unwrap();
    for rounds in [0, 8] {
        net.run(rounds);
        let newcomer = net[2].clone().invite(9).unwrap();
        assert!(!net[3].may_lose_stable(&newcomer));
    }
}

#[test]
fn a_member_that_believed_two_peers_which_are_still_there_is_not_warned() {
    let mut net = Network::new::<4>();
    net.replicas.remove(&4);
    net.link = |from, to, _| from != 3 && to != 3;
    [3, 4].iter().for_each(|id| net[1].evict(id).unwrap());
    net.run(8);
    net.heal();
    net.run(8);
    let newcomer = net[1].invite(9).unwrap();
    assert!(net[3].is_out() && !net[3].may_lose_stable(&newcomer));
}

#[test]
fn another_group_lacks_whatever_is_stable() {
    let (mut alone, newcomer) = (Member::found(1), Member::found(2).invite(3).unwrap());
    assert!(!alone.may_lose_stable(&newcomer));
    write(&mut alone, "stable at once");
    assert!(alone.may_lose_stable(&newcomer));
}

#[test]
fn a_clone_of_a_running_member_is_no_newcomer() {
    let mut net = Network::new::<3>();
    net.invite(3, 4);
    net.run(8);
    net.invite(3, 5);
    net.invite(5, 6);
    // Each with a member that it cannot be: itself, the founder, its sponsor, one that it has heard
    // from, and one that it has not heard of, which has just invited another.
    for (at, other) in [(2, 2), (5, 1), (4, 3), (2, 4), (2, 5)] {
        let (before, clone) = (net[at].clone(), net[other].clone());
        assert_eq!(net[at].rejoin(clone), Err(GroupError::IdInUse), "{at} as {other}");
        assert_eq!(net[at], before);
    }
}

#[test]
fn our_sponsor_is_no_newcomer_though_its_birth_is_not_stable_here() {
    let mut a = Member::found(1);
    let mut sponsor = a.invite(2).unwrap();
    let mut c = sponsor.invite(3).unwrap();
    let mut backup = c.clone();
    exchange([&mut a, &mut sponsor, &mut c]);
    assert_eq!(backup.rejoin(sponsor), Err(GroupError::IdInUse));
}

#[test]
fn an_old_time_cannot_put_a_newcomer_so_far_ahead_that_the_others_refuse_it() {
    let [mut a, b] = group();
    let mut b: Member = serde_json::from_value(edit(json!(b), "/time", json!(1u64 << 40))).unwrap();
    write(&mut b, "far ahead");
    b.rejoin(a.invite(3).unwrap()).unwrap();
    exchange([&mut a, &mut b]);
    assert!(b.can_redo());
}

#[test]
fn a_newcomer_may_run_before_it_is_passed_to_rejoin() {
    let [mut a, mut b] = group();
    a.evict(&2).unwrap();
    let mut newcomer = a.invite(3).unwrap();
    newcomer.broadcast("early".into()).unwrap();
    exchange([&mut a, &mut b, &mut newcomer]);
    assert_eq!(b.rejoin(newcomer), Ok(vec![]));
}

/// The server is 1, the tablet 2 and the phone 3, and every write is an increment.
#[test]
fn increments_that_are_redone_once_that_is_allowed_count_once() {
    for taken in [0, 2000, 5000] {
        let mut net = Network::new::<3>();
        net[1].evict(&3).unwrap();
        take(&mut net[1]);
        net.write(3, 5000);
        let flushed = take(&mut net[3]);
        flushed[..taken].iter().for_each(|packet| drop(give(&mut net[2], packet)));

        let newcomer = net[1].invite(4).unwrap();
        let in_doubt = net[3].rejoin(newcomer).unwrap().len();
        for _ in 0..20 {
            if !net[3].can_redo() {
                net.run(1);
                net[3] = postcard::from_bytes(&save(&net[3])).unwrap();
            }
        }
        assert!(net[3].can_redo());
        let arrived = net.delivered.get(&3).map_or(0, Vec::len);
        assert!(arrived == 0 || net[3].stable() >= taken as u64);
        net.write(3, in_doubt - arrived);
        net.run(20);
        assert_eq!([net.delivered[&1].len(), taken + net.delivered[&2].len()], [5000; 2]);
    }
}

#[test]
fn a_second_rejoin_still_waits_for_the_writes_of_the_first_id() {
    let mut net = Network::new::<3>();
    net.write(3, 100);
    for id in [4, 5] {
        let newcomer = net[1].invite(id).unwrap();
        net[3].rejoin(newcomer).unwrap();
    }
    net[1].evict(&3).unwrap();
    for _ in 0..8 {
        net.run(1);
        assert_eq!(net[3].can_redo(), net[3].stable() > 100);
    }
    assert!(net[3].can_redo());
}

#[test]
fn nothing_is_redone_while_the_old_invitation_may_still_come() {
    let mut net = Network::new::<2>();
    net.write(2, 10);
    net.invite(2, 3);
    net.write(3, 1);
    net.link = |from, to, _| from + to == 5;
    net.flush();

    let newcomer = net[1].invite(4).unwrap();
    assert_eq!(net[3].rejoin(newcomer).unwrap().len(), 1);
    net.heal();
    net.run(20);
    assert!(!net[3].can_redo() && net.overdue(3) == [3]);
    net[3].evict(&3).unwrap();
    net.run(8);
    assert!(net[3].can_redo() && net.delivered[&3].contains(&"by 3".into()));
}
