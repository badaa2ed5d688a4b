//! Bad input gets an error, and changes nothing.

use causal_group::hub::{Client, Download, Hub, HubError, MAX_MESSAGE, MAX_PAYLOAD, Stamp, Upload};
use causal_group::{DecodeError, Resumable, Wire};

use crate::support::{exchange, hub_with, sync, words, write};

const TOO_FULL: DecodeError = DecodeError::Invalid("a message holds more than 8 MiB of operations");

fn refusal<S: Resumable, T>(
    side: &mut S,
    call: impl FnOnce(&mut S) -> Result<T, HubError>,
) -> HubError {
    let before = side.save();
    let error = call(side).err().expect("it was accepted");
    assert_eq!(side.save(), before);
    error
}

/// An upload to document 42 from a client that has written nothing before, by the wire format.
fn upload_bytes(author: u8, writes: &[u8], floor_rise: &[u8]) -> Vec<u8> {
    [&[0x34][..], &42u64.to_le_bytes(), &[1, author], &[0; 9], writes, floor_rise, &[0; 9]].concat()
}

#[test]
fn another_documents_messages() {
    let (mut hub, [mut phone]) = hub_with();
    let mut other: Hub = Hub::new(43);
    let stranger = other.admit(1).unwrap();
    assert_eq!((stranger.upload().document(), other.since(0).document()), (43, 43));
    for error in [
        refusal(&mut hub, |hub| hub.receive(stranger.upload())),
        refusal(&mut phone, |phone| phone.receive(other.since(0))),
        refusal(&mut phone, |phone| phone.restart(stranger.clone())),
        refusal(&mut phone, |phone| phone.start_over(stranger.clone())),
    ] {
        assert_eq!(error, HubError::OtherDocument);
    }
}

#[test]
fn impossible_positions_and_unknown_authors() {
    let (mut hub, [phone]) = hub_with();
    assert_eq!(upload_bytes(1, &[0], &[0]), phone.upload().to_bytes());
    assert_eq!((phone.upload().author(), hub.watch().upload().author()), (Some(&1), None));
    let mut receive =
        |bytes: Vec<u8>| refusal(&mut hub, |hub| hub.receive(Wire::from_bytes(&bytes)?));
    assert_eq!(receive(upload_bytes(1, &[0], &[1])), HubError::Diverged);
    assert_eq!(receive(upload_bytes(1, &[1, 9, 0], &[0])), HubError::Diverged);
    assert_eq!(receive(upload_bytes(2, &[0], &[0])), HubError::UnknownClient);
    let largest = [&[0xFF; 9][..], &[1]].concat();
    let too_large = DecodeError::CounterTooLarge { max: 1 << 62 };
    assert_eq!(receive(upload_bytes(1, &[0], &largest)), too_large.into());
    assert_eq!(receive(upload_bytes(1, &largest, &[0])), DecodeError::Truncated.into());
    assert_eq!(hub.since(u64::MAX), hub.since(0));
}

#[test]
fn impossible_stamps() {
    let decode = |counter: u64, seen: u64, position: u64| {
        // Postcard's varints are those of the wire format.
        let bytes = postcard::to_allocvec(&(0x30u8, 1u8, counter, seen, position)).unwrap();
        <Stamp>::from_bytes(&bytes).err()
    };
    let max = 1 << 62;
    assert_eq!(decode(max, max - 1, max), None);
    for error in [decode(max + 1, 0, 0), decode(1, max + 1, 0), decode(1, 0, max + 1)] {
        assert_eq!(error, Some(DecodeError::CounterTooLarge { max }));
    }
    assert_eq!(decode(0, 0, 1), Some(DecodeError::Invalid("an operation has the counter 0")));
    let too_early = DecodeError::Invalid("an operation has seen its own position");
    assert_eq!(decode(1, 5, 5), Some(too_early));
}

#[test]
fn impossible_saves_of_a_client() {
    // It is at position 2, with the horizon 0 and no unconfirmed writes.
    let resume = |batch: u8, confirmed: u8, gaps: &[u8], troubles: u8| {
        let name = [&[0x52][..], &42u64.to_le_bytes(), &[1, 1, batch]].concat();
        let own = [&[confirmed][..], &[0; 8], &[0, 2, 0]].concat();
        let read = [&[0; 8][..], &[0, 0, 2, 0, gaps.len() as u8], gaps].concat();
        let save = [name, own, read, vec![troubles], vec![0; 10]].concat();
        <Client>::resume(&save).map(|client| assert_eq!(client.save(), save)).err()
    };
    let invalid = |rule| Some(DecodeError::Invalid(rule));
    assert_eq!(resume(1, 2, &[0, 0], 7), None);
    assert_eq!(resume(0, 2, &[0, 0], 7), invalid("a client's batch is 0"));
    assert_eq!(resume(1, 2, &[0, 0], 8), invalid("a client has an unknown flag"));
    for error in [resume(1, 1, &[0, 0], 7), resume(1, 2, &[0, 1], 7)] {
        assert_eq!(error, invalid("an operation that is not confirmed has a position"));
    }
}

