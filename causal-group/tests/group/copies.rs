//! A member that is restored from an old backup, or opened twice.

use causal_group::{GroupError, Status};

use crate::support::*;

fn is_conflict(member: &mut Member, packet: &Packet) -> bool {
    matches!(refuse(member, packet), GroupError::Conflict(_))
}

#[test]
fn a_backup_that_lacks_a_write_learns_it_from_the_first_packet_that_shows_it() {
    let [mut a, mut b] = group();
    let backup = b.clone();
    let (_, written) = write(&mut b, "after the backup");
    give(&mut a, &written);
    for packet in [written, report(&mut a), write(&mut a, "follows it").1] {
        let mut restored = backup.clone();
        assert!(give(&mut restored, &packet).is_empty());
        assert_eq!(restored.status(), Status::Stale);
    }
}

#[test]
fn a_backup_that_the_stable_time_has_passed_is_out_and_sends_nothing_more() {
    let [mut a, mut b] = group();
    let mut restored = b.clone();
    a.broadcast("dropped from every log".into()).unwrap();
    exchange([&mut a, &mut b]);

    restored.broadcast("too late".into()).unwrap();
    give(&mut restored, &report(&mut a));
    restored.heartbeat();
    assert!(restored.is_out() && restored.next_packet().is_none());

    assert_eq!(restored.rejoin(a.invite(3).unwrap()).unwrap()[0].1, "too late");
    exchange([&mut a, &mut restored]);
    assert!(a.members().eq(&[1, 3]));
}

#[test]
fn a_backup_is_noticed_by_members_that_it_does_not_know() {
    let [mut a, mut b] = group();
    let mut restored = b.clone();
    let mut c = a.invite(3).unwrap();
    exchange([&mut a, &mut b, &mut c]);
    give(&mut restored, &report(&mut c));
    assert_eq!(refuse(&mut restored, &report(&mut c)), GroupError::Split);
}

#[test]
fn a_newcomer_notices_a_copy_that_will_never_hear_of_it() {
    let [mut a, mut b] = group();
    let mut copy = b.clone();
    give(&mut a, &write(&mut b, "has the stamp of the leave").1);
    let mut newcomer = a.invite(3).unwrap();
    copy.leave().unwrap();
    assert!(is_conflict(&mut newcomer, &report(&mut copy)));
}

#[test]
fn a_write_that_goes_back_on_a_report_is_refused_and_its_author_finds_out() {
    let [mut a, mut b] = group();
    let mut restored = b.clone();
    write(&mut a, "raises the time");
    give(&mut b, &report(&mut a));
    give(&mut a, &report(&mut b));
    assert!(is_conflict(&mut a, &write(&mut restored, "within the reported time").1));
    give(&mut restored, &report(&mut a));
    assert_eq!((restored.is_out(), in_doubt(&restored).len()), (true, 1));
}

#[test]
fn a_write_that_does_not_follow_what_is_stable_is_refused() {
    let [mut a, mut b] = group();
    let mut restored = b.clone();
    write(&mut a, "remove");
    let early = report(&mut a);
    exchange([&mut a, &mut b]);
    give(&mut restored, &early);
    assert!(is_conflict(&mut a, &write(&mut restored, "concurrent add").1));
}

#[test]
fn a_backup_that_only_lacks_what_it_never_reported_goes_on() {
    let [mut a, mut b] = group();
    let mut restored = b.clone();
    give(&mut b, &write(&mut a, "delivered, and lost in the crash").1);
    assert_eq!(exchange([&mut a, &mut restored])[1].len(), 1);
    assert!(!restored.is_out());
}

#[test]
fn two_tabs_that_write_under_one_stamp_are_noticed_wherever_the_two_meet() {
    let [mut a, mut b, mut tab] = group();
    let mut twin = tab.clone();
    let ((time, left), (_, right)) = (write(&mut tab, "left"), write(&mut twin, "right"));
    give(&mut a, &left);
    give(&mut b, &right);

    assert!(is_conflict(&mut a, &right));
    assert!(is_conflict(&mut a, &report(&mut b)));
    assert!(is_conflict(&mut a, &write(&mut b, "follows right").1));
    give(&mut twin, &left);
    assert_eq!(twin.status(), Status::Stale);

    a.evict(&2).unwrap();
    assert!(a.stable() < time);
    exchange([&mut a, &mut tab]);
    give(&mut b, &report(&mut a));
    give(&mut b, &report(&mut tab));
    assert_eq!((b.is_out(), in_doubt(&b)), (true, vec!["follows right"]));
}

