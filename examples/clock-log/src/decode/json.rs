//! `clock-log decode --json`. Ids and times are text, since they pass what JavaScript's numbers hold.

use anyhow::Result;
use serde_json::{Value, json};

use super::{decode, hybrid_text, readings, without_name};
use crate::short::SIGN;
use crate::stamp::{Clock, Stamp};

pub fn decode_json(text: &str) -> Result<Value> {
    let value = |value: &str| {
        let (text, bare) = (decode(value)?, value.trim().trim_matches('"'));
        let encodings = hybrid_text(bare).map_or_else(|| readings(value), |bytes| vec![bytes]);
        let stamps = match bare.starts_with(SIGN) {
            true => vec![Stamp::from_text(bare)?],
            false => encodings.iter().flat_map(|bytes| Stamp::from_any_wire(bytes)).collect(),
        };
        // The text may be both hex and base64.
        let stamp = if let [only] = &stamps[..] { describe(only) } else { Value::Null };
        Ok(json!({"text": text, "stamp": stamp}))
    };
    let values = without_name(text).split(',').map(value).collect::<Result<Vec<_>>>()?;
    Ok(json!({"values": values}))
}

fn describe(stamp: &Stamp) -> Value {
    let clock = match stamp.clock {
        Clock::Vector => "vector",
        Clock::Dense(_) => "dense",
        Clock::Bounded => "bounded",
        Clock::Lamport => "lamport",
        Clock::Hybrid => "hybrid",
        Clock::Dependency => "dependency",
        Clock::Bloom(_) => "bloom",
    };
    let entries = stamp.entries.iter();
    let entries =
        entries.map(|(id, time)| json!({"process": id.to_string(), "time": time.to_string()}));
    json!({
        "clock": clock,
        "process": stamp.own().map(|(id, _)| id.to_string()),
        "entries": Value::from_iter(entries),
        "floor": stamp.floor.to_string(),
    })
}
