//! The oracle: random executions whose order is found by brute force, with no library clock.

use std::collections::{BTreeSet, HashMap};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub const HOSTS: [&str; 5] = ["a", "b@Thread[main,5,main]", "24464", "kv-node-10", "zoë"];

pub fn rng(seed: u64, stream: u64) -> Xoshiro256PlusPlus {
    let base: u64 = Xoshiro256PlusPlus::seed_from_u64(seed).random();
    Xoshiro256PlusPlus::seed_from_u64(base ^ stream)
}

/// An event: its process, and the earlier events whose messages it receives.
pub type Step = (u32, Vec<u32>);

/// An execution in which an event may have several parents, and a message several receivers.
pub fn random_trace(seed: u64, events: u32) -> Vec<Step> {
    let mut rng = rng(seed, 0);
    let step = |id: u32| {
        let count = if id == 0 { 0 } else { rng.random_range(0..6_u32).saturating_sub(2) };
        let parents: BTreeSet<u32> =
            (0..count).map(|_| rng.random_range(id.saturating_sub(12)..id)).collect();
        (rng.random_range(0..HOSTS.len() as u32), Vec::from_iter(parents))
    };
    (0..events).map(step).collect()
}

/// For each event, which events are in its past, itself included.
pub fn pasts(trace: &[Step]) -> Vec<Vec<bool>> {
    let mut latest = HashMap::new();
    let mut pasts: Vec<Vec<bool>> = Vec::new();
    for ((process, parents), id) in trace.iter().zip(0..) {
        let mut past = vec![false; trace.len()];
        past[id as usize] = true;
        for &cause in parents.iter().chain(&latest.insert(process, id)) {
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
pub fn logged(trace: &[Step]) -> Vec<Logged> {
    let pasts = pasts(trace);
    let log = |(id, (own, _)): (usize, &Step)| {
        let entries = HOSTS.iter().zip(0..).filter_map(|(name, process)| {
            let count =
                trace.iter().zip(&pasts[id]).filter(|(e, known)| e.0 == process && **known).count();
            (count > 0).then(|| format!("\"{name}\":{count}"))
        });
        let clock = format!("{{{}}}", Vec::from_iter(entries).join(", "));
        Logged { id, host: HOSTS[*own as usize], clock }
    };
    trace.iter().enumerate().map(log).collect()
}

pub fn ordered_pairs(trace: &[Step], events: &[Logged]) -> usize {
    let pasts = pasts(trace);
    events.iter().map(|z| events.iter().filter(|y| y.id != z.id && pasts[z.id][y.id]).count()).sum()
}

pub fn clock_first<'a>(events: impl IntoIterator<Item = &'a Logged>) -> String {
    events.into_iter().map(|e| format!("{} {}\nstep {}\n", e.host, e.clock, e.id)).collect()
}

pub fn message_first(events: &[Logged]) -> String {
    events.iter().map(|e| format!("step {}\n{} {}\n", e.id, e.host, e.clock)).collect()
}
