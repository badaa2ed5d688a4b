use causal_group::hub::{Client, Hub, HubError};
use causal_group::{DecodeError, Resumable};

use crate::support::{exchange, hub_with, words, write};

/// Only the next entry, whole, is taken, and every refusal leaves the state as it was.
fn check<S: Resumable, T>(
    save: &[u8],
    entries: &[Vec<u8>],
    replay: fn(&mut S, &[u8]) -> Result<T, HubError>,
) -> S {
    let mut side = S::resume(save).unwrap();
    for (at, entry) in entries.iter().enumerate() {
        let before = side.save();
        let mut refusal = |entry: &[u8]| replay(&mut side, entry).err().expect("it was accepted");
        entries[..at].iter().for_each(|it| assert_eq!(refusal(it), HubError::RepeatedEntry));
        entries[at + 1..].iter().for_each(|it| assert_eq!(refusal(it), HubError::MissingEntry));
        for len in 1..entry.len() {
            assert_eq!(refusal(&entry[..len]), DecodeError::Truncated.into());
        }
        for bit in 0..8 * entry.len() {
            let mut damaged = entry.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            refusal(&damaged);
        }
        assert_eq!(
            refusal(&[entry, &[0; 3][..]].concat()),
            DecodeError::TrailingBytes { count: 3 }.into()
        );
        assert_eq!(side.save(), before);
        replay(&mut side, entry).map(drop).unwrap();
    }
    side
}

#[test]
fn torn_damaged_repeated_and_early_entries_change_nothing() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    let (hub_save, phone_save) = (Hub::<u64>::new(42).save(), phone.save());
    let (mut hub_entries, mut phone_entries) = (Vec::new(), Vec::new());
    for _ in 0..4 {
        write(&mut laptop, "a");
        exchange(&mut hub, &mut laptop);
        write(&mut phone, "b c");
        exchange(&mut hub, &mut phone);
        hub_entries.push(hub.take_journal());
        phone_entries.push(phone.take_journal());
    }
    assert_eq!(check(&hub_save, &hub_entries, <Hub>::replay).save(), hub.save());
    assert_eq!(check(&phone_save, &phone_entries, <Client>::replay).save(), phone.save());
}

#[test]
fn another_replicas_entry_is_refused() {
    let (mut hub, [mut phone, mut laptop]) = hub_with();
    write(&mut phone, "a");
    let (entry, hub_entry) = (phone.take_journal(), hub.take_journal());
    for error in [laptop.replay(&entry), <Hub>::new(43).replay(&hub_entry)] {
        assert!(error.unwrap_err().to_string().contains("another replica's"));
    }
    assert!(matches!(hub.replay(&entry), Err(HubError::Decode(DecodeError::WrongTag { .. }))));
}

#[test]
fn a_save_can_fall_inside_an_entry() {
    let (_, [mut phone]) = hub_with();
    write(&mut phone, "a");
    let mut resumed: Client = Client::resume(&phone.save()).unwrap();
    write(&mut phone, "b");
    assert_eq!(words(&resumed.replay(&phone.take_journal()).unwrap()), "b");
    assert_eq!(resumed.replay(&phone.take_journal()), Ok(vec![]));
    assert_eq!((resumed.save(), resumed.take_journal()), (phone.save(), vec![]));
}

#[test]
fn an_entry_is_a_repeat_only_if_it_was_taken_before_the_save() {
    let (_, [mut phone]) = hub_with();
    write(&mut phone, "a");
    let (before, entry, after) = (phone.save(), phone.take_journal(), phone.save());
    let mut resumed: Client = Client::resume(&before).unwrap();
    assert_eq!((resumed.replay(&entry), resumed.save()), (Ok(vec![]), after));
    assert_eq!(resumed.replay(&entry), Err(HubError::RepeatedEntry));
}

#[test]
fn limits_and_restarts_are_in_the_journal() {
    let (mut hub, [mut phone]) = hub_with();
    let (mut old_hub, mut old_phone) = (hub.clone(), phone.clone());
    write(&mut phone, "a");
    old_phone.replay(&phone.take_journal()).unwrap();
    hub.limits_mut().batch = 7;
    let restart = phone.restart(hub.admit(1).unwrap()).unwrap();

    old_hub.replay(&hub.take_journal()).unwrap();
    assert_eq!(old_phone.replay(&phone.take_journal()).unwrap(), restart.reapply);
    assert_eq!((old_hub.limits().batch, old_phone.save()), (7, phone.save()));
}
