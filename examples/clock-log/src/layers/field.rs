//! Finds a line's own stamp, in any of the subscriber's forms.
//!
//! ```text
//! full     DEBUG span{a=1}: logical_clock_tower: send reply GET / stamp="AgEB"
//! compact  DEBUG span: logical_clock_tower: send reply GET / stamp="AgEB" a=1
//! pretty   DEBUG logical_clock_tower: send reply GET /, stamp: "AgEB"
//! JSON     {"level":"DEBUG","fields":{"message":"send reply GET /","stamp":"AgEB"}}
//! ```
//!
//! `stamp_lines` ends a line with ` line_stamp=…`, or gives a JSON event that key last.
//!
//! Paths, span fields and messages hold text that the service's users chose. So a stamp is found
//! by its place in the form, and one that could be such text is not [sure](Field::is_sure).

use std::hash::BuildHasher;
use std::ops::Range;

use anyhow::{Result, ensure};
use rustc_hash::FxBuildHasher;

use super::json::Object;
use super::text;
use crate::log::Origin;
use crate::shiviz::offset;
use crate::short::SIGN;
use crate::stamp::Stamp;

pub const TARGET: &str = "logical_clock_tower";

/// What a line says about the clocks.
pub enum Reading {
    Stamp(Field),
    /// A message went on without its header.
    LostHeader,
    /// The layers log a stamp on such a line, but it has none.
    Damaged,
    Nothing,
}

pub struct Field {
    /// Where the value is in the line, without its quotes.
    pub value: Range<usize>,
    pub origin: Origin,
    /// Whether the form shows that the subscriber wrote it as a field of the event.
    pub is_sure: bool,
    /// Whether a value that is no stamp deserves a warning.
    pub is_expected: bool,
    /// Whether further lines may belong to the event, as in the pretty form.
    pub may_go_on: bool,
}

impl Reading {
    /// `body` is the line after any prefix and time.
    pub fn of(line: &str, body: &str) -> Self {
        if !text::has_key(line) {
            return if text::lacks_stamp(line) { Self::Damaged } else { Self::Nothing };
        }
        if text::is_trailer(body) && line[..offset(line, body)].ends_with("    ") {
            return Self::Nothing;
        }
        let opens_object = |&at: &usize| {
            line[at..].starts_with("{\"") || at == offset(line, body) && body.starts_with("{ ")
        };
        let start = memchr::memchr_iter(b'{', line.as_bytes()).find(opens_object);
        let start = start.filter(|&at| !text::has_step(&line[..at]));
        let object = start.and_then(|at| Some((&line[..at], Object::parse(&line[at..])?)));
        match object {
            // Behind anything but a known prefix, the JSON may be part of a message.
            Some((before, (object, ""))) if text::level(before).is_none() => {
                object.read(line, before.len() <= offset(line, body))
            }
            object => match (text::read(line, body), object) {
                (Self::Nothing, Some((before, (object, _)))) if !text::is_within(before, line) => {
                    object.read(line, false)
                }
                (reading, _) => reading,
            },
        }
    }
}

impl Field {
    /// A field whose value opens `rest`. `message` is the event's, if the layers word theirs so.
    pub(super) fn new(line: &str, rest: &str, message: Option<&str>, has_target: bool) -> Self {
        let (rest, end) = match rest.strip_prefix('"') {
            Some(quoted) => (quoted, memchr::memchr(b'"', quoted.as_bytes())),
            None => (rest, rest.find([' ', ','])),
        };
        let origin = match message {
            Some(message) if has_target => Origin::Layer(FxBuildHasher.hash_one(message) as u32),
            _ => Origin::Other,
        };
        Self {
            value: offset(line, rest)..offset(line, rest) + end.unwrap_or(rest.len()),
            origin,
            is_sure: false,
            is_expected: has_target || message.is_some(),
            may_go_on: false,
        }
    }

    /// The field that `stamp_lines` adds.
    pub(super) fn own(line: &str, rest: &str, is_sure: bool) -> Self {
        Self {
            origin: Origin::Own,
            is_sure,
            is_expected: true,
            ..Self::new(line, rest, None, false)
        }
    }

    pub fn stamp(&self, line: &str) -> Result<Stamp> {
        let (before, after) = (&line[..self.value.start], &line[self.value.end..]);
        ensure!(!before.ends_with('"') || after.starts_with('"'), "it is cut off");
        let value = &line[self.value.clone()];
        ensure!(self.origin == Origin::Own || !value.starts_with(SIGN), "it is not base64");
        Stamp::from_text(value)
    }
}