#[test]
fn two_writes_under_one_stamp_are_noticed_while_both_wait() {
    let [mut a, mut tab] = group();
    write(&mut tab, "lost");
    let mut twin = tab.clone();
    give(&mut a, &write(&mut tab, "left").1);
    assert!(is_conflict(&mut a, &write(&mut twin, "right").1));
}

#[test]
fn repair_is_asked_for_until_a_later_report_no_longer_lists_the_write() {
    let asks_for_repair = |member: &mut Member| {
        take(member);
        member.heartbeat();
        take(member).len() == 2
    };
    let [mut a, mut tab] = group();
    let mut twin = tab.clone();
    write(&mut twin, "lost with the twin");
    let writes = ["as late as that", "later"].map(|text| write(&mut a, text).1);
    give(&mut a, &report(&mut twin));
    for (packet, is_later) in writes.iter().zip([false, true]) {
        give(&mut tab, packet);
        give(&mut a, &report(&mut tab));
        assert_eq!(asks_for_repair(&mut a), !is_later);
    }
}

#[test]
fn a_second_tab_that_writes_later_is_refused() {
    let [mut a, mut tab] = group();
    let mut twin = tab.clone();
    give(&mut twin, &write(&mut a, "raises the time").1);
    give(&mut a, &write(&mut tab, "first").1);
    assert!(is_conflict(&mut a, &write(&mut twin, "second").1));
}

#[test]
fn the_old_reports_of_a_copy_do_not_hide_that_a_member_is_silent() {
    let [mut a, mut tab] = group();
    let mut twin = tab.clone();
    twin.leave().unwrap();
    take(&mut twin);
    (0..2).for_each(|_| drop(write(&mut a, "raises the time")));
    exchange([&mut a, &mut tab]);
    write(&mut a, "waits for the tab, which is closed");
    exchange([&mut a, &mut twin]);
    assert!(a.waiting_for().eq([(&2, 8)]));
}

#[test]
fn a_conflict_behind_reports_that_always_wait_is_still_an_error() {
    let [mut a, mut b, mut c, mut tab] = group();
    let mut twin = tab.clone();
    let (_, unrelated) = write(&mut c, "unrelated");
    give(&mut a, &write(&mut tab, "left").1);
    give(&mut b, &write(&mut twin, "right").1);
    give(&mut b, &unrelated);
    give(&mut a, &report(&mut b));
    give(&mut a, &unrelated);
    write(&mut b, "makes the next report wait too");
    assert!(is_conflict(&mut a, &report(&mut b)));
}

#[test]
fn an_id_that_two_sponsors_invite_at_once_is_stale_in_both_places() {
    for is_later in [false, true] {
        let [mut a, mut b] = group();
        if is_later {
            b.broadcast("gives it another birth".into()).unwrap();
        }
        let (mut one, mut other) = (a.invite(3).unwrap(), b.invite(3).unwrap());
        exchange([&mut a, &mut b, &mut one, &mut other]);
        assert_eq!([one.status(), other.status()], [Status::Stale; 2]);
        assert!(a.members().eq(&[1, 2, 3]));
        a.evict(&3).unwrap();
        exchange([&mut a, &mut b]);
        assert!(b.members().eq(&[1, 2]) && b.waiting_for().next().is_none());
    }
}

#[test]
fn a_forgotten_id_that_is_invited_again_is_not_taken_for_its_old_self() {
    let [mut a, mut old] = group();
    a.evict(&2).unwrap();
    take(&mut a);
    give(&mut a, &report(&mut old));
    let told = take(&mut a).remove(0);

    let mut new = a.invite(2).unwrap();
    give(&mut new, &told);
    (0..5).for_each(|_| assert!(give(&mut a, &write(&mut old, "old").1).is_empty()));
    new.broadcast("new".into()).unwrap();
    assert_eq!(exchange([&mut a, &mut new])[0], ["new"]);
}
