//! `clock-log order`: how two events are related.

mod find;
mod past;
mod proof;

use std::fmt;

use anyhow::{Context, Result};
use logical_clock_core::Causality;
use serde::{Serialize, Serializer};

use self::proof::Proof;
use crate::log::{Log, Origin};

/// How two events are related, and why. It displays as the command's report.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// What the stamps prove. The true relation is always among those that it allows.
    #[serde(serialize_with = "snake_case")]
    pub relation: Causality,
    /// The proof in words, or what stands in its way.
    pub reason: String,
    /// The first event.
    pub first: Event,
    /// The second event.
    pub second: Event,
    /// For an order, a shortest chain of events that proves it, from the earlier of the two to
    /// the later. Otherwise it is empty.
    pub chain: Vec<Event>,
}

/// An event in an [`Answer`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// `None` for a stamp that was asked about, but that no line has.
    pub file: Option<String>,
    /// The number of its line, from 1.
    pub line: Option<usize>,
    /// The service that the line's prefix names, or its ShiViz host.
    pub service: Option<String>,
    /// Its lines without colour codes. Pass it through [`printable`](crate::printable) to show it.
    pub text: String,
    /// The same with a long stamp cut short.
    #[serde(skip)]
    short: String,
}

fn snake_case<S: Serializer>(relation: &Causality, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&relation.to_string().replace(' ', "_"))
}

impl Log {
    /// How two events are related. Each is named by text in its line, by `FILE:LINE`, or by its
    /// stamp in base64 or hex, which need not be in the logs.
    ///
    /// It decodes the stamps between the two events once at most, or with dependency stamps, those
    /// before either.
    ///
    /// # Errors
    /// If a name matches no event or several. Lists the nearest or the matching ones.
    pub fn order(&self, first: &str, second: &str) -> Result<Answer> {
        let find = |which: &str, text: &str| {
            let opening = String::from_iter(text.chars().take(60));
            self.find(text).with_context(|| format!("the {which} event, {opening:?}"))
        };
        let (a, b) = (find("first", first)?, find("second", second)?);
        let Proof { relation, links, mut reason } = proof::prove(self, &a, &b);
        if relation.is_concurrent() {
            reason += " An order through a shared store, such as a database that one wrote and \
                       the other then read, is not seen.";
        }
        let mut used = a.line.iter().chain(&links).chain(&b.line);
        if let Some(&line) = used.find(|&&line| self.lines.get(line).origin == Origin::Doubtful) {
            reason += &format!(
                " The stamp at {} is on a line of the application, where this form of log cannot \
                 tell a field from the text of a message.",
                self.lines.place(line)
            );
        }
        if let Some(place) = self.lost_header.as_ref().filter(|_| relation.may_be_concurrent()) {
            reason += &format!(
                " At {place} a message went on without its header; no stamp records an order that \
                 ran through such a message."
            );
        }

        let (first, second) = (self.event(a.line, first), self.event(b.line, second));
        let links = links.into_iter().map(|line| self.event(Some(line), ""));
        let chain = |from: &Event, to: &Event| {
            [from.clone()].into_iter().chain(links).chain([to.clone()]).collect()
        };
        let chain = match relation {
            Causality::Before => chain(&first, &second),
            Causality::After => chain(&second, &first),
            _ => Vec::new(),
        };
        Ok(Answer { relation, reason, first, second, chain })
    }

    /// The event on `line`, or else that of a `stamp` with no line.
    fn event(&self, line: Option<u32>, stamp: &str) -> Event {
        let place = line.map(|line| self.lines.place(line));
        Event {
            file: place.as_ref().map(|place| place.file.to_string()),
            line: place.map(|place| place.line),
            service: line.and_then(|line| self.lines.service(line)).map(str::to_owned),
            text: line.map_or(stamp, |line| self.lines.text(line)).to_owned(),
            short: line.map_or_else(|| stamp.to_owned(), |line| self.lines.short(line)),
        }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = match self.relation {
            Causality::Before => "the first event happened before the second",
            Causality::After => "the first event happened after the second",
            Causality::Equal => "they are one event",
            Causality::Concurrent => "no stamped message joins the two events",
            _ => "the logs cannot tell which",
        };
        writeln!(f, "{}: {meaning}\n{}\n", self.relation, self.reason)?;
        let between = self.chain.iter().skip(1).take(self.chain.len().saturating_sub(2));
        let mut ends = [("first", &self.first), ("second", &self.second)];
        if self.relation.is_after() {
            ends.reverse();
        }
        let events = [ends[0]].into_iter().chain(between.map(|link| ("", link))).chain([ends[1]]);
        for (label, event) in events {
            let text = crate::printable(event.short.trim()).replace('\n', "\n        ");
            match event.file.as_deref().zip(event.line) {
                Some((file, line)) => writeln!(f, "{label:6}  {file}:{line}: {text}")?,
                None => writeln!(f, "{label:6}  not in the logs: {text}")?,
            }
        }
        Ok(())
    }
}
