//! Pairs of two processes.
//!
//! An event follows some first events of each other process. The rest of those that come earlier
//! in the graph are not ordered with it, and so they are a range.

use std::collections::BTreeMap;

use super::{Kind, Matches, Tally};
use crate::graph::{COLUMNS, Graph};

pub fn count(graph: &Graph, matches: &Matches, tally: &mut Tally) {
    let mut lists: BTreeMap<usize, [Vec<usize>; 3]> = BTreeMap::new();
    for (&node, &(side, _)) in matches {
        lists.entry(graph.nodes[node].process).or_default()[side as usize].push(node);
    }
    // Processes that began together share a pass, which then skips all before them.
    let first = |lists: &[Vec<usize>; 3]| lists.iter().filter_map(|it| it.first().copied()).min();
    let mut lists = Vec::from_iter(lists);
    lists.sort_by_key(|(_, lists)| first(lists));
    let end = matches.last_key_value().map_or(0, |(&node, _)| node + 1);

    for lists in lists.chunks(COLUMNS) {
        let start = first(&lists[0].1).unwrap_or(end);
        let processes = Vec::from_iter(lists.iter().map(|&(process, _)| process));
        let knowledge = graph.knowledge(&processes, start..end);
        // For each list, how many of its events come before the one in hand, and the last position.
        let mut passed = [[(0, 0); 3]; COLUMNS];
        for (&node, &(side, _)) in matches.range(start..) {
            for (column, (_, lists)) in lists.iter().enumerate() {
                let known = knowledge[node - start][column];
                for partner in side.partners() {
                    let (count, last) = passed[column][partner as usize];
                    if count > 0 && last >= known {
                        add(graph, &lists[partner as usize][..count], known, node, tally);
                    }
                }
            }
            if let Some(column) = processes.iter().position(|&it| it == graph.nodes[node].process) {
                let (count, last) = &mut passed[column][side as usize];
                (*count, *last) = (*count + 1, graph.nodes[node].position);
            }
        }
    }
}

/// Pairs `later` with those of one process's `earlier` events that are beyond its `known` ones.
fn add(graph: &Graph, earlier: &[usize], known: u32, later: usize, tally: &mut Tally) {
    let open = &earlier[earlier.partition_point(|&node| graph.nodes[node].position < known)..];
    let (process, event) = (graph.nodes[open[0]].process, &graph.nodes[later]);
    let unproven = match graph.has_gaps || graph.processes[process].is_reused {
        true => open.len(),
        false => open.partition_point(|&node| graph.nodes[node].time <= event.floor),
    };
    let (unproven, concurrent) = open.split_at(unproven);
    for (kind, nodes) in [(Kind::Unproven, unproven), (Kind::Concurrent, concurrent)] {
        tally.add(kind, nodes.len() as u64, nodes.iter().rev().map(|&node| (node, later)));
    }
}
