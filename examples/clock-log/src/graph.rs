//! The proven order of one family, as a graph with an edge for each entry that rose.
//!
//! It takes memory in proportion to the log, where an [`Execution`](crate::Execution) has a table
//! of events times hosts.

use std::ops::Range;

use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;

use crate::execution::owners;
use crate::log::{Family, Log};
use crate::order::Named;
use crate::stamp::{Clock, Id, Stamp};

/// How many processes one pass of [`Graph::knowledge`] follows.
pub const COLUMNS: usize = 16;

pub struct Process {
    pub id: Id,
    /// Its events, by rising time.
    pub events: Vec<usize>,
    times: Vec<u64>,
    /// Two clocks had its id. So its events are in no order, and nothing is proven to follow them.
    pub is_reused: bool,
}

#[derive(Clone)]
pub struct Node {
    pub line: u32,
    pub process: usize,
    /// How many events of its process come before it.
    pub position: u32,
    pub time: u64,
    pub floor: u64,
    parents: Range<usize>,
}

pub struct Graph {
    pub clock: Clock,
    pub processes: Vec<Process>,
    /// Causes come first. With Lamport or hybrid times, they are sorted by time.
    pub nodes: Vec<Node>,
    /// Whether stamps that count events name one with no line, through which an order may run.
    pub has_gaps: bool,
    parents: Vec<u32>,
    numbers: FxHashMap<Id, usize>,
    /// For each line that stands for an event, that event.
    of_line: Vec<u32>,
}

impl Graph {
    /// Decodes each stamp once, or a vector three times.
    ///
    /// # Errors
    /// If the stamps name no process, or contradict each other.
    pub fn new(log: &Log, family: &Family, warnings: &mut Vec<String>) -> Result<Self> {
        let (clock, place) = (family.clock, log.lines.place(family.first_line));
        let is_bloom = matches!(clock, Clock::Bloom(_));
        ensure!(!is_bloom, "{place}: Bloom stamps name no event, so they prove no order");
        ensure!(!family.unowned.is_reused, "{place}: two clocks had one id, so no order is proven");
        let inferred = clock.is_vector().then(|| owners::infer(log, family, warnings));
        let mut timelines = Vec::from_iter(inferred.as_ref().unwrap_or(&family.processes));
        timelines.sort_unstable_by_key(|&(id, _)| id);

        let (processes, nodes, parents, numbers) = Default::default();
        let of_line = vec![0; log.lines.len() as usize];
        let mut graph =
            Self { clock, processes, nodes, has_gaps: false, parents, numbers, of_line };
        let mut count = 0;
        for (number, &(id, timeline)) in timelines.iter().enumerate() {
            let times = Vec::from_iter(timeline.slots.iter().map(|slot| slot.time));
            let events = Vec::from_iter(count..count + times.len());
            count += times.len();
            graph.numbers.insert(id.clone(), number);
            let (id, is_reused) = (id.clone(), timeline.is_reused);
            graph.processes.push(Process { id, events, times, is_reused });
        }

        let mut ranks = Vec::with_capacity(count);
        for (process, (_, timeline)) in timelines.into_iter().enumerate() {
            let mut previous = None;
            for (slot, position) in timeline.slots.iter().zip(0..) {
                let stamp = log.stamp(slot.line);
                graph.add(process, position, slot.line, &stamp, previous.as_ref());
                let sum = || stamp.entries.iter().fold(0, |sum, (_, n)| n.saturating_add(sum));
                ranks.push((if clock.is_vector() { sum() } else { slot.time }, ranks.len()));
                previous = Some(stamp).filter(|_| !timeline.is_reused);
            }
        }
        ranks.sort_unstable();
        let order = graph.causes_first(ranks.into_iter().map(|(_, node)| node));
        ensure!(
            order.len() == count,
            "{place}: the stamps contradict each other: they form a cycle"
        );
        graph.renumber(&order);
        warnings.extend(log.doubt_caveat(graph.nodes.iter().map(|node| node.line)));
        Ok(graph)
    }

