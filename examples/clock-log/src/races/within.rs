//! Pairs of one process. Its lines are always in order, but two requests that were in progress
//! together could as well have logged theirs the other way round.

use std::collections::{BTreeMap, BTreeSet};

use super::requests::Requests;
use super::{Kind, Matches, Side, Tally};
use crate::graph::Graph;
use crate::log::{Log, Origin};

pub fn count(
    log: &Log,
    graph: &Graph,
    matches: &Matches,
    tally: &mut Tally,
    warnings: &mut Vec<String>,
) {
    let mut by_process: BTreeMap<usize, Vec<(usize, Side)>> = BTreeMap::new();
    for (&node, &(side, line)) in matches {
        // A ShiViz host is one thread.
        if log.lines.get(line).origin != Origin::Shiviz {
            by_process.entry(graph.nodes[node].process).or_default().push((node, side));
        }
    }
    let mut unplaced = Vec::new();
    for (process, events) in by_process {
        let (process, (_, side)) = (&graph.processes[process], events[0]);
        let has_pair = events[1..].iter().any(|&(_, other)| side.partners().any(|it| it == other));
        if !has_pair || process.is_reused {
            continue;
        }
        let requests = Requests::of(log, graph, process);
        let mut members: BTreeMap<usize, [Vec<usize>; 3]> = BTreeMap::new();
        for (node, side) in events {
            let request = requests.of_event[graph.nodes[node].position as usize];
            if let Some(at) = request {
                members.entry(at).or_default()[side as usize].push(node);
            }
            if request.is_none_or(|at| !requests.all[at].is_sure && !requests.all[at].is_crowd) {
                unplaced.push(matches[&node].1);
            }
        }
        sweep(&requests, &members, tally);
    }
    warnings.extend(unplaced.iter().min().map(|&first| {
        format!(
            "{}: {} matching line(s) are in no request whose span, start and reply were logged, \
             and this is the first; overlaps may be missed, so log the layers' lines too, inside a \
             span for each request",
            log.lines.place(first),
            unplaced.len()
        )
    }));
}

/// The requests in progress that have events of one side, and how many events.
#[derive(Default)]
struct Active {
    requests: BTreeSet<usize>,
    events: u64,
}

fn sweep(requests: &Requests, members: &BTreeMap<usize, [Vec<usize>; 3]>, tally: &mut Tally) {
    // By whether the request is sure, and by side.
    let mut active: [[Active; 3]; 2] = Default::default();
    let mut ends: BTreeSet<(usize, usize)> = BTreeSet::new();
    for (&at, ours) in members {
        let request = &requests.all[at];
        while let Some(&(_, over)) = ends.first().filter(|&&(end, _)| end < request.start) {
            ends.pop_first();
            let sides = active[usize::from(requests.all[over].is_sure)].iter_mut();
            for (active, events) in sides.zip(&members[&over]) {
                active.requests.remove(&over);
                active.events -= events.len() as u64;
            }
        }
        for side in Side::ALL.into_iter().filter(|&side| !ours[side as usize].is_empty()) {
            let events = &ours[side as usize];
            for (partner, is_sure) in side.partners().flat_map(|it| [(it, false), (it, true)]) {
                let others = &active[usize::from(is_sure)][partner as usize];
                let theirs = others.requests.iter().flat_map(|it| &members[it][partner as usize]);
                let pairs = theirs.flat_map(|&a| events.iter().map(move |&b| (a.min(b), a.max(b))));
                let kind =
                    if is_sure && request.is_sure { Kind::Overlapping } else { Kind::Unproven };
                tally.add(kind, others.events * events.len() as u64, pairs);
            }
        }
        if request.is_crowd {
            among(ours, tally);
        }
        ends.insert((request.end, at));
        for (active, events) in active[usize::from(request.is_sure)].iter_mut().zip(ours) {
            active.requests.extend((!events.is_empty()).then_some(at));
            active.events += events.len() as u64;
        }
    }
}

/// The pairs among requests that cannot be told apart.
fn among(events: &[Vec<usize>; 3], tally: &mut Tally) {
    for side in Side::ALL {
        for (&later, partner) in
            events[side as usize].iter().flat_map(|it| side.partners().map(move |p| (it, p)))
        {
            let others = &events[partner as usize];
            let earlier = &others[..others.partition_point(|&node| node < later)];
            tally.add(
                Kind::Unproven,
                earlier.len() as u64,
                earlier.iter().rev().map(|&it| (it, later)),
            );
        }
    }
}
