//! `clock-log draw`: a space-time diagram of a window of the logs.

mod shapes;
mod svg;
mod window;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use logical_clock_core::Causality;
use serde::Serialize;

use self::window::Window;
use crate::graph::{Graph, Process};
use crate::layers::Summary;
use crate::layers::text::message_ending;
use crate::log::Origin;
use crate::order::{Named, prove};
use crate::{Event, Log, limits};

/// It displays as SVG.
#[derive(Debug, Serialize)]
pub struct Picture {
    pub title: String,
    pub lanes: Vec<String>,
    /// From top to bottom. Causes come first.
    pub points: Vec<Point>,
    /// The order of the points is what these and their chains give.
    pub edges: Vec<Edge>,
    /// How many events of the logs are outside the window.
    pub hidden: usize,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Point {
    pub lane: usize,
    /// The id of its process, as text.
    pub process: String,
    /// Whether its process takes the place of an earlier one of its service.
    pub restarted: bool,
    /// `A` or `B` for an event that was asked about.
    pub mark: Option<char>,
    #[serde(flatten)]
    pub event: Event,
    #[serde(skip)]
    message: String,
    #[serde(skip)]
    spans: String,
    #[serde(skip)]
    is_of_layers: bool,
    /// Whether events of its process are left out just above it.
    #[serde(skip)]
    follows_gap: bool,
}

#[derive(Debug, Serialize)]
pub struct Edge {
    /// Positions among the points.
    pub from: usize,
    pub to: usize,
    /// Whether it proves the order of two events, or leads to the only one.
    pub proof: bool,
}

impl Log {
    /// At most `limit` events around `first`, or between it and `second`.
    ///
    /// # Errors
    /// If a name fits no line or several, or the stamps prove no order.
    #[doc(hidden)]
    pub fn draw(&self, first: &str, second: Option<&str>, limit: usize) -> Result<Picture> {
        let most = limits::PICTURE_EVENTS;
        ensure!((2..=most).contains(&limit), "a picture has from 2 to {most} events");
        let a = self.named("the first event", first)?;
        let b = second
            .map(|text| self.named("no file has this name, and as the second event", text))
            .transpose()?;
        let is_comparable = b.as_ref().is_none_or(|b| b.family == a.family);
        ensure!(is_comparable, "the events are of different executions or kinds of clock");
        let mut warnings = Vec::new();
        let graph = Graph::new(self, &self.families[a.family as usize], &mut warnings)?;
        let node = |it: &Named| it.line.map(|line| graph.node(self, line));
        let ends = [&a].into_iter().chain(&b).map(node).collect::<Option<Vec<_>>>();
        let ends = ends.context("a stamp that no line has cannot be drawn")?;

        let proof = b.as_ref().map(|b| prove(self, &a, b));
        let links = proof.iter().flat_map(|it| &it.links).map(|&line| graph.node(self, line));
        let relation = proof.as_ref().map(|proof| proof.relation);
        let between = match (relation, &b) {
            (Some(Causality::Before), Some(b)) => self.between(&graph, ends[0], b),
            (Some(Causality::After), _) => self.between(&graph, ends[1], &a),
            _ => Vec::new(),
        };
        let window = Window::choose(&graph, &ends, &Vec::from_iter(links), &between, limit);
        let nodes = Vec::from_iter(window.nodes.iter().copied());
        let (lanes, points) = self.points(&graph, &nodes, &ends);
        let rows = Vec::from_iter(ends.iter().map(|end| nodes.partition_point(|it| it < end)));
        Ok(Picture {
            title: title(relation).to_owned(),
            lanes,
            points,
            edges: edges(&window.order(), &rows),
            hidden: graph.nodes.len() - nodes.len(),
            warnings,
        })
    }

    /// For each node, whether it follows `cause` and precedes `effect`.
    fn between(&self, graph: &Graph, cause: usize, effect: &Named) -> Vec<bool> {
        let mut between = graph.past(self, effect);
        for node in 0..between.len() {
            between[node] &= node == cause || graph.parents(node).any(|parent| between[parent]);
        }
        between
    }

