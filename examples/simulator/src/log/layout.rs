//! How a file is laid out: by the user's word, by its header, or in one of the common ways.

use anyhow::{Context, Result, ensure};
use regex::Regex;

use super::{Format, pattern, scan};

#[derive(Debug, Clone, Default)]
pub struct Layout {
    /// Finds the events. Without one, they are found by their `host {clock}` lines.
    pub events: Option<Regex>,
    /// Separates executions.
    pub delimiter: Option<Regex>,
}

/// One execution's share of a file.
#[derive(Debug)]
pub struct Section<'a> {
    pub label: &'a str,
    pub text: &'a str,
    pub first_line: usize,
}

impl Layout {
    pub fn from_flags(format: &Format) -> Result<Self> {
        let events = non_blank(format.regex.as_deref()).map(event_regex);
        let delimiter = non_blank(format.delimiter.as_deref()).map(delimiter_regex);
        Ok(Self {
            events: events.transpose().context("--regex")?,
            delimiter: delimiter.transpose().context("--delimiter")?,
        })
    }

    /// Fills in what the flags left open from the header of `text`, if it has one, and splits the
    /// rest into executions.
    pub fn split<'a>(&mut self, file: &str, text: &'a str) -> Result<Vec<Section<'a>>> {
        let header = Header::find(text);
        if let (None, Some((source, line))) = (&self.events, header.regex) {
            let place = || format!("{file}:{line}: the header's regex");
            self.events = Some(event_regex(source).with_context(place)?);
        }
        if let (None, Some((source, line))) = (&self.delimiter, header.delimiter) {
            let delimiter = delimiter_regex(source);
            // After a blank first line, what is no regex is just a line of the log.
            if delimiter.is_ok() || header.regex.is_some() || source.contains("(?<") {
                let place = || format!("{file}:{line}: the header's delimiter");
                self.delimiter = Some(delimiter.with_context(place)?);
            }
        }

        // The delimiter's line stays in the body: at worst it opens an empty section.
        let mut start =
            header.regex.map_or(0, |(source, _)| scan::offset(text, source) + source.len());
        let mut first_line = header.regex.map_or(1, |(_, line)| line);
        let (body, mut label, mut sections) = (start, "", Vec::new());
        for found in self.delimiter.iter().flat_map(|regex| regex.captures_iter(&text[body..])) {
            let range = found.get(0).map_or(0..0, |whole| body + whole.start()..body + whole.end());
            if text[start..range.start].contains('{') {
                sections.push(Section { label, text: &text[start..range.start], first_line });
            }
            first_line += scan::newlines(&text[start..range.end]);
            label = found.name("trace").map_or("", |trace| trace.as_str());
            start = range.end;
        }
        sections.push(Section { label, text: &text[start..], first_line });
        Ok(sections)
    }
}

/// ShiViz's two opening lines, each with its line number.
struct Header<'a> {
    regex: Option<(&'a str, usize)>,
    delimiter: Option<(&'a str, usize)>,
}

impl<'a> Header<'a> {
    fn find(text: &'a str) -> Self {
        let mut lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
        let first = lines.next();
        let regex =
            first.filter(|(line, _)| line.contains("(?<host>") || line.contains("(?<clock>"));
        let candidate = if regex.is_some() { lines.next() } else { first };
        let header_line = regex.map_or(1, |(_, number)| number);
        // A log that merely opens with a blank line has an event where the delimiter would be.
        let precedes_clock =
            regex.is_none() && lines.next().is_some_and(|(line, _)| scan::looks_like_clock(line));
        let delimiter = candidate.filter(|&(line, number)| {
            let in_place = number == header_line + 1;
            let unmistakable =
                number > 1 && (line.contains("(?<trace>") || in_place && line.starts_with('^'));
            unmistakable || in_place && !precedes_clock && !scan::looks_like_clock(line)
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
    let regex = match source.strip_suffix('$').filter(|rest| !rest.ends_with('\\')) {
        Some(rest) => pattern::compile(&format!(r"{rest}[ \t]*$"))?,
        None => pattern::compile(source)?,
    };
    ensure!(regex.find("x").is_none_or(|found| !found.is_empty()), "it matches the empty string");
    Ok(regex)
}
