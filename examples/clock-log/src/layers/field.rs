//! Finds the field `stamp` in a line of any of the subscriber's forms.
//!
//! ```text
//! full     DEBUG span{a=1}: logical_clock_tower: send reply GET / stamp="AgEB"
//! compact  DEBUG span: logical_clock_tower: send reply GET / stamp="AgEB" a=1
//! pretty   DEBUG logical_clock_tower: send reply GET /, stamp: "AgEB"
//! JSON     {"level":"DEBUG","fields":{"message":"send reply GET /","stamp":"AgEB"}}
//! ```

use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

use anyhow::{Result, ensure};
use memchr::memmem::Finder;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::wrapping;
use crate::shiviz::offset;
use crate::stamp::Stamp;

pub const TARGET: &str = "logical_clock_tower";

static KEY: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new("stamp"));

pub struct Field<'a> {
    /// Where the value is in the line, without its quotes.
    pub value: Range<usize>,
    /// The event's message, if it is worded as the layers word theirs.
    pub message: Option<Cow<'a, str>>,
    pub is_pretty: bool,
}

impl<'a> Field<'a> {
    /// The event's own field. A span may have one of the same name.
    pub fn find(line: &'a str) -> Option<Self> {
        let (mut other, mut tried_json) = (None, false);
        for at in KEY.find_iter(line.as_bytes()) {
            let (before, after) = (&line[..at], &line[at + KEY.needle().len()..]);
            if before.ends_with('"') && after.starts_with('"') && !tried_json {
                tried_json = true;
                if let Some(field) = Self::in_json(line) {
                    return Some(field);
                }
            }
            let Some(before) = before.strip_suffix(' ') else { continue };
            let (before, rest, is_pretty) =
                match (after.strip_prefix('='), after.strip_prefix(": ")) {
                    (Some(rest), _) => (before, rest, false),
                    (_, Some(rest)) => (before.strip_suffix(',').unwrap_or(before), rest, true),
                    _ => continue,
                };
            let message = message_ending(before).map(Cow::Borrowed);
            if message.is_some() {
                return Some(Self { value: value(line, rest), message, is_pretty });
            }
            other.get_or_insert((rest, is_pretty));
        }
        let (rest, is_pretty) = other?;
        let in_span = match is_pretty {
            true => continues_pretty(wrapping::split(line).1),
            false => rest.find(['{', '}']).is_some_and(|at| rest[at..].starts_with("}:")),
        };
        (!in_span).then(|| Self { value: value(line, rest), message: None, is_pretty })
    }

    fn in_json(line: &'a str) -> Option<Self> {
        /// The subscriber puts an event's fields under `fields`, or flattens them.
        #[derive(Deserialize)]
        struct Fields<'a> {
            #[serde(borrow)]
            fields: Option<Box<Fields<'a>>>,
            #[serde(borrow)]
            message: Option<&'a RawValue>,
            #[serde(borrow)]
            stamp: Option<&'a RawValue>,
        }

        let mut json = serde_json::Deserializer::from_str(&line[line.find('{')?..]);
        let mut event = Fields::deserialize(&mut json).ok()?;
        if let Some(fields) = event.fields.take().filter(|fields| fields.stamp.is_some()) {
            event = *fields;
        }
        let message = event.message.and_then(|raw| serde_json::from_str::<String>(raw.get()).ok());
        let message = message.filter(|text| message_ending(text) == Some(text)).map(Cow::Owned);
        Some(Self { value: value(line, event.stamp?.get()), message, is_pretty: false })
    }

    pub fn stamp(&self, line: &str) -> Result<Stamp> {
        let (before, after) = (&line[..self.value.start], &line[self.value.end..]);
        ensure!(!before.ends_with('"') || after.starts_with('"'), "it is cut off");
        Stamp::from_base64(&line[self.value.clone()])
    }
}

/// Where the value that opens `rest` is in `line`.
fn value(line: &str, rest: &str) -> Range<usize> {
    let (rest, end) = match rest.strip_prefix('"') {
        Some(quoted) => (quoted, quoted.find('"')),
        None => (rest, rest.find([' ', ','])),
    };
    offset(line, rest)..offset(line, rest) + end.unwrap_or(rest.len())
}

/// The message of the layers with which `text` ends.
fn message_ending(text: &str) -> Option<&str> {
    let is_step = |word: &&str| matches!(*word, "send" | "receive");
    let mut words = text.rsplit(' ');
    let last = words.next();
    let of_call = words.nth(1).filter(|word| matches!(*word, "request" | "reply"));
    let first = of_call.and(words.next()).filter(is_step).or(last.filter(is_step))?;
    Some(&text[offset(text, first)..])
}

/// Whether `body` gives the location, the thread or a span of an event in the pretty form.
pub fn continues_pretty(body: &str) -> bool {
    ["at ", "on ", "in "].iter().any(|word| body.starts_with(word))
}

/// Whether `line`, in which no stamp was found, is one on which the layers log one.
pub fn lacks_stamp(line: &str, has_target: bool) -> bool {
    // In JSON the target comes after the stamp.
    let is_cut_json = || {
        let messages = [r#""message":"send"#, r#""message":"receive"#];
        !line.ends_with('}') && messages.iter().any(|message| line.contains(message))
    };
    let is_target = |(at, _)| line[at + TARGET.len()..].starts_with([':', '"']);
    line.contains("DEBUG")
        && (has_target && line.match_indices(TARGET).any(is_target) || is_cut_json())
}

/// Whether a line of the layers says that a message went on without its header.
pub fn reports_lost_header(line: &str) -> bool {
    ["action=proceed", "action: proceed", r#""action":"proceed""#].iter().any(|s| line.contains(s))
}
