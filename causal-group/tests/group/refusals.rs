//! Limits, and calls and packets that are refused.

use causal_group::{GroupError, Status};
use serde_json::json;

use crate::support::*;

#[test]
fn a_packet_or_an_invitation_of_another_group_is_refused() {
    let mut ours = Member::found_named(1, "ours");
    for mut theirs in [Member::found(2), Member::found(1), Member::found_named(1, "theirs")] {
        assert_eq!(refuse(&mut ours, &report(&mut theirs)), GroupError::OtherGroup);
        assert_eq!(ours.rejoin(theirs.invite(3).unwrap()), Err(GroupError::OtherGroup));
    }
}

#[test]
fn a_packet_that_breaks_a_rule_is_refused() {
    let [mut a, mut b] = group();
    let ((time, operation), report) = (write(&mut b, "text"), report(&mut b));
    let name = |id: &str, time: u64| json!({"id": id, "time": time});
    let forged = [
        forge(&operation, "/body/operation/causes", json!({"1": time})),
        forge(&operation, "/body/operation/causes", json!({})),
        forge(&operation, "/body/operation/complete", json!(time)),
        forge(&operation, "/body/operation/previous", json!(0)),
        forge(&operation, "/body/operation/action", json!({"invite": "2"})),
        forge(&operation, "/body/operation/action", json!({"evict": name("1", time)})),
        forge(&operation, "/body", json!({"out": name("2", 1)})),
        forge(&operation, "/body", json!({"request": {"floor": 5, "latest": {"1": 5}}})),
        forge(&report, "/sender/time", json!(time + 1)),
        forge(&report, "/body/report/complete", json!(time + 1)),
        forge(&report, "/body/report/complete", json!(0)),
        forge(&report, "/body/report/delivered/latest", json!({"2": time + 1})),
        forge(&report, "/body/report/delivered/latest", json!({"1": 1})),
    ];
    for packet in &forged {
        assert!(matches!(refuse(&mut a, packet), GroupError::Invalid(_)), "{packet:?}");
    }
    let by_stranger = forge(&operation, "/body/operation/author", name("9", 1));
    assert!(matches!(refuse(&mut a, &by_stranger), GroupError::Conflict(_)));
    assert_eq!(give(&mut a, &operation), ["text"]);
}

#[test]
fn an_operation_that_leaves_out_its_authors_last_is_refused() {
    let [mut a, mut b] = group();
    let ((time, ours), (_, first)) = (write(&mut a, "ours"), write(&mut b, "first"));
    give(&mut a, &first);
    give(&mut b, &ours);
    let digest = json!(ours)["body"]["operation"]["digest"].clone();
    let branch = forge(&write(&mut b, "second").1, "/body/operation/causes", json!({"1": time}));
    let error = refuse(&mut a, &forge(&branch, "/body/operation/follows", digest));
    assert!(error.to_string().contains("does not follow another of its author"), "{error}");
}

#[test]
fn an_operation_is_not_held_for_a_cause_that_can_never_come() {
    let [mut a, mut b, mut c] = group();
    let (time, first) = write(&mut b, "first");
    give(&mut a, &first);
    give(&mut c, &first);
    give(&mut a, &report(&mut b));
    give(&mut a, &report(&mut c));
    let causes = json!({"2": time, "3": time});
    let error = refuse(&mut a, &forge(&write(&mut b, "next").1, "/body/operation/causes", causes));
    assert!(error.to_string().contains("passed by"), "{error}");
}

#[test]
fn word_that_another_member_is_out_changes_nothing() {
    let [mut a, mut leaver, mut evicted] = group();
    let about_another = |member: &mut Member| {
        forge(&report(member), "/body", json!({"out": {"id": "9", "time": 1}}))
    };
    a.evict(&3).unwrap();
    leaver.leave().unwrap();
    give(&mut a, &about_another(&mut evicted));
    give(&mut leaver, &about_another(&mut a));
    assert_eq!([a.status(), leaver.status()], [Status::In, Status::Leaving]);
}

/// `refuse` relies on this.
#[test]
fn members_differ_if_an_operation_that_they_hold_or_log_does() {
    let [mut a, mut b] = group();
    write(&mut a, "logged");
    let other = edit(json!(a), "/history/log/0/action", json!({"apply": "other"}));
    assert_ne!(serde_json::from_value::<Member>(other).unwrap(), a);

    let before = a.clone();
    write(&mut b, "lost");
    give(&mut a, &write(&mut b, "held").1);
    assert_ne!(a, before);
}

