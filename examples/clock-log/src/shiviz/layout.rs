//! How a file is laid out: by the user's word, by its header, or in one of the common ways.

use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};
use regex::Regex;

use super::{Format, pattern, scan};

/// The line with which GoVector opens each run when it appends to a file.
static APPENDED_RUN: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?m)^[ \t]*=== Execution #.*===[ \t]*$").expect("a valid regex"));

#[derive(Debug, Clone, Default)]
pub struct Layout {
    /// The regexes that find the events, in the order to try. With none, the layout is a common one.
    pub events: Vec<Regex>,
    /// Separates executions.
    pub delimiter: Option<Regex>,
}

/// A part of a file.
#[derive(Debug)]
pub struct Section<'a> {
    pub label: &'a str,
    pub text: &'a str,
    pub first_line: usize,
}

impl<'a> Section<'a> {
    /// The lines that are not blank, trimmed, each with its number.
    pub fn lines(&self) -> impl Iterator<Item = (&'a str, usize)> + use<'a> {
        self.text.lines().map(str::trim).zip(self.first_line..).filter(|(text, _)| !text.is_empty())
    }
}

/// A file, cut into executions.
#[derive(Debug)]
pub struct Division<'a> {
    pub sections: Vec<Section<'a>>,
    /// Lines where the delimiter took in text that looks like a clock.
    pub missed: Vec<usize>,
    /// Whether it was cut where GoVector appended a run.
    pub is_appended: bool,
}

impl Layout {
    pub fn from_flags(format: &Format) -> Result<Self> {
        let events = non_blank(format.regex.as_deref()).map(event_regex);
        let delimiter = non_blank(format.delimiter.as_deref()).map(delimiter_regex);
        Ok(Self {
            events: Vec::from_iter(events.transpose().context("--regex")?),
            delimiter: delimiter.transpose().context("--delimiter")?,
        })
    }

    /// This layout, completed from the header of `text` if it has one, and the text after that.
    pub fn for_file<'a>(&self, file: &str, text: &'a str) -> Result<(Self, Section<'a>)> {
        let whole = Section { label: "", text, first_line: 1 };
        let (mut layout, header) = (self.clone(), Header::find(&whole));
        if let Some((source, line)) = header.regex.filter(|_| self.events.is_empty()) {
            let place = || format!("{file}:{line}: the header's regex");
            let anywhere = event_regex(source).with_context(place)?;
            layout.events = vec![event_regex(&anchored(source)).with_context(place)?, anywhere];
        }
        let mut last = header.regex;
        if let Some((source, line)) = header.delimiter.filter(|_| self.delimiter.is_none()) {
            let delimiter =
                delimiter_regex(source).and_then(|_| delimiter_regex(&anchored(source)));
            // After a blank first line, what is no regex is just a line of the log.
            if delimiter.is_ok() || header.regex.is_some() || source.contains("(?<") {
                let place = || format!("{file}:{line}: the header's delimiter");
                layout.delimiter = Some(delimiter.with_context(place)?);
                last = header.delimiter;
            }
        }
        let body = last.map_or(whole, |(source, first_line)| Section {
            label: "",
            text: &text[scan::offset(text, source) + source.len()..],
            first_line,
        });
        Ok((layout, body))
    }

    /// Cuts `body` at the delimiter, or without one, where GoVector appended a run.
    pub fn divide<'a>(&self, body: &Section<'a>) -> Division<'a> {
        let Section { mut label, text, mut first_line } = *body;
        // A plain search is many times as fast as the regex, and most logs have no such line.
        let appended = text.contains("=== Execution #").then_some(&*APPENDED_RUN);
        let delimiter = self.delimiter.as_ref().or(appended);
        let (mut start, mut sections, mut missed) = (0, Vec::new(), Vec::new());
        for found in delimiter.into_iter().flat_map(|regex| regex.captures_iter(text)) {
            let whole = found.get(0).expect("a match has a group 0");
            let before = &text[start..whole.start()];
            if before.contains('{') {
                sections.push(Section { label, text: before, first_line });
            }
            first_line += scan::newlines(before);
            missed.extend(scan::looks_like_clock(whole.as_str()).then_some(first_line));
            first_line += scan::newlines(whole.as_str());
            label = found.name("trace").map_or("", |trace| trace.as_str());
            start = whole.end();
        }
        sections.push(Section { label, text: &text[start..], first_line });
        let run = appended.and_then(|regex| regex.find(text));
        let is_appended =
            run.zip(delimiter).is_some_and(|(run, regex)| regex.is_match(run.as_str()));
        Division { sections, missed, is_appended }
    }
}

/// Whether the first line that is not blank is a header's regex.
pub fn opens_with_regex(text: &str) -> bool {
    let line = text.trim_start().lines().next().unwrap_or_default();
    line.contains("(?<host>") || line.contains("(?<clock>")
}

/// A header's line as ShiViz reads it: between `^` and `$`.
fn anchored(source: &str) -> String {
    format!("^{source}$")
}

/// ShiViz's two opening lines, each with its line number.
struct Header<'a> {
    regex: Option<(&'a str, usize)>,
    delimiter: Option<(&'a str, usize)>,
}

impl<'a> Header<'a> {
    fn find(file: &Section<'a>) -> Self {
        let mut lines = file.lines();
        let first = lines.next();
        let regex = first.filter(|(line, _)| opens_with_regex(line));
        let candidate = if regex.is_some() { lines.next() } else { first };
        let header_line = regex.map_or(1, |(_, number)| number);
        // A log that merely opens with a blank line has an event where the delimiter would be.
        let precedes_clock =
            regex.is_none() && lines.next().is_some_and(|(line, _)| scan::looks_like_clock(line));
        let delimiter = candidate.filter(|&(line, number)| {
            let in_place = number == header_line + 1;
            let unmistakable =
                number > 1 && (line.contains("(?<trace>") || in_place && line.starts_with('^'));
            let is_log = precedes_clock || APPENDED_RUN.is_match(line);
            !scan::looks_like_clock(line) && (unmistakable || in_place && !is_log)
        });
        Self { regex, delimiter }
    }
}

fn non_blank(source: Option<&str>) -> Option<&str> {
    source.map(str::trim).filter(|source| !source.is_empty())
}

fn event_regex(source: &str) -> Result<Regex> {
    let regex = pattern::compile(source)?;
    for group in ["host", "clock"] {
        let present = regex.capture_names().flatten().any(|name| name == group);
        ensure!(present, "it has no group `(?<{group}>...)`");
    }
    Ok(regex)
}

fn delimiter_regex(source: &str) -> Result<Regex> {
    // Spaces that nobody can see at the end of its line must not join two executions.
    let rest = source.trim_end_matches('$');
    let regex = match rest.len() < source.len() && !rest.ends_with('\\') {
        true => pattern::compile(&format!(r"{rest}[ \t]*$"))?,
        false => pattern::compile(source)?,
    };
    ensure!(regex.find("x").is_none_or(|found| !found.is_empty()), "it matches the empty string");
    Ok(regex)
}
