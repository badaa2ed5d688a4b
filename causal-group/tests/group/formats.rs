//! The serde forms. A change that fails here breaks what users have stored.

use std::fmt::Debug;

use causal_group::{Member, Packet};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::any_bytes::{check_packets, check_save, scene};

/// The file is a link to the manual's, so that a package of this crate gets a copy.
fn golden_vectors() -> Vec<Value> {
    let file: Value = serde_json::from_str(include_str!("golden-vectors.json")).unwrap();
    file["group"].as_array().unwrap().clone()
}

fn check_forms<V: Serialize + DeserializeOwned + PartialEq + Debug>(entry: &Value) -> V {
    let digits = entry["postcard"].as_str().unwrap().split(' ');
    let bytes: Vec<u8> = digits.map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
    let value: V = postcard::from_bytes(&bytes).unwrap();
    assert_eq!(value, serde_json::from_value(entry["json"].clone()).unwrap());
    assert_eq!((json!(value), postcard::to_allocvec(&value)), (entry["json"].clone(), Ok(bytes)));
    value
}

/// The packets of the list go to its first member, in turn.
#[test]
fn each_golden_form_gives_the_other_and_keeps_its_meaning() {
    let (mut receiver, mut delivered) = (None::<Member<String>>, 0);
    for entry in golden_vectors() {
        match entry["type"].as_str().unwrap() {
            "Member<String>" => _ = receiver.get_or_insert(check_forms(&entry)),
            "Packet<String>" => {
                let member = receiver.as_mut().unwrap();
                let operations = member.receive(check_forms(&entry)).unwrap();
                let texts: Vec<String> = operations.into_iter().map(|(_, text)| text).collect();
                delivered += texts.len();
                let then = json!({"delivered": texts, "stable": member.stable(), "status": member.status()});
                assert_eq!(then, entry["then"], "{entry}");
            }
            "Member<u64, String>" => drop(check_forms::<Member<u64, String>>(&entry)),
            "Packet<u64, String>" => drop(check_forms::<Packet<u64, String>>(&entry)),
            other => panic!("unknown type {other}"),
        }
    }
    assert!(delivered > 0);
}

#[test]
fn a_member_resumes_from_json_as_it_was() {
    for member in scene().0 {
        assert_eq!(serde_json::from_value::<Member<String>>(json!(member)).unwrap(), member);
    }
}

/// Release 0.1.2 reads only that version, and must be able to take an invitation.
#[test]
fn a_newcomer_is_saved_as_version_1_though_its_sponsor_is_not() {
    let mut sponsor = scene().0.remove(0);
    let (newcomer, sponsor) = (json!(sponsor.invite(9).unwrap()), json!(sponsor));
    assert_eq!((&newcomer["version"], newcomer.get("watch")), (&json!(1), None));
    assert!(sponsor["version"] == 2 && sponsor["watch"].is_object());
}

#[test]
fn a_binary_save_of_a_later_version_or_without_its_end_does_not_open() {
    let mut bytes = postcard::to_allocvec(&scene().0[0]).unwrap();
    let opens = |bytes: &[u8]| postcard::from_bytes::<Member<String>>(bytes).is_ok();
    assert!(opens(&bytes) && (0..bytes.len()).all(|end| !opens(&bytes[..end])));
    bytes[0] = 3;
    assert!(!opens(&bytes));
}

#[test]
fn damaged_packets_and_saves_cause_no_panic() {
    let (mut rng, (members, packets)) = (fastrand::Rng::with_seed(1), scene());
    for _ in 0..3000 {
        let mut bytes = postcard::to_allocvec(&members[rng.usize(..members.len())]).unwrap();
        let saved = bytes.len();
        for packet in packets[rng.usize(..packets.len())..].iter().take(4) {
            bytes = postcard::to_extend(packet, bytes).unwrap();
        }
        for at in [rng.usize(..saved), rng.usize(saved..bytes.len())] {
            bytes[at] = bytes[at].wrapping_add_signed(rng.i8(-3..=3));
        }
        check_save(&bytes);
        check_packets(&bytes[saved..]);
    }
}