    fn add(
        &mut self,
        process: usize,
        position: u32,
        line: u32,
        stamp: &Stamp,
        previous: Option<&Stamp>,
    ) {
        let (start, own) = (self.parents.len(), &self.processes[process]);
        let time = own.times[position as usize];
        self.parents.extend(previous.map(|_| self.nodes.len() as u32 - 1));
        let mut has_gap = time != u64::from(position) + 1 || own.is_reused;
        let mut known = previous.map_or(&[][..], |stamp| &stamp.entries).iter().peekable();
        for (id, time) in stamp.entries.iter().filter(|(id, _)| *id != own.id) {
            while known.next_if(|(other, _)| other < id).is_some() {}
            if known.peek().is_none_or(|(other, earlier)| other != id || earlier < time) {
                let cause = self.latest(id, *time);
                has_gap |= self
                    .numbers
                    .get(id)
                    .is_none_or(|&at| self.processes[at].times.last() < Some(time));
                self.parents.extend(cause.map(|node| node as u32));
            }
        }
        self.has_gaps |= has_gap && self.clock == Clock::Dependency;
        let parents = start..self.parents.len();
        self.nodes.push(Node { line, process, position, time, floor: stamp.floor, parents });
    }

    /// The nodes in the order of `wanted`, but each after its causes. It stops short at a cycle.
    fn causes_first(&self, wanted: impl Iterator<Item = usize>) -> Vec<usize> {
        let (mut is_seen, mut is_placed) =
            (vec![false; self.nodes.len()], vec![false; self.nodes.len()]);
        let (mut order, mut stack) = (Vec::with_capacity(self.nodes.len()), Vec::new());
        for root in wanted {
            if !std::mem::replace(&mut is_seen[root], true) {
                stack.push((root, self.parents(root)));
            }
            while let Some((node, parents)) = stack.last_mut() {
                match parents.find(|&parent| !is_placed[parent]) {
                    Some(parent) if std::mem::replace(&mut is_seen[parent], true) => return order,
                    Some(parent) => stack.push((parent, self.parents(parent))),
                    None => {
                        is_placed[*node] = true;
                        order.push(*node);
                        stack.pop();
                    }
                }
            }
        }
        order
    }

    fn renumber(&mut self, order: &[usize]) {
        let mut numbers = vec![0; order.len()];
        order.iter().enumerate().for_each(|(new, &old)| numbers[old] = new);
        self.nodes = order.iter().map(|&old| self.nodes[old].clone()).collect();
        self.parents.iter_mut().for_each(|parent| *parent = numbers[*parent as usize] as u32);
        let events = self.processes.iter_mut().flat_map(|process| &mut process.events);
        events.for_each(|event| *event = numbers[*event]);
        self.nodes.iter().zip(0..).for_each(|(node, at)| self.of_line[node.line as usize] = at);
    }

    /// The event before `node` in its process, and the others that its stamp is the first to name.
    pub fn parents(&self, node: usize) -> impl Iterator<Item = usize> {
        self.parents[self.nodes[node].parents.clone()].iter().map(|&parent| parent as usize)
    }

    /// The event of a line of this family.
    pub fn node(&self, log: &Log, line: u32) -> usize {
        self.of_line[log.lines.get(line).event as usize] as usize
    }

    /// The last logged event that an entry proves to be in the past.
    fn latest(&self, id: &Id, time: u64) -> Option<usize> {
        let process = Some(&self.processes[*self.numbers.get(id)?]).filter(|it| !it.is_reused)?;
        process.events[..process.times.partition_point(|&at| at <= time)].last().copied()
    }

    /// For each node, whether it provably happened before `event`.
    pub fn past(&self, log: &Log, event: &Named) -> Vec<bool> {
        let causes = match event.line {
            Some(line) => Vec::from_iter(self.parents(self.node(log, line))),
            None => {
                event.stamp.entries.iter().filter_map(|(id, time)| self.latest(id, *time)).collect()
            }
        };
        let mut past = vec![false; self.nodes.len()];
        causes.into_iter().for_each(|node| past[node] = true);
        for node in (0..past.len()).rev() {
            if past[node] {
                self.parents(node).for_each(|parent| past[parent] = true);
            }
        }
        past
    }

    /// For each node in `range`, how many events of each of `processes` it is or follows. An event
    /// before the range counts as unknown.
    pub fn knowledge(&self, processes: &[usize], range: Range<usize>) -> Vec<[u32; COLUMNS]> {
        let mut rows: Vec<[u32; COLUMNS]> = Vec::with_capacity(range.len());
        for node in range.clone() {
            let mut row = [0; COLUMNS];
            for parent in self.parents(node).filter_map(|parent| parent.checked_sub(range.start)) {
                row.iter_mut()
                    .zip(rows[parent])
                    .for_each(|(ours, theirs)| *ours = theirs.max(*ours));
            }
            let Node { process, position, .. } = self.nodes[node];
            let column = processes.iter().position(|&other| other == process);
            if let Some(column) = column.filter(|_| !self.processes[process].is_reused) {
                row[column] = position + 1;
            }
            rows.push(row);
        }
        rows
    }
}
