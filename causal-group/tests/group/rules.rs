//! For each rule of the protocol, a short run that goes wrong without it.

use causal_group::{GroupError, Status};

use crate::support::*;

#[test]
fn an_operation_names_its_causes_even_when_they_are_stable() {
    let [mut a, mut b, mut evicted] = group();
    a.evict(&3).unwrap();
    let cause = a.broadcast("cause".into()).unwrap();
    exchange([&mut a, &mut b]);
    assert!(b.stable() >= cause.time());
    assert!(give(&mut evicted, &write(&mut b, "effect").1).is_empty());
}

#[test]
fn an_operation_can_have_a_stable_cause_and_one_that_is_not() {
    let [mut a, mut b, mut c] = group();
    let ((time, of_a), (_, of_b)) = (write(&mut a, "stable"), write(&mut b, "stable too"));
    let (early, (_, late)) = (report(&mut b), write(&mut b, "not stable"));
    give(&mut b, &of_a);
    for (member, packet) in [(&mut a, &of_b), (&mut c, &of_a)] {
        give(member, packet);
        give(member, &early);
    }
    give(&mut c, &of_b);
    for _ in 0..2 {
        let reports = [report(&mut a), report(&mut c)];
        [&mut a, &mut b, &mut c].into_iter().for_each(|member| {
            reports.iter().for_each(|report| drop(give(member, report)));
        });
    }
    write(&mut c, "follows just the two stable ones");
    give(&mut c, &late);
    give(&mut c, &report(&mut b));
    assert_eq!(c.stable(), time);

    give(&mut a, &late);
    assert_eq!(give(&mut c, &write(&mut a, "mixed").1), ["mixed"]);
}

#[test]
fn a_report_counts_only_once_all_that_it_lists_is_delivered() {
    let [mut a, mut b] = group();
    let ((removed, remove), (_, add)) = (write(&mut a, "remove"), write(&mut b, "add"));
    give(&mut b, &remove);
    give(&mut b, &report(&mut a));
    give(&mut a, &report(&mut b));
    assert!(a.stable() < removed);
    assert_eq!(give(&mut a, &add), ["add"]);
    assert_eq!(a.stable(), removed);
}

#[test]
fn a_report_does_not_count_unless_we_are_complete_up_to_its_stable_time() {
    let [mut a, mut b, mut evicted] = group();
    let before = evicted.stable();
    a.evict(&3).unwrap();
    exchange([&mut a, &mut b]);
    // The eviction is stable, so neither report lists anything.
    give(&mut evicted, &report(&mut a));
    give(&mut evicted, &report(&mut b));
    assert_eq!((evicted.stable(), evicted.is_out()), (before, true));
}

#[test]
fn a_later_report_does_not_displace_one_that_waits() {
    let [mut a, mut busy] = group();
    let (first, mut late) = write(&mut busy, "first");
    for _ in 0..5 {
        give(&mut a, &report(&mut busy));
        let next = write(&mut busy, "next").1;
        give(&mut a, &report(&mut busy));
        give(&mut a, &std::mem::replace(&mut late, next));
        give(&mut busy, &report(&mut a));
    }
    assert!(a.stable() >= first);
}

#[test]
fn a_report_that_lacks_our_invitation_never_counts() {
    let [mut sponsor, mut a, mut b] = group();
    let (lost, _) = write(&mut sponsor, "lost with the sponsor");
    let mut orphan = sponsor.invite(4).unwrap();
    a.evict(&1).unwrap();
    let eviction = take(&mut a).remove(0);
    give(&mut b, &eviction);
    give(&mut orphan, &eviction);
    // Both forget the sponsor, and then report that they are complete beyond its write.
    for _ in 0..2 {
        round(&mut [&mut a, &mut b], |packet| drop(give(&mut orphan, packet)));
    }
    assert!(a.stable() >= lost && orphan.stable() < lost);
}

#[test]
fn newcomers_that_know_each_other_only_in_a_ring_repair_each_other() {
    let invite =
        |mut sponsor: Member| (sponsor.invite(sponsor.id() + 3).unwrap(), take(&mut sponsor));
    let [(mut a, of_a), (mut b, of_b), (mut c, of_c)] = group().map(invite);
    for (newcomer, invitation) in [(&mut a, of_b), (&mut b, of_c), (&mut c, of_a)] {
        give(newcomer, &invitation[0]);
    }
    exchange([&mut a, &mut b, &mut c]);
    assert!([a, b, c].iter().all(|member| member.members().eq(&[1, 2, 3, 4, 5, 6])));
}

