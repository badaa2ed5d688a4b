//! Repair, leaving, and what a group needs from its network.

use std::collections::VecDeque;
use std::iter;

use causal_group::{GroupError, LamportStamp, Status};

use crate::network::Network;
use crate::support::*;

/// The member that a heartbeat asks for repair.
fn asked(member: &mut Member) -> Option<u64> {
    take(member);
    member.heartbeat();
    iter::from_fn(|| member.next_packet()).find_map(|(to, _)| to)
}

#[test]
fn peers_take_turns_to_be_asked_until_one_has_been_silent_for_over_five_heartbeats() {
    let [mut a, mut silent, mut heard] = group();
    for peer in [&mut silent, &mut heard] {
        write(peer, "lost");
        give(&mut a, &report(peer));
    }
    for expected in [2, 3, 2, 3, 2, 3, 3, 3] {
        assert_eq!(asked(&mut a), Some(expected));
        give(&mut a, &report(&mut heard));
    }
}

#[test]
fn a_stranger_is_asked_once_for_a_report_and_only_if_that_lists_what_we_lack() {
    let [mut a, mut b] = group();
    let theirs = report(&mut b.clone().invite(3).unwrap());
    give(&mut a, &theirs);
    assert_eq!([asked(&mut a), asked(&mut a)], [Some(3), None]);

    give(&mut a, &write(&mut b, "has the stamp of the invitation").1);
    give(&mut a, &theirs);
    assert_eq!(asked(&mut a), None);
}

#[test]
fn a_strangers_request_is_answered() {
    let [mut a, mut b] = group();
    let mut stranger = b.invite(3).unwrap();
    write(&mut a, "lost");
    give(&mut stranger, &report(&mut a));
    stranger.heartbeat();
    pass(&mut stranger, &mut a);
    assert_eq!(pass(&mut a, &mut stranger), ["lost"]);
}

#[test]
fn a_member_catches_up_from_one_that_it_has_not_heard_of() {
    let mut net = Network::new::<2>();
    net.link = |from, to, _| from != 2 && to != 2;
    net.write(1, 1);
    net.invite(1, 3);
    net[1].leave().unwrap();
    net.write(3, 1);
    net.run(3);
    assert_eq!(net.replicas.remove(&1).unwrap().status(), Status::Left);

    net.heal();
    net.run(8);
    assert!(net.is_settled(&[2, 3]));
    assert_eq!(net.delivered[&2], ["by 1", "by 3"]);
}

#[test]
fn a_stranger_passes_on_what_its_sponsor_took_from_an_evicted_member() {
    let mut net = Network::new::<3>();
    net.link = |from, to, _| from != 2 && to != 2;
    net[2].evict(&3).unwrap();
    net.write(3, 20);
    net.flush();
    net.invite(1, 4);
    net[1].leave().unwrap();
    net.flush();
    net.replicas.retain(|at, _| [2, 4].contains(at));

    net.heal();
    net.run(8);
    assert!(net.is_settled(&[2, 4]) && net.delivered[&2].len() == 20);
}

#[test]
fn a_stranger_passes_on_nothing_else_of_an_evicted_member() {
    let [mut a, mut slow, mut evicted] = group();
    a.evict(&3).unwrap();
    // What is held waits for a later operation, but of another author.
    let [_, _, held] = ["lost", "lost too", "held"].map(|text| write(&mut slow, text).1);
    give(&mut a, &held);
    write(&mut evicted, "too late");
    let mut orphan = evicted.invite(4).unwrap();
    give(&mut a, &report(&mut orphan));
    take(&mut a);
    a.heartbeat();
    pass(&mut a, &mut orphan);
    let answer = take(&mut orphan);
    assert!(answer.len() == 2 && answer.iter().all(|packet| give(&mut a, packet).is_empty()));
    assert!(a.members().eq(&[1, 2]));
}

#[test]
fn a_stranger_that_never_answers_does_not_keep_us_from_asking_another() {
    for useless in [3, 5] {
        let mut net = Network::new::<2>();
        net.link = |from, to, _| from != 2 && to != 2;
        (3..=5).for_each(|id| net.invite(1, id));
        net.flush();
        net.replicas.retain(|&at, _| [2, 4, useless].contains(&at));
        net.link = |_, to, _| to % 2 == 0;
        net.run(4);
        assert_eq!(net[2].members().count(), 5);
    }
}