#[test]
fn a_save_that_breaks_a_rule_does_not_open() {
    let [mut a, mut b] = group();
    write(&mut a, "logged");
    write(&mut b, "lost");
    give(&mut a, &report(&mut b));
    let saved = json!(a);
    let twice = |field: &str| json!([saved.pointer(field), saved.pointer(field)]);
    for (field, value, words) in [
        ("/version", json!(3), "later version"),
        ("/watch/redo_at", json!(99), "a watch"),
        ("/watch/peers/0/0/id", json!("9"), "a watch"),
        ("/time", json!(1), "a member's times"),
        ("/previous", json!(0), "a member's times"),
        ("/complete", json!(0), "a member's times"),
        ("/history/stable", json!(2), "a logged operation"),
        ("/history/log", twice("/history/log/0"), "a logged operation"),
        ("/history/log/0/complete", json!(9), "complete time"),
        ("/history/frontier", twice("/history/frontier/0"), "the frontier"),
        ("/history/frontier/0/0/time", json!(0), "the frontier"),
        ("/roster/peers", twice("/roster/peers/0"), "repeated"),
        ("/roster/peers/0/0", saved["name"].clone(), "its own peer"),
        ("/roster/peers/0/0/id", saved["name"]["id"].clone(), "its own peer"),
        ("/roster/peers/0/1/counted/time", json!(9), "a peer's times"),
        ("/roster/peers/0/1/standing", json!("left"), "a report waits"),
    ] {
        let error = serde_json::from_value::<Member>(edit(saved.clone(), field, value));
        assert!(error.unwrap_err().to_string().contains(words), "{field}");
    }
}

#[test]
fn a_call_that_makes_no_sense_is_refused() {
    let [mut a, _, _] = group();
    a.evict(&3).unwrap();
    let before = a.clone();
    assert!([1, 2, 3].iter().all(|&id| a.invite(id) == Err(GroupError::IdInUse)));
    assert!([3, 4].iter().all(|id| a.evict(id) == Err(GroupError::NotMember)));
    assert_eq!(a, before);

    a.evict(&1).unwrap();
    let results = [a.leave(), a.evict(&2), a.invite(4).map(drop), a.rejoin(a.clone()).map(drop)];
    assert_eq!(results, [Err(GroupError::Out); 4]);
}

#[test]
fn the_time_does_not_wrap() {
    let [a, _] = group();
    let mut a: Member = serde_json::from_value(edit(json!(a), "/time", json!(u64::MAX))).unwrap();
    let before = a.clone();
    let results =
        [a.broadcast("x".into()).map(drop), a.invite(3).map(drop), a.evict(&2), a.leave()];
    assert_eq!((results, a), ([Err(GroupError::Overflow); 4], before));
}

#[test]
fn a_full_log_refuses_our_writes_until_the_silent_member_is_evicted() {
    let [mut a, mut b, _silent] = group();
    a.limits_mut().log = 2;
    write(&mut a, "one");
    write(&mut a, "two");
    let (before, full) = (a.clone(), Some(GroupError::LogFull { capacity: 2 }));
    assert_eq!([a.broadcast("three".into()).err(), a.invite(4).err()], [full; 2]);
    assert_eq!(a, before);

    assert_eq!(give(&mut a, &write(&mut b, "theirs").1), ["theirs"]);
    a.evict(&3).unwrap();
    exchange([&mut a, &mut b]);
    a.broadcast("three".into()).unwrap();
}

#[test]
fn a_full_backlog_refuses_only_what_must_wait() {
    let [mut a, mut b] = group();
    a.limits_mut().held = 1;
    let [one, two, three] = ["one", "two", "three"].map(|text| write(&mut b, text).1);
    give(&mut a, &two);
    give(&mut a, &two);
    assert_eq!(refuse(&mut a, &three), GroupError::BacklogFull { capacity: 1 });
    assert_eq!(give(&mut a, &one), ["one", "two"]);
    assert_eq!(exchange([&mut a, &mut b])[0], ["three"]);
}

#[test]
fn repair_comes_in_batches_with_causes_first() {
    let [mut a, mut b, mut c] = group();
    b.limits_mut().repair = 3;
    for text in ["1", "2", "3", "4"] {
        give(&mut b, &write(&mut c, text).1);
        give(&mut c, &write(&mut b, "reply").1);
    }
    give(&mut a, &report(&mut b));
    for batch in [&["1", "reply", "2"][..], &["reply", "3", "reply"], &["4", "reply"]] {
        assert_eq!(round(&mut [&mut a, &mut b], |_| ())[0], batch);
    }
}

#[test]
fn the_default_limits_take_a_long_gap_in_reverse() {
    let [mut a, mut b] = group();
    let packets: Vec<Packet> = (0..20_000).map(|_| write(&mut b, "").1).collect();
    assert_eq!(packets.iter().rev().flat_map(|packet| give(&mut a, packet)).count(), 20_000);
}
