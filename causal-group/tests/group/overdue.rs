//! Whom `overdue` names, and whom it spares.

use serde_json::json;

use crate::network::{Network, PATIENCE};
use crate::support::*;

/// Runs rounds in each of which these replicas write.
fn run_busy(net: &mut Network, writers: &[u64], rounds: u64) {
    for _ in 0..rounds {
        writers.iter().for_each(|&at| net.write(at, 1));
        net.run(1);
    }
}

#[test]
fn a_silent_member_is_overdue_only_after_it_has_owed_something_for_the_patience() {
    let mut net = Network::new::<3>();
    net.replicas.remove(&3);
    net.run(100);
    assert_eq!(net.overdue(1), [0; 0]);

    net.write(1, 1);
    for _ in 0..=PATIENCE {
        assert_eq!(net.overdue(1), [0; 0]);
        net.run(1);
        net[1] = postcard::from_bytes(&save(&net[1])).unwrap();
    }
    assert_eq!(net.overdue(1), [3]);
    net[1].leave().unwrap();
    assert_eq!(net.overdue(1), [0; 0]);
}

#[test]
fn a_member_that_sends_but_cannot_receive_is_overdue() {
    for writers in [&[1][..], &[1, 2, 3]] {
        let mut net = Network::new::<3>();
        net.link = |_, to, _| to != 3;
        run_busy(&mut net, writers, PATIENCE + 3);
        assert_eq!([net.overdue(1), net.overdue(2)], [[3]; 2]);
        // It has no majority by which to evict them.
        assert_eq!(net.overdue(3), if writers.len() == 3 { vec![1, 2] } else { vec![] });
    }
}

#[test]
fn a_member_that_stops_receiving_after_the_last_write_is_overdue() {
    let mut net = Network::new::<3>();
    net.write(1, 1);
    net.flush();
    net.link = |_, to, _| to != 3;
    net.run(2 * PATIENCE + 3);
    assert_eq!([net.overdue(1), net.overdue(2)], [[3]; 2]);
}

#[test]
fn a_member_that_cannot_decode_a_payload_is_overdue_and_names_nobody() {
    for writers in [&[][..], &[1, 2, 3]] {
        let mut net = Network::new::<3>();
        net.link = |_, to, packet| to != 3 || !json!(packet).to_string().contains("new field");
        net[1].broadcast("new field".into()).unwrap();
        run_busy(&mut net, writers, PATIENCE + 3);
        assert_eq!([1, 2, 3].map(|at| net.overdue(at)), [vec![3], vec![3], vec![]]);
    }
}

#[test]
fn a_dead_member_is_overdue_where_its_last_reports_arrived_too() {
    // 2 lacks either the report of its time, or only that of its complete time.
    for heard_by_all in [0, 1] {
        let mut net = Network::new::<3>();
        net.write(1, 1);
        net.flush();
        net.run(heard_by_all);
        net.link = |from, to, _| (from, to) != (3, 2);
        net.run(3);
        net.replicas.remove(&3);
        net.run(PATIENCE + 2);
        assert_eq!(net.overdue(1), [3]);

        net[1].evict(&3).unwrap();
        net.run(8);
        assert!(net.is_settled(&[1, 2]));
    }
}

#[test]
fn a_member_that_only_waits_for_a_third_is_never_overdue() {
    for writers in [&[][..], &[1, 2, 3]] {
        let mut net = Network::new::<3>();
        net.link = |from, to, _| (from, to) != (3, 2);
        net.write(1, 1);
        for _ in 0..10 * PATIENCE {
            run_busy(&mut net, writers, 1);
            assert_eq!(net.overdue(1), [0; 0]);
        }
        assert_eq!(net.overdue(2), [3]);
    }
}

#[test]
fn a_member_that_catches_up_slowly_is_not_overdue() {
    let mut net = Network::new::<2>();
    net[1].limits_mut().repair = 1;
    net.write(1, 100);
    take(&mut net[1]);
    for _ in 0..105 {
        net.run(1);
        assert!(net.overdue(1).is_empty() && net.overdue(2).is_empty());
    }
    assert!(net.is_settled(&[1, 2]));
}

