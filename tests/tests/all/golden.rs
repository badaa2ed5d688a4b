//! The published vectors. A change that fails here breaks what users have stored.

use std::collections::BTreeMap;

use bloom_clock::{BloomClock, BloomParams, LogicalClock, ProcessId};
use clock_tests::{Forms, KINDS, kind};
use serde_json::Value;
use vector_clock::{
    CausalBuffer, Dot, Membership, Retirements, StabilityTracker, VectorDelta, VersionVector, Wire,
};

pub fn section(name: &str) -> Vec<Value> {
    let file: Value =
        serde_json::from_str(include_str!("../../../docs/golden-vectors.json")).unwrap();
    let entries = file[name].as_array().unwrap().clone();
    assert!(!entries.is_empty());
    entries
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

pub fn hex(digits: &str) -> Vec<u8> {
    let digits = digits.replace(' ', "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

fn parsed<T: serde::de::DeserializeOwned>(value: &Value) -> T {
    serde_json::from_value(value.clone()).unwrap()
}

/// Each value's type, and its forms as the file gives them.
pub fn values() -> Vec<(String, Forms)> {
    let forms = |entry: &Value| Forms {
        wire: hex(text(&entry["wire"])),
        json: entry["json"].to_string(),
        postcard: hex(text(&entry["postcard"])),
    };
    section("values").iter().map(|entry| (text(&entry["type"]).into(), forms(entry))).collect()
}

/// The file keeps the JSON of each release. Up to 0.1.2, that had numbers of any size.
pub fn as_written_today(name: &str, json: Value) -> Value {
    let today = |part| as_written_today(name, part);
    match json {
        _ if name.starts_with("Dense") || name.starts_with("Bloom") => json,
        Value::Number(number) if number.as_u64() >= Some(1 << 53) => number.to_string().into(),
        Value::Array(items) => items.into_iter().map(today).collect(),
        Value::Object(fields) => fields.into_iter().map(|(key, it)| (key, today(it))).collect(),
        other => other,
    }
}

#[test]
fn each_form_gives_the_others() {
    for (name, golden) in values() {
        let kind = kind(&name);
        let read = (kind.from_wire)(&golden.wire).unwrap();
        assert_eq!((&read.wire, &read.postcard), (&golden.wire, &golden.postcard), "{name}");
        let json = |text| serde_json::from_str::<Value>(text).unwrap();
        assert_eq!(json(&read.json), as_written_today(&name, json(&golden.json)), "{name}");
        assert_eq!((kind.from_json)(golden.json.as_bytes()).as_ref(), Ok(&read), "{name}");
        assert_eq!((kind.from_postcard)(&golden.postcard).as_ref(), Ok(&read), "{name}");
    }
}

#[test]
fn saved_states_open_whole() {
    fn check<T: serde::Serialize + serde::de::DeserializeOwned>(entry: &Value) {
        let postcard = hex(text(&entry["postcard"]));
        for state in [parsed::<T>(&entry["json"]), postcard::from_bytes(&postcard).unwrap()] {
            assert_eq!(serde_json::json!(state), entry["json"]);
            assert_eq!(postcard::to_allocvec(&state).unwrap(), postcard);
        }
    }
    for entry in section("states") {
        match text(&entry["type"]) {
            "CausalBuffer<String>" => check::<CausalBuffer<String>>(&entry),
            "StabilityTracker" => check::<StabilityTracker>(&entry),
            other => panic!("unknown type {other}"),
        }
    }
}

#[test]
fn every_tag_has_a_vector_and_only_one_family() {
    let values = values();
    for kind in KINDS {
        let mut readable =
            values.iter().filter(|(_, forms)| (kind.only_wire)(&forms.wire)).peekable();
        assert!(readable.peek().is_some(), "{} has no vector", kind.name);
        assert!(
            readable.all(|(name, _)| clock_tests::kind(name).family() == kind.family()),
            "{}",
            kind.name
        );
    }
    assert!(
        values.iter().all(|(_, forms)| !logical_clock_core::FOREIGN_TAGS.contains(&forms.wire[0]))
    );
}

#[test]
fn rejected_inputs_name_their_cause() {
    for entry in section("rejected") {
        let error = (kind(text(&entry["type"])).from_wire)(&hex(text(&entry["wire"]))).unwrap_err();
        assert!(error.to_string().contains(text(&entry["error"])), "{entry}: {error}");
    }
}

#[test]
fn bloom_ticks_raise_the_same_cells() {
    fn check<I: ProcessId>(entry: &Value) {
        let params: BloomParams = parsed(&entry["params"]);
        let id: Dot<I> = parsed(&serde_json::json!({"id": entry["id"], "counter": 1}));
        let (mut clock, mut cells) =
            (BloomClock::new(id.id().clone(), params), vec![0; params.m()]);
        for positions in parsed::<Vec<Vec<usize>>>(&entry["positions"]) {
            positions.into_iter().for_each(|at| cells[at] += 1);
            let stamp = match entry["event"].as_str() {
                Some(event) => clock.tick_with(event.as_bytes()),
                None => clock.tick(),
            };
            assert!(stamp.unwrap().cells().eq(cells.iter().copied()), "{entry}");
        }
    }
    for entry in section("bloom_ticks") {
        match text(&entry["id_type"]) {
            "u64" => [check::<u64>, check::<u128>].iter().for_each(|check| check(&entry)),
            "u128" => check::<u128>(&entry),
            "String" => check::<String>(&entry),
            "bytes" => check::<Vec<u8>>(&entry),
            other => panic!("unknown id type {other}"),
        }
    }
}

#[test]
fn fingerprints_stay_the_same() {
    for entry in section("fingerprints") {
        let vector: VersionVector = parsed(&entry["vector"]);
        let bytes = if let Some(members) = entry.get("members") {
            Membership::from_iter(parsed::<Vec<u64>>(members)).pack(&vector).unwrap().to_bytes()
        } else if let Some(base) = entry.get("base") {
            VectorDelta::between(&parsed(base), &vector).unwrap().to_bytes()
        } else {
            parsed::<Retirements>(&entry["retirements"]).prune(&vector).unwrap().to_bytes()
        };
        assert_eq!(bytes, hex(text(&entry["wire"])), "{entry}");
    }
}

#[test]
#[ignore = "`.ci/released` takes the file from the history and runs this"]
fn released_vectors_are_kept() {
    let released = std::fs::read(std::env::var("RELEASED_VECTORS").unwrap()).unwrap();
    let released: BTreeMap<String, Vec<Value>> = serde_json::from_slice(&released).unwrap();
    assert!(!released.is_empty());
    for (name, entries) in released {
        let current = section(&name);
        for entry in entries {
            assert!(current.contains(&entry), "changed or gone from `{name}`: {entry}");
        }
    }
}
