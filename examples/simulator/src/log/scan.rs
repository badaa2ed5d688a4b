//! Finds the events in an execution's text.

use std::sync::LazyLock;

use regex::Regex;

use super::layout::Section;
use super::timestamp;
use crate::limits;

/// The part of an event that matters here. Its message does not.
#[derive(Debug)]
pub struct Found<'a> {
    pub host: &'a str,
    pub clock: &'a str,
    pub line: usize,
}

#[derive(Debug, Default)]
pub struct Scan<'a> {
    pub events: Vec<Found<'a>>,
    /// Lines that look like a clock, but are part of no event.
    pub missed: Vec<usize>,
}

impl Scan<'_> {
    /// Whether there is enough to refuse the log, so that the rest need not be read.
    fn is_full(&self) -> bool {
        self.events.len() > limits::LOG_EVENTS
    }
}

static CLOCK: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"\{[ \t]*\\?["'][^"'\n]*["'][ \t]*:[ \t]*-?[0-9]"#).expect("a valid regex")
});

pub fn looks_like_clock(line: &str) -> bool {
    CLOCK.is_match(line)
}

pub fn newlines(text: &str) -> usize {
    memchr::memchr_iter(b'\n', text.as_bytes()).count()
}

/// Where `part`, a slice of `text`, begins.
pub fn offset(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

/// Reads both common layouts. Whether a message stands before its clock or after it, the line
/// that follows a clock is a message, and may hold braces of its own.
pub fn by_lines<'a>(section: &Section<'a>) -> Scan<'a> {
    let numbered = section.text.lines().map(str::trim).zip(section.first_line..);
    let mut lines = numbered.filter(|(text, _)| !text.is_empty());
    let mut scan = Scan::default();
    let mut message_due = lines.clone().nth(1).is_some_and(|(text, _)| is_plainly_a_clock(text));
    while let Some((text, line)) = lines.next().filter(|_| !scan.is_full()) {
        let is_message = message_due && !is_plainly_a_clock(text);
        message_due = false;
        match split(text) {
            Some((host, clock)) if !is_message => {
                scan.events.push(Found { host, clock, line });
                message_due = true;
            }
            _ if looks_like_clock(text) && (!is_message || names_itself(text)) => {
                scan.missed.push(line);
            }
            _ => {}
        }
    }
    scan
}

/// The word before the first free-standing `{`, and the text from there to the last `}`.
fn split(line: &str) -> Option<(&str, &str)> {
    let (open, _) = line.match_indices('{').find(|&(at, _)| line[..at].ends_with([' ', '\t']))?;
    let host = line[..open].split_whitespace().next_back()?;
    Some((host, line.get(open..=line.rfind('}')?).filter(|clock| !clock.is_empty())?))
}

fn is_plainly_a_clock(line: &str) -> bool {
    split(line)
        .is_some_and(|(host, clock)| offset(line, host) == 0 && timestamp::belongs_to(clock, host))
}

/// Whether the first word is also quoted further on, as in a damaged `host {"host":1}`.
fn names_itself(line: &str) -> bool {
    line.split_once(' ').is_some_and(|(word, rest)| rest.contains(&format!("\"{word}\"")))
}

/// Applies `regex` over the whole text, as ShiViz does.
pub fn by_regex<'a>(section: &Section<'a>, regex: &Regex) -> Scan<'a> {
    let text = section.text;
    let mut scan = Scan::default();
    let (mut counted, mut line) = (0, section.first_line);
    let mut line_at = |offset: usize| {
        line += newlines(&text[counted..offset]);
        counted = offset;
        line
    };
    let mut matches = regex.captures_iter(text);
    let mut unread = 0;
    while !scan.is_full() {
        let found = matches.next();
        let whole = found.as_ref().and_then(|found| found.get(0));
        let skipped = &text[unread..whole.map_or(text.len(), |whole| whole.start())];
        scan.missed.extend(CLOCK.find_iter(skipped).map(|clock| line_at(unread + clock.start())));
        let (Some(found), Some(whole)) = (found, whole) else { break };
        let (host, clock) = (found.name("host"), found.name("clock"));
        scan.events.push(Found {
            host: host.map_or("", |host| host.as_str()),
            clock: clock.map_or("", |clock| clock.as_str()),
            line: line_at(clock.unwrap_or(whole).start()),
        });
        unread = whole.end();
    }
    scan.missed.dedup();
    scan
}

/// A section without its blank lines and the spaces at either end of a line. They are enough to
/// hide an event from a regex that spans two lines.
#[derive(Debug)]
pub struct Tidied {
    text: String,
    /// The number that each remaining line has in the file.
    lines: Vec<usize>,
}

impl Tidied {
    /// `None` when there is nothing to tidy.
    pub fn new(section: &Section<'_>) -> Option<Self> {
        let mut tidied = Self { text: String::new(), lines: Vec::new() };
        for (text, line) in section.text.lines().map(str::trim).zip(section.first_line..) {
            if !text.is_empty() {
                tidied.text.extend([text, "\n"]);
                tidied.lines.push(line);
            }
        }
        (tidied.text.trim() != section.text.trim()).then_some(tidied)
    }

    pub fn scan(&self, regex: &Regex) -> Scan<'_> {
        let mut scan = by_regex(&Section { label: "", text: &self.text, first_line: 0 }, regex);
        for line in scan.events.iter_mut().map(|event| &mut event.line).chain(&mut scan.missed) {
            *line = self.lines.get(*line).or(self.lines.last()).copied().unwrap_or(1);
        }
        scan
    }
}
