//! Rejoins the long lines that a container runtime split.

use anyhow::{Result, ensure};

use super::{Entry, Node, Sink};
use crate::limits;

/// Docker splits a line after 16 KiB.
const DOCKER_PART: usize = 16_000;
/// After so many short records with no line end, a file is taken to drop its line ends.
const PATIENCE: usize = 64;

#[derive(Clone, Copy)]
pub struct Part<'a> {
    /// The parts of standard output and standard error can alternate.
    stream: &'a str,
    end: End,
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    Whole,
    Partial,
    /// Docker marks a whole line by its line end, but some collectors drop those.
    Break,
    NoBreak,
}

impl<'a> Part<'a> {
    /// Splits a line of the Container Runtime Interface: `TIME STREAM TAG TEXT`.
    pub fn in_line(line: &'a str) -> Option<(Self, &'a str)> {
        let (time, rest) =
            line.starts_with(|c: char| c.is_ascii_digit()).then(|| line.split_once(' '))??;
        let (stream, rest) = rest.split_once(' ').filter(|_| time.contains('T'))?;
        let (tags, text) = rest.split_once(' ').unwrap_or((rest, ""));
        let end = End::of_tag(tags).filter(|_| ["stdout", "stderr"].contains(&stream))?;
        Some((Self { stream, end }, text))
    }

    /// What `record` says about its member `key`, which is `text`.
    pub fn in_record(record: &'a Node, key: &str, text: &str) -> Option<Self> {
        let stream = record.text("stream");
        let end = match record.text("logtag").or(record.text("_p")) {
            Some(tags) => End::of_tag(tags)?,
            None if key == "MESSAGE" => match record.text("CONTAINER_PARTIAL_MESSAGE") {
                Some("true") if record.text("CONTAINER_PARTIAL_LAST") != Some("true") => {
                    End::Partial
                }
                _ => End::Whole,
            },
            None if key != "log" => return None,
            None if text.ends_with('\n') => End::Break,
            None => End::NoBreak,
        };
        Some(Self { stream: stream.unwrap_or_default(), end })
    }
}

impl End {
    fn of_tag(tags: &str) -> Option<Self> {
        match tags.split(':').next()? {
            "F" => Some(Self::Whole),
            "P" => Some(Self::Partial),
            _ => None,
        }
    }
}

/// The parts of one stream's unfinished line.
struct Pending {
    service: String,
    stream: String,
    /// Each with the number of its line.
    parts: Vec<(usize, String)>,
    bytes: usize,
    is_sure: bool,
    /// Whether they are known to be of one line.
    is_split: bool,
}

#[derive(Default)]
pub struct Joiner {
    pending: Vec<Pending>,
    /// Whether Docker's records have their line ends, once that shows.
    keeps_line_ends: Option<bool>,
}

impl Joiner {
    /// Gives `sink` any line that `entry` completes.
    pub fn add(&mut self, entry: Entry<'_>, sink: Sink<'_>) -> Result<()> {
        let (Some(Part { stream, end }), Some(text)) = (entry.part, entry.text) else {
            return sink(entry);
        };
        if end == End::Break {
            self.keeps_line_ends = Some(true);
        }
        let is_split = match end {
            End::NoBreak => self.keeps_line_ends == Some(true) || text.len() >= DOCKER_PART,
            _ => true,
        };
        let is_last = match end {
            End::NoBreak => !is_split && self.keeps_line_ends == Some(false),
            _ => end != End::Partial,
        };
        let at =
            self.pending.iter().position(|it| it.service == entry.service && it.stream == stream);
        let mut line = match at {
            Some(at) => self.pending.remove(at),
            None if is_last => return sink(Entry { part: None, ..entry }),
            None => {
                let (service, stream) = (entry.service.to_owned(), stream.to_owned());
                Pending {
                    service,
                    stream,
                    parts: Vec::new(),
                    bytes: 0,
                    is_sure: entry.is_sure,
                    is_split,
                }
            }
        };
        line.parts.push((entry.number, text.to_owned()));
        line.bytes += text.len();
        line.is_split = is_split || is_last;
        let limit = limits::LINE_BYTES;
        ensure!(line.bytes <= limit, "a line that was split is over the limit of {limit} bytes");

        if is_last {
            return line.pass_on(sink);
        }
        let drops_line_ends = !line.is_split && line.parts.len() >= PATIENCE;
        self.pending.push(line);
        if drops_line_ends {
            self.keeps_line_ends = Some(false);
            return self.finish(sink);
        }
        // Lines whose ends were lost must not pile up.
        if self.pending.len() > 1_000 { self.pending.remove(0).pass_on(sink) } else { Ok(()) }
    }

    pub fn finish(&mut self, sink: Sink<'_>) -> Result<()> {
        self.pending.drain(..).try_for_each(|line| line.pass_on(sink))
    }
}

impl Pending {
    fn pass_on(self, sink: Sink<'_>) -> Result<()> {
        let Self { service, parts, is_sure, is_split, .. } = self;
        let mut lines = parts.split_inclusive(|(_, text)| !is_split && text.len() < DOCKER_PART);
        lines.try_for_each(|parts| {
            let text = String::from_iter(parts.iter().map(|(_, text)| text.as_str()));
            let (text, number) = (Some(text.as_str()), parts[0].0);
            sink(Entry { text, number, service: &service, is_sure, part: None })
        })
    }
}
