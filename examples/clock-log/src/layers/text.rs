//! The subscriber's text forms: full, compact and pretty.
//!
//! ```text
//! TIME LEVEL THREAD SPANS: TARGET: FILE:LINE: MESSAGE FIELDS
//! ```
//!
//! Any part before the message may be turned off. Span fields stand in braces in the full form, at
//! the line's end in the compact form, and on further lines in the pretty form. Nothing is escaped.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::field::{Field, Reading, TARGET};
use super::wrapping;
use crate::shiviz::offset;

pub const LEVELS: [&str; 5] = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR"];

static STAMP: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new("stamp"));
static LINE_STAMP: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new("line_stamp"));
static FAULT: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new("fault"));

/// Text that reads as a field: ` key=` or, in the pretty form, `, key: `.
#[derive(Clone, Copy)]
struct Key<'a> {
    before: &'a str,
    rest: &'a str,
    is_pretty: bool,
}

fn keys<'a>(line: &'a str, key: &'static Finder<'_>) -> impl Iterator<Item = Key<'a>> {
    key.find_iter(line.as_bytes()).filter_map(|at| {
        let (before, after) = (line[..at].strip_suffix(' ')?, &line[at + key.needle().len()..]);
        match after.strip_prefix('=') {
            Some(rest) => Some(Key { before, rest, is_pretty: false }),
            None => {
                let (before, rest) =
                    (before.strip_suffix(',').unwrap_or(before), after.strip_prefix(": ")?);
                Some(Key { before, rest, is_pretty: true })
            }
        }
    })
}

/// The keys that follow a message of the layers, each with that message.
fn steps<'a>(line: &'a str, key: &'static Finder<'_>) -> impl Iterator<Item = (&'a str, Key<'a>)> {
    keys(line, key).filter_map(|key| Some((message_ending(key.before)?, key)))
}

/// Whether `text` may have a stamp or a fault, in any form. Most lines have neither.
pub fn has_key(text: &str) -> bool {
    let is_word = |at: usize| !text[..at].ends_with("time") && !text[..at].ends_with("Time");
    STAMP.find_iter(text.as_bytes()).any(is_word) || FAULT.find(text.as_bytes()).is_some()
}

/// Whether `text` has a message of the layers with its first field.
pub fn has_step(text: &str) -> bool {
    steps(text, &STAMP).chain(steps(text, &FAULT)).next().is_some()
}

/// `body` is the line after any prefix and time.
pub fn read(line: &str, body: &str) -> Reading {
    if let Some(field) = of_layers(line, body) {
        return Reading::Stamp(field);
    }
    let last = line.rsplit(' ').next().and_then(|word| word.strip_prefix("line_stamp="));
    let fault = steps(body, &FAULT).next();
    let is_fault = fault.is_some_and(|(step, _)| check_head(&body[..offset(body, step)]).is_some());
    if let Some(value) = last.filter(|_| !is_fault) {
        return Reading::Stamp(Field { may_go_on: true, ..Field::own(line, value, true) });
    }
    if let Some((_, fault)) = fault {
        let proceeds = ["action=proceed", "action: proceed"].iter().any(|s| fault.rest.contains(s));
        return if proceeds { Reading::LostHeader } else { Reading::Nothing };
    }
    match of_application(line) {
        Some(field) => Reading::Stamp(field),
        None if lacks_stamp(line) => Reading::Damaged,
        None => Reading::Nothing,
    }
}

/// The stamp of a line that has the very shape of the layers' lines.
fn of_layers(line: &str, body: &str) -> Option<Field> {
    let first = steps(body, &STAMP).next()?;
    // Span fields can imitate a whole line. They stand before the true stamp, or all after it.
    let has_braces = spans_start(&body[..offset(body, first.0)]).is_some();
    let (message, key) = if has_braces { steps(body, &STAMP).last()? } else { first };
    let has_target = check_head(&body[..offset(body, message)])?;
    let field = Field::new(line, key.rest, Some(message), has_target);
    let is_last = matches!(&line[field.value.end..], "" | "\"");
    (is_last || !has_braces).then_some(Field { is_sure: true, may_go_on: key.is_pretty, ..field })
}

/// If `head` is what stands before a message of the layers, whether it has their target.
fn check_head(head: &str) -> Option<bool> {
    let is_time = |word: &&str| word.starts_with(|c: char| c.is_ascii_digit());
    let rest = match head.split_ascii_whitespace().find(|word| !is_time(word)) {
        Some(level @ "DEBUG") => &head[offset(head, level) + level.len()..],
        Some(level) if LEVELS.contains(&level) => return None,
        _ => head,
    };
    let (thread, labels) = match spans_start(rest) {
        Some(at) => (&rest[..at], rest[at..].rsplit_once("}:")?.1.split_once(' ')?.1),
        None => rest.split_at(rest.find(':').map_or(rest.len(), |at| word_start(rest, at))),
    };
    let is_name = |word: &&str| !word.starts_with("ThreadId(");
    let has_target = labels.split(' ').any(is_target);
    // A thread's name may have spaces, but then it cannot be told from a message.
    let is_thread = thread.split_ascii_whitespace().filter(is_name).count() <= 1;
    let are_labels = labels.split_ascii_whitespace().all(|word| word.ends_with(':'));
    let is_plain =
        !thread.contains(": ") && !thread.contains(',') && !labels.contains(['{', '}', '=']);
    (is_thread && are_labels && is_plain).then_some(has_target)
}