#[test]
fn all_can_leave_at_once() {
    for is_lost in [false, true] {
        let mut net = Network::new::<3>();
        for member in net.replicas.values_mut() {
            member.broadcast("last".into()).unwrap();
            member.leave().unwrap();
            if is_lost {
                take(member);
            }
        }
        net.run(7);
        assert!(net.replicas.values().all(|member| member.status() == Status::Left));
    }
}

#[test]
fn leavers_do_not_let_each_other_go_while_a_member_stays() {
    let mut net = Network::new::<3>();
    net.link = |_, to, _| to != 3;
    [1, 2].into_iter().for_each(|at| net[at].leave().unwrap());
    net.run(20);
    assert_eq!([net[1].status(), net[2].status()], [Status::Leaving; 2]);
}

#[test]
fn a_leaver_does_not_take_a_write_for_a_leave() {
    let [mut leaver, mut b] = group();
    leaver.leave().unwrap();
    give(&mut leaver, &write(&mut b, "stays").1);
    (0..20).for_each(|_| leaver.heartbeat());
    assert_eq!(leaver.status(), Status::Leaving);
}

#[test]
fn a_leaver_stays_for_a_newcomer_that_it_has_not_heard_of() {
    let mut net = Network::new::<2>();
    net[2].limits_mut().repair = 1;
    net.write(2, 20);
    net[2].leave().unwrap();
    take(&mut net[2]);
    net.invite(1, 3);
    net[1].leave().unwrap();
    for _ in 0..30 {
        net.run(1);
        net.replicas.retain(|_, member| member.status() != Status::Left);
    }
    assert!(net.replicas.len() == 1 && net.is_settled(&[3]) && net.delivered[&3].len() == 20);
}

#[test]
fn an_operation_that_waits_for_a_cause_can_be_seen() {
    let [mut a, mut b] = group();
    let ((cause, first), (effect, second)) = (write(&mut b, "first"), write(&mut b, "second"));
    give(&mut a, &second);
    assert!(a.held().eq([(&LamportStamp::new(2, effect), &LamportStamp::new(2, cause))]));
    give(&mut a, &first);
    assert_eq!(a.held().count(), 0);
}

/// One of two members writes 50 times in each of 200 heartbeats. A packet takes 3 or 4 heartbeats,
/// and 1% are lost. Returns how many writes the other has not delivered by then.
fn backlog(repair: u32) -> usize {
    let (mut rng, mut members) = (fastrand::Rng::with_seed(1), group::<2>());
    members[0].limits_mut().repair = repair;
    let (mut due, mut delivered) = (VecDeque::from(vec![Vec::new(); 4]), 0);
    for _ in 0..200 {
        for (to, packet) in due.pop_front().unwrap() {
            delivered += give(&mut members[to], &packet).len();
        }
        due.push_back(Vec::<(usize, Packet)>::new());
        (0..50).for_each(|_| _ = members[0].broadcast(String::new()).unwrap());
        for (from, member) in members.iter_mut().enumerate() {
            member.heartbeat();
            for packet in take(member) {
                if rng.u8(..100) > 0 {
                    due[rng.usize(2..4)].push((1 - from, packet));
                }
            }
        }
    }
    200 * 50 - delivered
}

/// The manual's rule, with a round trip of 8 heartbeats.
#[test]
fn repair_keeps_up_if_it_covers_what_is_written_in_a_round_trip_and_a_heartbeat() {
    let (by_heartbeat, by_round_trip) = (backlog(2 * 50), backlog(9 * 50));
    assert!(by_heartbeat > 50 * 50 && by_round_trip < 20 * 50, "{by_heartbeat}, {by_round_trip}");
}

/// The server is 1, and the devices are online in turns.
#[test]
fn nothing_becomes_stable_until_every_pair_has_met() {
    let mut net = Network::new::<3>();
    let before = net[1].stable();
    net[2].limits_mut().log = 10;
    for _ in 0..10 {
        net.write(2, 1);
        net.link = |from, to, _| from != 3 && to != 3;
        net.run(4);
        net.link = |from, to, _| from != 2 && to != 2;
        net.run(4);
    }
    assert_eq!((net.delivered[&3].len(), net[1].stable()), (10, before));
    assert_eq!(net[2].broadcast("more".into()), Err(GroupError::LogFull { capacity: 10 }));
    net.heal();
    net.run(4);
    assert!(net.is_settled(&[1, 2, 3]));
}