#[test]
fn a_member_that_asks_many_dead_ones_for_repair_is_not_overdue() {
    let mut net = Network::new::<2>();
    for id in 3..103 {
        let mut tab = net[2].invite(id).unwrap();
        write(&mut tab, "lost");
        give(&mut net[2], &report(&mut tab));
    }
    net.run(8);
    net.write(1, 1);
    take(&mut net[1]);
    net.run(PATIENCE + 2);
    assert!(net.overdue(1).into_iter().eq(3..103));
}

#[test]
fn the_end_of_an_outage_leaves_no_healthy_member_overdue_but_a_dead_one() {
    for is_2_dead in [false, true] {
        let mut net = Network::new::<3>();
        net.link = |from, to, _| from != 3 && to != 3;
        net.write(3, 1);
        net.run(100);
        assert_eq!(net.overdue(3), [1, 2]);
        // 1 is heard again and again after a long silence, and 2 later or never.
        for _ in 0..if is_2_dead { 3 } else { 1 } {
            net.link = |_, _, _| false;
            net.run(6);
            net.link = |from, to, _| from + to != 5;
            net.run(3);
        }
        assert_eq!(net.overdue(3), if is_2_dead { vec![2] } else { vec![] });
    }
}

/// Each peer of the member 1 stalls for so many heartbeats, and then the first makes progress.
/// Returns for how many each then counts as stalled.
fn after_outage<const N: usize>(stalls: &[u64]) -> Vec<usize> {
    let mut members = group::<N>();
    let (a, peers) = members.split_first_mut().unwrap();
    let (_, written) = write(a, "waits");
    peers.iter_mut().for_each(|peer| drop(give(peer, &written)));
    let reports: Vec<Packet> = peers.iter_mut().map(report).collect();
    for left in (0..7).rev() {
        a.heartbeat();
        for (report, _) in reports.iter().zip(stalls).filter(|&(_, &stall)| stall <= left) {
            give(a, report);
        }
    }
    give(a, &reports[0]);
    let stall = |id| (0..7).filter(|&patience| a.overdue(patience).any(|it| it == id)).count();
    peers.iter().map(Member::id).map(stall).collect()
}

#[test]
fn an_outage_is_a_stall_of_half_the_members_for_over_five_heartbeats() {
    assert_eq!(after_outage::<6>(&[6, 6, 6, 5, 0]), [0, 0, 0, 5, 0]);
    assert_eq!(after_outage::<6>(&[5, 6, 6, 6, 0]), [0, 6, 6, 6, 0]);
    assert_eq!(after_outage::<6>(&[6, 6, 5, 5, 5]), [0, 6, 5, 5, 5]);
    assert_eq!(after_outage::<5>(&[6, 6, 0, 0]), [0, 6, 0, 0]);
}

#[test]
fn a_peer_owes_nothing_to_one_that_waits_and_was_heard_no_later() {
    let mut net = Network::new::<3>();
    net.write(1, 1);
    net.flush();
    net.run(1);
    net.link = |from, to, _| (from, to) != (3, 2);
    net.run(3);
    assert!(net[2].stable() < net[1].stable());
    net.link = |_, _, _| false;
    net.run(2 * PATIENCE);
    assert_eq!(net.overdue(1), [0; 0]);
}

#[test]
fn a_stuck_member_takes_a_new_time_after_ten_heartbeats_if_nobody_is_silent_or_behind() {
    for (is_silent, is_behind) in [(false, false), (true, false), (false, true)] {
        let [mut a, mut b] = group();
        let (time, written) = write(&mut a, "never stable");
        if !is_behind {
            give(&mut b, &written);
        }
        let theirs = report(&mut b);
        for heartbeats in 1..=10 {
            if heartbeats == 1 || !is_silent {
                give(&mut a, &theirs);
            }
            let is_new = heartbeats == 10 && !is_silent && !is_behind;
            assert_eq!(json!(report(&mut a))["body"]["report"]["time"], time + u64::from(is_new));
        }
    }
}

#[test]
fn a_settled_group_keeps_its_time() {
    let mut net = Network::new::<3>();
    let before = net[1].stable();
    net.run(100);
    assert!(net.is_settled(&[1, 2, 3]) && net[1].stable() == before);
}