#[test]
fn a_member_does_not_answer_the_echo_of_its_own_request() {
    let [mut a, mut b] = group();
    write(&mut b, "lost");
    give(&mut a, &report(&mut b));
    a.heartbeat();
    let [_, request] = take(&mut a).try_into().unwrap();
    write(&mut a, "not in the request");
    give(&mut a, &request);
    assert!(a.next_packet().is_none());
}

#[test]
fn telling_another_that_it_is_out_is_no_sign_of_life() {
    let [mut a, mut b, mut evicted] = group();
    a.evict(&3).unwrap();
    pass(&mut a, &mut b);
    give(&mut a, &report(&mut evicted));
    b.heartbeat();
    let before = b.clone();
    give(&mut b, &take(&mut a)[0]);
    assert_eq!(b, before);
}

#[test]
fn an_operation_is_a_sign_of_life_unless_it_is_stable() {
    let [mut a, mut b] = group();
    let (_, stable) = write(&mut b, "stable");
    exchange([&mut a, &mut b]);
    write(&mut a, "waits");
    a.heartbeat();
    for (packet, silent) in [(stable, 1), (write(&mut b, "new").1, 0)] {
        give(&mut a, &packet);
        assert!(a.waiting_for().eq([(&2, silent)]));
    }
}

#[test]
fn an_evicted_member_is_ignored_but_others_may_pass_its_operations_on() {
    let [mut a, mut b, mut evicted] = group();
    let (_, last) = write(&mut evicted, "last");
    a.evict(&3).unwrap();
    assert!(give(&mut a, &last).is_empty());
    assert_eq!(give(&mut b, &last), ["last"]);
    assert_eq!(exchange([&mut a, &mut b])[0], ["last"]);
}

#[test]
fn an_eviction_drops_what_is_held() {
    let [mut a, mut b, mut evicted] = group();
    let (_, cause) = write(&mut b, "cause");
    give(&mut evicted, &cause);
    give(&mut a, &write(&mut evicted, "effect").1);
    a.evict(&3).unwrap();
    assert_eq!(give(&mut a, &cause), ["cause"]);
}

#[test]
fn a_leave_keeps_what_is_held() {
    let [mut a, mut b, mut leaver] = group();
    let (_, cause) = write(&mut b, "cause");
    give(&mut a, &write(&mut b, "effect").1);
    leaver.leave().unwrap();
    pass(&mut leaver, &mut a);
    assert_eq!(give(&mut a, &cause), ["cause", "effect"]);
}

#[test]
fn a_member_that_delivers_its_own_eviction_is_excluded() {
    let [mut a, mut evicted] = group();
    a.evict(&2).unwrap();
    pass(&mut a, &mut evicted);
    assert_eq!(evicted.status(), Status::Excluded);
}

#[test]
fn an_evicted_member_holds_the_complete_time_back() {
    let [mut a, mut b, mut evicted] = group();
    let (_, last) = write(&mut evicted, "last");
    give(&mut b, &write(&mut a, "first").1);
    give(&mut a, &report(&mut b));
    a.evict(&3).unwrap();
    give(&mut b, &report(&mut a));
    give(&mut b, &last);
    assert_eq!(exchange([&mut a, &mut b])[0], ["last"]);
}

#[test]
fn an_evicted_member_holds_the_stable_time_back() {
    let [mut a, mut b, mut evicted] = group();
    let (removed, remove) = write(&mut a, "remove");
    give(&mut b, &remove);
    let from_a = report(&mut a);
    give(&mut b, &from_a);
    give(&mut evicted, &from_a);
    let from_evicted = report(&mut evicted);
    give(&mut a, &from_evicted);
    give(&mut b, &from_evicted);
    give(&mut a, &report(&mut b));

    give(&mut b, &write(&mut evicted, "add").1);
    a.evict(&3).unwrap();
    assert!(a.stable() < removed);
    assert_eq!(exchange([&mut a, &mut b])[0], ["add"]);
    assert!(a.stable() > removed);
}

#[test]
fn the_evicted_are_forgotten_only_after_reports_with_every_eviction() {
    let [mut a, mut b, mut second, mut first] = group();
    give(&mut second, &write(&mut first, "last").1);
    a.evict(&4).unwrap();
    pass(&mut a, &mut b);
    give(&mut a, &report(&mut b));
    a.evict(&3).unwrap();
    take(&mut a);
    assert_eq!(round(&mut [&mut b, &mut second], |_| ())[0], [""; 0]);
    assert_eq!(round(&mut [&mut b, &mut second], |_| ())[0], ["last"]);
    assert_eq!(exchange([&mut a, &mut b])[0], ["last"]);
}

