//! Old backups, two tabs with one id, and records that were dropped.

use causal_group::hub::{Client, Hub, HubError};

use crate::support::{exchange, hub_with, sync, words, write};

/// What a restart returns: the words to redo, and how many of them are in doubt.
fn restart(hub: &mut Hub, client: &mut Client, id: u64) -> (String, usize) {
    let restart = client.restart(hub.admit(id).unwrap()).unwrap();
    assert!(restart.reapply.is_empty() && !client.needs_snapshot() && !client.is_forked());
    (words(&restart.redo), restart.in_doubt)
}

#[test]
fn the_second_tab_is_told_and_loses_nothing() {
    // Fewer writes than the first tab's, as many, and more.
    for (second_words, new_id) in [("x", 1), ("x y", 2), ("x y z", 1)] {
        let (mut hub, [mut first]) = hub_with();
        write(&mut first, "shared");
        let mut second = first.clone();
        write(&mut first, "a b");
        write(&mut second, second_words);
        sync(&mut hub, &mut first);

        exchange(&mut hub, &mut second);
        assert!(second.is_forked() && second.needs_snapshot() && hub.position() == 3);
        assert_eq!(restart(&mut hub, &mut second, new_id), (second_words.into(), 0));
        write(&mut second, second_words);
        assert_eq!(words(&hub.receive(second.upload()).unwrap().0), second_words);
    }
}

#[test]
fn a_push_tells_an_idle_tab_too() {
    let (mut hub, [mut first]) = hub_with();
    let mut second = first.clone();
    write(&mut first, "a");
    sync(&mut hub, &mut first);
    assert_eq!(second.receive(hub.since(0)), Ok(vec![]));
    assert!(second.is_forked() && second.needs_snapshot());
}

#[test]
fn a_tab_whose_twin_has_promised_too_much_redoes_its_writes() {
    let (mut hub, [mut first, mut other, _away]) = hub_with();
    let mut second = first.clone();
    write(&mut second, "x");
    write(&mut other, "a");
    sync(&mut hub, &mut other);
    sync(&mut hub, &mut first);

    sync(&mut hub, &mut second);
    assert!(second.needs_snapshot());
    assert_eq!(restart(&mut hub, &mut second, 1), ("x".into(), 0));
}

#[test]
fn a_backup_older_than_the_log_is_told_what_is_in_doubt() {
    let (mut hub, [mut phone]) = hub_with();
    hub.limits_mut().tail = 0;
    write(&mut phone, "a");
    let mut restored = phone.clone();
    write(&mut phone, "b");
    sync(&mut hub, &mut phone);

    write(&mut restored, "x y");
    exchange(&mut hub, &mut restored);
    assert!(restored.is_forked() && restored.needs_snapshot());
    assert_eq!(restart(&mut hub, &mut restored, 1), ("a x y".into(), 2));
}

#[test]
fn under_a_new_id_every_write_that_may_have_been_sent_is_in_doubt() {
    let (mut hub, [mut phone]) = hub_with();
    write(&mut phone, "a b");
    let _lost_reply = hub.receive(phone.upload()).unwrap();
    assert_eq!(restart(&mut hub, &mut phone, 2), ("a b".into(), 2));
}

#[test]
fn a_restored_hub_is_noticed_whether_it_is_behind_level_or_ahead() {
    for newer in ["", "x", "x y z"] {
        let (mut hub, [mut phone, mut laptop]) = hub_with();
        let mut restored = hub.clone();
        write(&mut phone, "lost");
        sync(&mut hub, &mut phone);
        write(&mut phone, "unsent");
        if !newer.is_empty() {
            write(&mut laptop, newer);
            sync(&mut restored, &mut laptop);
            assert_eq!(phone.receive(restored.since(0)), Err(HubError::Diverged));
        }
        assert_eq!(restored.receive(phone.upload()).err(), Some(HubError::Diverged));
        let snapshot = restored.admit(1).unwrap();
        assert_eq!(phone.restart(snapshot.clone()), Err(HubError::OldSnapshot));

        let restart = phone.start_over(snapshot).unwrap();
        assert_eq!((words(&restart.redo), restart.in_doubt), ("unsent".into(), 0));
        write(&mut phone, "unsent");
        sync(&mut restored, &mut phone);
        assert_eq!(words(&sync(&mut restored, &mut laptop)), "unsent");
    }
}

