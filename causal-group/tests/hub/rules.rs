//! The promises, one worked case each.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use causal_group::hub::{Hub, Operation, Stamp, Upload};
use causal_group::{Resumable, Wire};

use crate::support::{exchange, hub_with, sync, words, write};

#[test]
fn a_removal_follows_only_the_additions_that_its_author_had() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    let seen = phone.write("add").unwrap();
    sync(&mut hub, &mut phone);
    sync(&mut hub, &mut laptop);
    let unseen = phone.write("add again").unwrap();
    sync(&mut hub, &mut phone);
    laptop.write("remove").unwrap();
    sync(&mut hub, &mut laptop);

    let [removal] = &sync(&mut hub, &mut phone)[..] else { panic!() };
    for removal in [removal, &Operation::from_bytes(&removal.to_bytes()).unwrap()] {
        assert!(removal.follows(seen.stamp()) && !removal.follows(unseen.stamp()));
        assert!(!removal.follows(removal.stamp()));
    }
}

#[test]
fn a_stamp_keeps_its_position_in_storage() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    let own = phone.write("add").unwrap();
    sync(&mut hub, &mut phone);
    let stamp = sync(&mut hub, &mut laptop)[0].stamp().clone();
    let removal = laptop.write("remove").unwrap();
    assert_eq!((&stamp, stamp.author(), stamp.counter(), stamp.time()), (own.stamp(), &1, 1, 1));
    assert!(removal.follows(&Stamp::from_bytes(&stamp.to_bytes()).unwrap()));

    #[cfg(feature = "serde")]
    {
        let json = serde_json::to_string(&stamp).unwrap();
        assert_eq!(json, r#"{"author":"1","counter":1,"seen":0,"position":1}"#);
        assert!(removal.follows(&serde_json::from_str(&json).unwrap()));
        assert!(serde_json::from_str::<Stamp>(&json.replace("\"seen\":0", "\"seen\":1")).is_err());
    }
}

#[test]
fn stamps_operations_and_downloads_are_equal_only_if_all_their_parts_are() {
    let history = |id, word| {
        let mut hub: Hub = Hub::new(42);
        let mut client = hub.admit(id).unwrap();
        let own = client.write(word).unwrap();
        let taken = hub.receive(client.upload()).unwrap().0.remove(0);
        (own, taken, hub)
    };
    let hash = |stamp: &Stamp| BuildHasherDefault::<DefaultHasher>::default().hash_one(stamp);
    let (own, taken, hub) = history(1, "a");
    assert!(own == taken && hash(own.stamp()) == hash(taken.stamp()));
    assert!(hub.since(0) == history(1, "a").2.since(0) && hub.since(0) != hub.since(1));

    for (id, word) in [(2, "a"), (1, "b")] {
        let (other, _, other_hub) = history(id, word);
        assert!(other != own && other_hub.since(0) != hub.since(0));
        assert_eq!(other.stamp() == own.stamp(), id == 1);
        assert_eq!(hash(other.stamp()) == hash(own.stamp()), id == 1);
    }
}

#[test]
fn clients_that_never_meet_still_collect() {
    let (mut hub, mut clients) = hub_with::<2>();
    for day in 0..200 {
        let client = &mut clients[day % 2];
        client.write("edit").unwrap();
        sync(&mut hub, client);
        assert!(client.stable() + 4 > client.position(), "day {day}");
    }
}

#[test]
fn a_client_that_is_away_blocks_nobody_and_keeps_its_work() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    hub.limits_mut().log = 10;
    let offline = write(&mut phone, "a b c");
    for _ in 0..100 {
        laptop.write("busy").unwrap();
        sync(&mut hub, &mut laptop);
    }
    assert_eq!((hub.position(), hub.stable()), (100, 0));
    assert_eq!(hub.waiting_for().collect::<Vec<_>>(), [(&1, 0)]);

    let mut by_snapshot = (hub.clone(), phone.clone());
    let restart = by_snapshot.1.restart(by_snapshot.0.admit(1).unwrap()).unwrap();
    assert_eq!((&restart.reapply, restart.redo.len()), (&offline, 0));
    assert_eq!(by_snapshot.0.receive(by_snapshot.1.upload()).unwrap().0, offline);

    // The log no longer reaches back to it, and its upload is taken all the same.
    let (taken, reply) = hub.receive(phone.upload()).unwrap();
    assert_eq!((taken, phone.receive(reply).unwrap()), (offline, vec![]));
    assert!(phone.needs_snapshot() && phone.needs_sync());
    let restart = phone.restart(hub.admit(1).unwrap()).unwrap();
    assert!(restart.reapply.is_empty() && restart.redo.is_empty() && !phone.needs_snapshot());
}

