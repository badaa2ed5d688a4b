//! `decode` on everything that the wire format has.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use clock_log::decode;
use serde_json::Value;

use crate::command::Folder;
use crate::fleet::{Plan, hybrid_vectors};

#[test]
fn every_golden_vector_is_described_from_hex_and_from_base64() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/golden-vectors.json");
    let golden: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let values = golden["values"].as_array().unwrap();
    assert!(values.len() > 50);
    for value in values {
        let (hex, name) = (value["wire"].as_str().unwrap(), value["type"].as_str().unwrap());
        let words = decode(hex).unwrap_or_else(|error| panic!("{name} {hex}: {error}"));
        let title = words.lines().next().unwrap().to_lowercase().replace(' ', "");
        let kind = name.split('<').next().unwrap().replace("Piggyback", "Clock").to_lowercase();
        assert!(title.contains(&kind), "{name}: {words}");

        let bytes =
            Vec::from_iter(hex.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()));
        for text in [BASE64_STANDARD.encode(&bytes), BASE64_URL_SAFE_NO_PAD.encode(&bytes)] {
            assert_eq!(decode(&text).unwrap(), words, "{text}");
        }
    }
}

#[test]
fn each_field_is_put_in_words() {
    for (hex, words) in [
        ("04 01 07 03", "knows 3 event(s) of process 7"),
        ("08 00 01 07 02 01 00", "has events 3 to 4 of process 7"),
        ("12 07 03 01 02 05 01", "process: 7\n  event: 3\n  a null event"),
        ("12 07 03 01 02 05 00", "event: 3\n  follows event 5 of process 2"),
        ("14 07 03", "sender: 7\n  its latest event: 3"),
        ("22 01 00 03 01 02", "cells: [3, 4]\n  sum: 7"),
        ("4a 07 05 03 09", "process: 7\n  time: 1970-01-01T00:00:00.005Z\n  counter: 3"),
        // As base64 this is no value, which is no reason to refuse it.
        ("0208ac02", "time: 300"),
    ] {
        let described = decode(hex).unwrap();
        assert!(described.contains(words), "{described}");
    }
}

#[test]
fn a_value_may_come_as_it_was_copied() {
    let expected = "Lamport stamp (4 bytes)\n  process: 8\n  time: 300\n";
    for value in
        ["AgisAg==", "stamp=\"AgisAg\"", "\"stamp\":\"AgisAg\"", "0x0208AC02", "\\x0208ac02"]
    {
        assert_eq!(decode(value).unwrap(), expected, "{value}");
    }
    let folder = Folder::new();
    assert_eq!(folder.text("decode 02 08 ac 02", &[]), expected);
    let two = folder.text("decode Logical-Clock-Bin: AgisAg, AgisAg", &[]);
    assert_eq!(two, format!("{expected}\n{expected}"));
    assert!(decode("03 02 75 70 01").unwrap().contains("process: up\n"));
    assert!(decode("03 02 ff 00 01").unwrap().contains("process: ff00\n"));

    folder.refuses("decode Agis", &[], &["all of it copied"]);
    folder.refuses("decode 0208ac0200", &[], &["damaged"]);
    folder.refuses("decode c001", &[], &["other projects"]);
    folder.refuses("decode 7f", &[], &["no type has the tag 7f"]);
    folder.refuses("decode what?", &[], &["neither base64 nor hex"]);
}

#[test]
fn hybrid_times_are_dates_and_a_guess_is_marked_as_one() {
    let stamp = hybrid_clock::HybridStamp::new(7u64, 1_769_860_800_123, 5).unwrap();
    assert!(decode(&crate::base64(&stamp)).unwrap().contains("time: 2026-01-31T12:00:00.123Z\n"));
    assert_eq!(decode(&stamp.to_string()).unwrap(), decode(&crate::base64(&stamp)).unwrap());
    assert!(decode("2026-01-31T12:00:00.123Z-0005-web-1").unwrap().contains("process: web-1\n"));

    let fleet = hybrid_vectors(&Plan { seed: 1, services: 2, events: 1, restarts: 0.0 }, 4);
    let words = decode(&fleet.base64(0)).unwrap();
    let time = fleet.events[0].stamp.time();
    assert!(words.contains(&format!("{time} (if hybrid, 2026-01-31T12:00:00.0")), "{words}");
    assert!(!decode("GgEBAgAB").unwrap().contains("hybrid"));
    assert!(decode("GgAAAA").unwrap().contains("no single event"));
}

#[test]
fn json_gives_a_stamps_ids_and_times_as_text() {
    let stamp = crate::base64(&vector_clock::LamportStamp::new(u64::MAX, 1u64 << 60));
    let decoded = crate::command::Folder::new().json("decode", &[&stamp]);
    let entry = serde_json::json!({"process": u64::MAX.to_string(), "time": "1152921504606846976"});
    assert_eq!(decoded["values"][0]["stamp"]["entries"][0], entry);
}