#[test]
fn a_reader_notices_a_restored_hub_by_its_digest_alone() {
    let (mut hub, [mut phone]) = hub_with();
    let (mut viewer, mut restored, mut old_phone) = (hub.watch(), hub.clone(), phone.clone());
    write(&mut phone, "a");
    write(&mut old_phone, "b");
    hub.receive(phone.upload()).unwrap();
    restored.receive(old_phone.upload()).unwrap();
    sync(&mut hub, &mut viewer);

    assert_eq!(restored.receive(viewer.upload()).err(), Some(HubError::Diverged));
    assert_eq!(viewer.restart(restored.watch()), Err(HubError::Diverged));
    assert!(viewer.start_over(restored.watch()).unwrap().redo.is_empty());
    assert_eq!(sync(&mut restored, &mut viewer), []);
}

#[test]
fn writes_that_a_restored_hub_took_but_never_confirmed_are_redone() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    hub.limits_mut().batch = 1;
    write(&mut laptop, "a");
    sync(&mut hub, &mut laptop);
    let mut restored = hub.clone();
    write(&mut phone, "x");
    assert_eq!(words(&exchange(&mut hub, &mut phone)), "a");

    assert_eq!(restored.receive(phone.upload()).err(), Some(HubError::Diverged));
    assert_eq!(words(&phone.start_over(restored.admit(1).unwrap()).unwrap().redo), "x");
}

#[test]
fn a_restored_hub_cannot_take_back_a_stable_time() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    write(&mut laptop, "remove");
    sync(&mut hub, &mut laptop);
    let mut restored = hub.clone();
    hub.release(&1);
    sync(&mut hub, &mut laptop);
    assert_eq!(laptop.stable(), 1);

    write(&mut phone, "concurrent");
    sync(&mut restored, &mut phone);
    let (_, reply) = restored.receive(laptop.upload()).unwrap();
    assert_eq!(laptop.receive(reply), Err(HubError::Diverged));
}

#[test]
fn a_forgotten_id_starts_afresh_and_its_old_uploads_do_nothing() {
    let (mut hub, [mut phone]) = hub_with();
    let old = write(&mut phone, "a");
    let late = phone.upload();
    hub.receive(late.clone()).unwrap();
    hub.forget(&1);
    assert_eq!(hub.receive(late.clone()).err(), Some(HubError::UnknownClient));

    let mut successor = hub.admit(1).unwrap();
    assert_eq!(hub.receive(late).unwrap().0, []);
    let new = successor.write("b").unwrap();
    assert!(new.follows(old[0].stamp()) && new.stamp().counter() > old[0].stamp().counter());
    assert_eq!(restart(&mut hub, &mut phone, 1), ("a".into(), 1));
}

#[test]
fn starting_over_serves_an_unknown_client_whatever_the_cause() {
    for is_forgotten in [true, false] {
        let mut hub: Hub = Hub::new(42);
        let backup = hub.clone();
        let mut phone = hub.admit(1).unwrap();
        write(&mut phone, "sent");
        let _lost_reply = hub.receive(phone.upload()).unwrap();
        write(&mut phone, "unsent");
        match is_forgotten {
            true => hub.forget(&1),
            false => hub = backup,
        }
        assert_eq!(hub.receive(phone.upload()).err(), Some(HubError::UnknownClient));

        let restart = phone.start_over(hub.admit(1).unwrap()).unwrap();
        assert_eq!(words(&restart.redo), "sent unsent");
        assert_eq!(restart.in_doubt > 0, is_forgotten);
        write(&mut phone, "again");
        assert_eq!(words(&hub.receive(phone.upload()).unwrap().0), "again");
    }
}
