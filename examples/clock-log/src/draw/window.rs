//! Chooses the events that a picture shows.

use std::collections::{BTreeSet, VecDeque};

use crate::graph::{COLUMNS, Graph};

/// More processes than this are shown only for a proof.
const PROCESSES: usize = 8;
/// Around two events and what lies between them, the picture goes so many steps further.
const MARGIN: usize = 2;

pub struct Window<'a> {
    graph: &'a Graph,
    limit: usize,
    pub nodes: BTreeSet<usize>,
    processes: BTreeSet<usize>,
}

impl<'a> Window<'a> {
    /// At most `limit` events: the `ends`, the `links` that prove their order, the events that are
    /// `between` them, and then others. Of each kind, the nearest come first.
    pub fn choose(
        graph: &'a Graph,
        ends: &[usize],
        links: &[usize],
        between: &[bool],
        limit: usize,
    ) -> Self {
        let mut window = Self { graph, limit, nodes: BTreeSet::new(), processes: BTreeSet::new() };
        // A proof that is too long keeps its two ends.
        let outside_in = links.iter().zip(links.iter().rev()).flat_map(|(a, b)| [a, b]);
        for &node in ends.iter().chain(outside_in) {
            window.add(node, COLUMNS);
        }
        let mut children = vec![Vec::new(); graph.nodes.len()];
        for node in 0..graph.nodes.len() {
            graph.parents(node).for_each(|parent| children[parent].push(node as u32));
        }
        window.grow(&children, usize::MAX, |node| between.get(node) == Some(&true));
        window.grow(&children, if ends.len() > 1 { MARGIN } else { usize::MAX }, |_| true);
        window
    }

    fn grow(&mut self, children: &[Vec<u32>], steps: usize, is_wanted: impl Fn(usize) -> bool) {
        let mut queue = VecDeque::from_iter(self.nodes.iter().map(|&node| (node, 0)));
        while let Some((node, distance)) = queue.pop_front().filter(|&(_, it)| it < steps) {
            let children = children[node].iter().map(|&child| child as usize);
            let mut near = Vec::from_iter(self.graph.parents(node).chain(children));
            near.sort_by_key(|other| other.abs_diff(node));
            // A stamp also names what its causes knew, which may be far away.
            let direct =
                near.iter().filter(|&&other| self.is_direct(node.min(other), node.max(other)));
            for other in Vec::from_iter(direct.copied()) {
                if is_wanted(other) && self.add(other, PROCESSES) {
                    queue.push_back((other, distance + 1));
                }
            }
        }
    }

    /// Whether `cause` is the last in its own process, or of the others the last, that `effect` names.
    fn is_direct(&self, cause: usize, effect: usize) -> bool {
        let is_remote =
            |&node: &usize| self.graph.nodes[node].process != self.graph.nodes[effect].process;
        !is_remote(&cause) || self.graph.parents(effect).filter(is_remote).max() == Some(cause)
    }

    fn add(&mut self, node: usize, most_processes: usize) -> bool {
        let process = self.graph.nodes[node].process;
        let has_lane = self.processes.contains(&process) || self.processes.len() < most_processes;
        let is_added = has_lane && self.nodes.len() < self.limit && self.nodes.insert(node);
        self.processes.extend(is_added.then_some(process));
        is_added
    }

    /// For each shown event, which of those above it provably happened before it.
    pub fn order(&self) -> Vec<Vec<bool>> {
        let nodes = Vec::from_iter(self.nodes.iter().copied());
        let processes = Vec::from_iter(self.processes.iter().copied());
        let rows = self.graph.knowledge(&processes, nodes[0]..nodes[nodes.len() - 1] + 1);
        let knows = |later: usize, earlier: usize| {
            let earlier = &self.graph.nodes[earlier];
            let column = processes.partition_point(|&process| process < earlier.process);
            rows[later - nodes[0]][column] > earlier.position
        };
        (0..nodes.len())
            .map(|at| nodes[..at].iter().map(|&it| knows(nodes[at], it)).collect())
            .collect()
    }
}