#[test]
fn what_is_too_large() {
    let (_, [mut phone]) = hub_with();
    let error = refusal(&mut phone, |phone| phone.write(vec![0; MAX_PAYLOAD + 1]));
    assert_eq!(error, HubError::TooLarge { len: MAX_PAYLOAD + 1, max: MAX_PAYLOAD });
    let error = refusal(&mut Hub::<String>::new(1), |hub| hub.admit("x".repeat(256)));
    assert_eq!(error, HubError::TooLarge { len: 256, max: 255 });

    let decode = |count: u8, extra: u8| {
        let write = [vec![0, 0x80 + extra, 0x80, 0x40], vec![0; MAX_PAYLOAD + usize::from(extra)]];
        let writes = [vec![count], write.concat().repeat(count.into())].concat();
        <Upload>::from_bytes(&upload_bytes(1, &writes, &[0])).err()
    };
    assert_eq!(decode(7, 0), None);
    assert_eq!(decode(8, 0), Some(TOO_FULL));
    assert_eq!(decode(1, 1), Some(DecodeError::Invalid("a payload is longer than 1 MiB")));
}

#[test]
fn the_largest_payloads_go_in_several_messages() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    let written: Vec<_> =
        (0..20).map(|byte| phone.write(vec![byte; MAX_PAYLOAD]).unwrap()).collect();
    assert!(phone.upload().encoded_len() <= MAX_MESSAGE);
    sync(&mut hub, &mut phone);
    assert!(hub.since(0).encoded_len() <= MAX_MESSAGE);
    assert!(sync(&mut hub, &mut laptop) == written);
}

#[test]
fn viewers_do_not_write() {
    let (hub, [mut phone]) = hub_with();
    assert_eq!(refusal(&mut hub.watch(), |viewer| viewer.write("a")), HubError::ReadOnly);
    write(&mut phone, "a");
    assert_eq!(refusal(&mut phone, |phone| phone.restart(hub.watch())), HubError::ReadOnly);
}

#[test]
fn snapshots_that_are_old_or_used() {
    let (mut hub, [mut phone]) = hub_with();
    let old: Client = hub.admit(1).unwrap();
    write(&mut phone, "a");
    let used = phone.clone();
    assert_eq!(refusal(&mut phone, |phone| phone.restart(used)), HubError::UsedSnapshot);
    sync(&mut hub, &mut phone);
    assert_eq!(refusal(&mut phone, |phone| phone.restart(old)), HubError::OldSnapshot);
}

#[test]
fn a_snapshot_is_old_if_either_its_position_or_its_horizon_is() {
    let (mut hub, [mut phone]) = hub_with();
    let mut viewer = hub.watch();
    write(&mut phone, "a");
    // The first exchange brings the write, and the second the report that raises the horizon.
    for _ in 0..2 {
        let old = hub.watch();
        exchange(&mut hub, &mut phone);
        exchange(&mut hub, &mut viewer);
        assert_eq!(refusal(&mut viewer, |viewer| viewer.restart(old)), HubError::OldSnapshot);
    }
}

#[test]
fn another_clients_reply_is_as_good_as_a_push() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    write(&mut phone, "a");
    write(&mut laptop, "b");
    let (_, reply): (_, Download) = hub.receive(phone.upload()).unwrap();
    assert_eq!(words(&laptop.receive(reply).unwrap()), "a");
    assert_eq!(words(&hub.receive(laptop.upload()).unwrap().0), "b");
}

#[test]
fn more_small_operations_than_a_sender_would_put_in_a_message() {
    // The count is 2^21, and each write is empty.
    let writes = [vec![0x80, 0x80, 0x80, 1], vec![0; 2 << 21]].concat();
    assert_eq!(<Upload>::from_bytes(&upload_bytes(1, &writes, &[0])).err(), Some(TOO_FULL));

    // The first operation names its author, and 2^21 - 1 point back.
    let run =
        [&[0; 9][..], &[0x80, 0x80, 0x80, 1, 0, 1, 1, 0, 0], &[1, 0, 0].repeat((1 << 21) - 1)];
    let download = [&[0x36][..], &42u64.to_le_bytes(), &run.concat(), &[0; 5]].concat();
    assert_eq!(<Download>::from_bytes(&download).err(), Some(TOO_FULL));
}

#[test]
fn the_fullest_messages_still_decode() {
    let mut hub = Hub::<String>::new(42);
    hub.limits_mut().batch = u32::MAX;
    let [mut ann, mut bob] = ["a", "b"].map(|id| hub.admit(id.repeat(255)).unwrap());
    (0..30_000).for_each(|_| drop(ann.write("")));
    sync(&mut hub, &mut ann);
    assert_eq!(exchange(&mut hub, &mut bob).len(), (MAX_MESSAGE - 511) / (255 + 32));
}
