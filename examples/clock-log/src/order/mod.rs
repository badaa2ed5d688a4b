//! `clock-log order`: how two events are related.

mod find;
mod past;
mod proof;
mod search;

use std::fmt;

use anyhow::Result;
use logical_clock_core::Causality;
use serde::{Serialize, Serializer};

pub use self::find::Named;
use self::proof::Proof;
pub use self::proof::prove;
use crate::log::Log;

/// How two events are related, and why. It displays as the command's report.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// What the stamps prove. The true relation is always among those that it allows.
    #[serde(serialize_with = "relation_key")]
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

/// The JSON values are kept from release to release, which the wording of `Display` is not.
pub fn relation_key<S: Serializer>(relation: &Causality, json: S) -> Result<S::Ok, S::Error> {
    json.serialize_str(match relation {
        Causality::Before => "before",
        Causality::After => "after",
        Causality::Equal => "equal",
        Causality::Concurrent => "concurrent",
        Causality::BeforeOrConcurrent => "before_or_concurrent",
        Causality::AfterOrConcurrent => "after_or_concurrent",
        Causality::EqualOrConcurrent => "equal_or_concurrent",
        _ => "unknown",
    })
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
        let (a, b) =
            (self.named("the first event", first)?, self.named("the second event", second)?);
        let Proof { relation, links, mut reason } = prove(self, &a, &b);
        if relation.is_concurrent() {
            reason += " An order through a shared store, such as a database that one wrote and \
                       the other then read, is not seen.";
        }
        if let Some(caveat) = self.doubt_caveat(a.line.iter().chain(&links).chain(&b.line).copied())
        {
            reason += &format!(" {caveat}");
        }
        if let Some(caveat) = self.lost_header_caveat().filter(|_| relation.may_be_concurrent()) {
            reason += &format!(" {caveat}");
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

    pub(crate) fn lost_header_caveat(&self) -> Option<String> {
        Some(format!(
            "At {} a message went on without its header; no stamp records an order that ran \
             through such a message.",
            self.lost_header.as_ref()?
        ))
    }

    /// The event on `line`, or else that of a `stamp` with no line.
    pub(crate) fn event(&self, line: Option<u32>, stamp: &str) -> Event {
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
        let events = [ends[0]].into_iter().chain(between.map(|link| ("", link)));
        events.chain([ends[1]]).try_for_each(|(label, event)| event.write(label, f))
    }
}

impl Event {
    /// Its lines in a report.
    pub(crate) fn write(&self, label: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = crate::printable(self.short.trim()).replace('\n', "\n        ");
        match self.file.as_deref().zip(self.line) {
            Some((file, line)) => writeln!(f, "{label:6}  {file}:{line}: {text}"),
            None => writeln!(f, "{label:6}  not in the logs: {text}"),
        }
    }
}