#[test]
fn a_leaver_goes_on_reporting_and_answering() {
    let [mut a, mut leaver] = group();
    write(&mut leaver, "last");
    leaver.leave().unwrap();
    take(&mut leaver);
    assert_eq!((leaver.is_out(), leaver.status()), (true, Status::Leaving));
    assert_eq!(exchange([&mut a, &mut leaver])[0], ["last"]);
    assert!(a.members().eq(&[1]) && leaver.members().eq(&[1]));
    assert_eq!(leaver.status(), Status::Left);
}

#[test]
fn a_leaver_answers_members_that_it_has_not_heard_of() {
    let [mut sponsor, mut leaver] = group();
    write(&mut leaver, "last");
    leaver.leave().unwrap();
    take(&mut leaver);
    let mut newcomer = sponsor.invite(3).unwrap();
    newcomer.evict(&1).unwrap();
    assert_eq!(exchange([&mut newcomer, &mut leaver])[0], ["last"]);
    assert!(newcomer.members().eq(&[3]));
}

#[test]
fn a_leaver_is_let_go_even_before_its_birth_is_complete() {
    let [mut a, _silent] = group();
    let mut leaver = a.invite(3).unwrap();
    leaver.leave().unwrap();
    pass(&mut leaver, &mut a);
    give(&mut a, &report(&mut leaver));
    pass(&mut a, &mut leaver);
    assert_eq!(leaver.status(), Status::Left);
}

#[test]
fn a_leaver_does_not_answer_a_member_that_it_has_evicted() {
    let [_, mut leaver, mut evicted] = group();
    leaver.evict(&3).unwrap();
    leaver.leave().unwrap();
    give(&mut evicted, &report(&mut leaver));
    evicted.heartbeat();
    give(&mut leaver, &take(&mut evicted)[1]);
    assert!(leaver.next_packet().is_none());
}

#[test]
fn a_leaver_delivers_nothing_more_and_its_times_stand_still() {
    let [mut a, mut leaver] = group();
    leaver.leave().unwrap();
    let last = report(&mut leaver);
    a.broadcast("late".into()).unwrap();
    assert!(exchange([&mut a, &mut leaver])[1].is_empty());
    assert_eq!(report(&mut leaver), last);
}

#[test]
fn a_steady_stream_of_leavers_does_not_hold_stability_back() {
    let [mut a, mut b] = group();
    let (time, _) = write(&mut a, "first");
    for id in 3..20 {
        let mut visitor = a.invite(id).unwrap();
        visitor.leave().unwrap();
        pass(&mut visitor, &mut a);
        take(&mut a);
        round(&mut [&mut a, &mut b], |_| ());
    }
    assert!(a.stable() > time + 10);
}

#[test]
fn nothing_becomes_stable_while_there_is_always_a_vanished_member() {
    let [mut a, mut b] = group();
    let before = a.stable();
    for id in 3..20 {
        a.invite(id).unwrap();
        if id > 3 {
            a.evict(&(id - 1)).unwrap();
        }
        exchange([&mut a, &mut b]);
    }
    assert_eq!(a.stable(), before);
    a.evict(&19).unwrap();
    exchange([&mut a, &mut b]);
    assert_eq!(a.waiting_for().count(), 0);
}

#[test]
fn two_that_evict_each_other_learn_of_the_split() {
    let [mut a, mut b] = group();
    a.evict(&2).unwrap();
    b.evict(&1).unwrap();
    take(&mut b);
    give(&mut b, &report(&mut a));
    assert_eq!(refuse(&mut a, &take(&mut b)[0]), GroupError::Split);
}

#[test]
fn concurrent_newcomers_get_to_know_each_other() {
    let [mut a, mut b] = group();
    let (mut c, mut d) = (a.invite(3).unwrap(), b.invite(4).unwrap());
    let times = [write(&mut c, "c").0, write(&mut d, "d").0];
    let [.., at_c, at_d] = exchange([&mut a, &mut b, &mut c, &mut d]);
    assert_eq!([at_c, at_d], [["d"], ["c"]]);
    assert!(c.members().eq(&[1, 2, 3, 4]) && times.iter().all(|&time| time <= d.stable()));
}