#[test]
fn a_released_client_gets_back_what_the_hub_lacks() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    write(&mut phone, "a b");
    let _lost_reply = hub.receive(phone.upload()).unwrap();
    write(&mut phone, "c d");
    hub.release(&1);
    sync(&mut hub, &mut laptop);
    assert_eq!(hub.stable(), 2);

    sync(&mut hub, &mut phone);
    assert!(phone.needs_snapshot() && !phone.is_forked() && phone.stable() == 0);
    let restart = phone.restart(hub.admit(1).unwrap()).unwrap();
    assert_eq!(
        (words(&restart.redo), restart.reapply.len(), restart.in_doubt),
        ("c d".into(), 0, 0)
    );
}

#[test]
fn a_released_client_with_no_writes_is_awaited_again_when_it_has_caught_up() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    hub.release(&1);
    write(&mut laptop, "a");
    sync(&mut hub, &mut laptop);
    assert_eq!(words(&sync(&mut hub, &mut phone)), "a");
    write(&mut laptop, "b");
    sync(&mut hub, &mut laptop);
    assert_eq!(hub.waiting_for().collect::<Vec<_>>(), [(&1, 1)]);
}

#[test]
fn a_push_serves_every_client_and_one_that_missed_a_push_asks() {
    let (mut hub, [mut writer, mut reader]) = hub_with();
    let mut viewer = hub.watch();
    let pushes = ["a", "b"].map(|word| {
        write(&mut writer, word);
        hub.receive(writer.upload()).unwrap();
        hub.since(hub.position() - 1)
    });
    for (push, word) in pushes.iter().zip(["a", "b"]) {
        assert_eq!(words(&writer.receive(push.clone()).unwrap()), "");
        assert_eq!(words(&reader.receive(push.clone()).unwrap()), word);
    }
    assert_eq!(writer.unconfirmed(), 0);

    assert_eq!(words(&viewer.receive(pushes[1].clone()).unwrap()), "");
    assert!(viewer.needs_sync() && !viewer.needs_snapshot());
    assert_eq!(words(&exchange(&mut hub, &mut viewer)), "a b");
    assert!(!viewer.needs_sync());
}

#[test]
fn a_client_at_the_very_start_of_the_log_or_at_the_horizon_needs_no_snapshot() {
    let (mut hub, [mut phone]) = hub_with();
    hub.limits_mut().tail = 0;
    write(&mut phone, "a");
    sync(&mut hub, &mut phone);
    write(&mut phone, "b");
    // The log has dropped the first position, which the phone has.
    phone.receive(hub.since(0)).unwrap();
    assert!(!phone.needs_snapshot());
}

#[test]
fn a_lower_batch_strands_no_client() {
    let (mut hub, [mut phone]) = hub_with();
    hub.limits_mut().batch = 2;
    write(&mut phone, "a b c d e");
    assert_eq!(words(&hub.receive(phone.upload()).unwrap().0), "a b");
    sync(&mut hub, &mut phone);
    assert_eq!((hub.stable(), phone.unconfirmed()), (5, 0));
}

#[test]
fn ids_can_be_text() {
    let mut hub = Hub::<String>::new(1);
    let [mut ann, mut bob] = ["ann", "bob"].map(|id| hub.admit(id.into()).unwrap());
    let written = write(&mut ann, "a b");
    sync(&mut hub, &mut ann);
    let mut hub = Hub::resume(&hub.save()).unwrap();
    assert_eq!(sync(&mut hub, &mut bob), written);
    assert!(<Upload>::from_bytes(&ann.upload().to_bytes()).is_err());
}

#[test]
fn anothers_stamp_with_no_position_gets_the_same_answer_everywhere() {
    let (mut hub, [mut editor, mut busy, mut idle, mut remover]) = hub_with();
    let own_copy = editor.write("add").unwrap();
    sync(&mut hub, &mut editor);
    write(&mut busy, "a b");
    sync(&mut hub, &mut busy);
    sync(&mut hub, &mut idle);
    sync(&mut hub, &mut remover);

    let mut removals = write(&mut remover, "remove");
    removals.extend(hub.receive(remover.upload()).unwrap().0);
    removals.extend([&mut busy, &mut idle].into_iter().flat_map(|it| sync(&mut hub, it)));
    let answers = removals.iter().map(|removal| removal.follows(own_copy.stamp()));
    assert_eq!(answers.collect::<Vec<_>>(), [false; 4]);
}

#[test]
fn a_time_is_not_stable_just_because_all_have_read_that_far() {
    let (mut hub, [mut ann, mut bob]) = hub_with();
    let times = [&mut ann, &mut bob].map(|client| client.write("a").unwrap().stamp().time());
    sync(&mut hub, &mut ann);
    sync(&mut hub, &mut bob);
    assert_eq!((times, ann.position(), bob.position(), hub.stable()), ([1, 1], 1, 2, 0));
    write(&mut bob, "b");
    sync(&mut hub, &mut bob);
    exchange(&mut hub, &mut ann);
    write(&mut bob, "c");
    sync(&mut hub, &mut bob);
    exchange(&mut hub, &mut ann);
    assert_eq!(hub.stable(), 1);
}
