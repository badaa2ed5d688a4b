//! A vector timestamp as a log writes it: a JSON object from host to counter.

use std::borrow::Cow;
use std::fmt;

use anyhow::{Result, anyhow};
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};

/// Calls `entry` for each host and counter, in the order written.
pub fn parse(text: &str, entry: &mut dyn FnMut(&str, u64)) -> Result<()> {
    let text = unescape(text.trim());
    let mut json = serde_json::Deserializer::from_str(&text);
    json.deserialize_map(Entries(entry)).and_then(|()| json.end()).map_err(|error| {
        // The parser's own "line 1" would contradict the line that the caller names.
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        anyhow!(
            "the clock is not a JSON object from host to whole counter: {cause}, at its byte {}",
            error.column()
        )
    })
}

/// Whether `text` is a well-formed timestamp that counts an event of `host`.
pub fn belongs_to(text: &str, host: &str) -> bool {
    let mut counted = false;
    parse(text, &mut |name, counter| counted |= name == host && counter > 0).is_ok() && counted
}

/// Whether `text`, which may be a damaged timestamp, has a key that `wanted` accepts.
pub fn any_key(text: &str, wanted: &dyn Fn(&str) -> bool) -> bool {
    let keys = text.split(',').filter_map(|entry| Some(entry.rsplit_once(':')?.0));
    let mut found = keys.map(|key| key.trim_matches(['{', ' ', '\t', '"', '\'', '\\'])).any(wanted);
    if !found {
        // Only the parser gets a key with a comma or an escape right. It reads as far as it can.
        let _ = parse(text, &mut |name, _| found |= wanted(name));
    }
    found
}

/// Undoes the escaping of a clock that was logged inside a JSON string.
fn unescape(text: &str) -> Cow<'_, str> {
    match text.split_once('"') {
        Some((before, _)) if before.ends_with('\\') => {
            let unquoted = serde_json::from_str(&format!("\"{text}\""));
            Cow::Owned(unquoted.unwrap_or_else(|_| text.replace("\\\"", "\"")))
        }
        _ => Cow::Borrowed(text),
    }
}

struct Entries<'a>(&'a mut dyn FnMut(&str, u64));

impl<'de> Visitor<'de> for Entries<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        #[derive(Deserialize)]
        struct Host<'a>(#[serde(borrow)] Cow<'a, str>);

        while let Some((Host(host), counter)) = map.next_entry()? {
            (self.0)(&host, counter);
        }
        Ok(())
    }
}
