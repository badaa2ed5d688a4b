//! Finds the events in an execution's text, and the timestamps that belong to none of them.

mod by_regex;
mod json_lines;
mod lines;
mod messages;
mod unread;

use std::borrow::Cow;

use anyhow::Result;

pub use self::by_regex::Tidied;
pub use self::messages::assign_messages;
pub use self::unread::looks_like_clock;
use super::layout::{Layout, Section};
use crate::limits;

/// Enough events to refuse the log, so that the rest need not be read.
const TOO_MANY: usize = limits::LOG_EVENTS + 1;

/// One event, in slices of its section.
#[derive(Debug)]
pub struct Found<'a> {
    pub host: Cow<'a, str>,
    pub clock: &'a str,
    /// The whole event, with its message.
    pub extent: &'a str,
    /// The clock's line.
    pub line: usize,
}

#[derive(Debug)]
pub struct Scan<'a> {
    pub events: Vec<Found<'a>>,
    /// Lines with text that looks like a clock, but was not read as one.
    pub missed: Vec<usize>,
}

impl<'a> Scan<'a> {
    /// Every layout ends here, so that none can drop a timestamp without a word.
    fn new(section: &Section<'a>, events: Vec<Found<'a>>) -> Self {
        Self { missed: unread::lines(section, &events), events }
    }
}

/// Finds a section's events. `tidied` is room for a copy of the text, should one be needed.
pub fn scan<'a>(
    file: &str,
    section: &Section<'a>,
    layout: &Layout,
    tidied: &'a mut Option<Tidied>,
) -> Result<Scan<'a>> {
    if !layout.events.is_empty() {
        return Ok(by_regex::scan(section, &layout.events, tidied));
    }
    let mut events = lines::events(section);
    if events.is_empty() {
        events = json_lines::events(file, section)?;
    }
    Ok(Scan::new(section, events))
}

pub fn newlines(text: &str) -> usize {
    memchr::memchr_iter(b'\n', text.as_bytes()).count()
}

/// Where `part`, a slice of `text`, begins.
pub fn offset(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

/// Gives the line of each offset into `section`. The offsets must not fall.
fn line_counter(section: &Section<'_>) -> impl FnMut(usize) -> usize {
    let (mut counted, mut line) = (0, section.first_line);
    move |offset| {
        line += newlines(&section.text[counted..offset]);
        counted = offset;
        line
    }
}