    /// The processes of one service share a lane, unless they ran at the same time.
    fn points(&self, graph: &Graph, nodes: &[usize], ends: &[usize]) -> (Vec<String>, Vec<Point>) {
        let shown = BTreeSet::from_iter(nodes.iter().map(|&node| graph.nodes[node].process));
        let mut shown = Vec::from_iter(shown.into_iter().map(|at| (at, &graph.processes[at])));
        shown.sort_by_key(|(_, process)| process.events[0]);
        // Each with its service and its latest event.
        let mut lanes: Vec<(String, usize)> = Vec::new();
        let mut lane_of = vec![0; graph.processes.len()];
        for (at, process) in shown {
            let (service, last) =
                (self.service(graph, process), process.events[process.events.len() - 1]);
            let free =
                lanes.iter().position(|(it, end)| *it == service && *end < process.events[0]);
            lane_of[at] = free.unwrap_or(lanes.len());
            match free {
                Some(lane) => lanes[lane].1 = last,
                None => lanes.push((service, last)),
            }
        }

        // For each service, where the first of its processes to end did so.
        let mut first_ends: BTreeMap<String, usize> = BTreeMap::new();
        for process in &graph.processes {
            let end = first_ends.entry(self.service(graph, process)).or_insert(usize::MAX);
            *end = process.events[process.events.len() - 1].min(*end);
        }
        let mut above: Vec<Option<usize>> = vec![None; lanes.len()];
        let point = |&at: &usize| {
            let node = &graph.nodes[at];
            let lane = lane_of[node.process];
            let above = above[lane].replace(at).map(|above| &graph.nodes[above]);
            let restarted = match above {
                Some(above) => above.process != node.process,
                None => node.position == 0 && first_ends[&lanes[lane].0] < at,
            };
            let Summary { message, spans } = Summary::of(&self.lines, node.line);
            let is_own = self.lines.get(node.line).origin == Origin::Own;
            Point {
                lane,
                process: graph.processes[node.process].id.to_string(),
                restarted,
                mark: ends.iter().zip(['A', 'B']).find(|&(&end, _)| end == at).map(|(_, it)| it),
                event: self.event(Some(node.line), ""),
                is_of_layers: !is_own && message_ending(&message) == Some(&message),
                follows_gap: above.is_some_and(|it| !restarted && it.position + 1 != node.position),
                message,
                spans: spans.join(" "),
            }
        };
        let points = nodes.iter().map(point).collect();
        let name = |(at, (service, _)): (usize, &(String, usize))| match lanes[..at]
            .iter()
            .filter(|(other, _)| other == service)
            .count()
        {
            0 => service.clone(),
            earlier => format!("{service} ({})", earlier + 1),
        };
        (lanes.iter().enumerate().map(name).collect(), points)
    }

    /// What a line's prefix or export names, or else a text id, the file or its folder.
    fn service(&self, graph: &Graph, process: &Process) -> String {
        // A line that is not the layers' may quote another service's stamp.
        let lines = process.events.iter().map(|&node| graph.nodes[node].line);
        let line = lines.min_by_key(|&line| self.lines.get(line).origin >= Origin::Other);
        let line = line.expect("a process has an event");
        let file = Path::new(self.lines.name_of(self.lines.get(line).source.file));
        let stems = file.iter().rev().filter_map(|part| part.to_str()?.split('.').next());
        let stem = stems.take(2).find(|stem| stem.contains(char::is_alphabetic));
        self.lines.service(line).or(process.id.as_text()).or(stem).unwrap_or("process").to_owned()
    }
}

fn title(relation: Option<Causality>) -> &'static str {
    match relation {
        None => "What led to A, and what happened around it",
        Some(Causality::Before) => "A happened before B",
        Some(Causality::After) => "B happened before A",
        Some(Causality::Equal) => "A and B are one event",
        Some(Causality::Concurrent) => "A and B are concurrent: no stamped message joins them",
        Some(_) => "The logs cannot tell whether A and B are ordered",
    }
}

/// The fewest edges that give `order`. `ends` are the rows of the events that were asked about.
fn edges(order: &[Vec<bool>], ends: &[usize]) -> Vec<Edge> {
    let mut edges = Vec::new();
    for (to, past) in order.iter().enumerate() {
        let is_direct =
            |&from: &usize| past[from] && !(from + 1..to).any(|it| past[it] && order[it][from]);
        edges.extend((0..to).filter(is_direct).map(|from| Edge { from, to, proof: false }));
    }
    match *ends {
        [only] => edges
            .iter_mut()
            .for_each(|it| it.proof = it.to == only || it.to < only && order[only][it.to]),
        [a, b] => {
            // For each row, how many edges lead to it from the upper end, and the last of them.
            let mut paths = vec![None; order.len()];
            paths[a.min(b)] = Some((0, 0));
            for (at, &Edge { from, to, .. }) in edges.iter().enumerate() {
                let longer = paths[from].map(|(length, _)| (length + 1, at));
                paths[to] = paths[to].into_iter().chain(longer).min();
            }
            let mut row = a.max(b);
            while let Some((1.., at)) = paths[row] {
                edges[at].proof = true;
                row = edges[at].from;
            }
        }
        _ => {}
    }
    edges
}
