//! Events that a regex describes.

use regex::Regex;

use super::{Found, Scan, Section, TOO_MANY, line_counter};

/// Reads with the first of `regexes` that finds an event. One that misses some gets a second try
/// on the tidied text.
pub fn scan<'a>(
    section: &Section<'a>,
    regexes: &[Regex],
    tidied: &'a mut Option<Tidied>,
) -> Scan<'a> {
    let mut best = matches(section, &regexes[0]);
    if best.missed.is_empty() {
        return best;
    }
    *tidied = Tidied::new(section);
    for (at, regex) in regexes.iter().enumerate() {
        if at > 0 {
            best = matches(section, regex);
        }
        let second = tidied.as_ref().map(|tidied| tidied.matches(regex));
        best = second.filter(|second| second.events.len() > best.events.len()).unwrap_or(best);
        if !best.events.is_empty() {
            break;
        }
    }
    best
}

/// Applies `regex` over the whole text, as ShiViz does.
fn matches<'a>(section: &Section<'a>, regex: &Regex) -> Scan<'a> {
    let text = section.text;
    let (mut line_at, mut read) = (line_counter(section), 0);
    let events = regex.captures_iter(text).take(TOO_MANY).map(|found| {
        let whole = found.get(0).expect("a match has a group 0").range();
        let clock = found.name("clock").map_or(whole.start..whole.start, |clock| clock.range());
        let line_start = read + text[read..whole.start].rfind('\n').map_or(0, |at| at + 1);
        read = whole.end;
        Found {
            host: found.name("host").map_or("", |host| host.as_str()).into(),
            line: line_at(clock.start),
            clock: &text[clock],
            extent: &text[line_start..whole.end],
        }
    });
    Scan::new(section, events.collect())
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
    fn new(section: &Section<'_>) -> Option<Self> {
        let mut tidied = Self { text: String::new(), lines: Vec::new() };
        for (text, line) in section.lines() {
            tidied.text.extend([text, "\n"]);
            tidied.lines.push(line);
        }
        (tidied.text.trim_matches('\n') != section.text.trim_matches('\n')).then_some(tidied)
    }

    fn matches(&self, regex: &Regex) -> Scan<'_> {
        let mut scan = matches(&Section { label: "", text: &self.text, first_line: 0 }, regex);
        for line in scan.events.iter_mut().map(|event| &mut event.line).chain(&mut scan.missed) {
            *line = self.lines.get(*line).or(self.lines.last()).copied().unwrap_or(1);
        }
        scan
    }
}
