//! `clock-log races`: the pairs of matching lines that nothing puts in order.
//!
//! There can be as many pairs as the square of the log, so they are counted by ranges, and only
//! the listed ones are visited.

mod across;
mod requests;
mod within;

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{Result, ensure};
use logical_clock_core::Causality;
use serde::Serialize;

use crate::graph::Graph;
use crate::order::relation_key;
use crate::{Event, Log};

/// Which patterns an event matches.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    First,
    Second,
    Both,
}

impl Side {
    const ALL: [Self; 3] = [Self::First, Self::Second, Self::Both];

    /// The sides with which this one makes a pair.
    fn partners(self) -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(move |&other| other != self || self == Self::Both)
    }
}

/// The matching events of one family, each with its side and the line that matched.
type Matches = BTreeMap<usize, (Side, u32)>;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// The stamps prove that no stamped message joins them.
    Concurrent,
    /// They are of one process, and their requests were in progress together.
    Overlapping,
    /// Either may hold, but the logs do not prove it.
    Unproven,
}

/// The pairs of one family. Each is two nodes, the earlier first.
struct Tally {
    limit: usize,
    counts: [u64; 3],
    listed: [Vec<(usize, usize)>; 3],
}

impl Tally {
    /// Counts `count` pairs, and takes from `pairs` only as many as there is room to list.
    fn add(&mut self, kind: Kind, count: u64, pairs: impl Iterator<Item = (usize, usize)>) {
        self.counts[kind as usize] += count;
        let listed = &mut self.listed[kind as usize];
        listed.extend(pairs.take(self.limit - listed.len()));
    }
}

#[derive(Debug, Serialize)]
pub struct Pair {
    pub kind: Kind,
    pub proven: bool,
    /// Of the first to the second.
    #[serde(serialize_with = "relation_key")]
    pub relation: Causality,
    pub first: Event,
    pub second: Event,
}

/// It displays as the command's report.
#[derive(Debug, Default, Serialize)]
pub struct Races {
    /// How many pairs there are of each kind, listed or not.
    pub concurrent: u64,
    pub overlapping: u64,
    pub unproven: u64,
    pub pairs: Vec<Pair>,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl Log {
    /// The pairs of a line that matches `first` and one that matches `second` which are not ordered,
    /// or whose requests overlapped in one process. It lists at most `limit`.
    ///
    /// # Errors
    /// If a pattern matches no event, or the stamps prove no order.
    #[doc(hidden)]
    pub fn races(&self, first: &str, second: &str, limit: usize) -> Result<Races> {
        let mut by_family: BTreeMap<u32, Vec<(Side, u32)>> = BTreeMap::new();
        for (side, which, pattern) in
            [(Side::First, "first", first), (Side::Second, "second", second)]
        {
            let lines = self.filter(pattern)?;
            ensure!(
                !lines.is_empty(),
                "the {which} pattern, {pattern:?}: {}",
                self.near_misses(pattern).trim_end()
            );
            for line in lines {
                by_family.entry(self.lines.get(line).family).or_default().push((side, line));
            }
        }
        let (mut races, mut listed) = (Races::default(), [const { Vec::new() }; 3]);
        if by_family.len() > 1 {
            let cause = "the lines are of several executions or kinds of clock, and only those of one were compared";
            races.warnings.push(cause.to_owned());
        }
        for (family, lines) in by_family {
            let graph = Graph::new(self, &self.families[family as usize], &mut races.warnings)?;
            let mut matches = Matches::new();
            for (side, line) in lines {
                let (known, _) = matches.entry(graph.node(self, line)).or_insert((side, line));
                *known = if *known == side { side } else { Side::Both };
            }
            let mut tally = Tally { limit, counts: [0; 3], listed: Default::default() };
            across::count(&graph, &matches, &mut tally);
            within::count(self, &graph, &matches, &mut tally, &mut races.warnings);

            let totals = [&mut races.concurrent, &mut races.overlapping, &mut races.unproven];
            totals.into_iter().zip(tally.counts).for_each(|(total, count)| *total += count);
            for kind in [Kind::Concurrent, Kind::Overlapping, Kind::Unproven] {
                let pairs = &mut tally.listed[kind as usize];
                pairs.sort_unstable_by_key(|&(earlier, later)| (later, earlier));
                let pairs = pairs.iter().map(|&pair| self.pair(&graph, &matches, kind, pair));
                listed[kind as usize].extend(pairs);
            }
        }
        // Each kind gets its share of the list.
        let ranked = listed.into_iter().flat_map(|pairs| pairs.into_iter().enumerate());
        let mut ranked = Vec::from_iter(ranked);
        ranked.sort_by_key(|&(rank, _)| rank);
        races.pairs = ranked.into_iter().take(limit).map(|(_, pair)| pair).collect();
        races.pairs.sort_by_key(|pair| pair.kind as usize);
        races.warnings.extend(self.lost_header_caveat().filter(|_| races.concurrent > 0));
        Ok(races)
    }

    fn pair(&self, graph: &Graph, matches: &Matches, kind: Kind, (y, z): (usize, usize)) -> Pair {
        let [earlier, later] = [y, z].map(|node| &graph.nodes[node]);
        let relation = match kind {
            Kind::Concurrent => Causality::Concurrent,
            _ if earlier.process == later.process && !graph.processes[later.process].is_reused => {
                Causality::Before
            }
            _ if graph.clock.has_times() => Causality::BeforeOrConcurrent,
            _ => Causality::Unknown,
        };
        let is_swapped = matches[&y].0 == Side::Second || matches[&z].0 == Side::First;
        let (a, b, relation) =
            if is_swapped { (z, y, relation.reverse()) } else { (y, z, relation) };
        let [first, second] = [a, b].map(|node| self.event(Some(matches[&node].1), ""));
        Pair { kind, proven: kind != Kind::Unproven, relation, first, second }
    }
}

impl fmt::Display for Races {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { concurrent, overlapping, unproven, pairs, .. } = self;
        writeln!(
            f,
            "{concurrent} concurrent, {overlapping} overlapping and {unproven} unproven pair(s)"
        )?;
        for Pair { kind, relation, first, second, .. } in pairs {
            let is_ordered = relation.is_exact();
            f.write_str(match kind {
                Kind::Concurrent => "\nconcurrent: no stamped message joins them; an order through a shared store is not seen\n",
                Kind::Overlapping => "\noverlapping: one process logged them in this order, but their requests were in progress together\n",
                Kind::Unproven if is_ordered => "\nunproven: one process logged them in this order, and their requests may have overlapped\n",
                Kind::Unproven => "\nunproven: no chain of logged stamps joins them, but a lost or forgotten message may\n",
            })?;
            let mut ends = [("first", first), ("second", second)];
            if relation.is_after() {
                ends.reverse();
            }
            if is_ordered {
                (ends[0].0, ends[1].0) = ("older", "newer");
            }
            ends.into_iter().try_for_each(|(label, event)| event.write(label, f))?;
        }
        match concurrent + overlapping + unproven - pairs.len() as u64 {
            0 => Ok(()),
            more => writeln!(f, "\nand {more} more; see --limit"),
        }
    }
}
