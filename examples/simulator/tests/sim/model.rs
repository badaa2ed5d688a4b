//! The oracle: random executions whose order is found by brute force, with no library clock.

use std::collections::BTreeSet;

use clock_sim::trace::Trace;
use clock_sim::workload::rng;
use rand::RngExt;

pub const HOSTS: [&str; 5] = ["a", "b@Thread[main,5,main]", "24464", "kv-node-10", "zoë"];

/// An execution in which an event may have several parents, and a message several receivers.
pub fn random_trace(seed: u64, events: u32) -> Trace {
    let mut rng = rng(seed, 0);
    let mut trace = Trace::with_capacity(HOSTS.len() as u32, events);
    for id in 0..events {
        let count = if id == 0 { 0 } else { rng.random_range(0..6_u32).saturating_sub(2) };
        let parents: BTreeSet<u32> =
            (0..count).map(|_| rng.random_range(id.saturating_sub(12)..id)).collect();
        trace.push(rng.random_range(0..HOSTS.len() as u32), &Vec::from_iter(parents));
    }
    trace
}

/// For each event, which events are in its past, itself included.
pub fn pasts(trace: &Trace) -> Vec<Vec<bool>> {
    let mut latest = vec![None; trace.processes() as usize];
    let mut pasts: Vec<Vec<bool>> = Vec::new();
    for event in trace.events() {
        let mut past = vec![false; trace.event_count() as usize];
        past[event.id as usize] = true;
        let previous = latest[event.process as usize].replace(event.id);
        for &cause in event.parents.iter().chain(&previous) {
            past.iter_mut().zip(&pasts[cause as usize]).for_each(|(ours, theirs)| *ours |= theirs);
        }
        pasts.push(past);
    }
    pasts
}

pub struct Logged {
    pub id: usize,
    pub host: &'static str,
    /// The timestamp as JSON, zeros left out.
    pub clock: String,
}

/// Every event, with a timestamp made by counting its past.
pub fn logged(trace: &Trace) -> Vec<Logged> {
    let pasts = pasts(trace);
    let log = |event: clock_sim::trace::Event<'_>| {
        let id = event.id as usize;
        let entries = HOSTS.iter().zip(0..).filter_map(|(name, process)| {
            let count =
                trace.events().filter(|e| e.process == process && pasts[id][e.id as usize]).count();
            (count > 0).then(|| format!("\"{name}\":{count}"))
        });
        let clock = format!("{{{}}}", Vec::from_iter(entries).join(", "));
        Logged { id, host: HOSTS[event.process as usize], clock }
    };
    trace.events().map(log).collect()
}

pub fn ordered_pairs(trace: &Trace, events: &[Logged]) -> usize {
    let pasts = pasts(trace);
    events.iter().map(|z| events.iter().filter(|y| y.id != z.id && pasts[z.id][y.id]).count()).sum()
}

pub fn clock_first<'a>(events: impl IntoIterator<Item = &'a Logged>) -> String {
    events.into_iter().map(|e| format!("{} {}\nstep {}\n", e.host, e.clock, e.id)).collect()
}

pub fn message_first(events: &[Logged]) -> String {
    events.iter().map(|e| format!("step {}\n{} {}\n", e.id, e.host, e.clock)).collect()
}
