//! JSON that passes through JavaScript, whose numbers are floats.

use std::fmt::Debug;

use clock_tests::kind;
use dependency_tracking::AdaptiveClock;
use hybrid_clock::HybridVectorClock;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use vector_clock::{
    BoundedVectorClock, CausalBuffer, CausalContext, Causality, LamportStamp, LogicalClock,
    Membership, VersionVector,
};

use crate::golden;

/// `JSON.stringify(JSON.parse(json))`.
fn through_javascript(json: Value) -> Value {
    match json {
        Value::Number(number) => format!("{:.0}", number.as_f64().unwrap()).parse().unwrap(),
        Value::Array(items) => items.into_iter().map(through_javascript).collect(),
        Value::Object(fields) => {
            fields.into_iter().map(|(key, value)| (key, through_javascript(value))).collect()
        }
        other => other,
    }
}

#[track_caller]
fn survives<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) {
    assert_eq!(serde_json::from_value::<T>(through_javascript(json!(value))).unwrap(), *value);
}

#[test]
fn hybrid_vectors_come_back_equal() {
    let noon = || 1_769_860_800_000;
    let mut clocks =
        [1u64, 2, 3].map(|id| HybridVectorClock::with_wall_clock(id, 2, noon).unwrap());
    let mut last = clocks[0].tick().unwrap().clone();
    for turn in 1..20 {
        let stamp = clocks[turn % 3].receive(&last).unwrap().clone();
        assert!(last.compare(&stamp) == Causality::Before && stamp.time() > 1 << 53);
        survives(&stamp);
        last = stamp;
    }
    assert!(last.floor() > 1 << 53);

    let mut saved = HybridVectorClock::new(1u64, 2).unwrap();
    for _ in 0..3 {
        saved.tick().unwrap();
    }
    survives(&saved);
}

#[test]
fn so_do_other_types_that_hold_times_and_limits_that_are_turned_off() {
    for time in [(1 << 53) - 1, 1 << 53, (1 << 53) + 1, 115_989_597_388_800_001, u64::MAX - 1] {
        let vector: VersionVector = [(1, time), (2, 3)].into();
        survives(&LamportStamp::<u64>::new(1, time));
        survives(&<CausalContext>::from_ranges([(1, time - 100..=time)]));
        survives(&Membership::from_iter([1, 2]).pack(&vector).unwrap());
        survives(&vector);
    }
    survives(&<BoundedVectorClock>::new(1, usize::MAX).unwrap());
    survives(&<AdaptiveClock>::bounded(1, usize::MAX).unwrap());
    let buffer = json!(CausalBuffer::<()>::new(1, usize::MAX));
    assert_eq!(through_javascript(buffer.clone()), buffer);
}

#[test]
fn every_type_with_ids_does() {
    for (name, forms) in golden::values() {
        if !name.starts_with("Dense") && !name.starts_with("Bloom") {
            let read = (kind(&name).from_wire)(&forms.wire).unwrap();
            let json = through_javascript(read.json.parse().unwrap()).to_string();
            assert_eq!((kind(&name).from_json)(json.as_bytes()), Ok(read), "{name}");
        }
    }
}

#[test]
fn a_counter_in_text_is_decimal_digits_that_fit() {
    let read = |text| serde_json::from_value::<VersionVector<u64, u8>>(json!({"1": text})).ok();
    assert_eq!(read("255"), Some([(1, 255)].into()));
    for text in ["256", "", "+1", "-1", " 1", "1.0", "1e1", "0x1", "18446744073709551616"] {
        assert_eq!(read(text), None, "{text}");
    }
}
