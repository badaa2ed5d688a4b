//! `clock-log causes`: what provably led to an event.

use std::fmt;

use anyhow::Result;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::graph::Graph;
use crate::{Event, Log};

/// It displays as the command's report.
#[derive(Debug, Serialize)]
pub struct Causes {
    pub event: Event,
    /// None is listed before an event that it led to.
    pub causes: Vec<Event>,
    /// How many there are, listed or not.
    pub total: usize,
    #[serde(skip)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    is_filtered: bool,
}

impl Log {
    /// The `limit` nearest events that provably happened before `event`, and match any `filter`.
    ///
    /// # Errors
    /// If `event` names no event or several, or its stamps prove no order.
    #[doc(hidden)]
    pub fn causes(&self, event: &str, filter: Option<&str>, limit: usize) -> Result<Causes> {
        let (named, mut warnings) = (self.named("the event", event)?, Vec::new());
        let graph = Graph::new(self, &self.families[named.family as usize], &mut warnings)?;
        let matches = filter.map(|pattern| self.filter(pattern)).transpose()?.map(|lines| {
            FxHashMap::from_iter(lines.into_iter().map(|line| (self.lines.get(line).event, line)))
        });
        let past = graph.past(self, &named);
        let lines =
            graph.nodes.iter().zip(past).rev().filter_map(|(node, is_cause)| match &matches {
                _ if !is_cause => None,
                Some(matches) => matches.get(&node.line).copied(),
                None => Some(node.line),
            });
        let lines = Vec::from_iter(lines);
        Ok(Causes {
            event: self.event(named.line, event),
            causes: lines.iter().take(limit).map(|&line| self.event(Some(line), "")).collect(),
            total: lines.len(),
            warnings,
            is_filtered: filter.is_some(),
        })
    }
}

impl fmt::Display for Causes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.event.write("event", f)?;
        let kind = if self.is_filtered { "matching event(s)" } else { "event(s)" };
        if self.total == 0 {
            return writeln!(f, "\nThe stamps prove no {kind} to have happened before it.");
        }
        writeln!(
            f,
            "\n{} {kind} provably happened before it. The nearest come first:\n",
            self.total
        )?;
        for (cause, number) in self.causes.iter().zip(1..) {
            cause.write(&format!("{number:>5}"), f)?;
        }
        match self.total - self.causes.len() {
            0 => Ok(()),
            more => writeln!(f, "\nand {more} more; see --limit and --filter"),
        }
    }
}
