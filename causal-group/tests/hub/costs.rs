//! Sizes, which do not depend on the machine. The ids are as long as random ones.

use causal_group::hub::{Client, Hub};
use causal_group::{Resumable, Wire};

use crate::support::{exchange, hub_with, sync, write};

const KEYSTROKE: &[u8] = b"eleven byte";

fn admit(hub: &mut Hub, number: u64) -> Client {
    hub.admit(u64::MAX - number).unwrap()
}

#[test]
fn a_keystroke_costs_the_same_whatever_the_backlog() {
    for backlog in [0, 50_000] {
        let mut hub = Hub::new(42);
        let (mut phone, _away) = (admit(&mut hub, 1), admit(&mut hub, 2));
        (0..backlog).for_each(|_| drop(phone.write(KEYSTROKE)));
        let _ = phone.take_journal();
        phone.write(KEYSTROKE).unwrap();
        assert!(phone.take_journal().len() <= 60);
        sync(&mut hub, &mut phone);
        let _ = (hub.take_journal(), phone.take_journal());

        // All that it causes: the write, its confirmation, and the report of that.
        phone.write(KEYSTROKE).unwrap();
        let (mut on_phone, mut on_hub) = (phone.take_journal().len(), 0);
        while phone.needs_sync() {
            exchange(&mut hub, &mut phone);
            on_phone += phone.take_journal().len();
            on_hub += hub.take_journal().len();
        }
        assert!(on_phone <= 60 && on_hub <= 120, "{on_phone} and {on_hub} bytes");
    }
}

#[test]
fn a_download_adds_at_most_four_bytes_to_each_payload() {
    let mut hub = Hub::new(42);
    let mut clients = [1, 2, 3].map(|number| admit(&mut hub, number));
    for turn in 0..10_001 {
        let writer = &mut clients[turn % 2];
        writer.write(KEYSTROKE).unwrap();
        exchange(&mut hub, writer);
    }
    assert!(hub.since(0).encoded_len() <= 10_000 * (KEYSTROKE.len() + 4));
    assert_eq!(exchange(&mut hub, &mut clients[2]).len(), 10_000);
}

#[test]
fn idle_clients_and_viewers_cost_nothing() {
    let (mut hub, [mut phone]) = hub_with();
    write(&mut phone, "a");
    sync(&mut hub, &mut phone);
    let _ = (hub.take_journal(), phone.take_journal());
    let (save, mut viewer) = (hub.save(), hub.watch());
    for client in [&mut phone, &mut viewer] {
        assert!(!client.needs_sync());
        exchange(&mut hub, client);
        assert!(!client.needs_sync() && client.take_journal().is_empty());
    }
    assert!(hub.take_journal().is_empty() && hub.save() == save);
}

#[test]
fn clients_that_have_gone_leave_little_behind() {
    const VISITORS: u64 = 100_000;
    let mut hub = Hub::new(42);
    hub.limits_mut().tail = 0;
    let mut visit = |number| {
        let mut client = admit(&mut hub, number);
        let save = client.save().len();
        client.write(KEYSTROKE).unwrap();
        let upload = client.upload();
        let sent = upload.encoded_len();
        let (_, reply) = hub.receive(upload).unwrap();
        hub.release(client.id().unwrap());
        let _ = hub.take_journal();
        [save, sent, reply.encoded_len()]
    };
    let first = visit(0);
    let last = (1..=VISITORS).map(visit).last().unwrap();
    // Each holds one position, whose varint has grown from one byte to three.
    assert_eq!(last, first.map(|size| size + 2));
    assert!(hub.save().len() as u64 <= 64 * VISITORS);

    (0..=VISITORS).for_each(|number| hub.forget(&(u64::MAX - number)));
    assert!(hub.save().len() < 64);
}

#[test]
fn large_payloads_leave_the_log_and_the_memory_at_its_limit_in_bytes() {
    const SIZE: usize = 10_000;
    let (mut hub, [mut phone, mut away]) = hub_with();
    let mut replayed = hub.clone();
    hub.limits_mut().log_bytes = 3 * (SIZE as u64 + 16 + 32);
    let mut taken = Vec::new();
    for _ in 0..10 {
        phone.write(vec![0; SIZE]).unwrap();
        let (new, reply) =
            hub.receive(Wire::from_bytes(&phone.upload().to_bytes()).unwrap()).unwrap();
        phone.receive(reply).unwrap();
        taken.extend(new);
    }
    let kept = taken.iter().map(|operation| !operation.payload().is_unique());
    assert!(kept.eq((0..10).map(|at| at >= 7)));
    assert_eq!(hub.save().len() / SIZE, 3);

    replayed.replay(&hub.take_journal()).unwrap();
    assert!(replayed.save() == hub.save());
    assert_eq!(<Hub>::resume(&hub.save()).unwrap().limits(), hub.limits());
    exchange(&mut hub, &mut away);
    assert!(away.needs_snapshot() && away.needs_sync_now());
}

#[test]
fn a_push_needs_no_answer_unless_one_was_missed() {
    let (mut hub, [mut writer, mut reader, mut absent]) = hub_with();
    for word in ["a", "b"] {
        write(&mut writer, word);
        assert!(writer.needs_sync_now());
        exchange(&mut hub, &mut writer);
        reader.receive(hub.since(hub.position() - 1)).unwrap();
        assert!([&writer, &reader].iter().all(|it| it.needs_sync() && !it.needs_sync_now()));
    }
    absent.receive(hub.since(1)).unwrap();
    assert!(absent.needs_sync_now());
}
