//! The published vectors. A change that fails here breaks what users have stored.

use std::collections::BTreeMap;

use bloom_clock::{BloomClock, BloomParams, LogicalClock, ProcessId};
use causal_group::Resumable;
use causal_group::hub::{Client, Download, Hub, Operation, Stamp, Upload};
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

/// The run that the wire format describes, and each encoding that it makes.
fn hub_run<I: ProcessId>(ann_id: I, bob_id: I) -> Vec<Vec<u8>> {
    let mut hub = Hub::new(42);
    let mut made = vec![hub.save()];
    let (mut ann, mut bob) = (hub.admit(ann_id).unwrap(), hub.admit(bob_id.clone()).unwrap());
    let viewer = hub.watch();
    made.extend([ann.save(), bob.save(), viewer.save()]);
    made.push(ann.write("hi").unwrap().stamp().to_bytes());
    ann.write("!").unwrap();
    bob.write("yo").unwrap();

    let mut exchange = |hub: &mut Hub<I>, client: &mut Client<I>| {
        let (_, reply) = hub.receive(client.upload()).unwrap();
        made.extend([client.upload().to_bytes(), reply.to_bytes()]);
        made.extend(client.receive(reply).unwrap().iter().map(Operation::to_bytes));
        made.extend([hub.take_journal(), client.take_journal(), hub.save(), client.save()]);
    };
    exchange(&mut hub, &mut ann);
    exchange(&mut hub, &mut bob);
    hub.release(&bob_id);
    hub.limits_mut().tail = 0;
    ann.write("ok").unwrap();
    exchange(&mut hub, &mut ann);
    hub.forget(&bob_id);
    let snapshot = hub.admit(bob_id.clone()).unwrap();
    exchange(&mut hub, &mut bob);

    assert!(bob.restart(snapshot).unwrap().redo.is_empty());
    bob.write("bye").unwrap();
    exchange(&mut hub, &mut bob);
    hub.release(&bob_id);
    hub.limits_mut().batch = 1;
    ann.write("end").unwrap();
    exchange(&mut hub, &mut ann);
    exchange(&mut hub, &mut ann);
    exchange(&mut hub, &mut ann);
    made.extend([viewer.upload().to_bytes(), hub.since(0).to_bytes()]);
    made
}

/// Reads each encoding of a run. A save that follows journal entries is what replaying them gives.
fn check_hub_run<I: ProcessId>(entries: &[Value], ann_id: I, bob_id: I) {
    let wires: Vec<_> = entries.iter().map(|entry| hex(text(&entry["wire"]))).collect();
    assert_eq!(hub_run(ann_id, bob_id)[..wires.len()], wires);
    let (mut hub, mut clients) = (None, BTreeMap::new());
    for (entry, wire) in entries.iter().zip(wires) {
        let again = match text(&entry["type"]) {
            "Upload" => Upload::<I>::from_bytes(&wire).unwrap().to_bytes(),
            "Download" => Download::<I>::from_bytes(&wire).unwrap().to_bytes(),
            "Operation" => Operation::<I>::from_bytes(&wire).unwrap().to_bytes(),
            "Stamp" => {
                let stamp = Stamp::<I>::from_bytes(&wire).unwrap();
                assert_eq!(serde_json::json!(stamp), entry["json"]);
                assert_eq!(postcard::to_allocvec(&stamp).unwrap(), hex(text(&entry["postcard"])));
                parsed::<Stamp<I>>(&entry["json"]).to_bytes()
            }
            "Hub" => hub.get_or_insert(Hub::<I>::resume(&wire).unwrap()).save(),
            "Client" => {
                let resumed = Client::<I>::resume(&wire).unwrap();
                clients.entry(text(&entry["of"])).or_insert(resumed).save()
            }
            "hub entry" => hub.as_mut().unwrap().replay(&wire).map(|_| wire.clone()).unwrap(),
            "client entry" => {
                let client = clients.get_mut(text(&entry["of"])).unwrap();
                client.replay(&wire).map(|_| wire.clone()).unwrap()
            }
            other => panic!("unknown type {other}"),
        };
        assert_eq!(again, wire, "{entry}");
    }
}

#[test]
fn the_hub_writes_and_reads_the_same_run() {
    check_hub_run(&section("hub"), 7u64, 300);
    check_hub_run(&section("hub_with_text_ids"), "ann".to_owned(), "bob".to_owned());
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