fn is_target(word: &str) -> bool {
    word.contains(':') && word.split(':').any(|part| part == TARGET)
}

/// What reads as a field `stamp`, or as a `line_stamp` after which a collector has added text.
fn of_application(line: &str) -> Option<Field> {
    if let Some(key) = open_keys(line, &LINE_STAMP).last() {
        return Some(Field { is_expected: false, ..Field::own(line, key.rest, false) });
    }
    let mut found = open_keys(line, &STAMP);
    let first = found.next()?;
    let worded = [first].into_iter().chain(found).find(|key| message_ending(key.before).is_some());
    let key = worded.unwrap_or(first);
    let field = Field::new(line, key.rest, message_ending(key.before), line.contains(TARGET));
    Some(Field { may_go_on: key.is_pretty, ..field })
}

/// The keys that are in no span and no quoted value.
fn open_keys<'a>(line: &'a str, key: &'static Finder<'_>) -> impl Iterator<Item = Key<'a>> {
    let spans = spans_start(line).zip(line.rfind("}:")).map_or(0..0, |(start, end)| start..end);
    let mut quoted = quoted_values(line).peekable();
    keys(line, key).filter(move |key| {
        let at = key.before.len();
        while quoted.next_if(|&(_, end)| end <= at).is_some() {}
        let is_quoted = quoted.peek().is_some_and(|&(start, _)| start <= at);
        !(is_quoted || spans.contains(&at) || key.is_pretty && is_trailer(wrapping::split(line).1))
    })
}

/// Whether what follows `before` in `line` is in a span, or on a line of the layers.
pub fn is_within(before: &str, line: &str) -> bool {
    has_step(line) || spans_start(before).is_some() && line[before.len()..].contains("}:")
}

/// Where each `="…"` or `: "…"` begins and ends.
fn quoted_values(line: &str) -> impl Iterator<Item = (usize, usize)> {
    let mut quotes = line.match_indices('"').map(|(at, _)| at);
    std::iter::from_fn(move || {
        let start = quotes.find(|&at| line[..at].ends_with('=') || line[..at].ends_with(": "))?;
        let escapes = |at: usize| at - line[..at].trim_end_matches('\\').len();
        Some((start, quotes.find(|&at| escapes(at) % 2 == 0)?))
    })
}

/// The line's level: the first word that is one, unless span fields come before it.
pub fn level(line: &str) -> Option<&str> {
    let mut words = line.split_ascii_whitespace();
    let word = words.find(|word| LEVELS.contains(word) || spans_start(word).is_some())?;
    LEVELS.contains(&word).then_some(word)
}

/// Where the spans of the full form begin, if one of them has fields.
pub fn spans_start(text: &str) -> Option<usize> {
    let follows_name =
        |&at: &usize| text[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
    memchr::memchr_iter(b'{', text.as_bytes()).find(follows_name).map(|at| word_start(text, at))
}

fn word_start(text: &str, at: usize) -> usize {
    text[..at].rfind(' ').map_or(0, |space| space + 1)
}

/// The message of the layers with which `text` ends.
pub fn message_ending(text: &str) -> Option<&str> {
    let is_step = |word: &&str| matches!(*word, "send" | "receive");
    let mut words = text.rsplit(' ');
    let last = words.next();
    let of_call = words.nth(1).filter(|word| matches!(*word, "request" | "reply"));
    let first = of_call.and(words.next()).filter(is_step).or(last.filter(is_step))?;
    Some(&text[offset(text, first)..])
}

/// Whether `body` gives the location, the thread or a span of an event in the pretty form.
pub fn is_trailer(body: &str) -> bool {
    ["at ", "on ", "in "].iter().any(|word| body.starts_with(word))
}

/// Whether `line`, in which no stamp was found, is one on which the layers log one.
pub fn lacks_stamp(line: &str) -> bool {
    // In JSON the target comes after the stamp.
    let is_cut_json = || {
        let messages = [r#""message":"send"#, r#""message":"receive"#];
        !line.ends_with('}') && messages.iter().any(|message| line.contains(message))
    };
    let is_cut_text = || level(line) == Some("DEBUG") && line.split(' ').any(is_target);
    line.contains("DEBUG") && (line.contains(TARGET) && is_cut_text() || is_cut_json())
}
