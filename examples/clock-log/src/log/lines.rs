//! The lines that hold events. A stamp is decoded again when it is needed, which keeps a log in
//! memory no larger than its text.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;

use super::own::Completion;
use crate::execution::Place;
use crate::layers::wrapping;
use crate::limits;
use crate::stamp::{Clock, Stamp};

/// Where a line is from, as numbers of [names](Lines::name).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Source {
    pub file: u32,
    /// What its prefix names, which may be nothing, or its ShiViz host.
    pub service: u32,
}

/// What wrote a line. The first kind describes an event best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// With a hash of the message.
    Layer(u32),
    /// The application, through `stamp_lines`.
    Own,
    Shiviz,
    /// The application logged a stamp, or the subscriber left the target out.
    Other,
    /// The same, where it could be a user's text, though the service's other stamps allow it.
    Doubtful,
}

/// The event of a line that turned out to have none.
const LEFT_OUT: u32 = u32::MAX;

#[derive(Debug)]
pub struct Line {
    pub source: Source,
    pub number: usize,
    pub origin: Origin,
    /// The position of its family in the log.
    pub family: u32,
    /// The line that stands for its event: itself, unless several have that stamp.
    pub event: u32,
    /// Where its text ends, and the next line's begins.
    end: usize,
    /// Where the stamp is in its text.
    stamp: Range<u32>,
}

#[derive(Debug, Default)]
pub struct Lines {
    text: String,
    lines: Vec<Line>,
    completions: FxHashMap<u32, Completion>,
    names: Vec<Arc<str>>,
    numbers: FxHashMap<Arc<str>, u32>,
}

impl Lines {
    /// The number that stands for the name of a file or a service.
    pub fn name(&mut self, name: &str) -> u32 {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            let (name, number) = (Arc::<str>::from(name), self.names.len() as u32);
            self.names.push(name.clone());
            self.numbers.insert(name, number);
            number
        })
    }

    pub fn name_of(&self, number: u32) -> &str {
        &self.names[number as usize]
    }

    /// Keeps an event's `text`, in which `stamp` is one that can be read, and returns its position.
    pub fn push(
        &mut self,
        source: Source,
        number: usize,
        text: &str,
        stamp: Range<usize>,
        origin: Origin,
    ) -> Result<u32> {
        let (event, limit) = (self.len(), limits::STAMPED_LINES);
        ensure!(self.lines.len() < limit, "the logs are over the limit of {limit} events");
        let stamp = stamp.start.try_into()?..stamp.end.try_into()?;
        self.text += text;
        let end = self.text.len();
        self.lines.push(Line { source, number, origin, family: 0, event, end, stamp });
        Ok(event)
    }

    pub fn len(&self) -> u32 {
        self.lines.len() as u32
    }

    /// The lines that hold events.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = u32> + Clone {
        (0..self.len()).filter(|&line| self.get(line).event != LEFT_OUT)
    }

    pub fn leave_out(&mut self, line: u32) {
        self.get_mut(line).event = LEFT_OUT;
    }

    pub fn get(&self, line: u32) -> &Line {
        &self.lines[line as usize]
    }

    pub fn get_mut(&mut self, line: u32) -> &mut Line {
        &mut self.lines[line as usize]
    }

    pub fn place(&self, line: u32) -> Place {
        let Line { source, number, .. } = *self.get(line);
        Place { file: self.names[source.file as usize].clone(), line: number }
    }

    /// The service that the line's prefix names, or its ShiViz host.
    pub fn service(&self, line: u32) -> Option<&str> {
        Some(self.name_of(self.get(line).source.service)).filter(|name| !name.is_empty())
    }

    pub fn text(&self, line: u32) -> &str {
        let start = line.checked_sub(1).map_or(0, |previous| self.get(previous).end);
        &self.text[start..self.get(line).end]
    }

    /// Of several lines about one event, the least stands for it, whatever the order of the files.
    pub fn rank(&self, line: u32) -> (Origin, &str, &str) {
        let Line { origin, source, .. } = self.get(line);
        (*origin, self.text(line), self.name_of(source.file))
    }

    /// The text before the stamp, the stamp, and the text after it.
    pub fn parts(&self, line: u32) -> [&str; 3] {
        let (text, Range { start, end }) = (self.text(line), self.get(line).stamp.clone());
        [&text[..start as usize], &text[start as usize..end as usize], &text[end as usize..]]
    }

    /// The stamp of `line`, whose family has the kind `clock`.
    pub fn stamp(&self, line: u32, clock: Clock) -> Stamp {
        let (Line { source, origin, .. }, [_, stamp, _]) = (self.get(line), self.parts(line));
        match (origin, self.completion(line)) {
            (Origin::Shiviz, _) => Stamp::from_json(clock, self.name_of(source.service), stamp),
            (_, Some(Completion { whole, floor, changes })) => {
                let mut stamp = self.stamp(*whole, clock);
                stamp.change(changes, *floor);
                stamp
            }
            _ => Stamp::from_text(stamp).expect("it was decoded when the line was read"),
        }
    }

    pub fn complete(&mut self, line: u32, completion: Completion) {
        self.completions.insert(line, completion);
    }

    pub fn completion(&self, line: u32) -> Option<&Completion> {
        self.completions.get(&line)
    }

    /// The text, with a long stamp cut short, and with its service if only an export named that.
    pub fn short(&self, line: u32) -> String {
        let (origin, [before, stamp, after]) = (self.get(line).origin, self.parts(line));
        if origin == Origin::Shiviz {
            return self.text(line).to_owned();
        }
        let service = self.service(line).filter(|_| wrapping::split(before).0.is_empty());
        let prefix = service.map_or_else(String::new, |service| format!("{service} | "));
        match stamp.get(..12).filter(|_| stamp.len() > 24) {
            Some(opening) => format!("{prefix}{before}{opening}...{after}"),
            None => format!("{prefix}{before}{stamp}{after}"),
        }
    }

    /// The same, but without the host and the clock of a ShiViz event.
    pub fn message(&self, line: u32) -> String {
        let (Line { source, origin, .. }, [before, _, after]) = (self.get(line), self.parts(line));
        match origin {
            Origin::Shiviz => {
                let before = before.trim_end();
                let host = self.name_of(source.service);
                format!("{}\n{after}", before.strip_suffix(host).unwrap_or(before))
            }
            _ => self.short(line),
        }
    }
}
