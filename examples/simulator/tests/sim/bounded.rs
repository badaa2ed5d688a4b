//! The bounded vector and the churn workload, against brute force.

use std::collections::BTreeMap;

use clock_sim::clocks::Clock;
use clock_sim::sample::Sample;
use clock_sim::score::Counts;
use clock_sim::trace::Trace;
use clock_sim::workload::{Topology, Workload};

use crate::command::{json, number};
use crate::pasts;

/// The concurrent pairs, those of them that are missed, and the proven orders, among sampled events
/// at most `reach` apart. Stamps are exact vectors of Lamport times, cut to `bound` entries.
fn by_definition(trace: &Trace, sample: &Sample, reach: usize, bound: usize) -> [u64; 3] {
    let (pasts, events) = (pasts(trace), Vec::from_iter(trace.events()));
    let mut times = Vec::new();
    for (z, past) in pasts.iter().enumerate() {
        times.push(1 + (0..z).filter(|&y| past[y]).map(|y| times[y]).max().unwrap_or(0_u32));
    }
    let scored = || sample.events().iter().map(|&event| event as usize);
    let stamps = BTreeMap::from_iter(scored().map(|z| {
        let known = (0..=z).filter(|&y| pasts[z][y]).map(|y| (events[y].process, times[y]));
        let mut entries =
            Vec::from_iter(BTreeMap::from_iter(known).into_iter().map(|(p, t)| (t, p)));
        entries.sort_unstable_by(|a, b| b.cmp(a));
        let floor = entries.get(bound).map_or(0, |&(time, _)| time);
        entries.truncate(bound);
        (z, (entries, floor))
    }));

    let mut counts = [0; 3];
    for (y, z) in scored().flat_map(|y| scored().map(move |z| (y, z))) {
        if y < z && z - y <= reach {
            let (early, late) = if times[y] <= times[z] { (y, z) } else { (z, y) };
            let (entries, floor) = &stamps[&late];
            let listed =
                entries.iter().any(|&(t, p)| p == events[early].process && t >= times[early]);
            counts[0] += u64::from(!pasts[z][y]);
            counts[1] += u64::from(!pasts[z][y] && *floor >= times[early]);
            counts[2] += u64::from(listed);
        }
    }
    counts
}

#[test]
fn its_counts_are_those_of_its_definition() {
    let of = |c: Counts| [c.concurrent_pairs, c.concurrent_pairs_missed, c.ordered_pairs_proven];
    for topology in [Topology::Complete, Topology::Star, Topology::Broadcast, Topology::Churn] {
        let (trace, sample) = Workload { events: 700, ..Workload::new(topology, 10) }.draw(3, 0);
        let score = Clock::Bounded { bound: 3 }.score(&trace, &sample).unwrap();
        assert_eq!(of(score.counts), by_definition(&trace, &sample, usize::MAX, 3));
        assert!(score.counts.concurrent_pairs_missed > 0 && score.counts.false_negatives == 0);
        assert_eq!(score.nearby.is_some(), topology == Topology::Churn);
        if let Some((nearby, sample)) = score.nearby.zip(sample.nearby()) {
            assert_eq!(of(nearby.counts), by_definition(&trace, sample, 100, 3));
        }
    }
}

#[test]
fn with_churn_a_few_processes_stay_and_many_pass_through() {
    let (trace, _) = Workload::new(Topology::Churn, 20).draw(1, 0);
    let mut lives = BTreeMap::new();
    for event in trace.events() {
        lives.entry(event.process).or_insert(event.id..event.id).end = event.id + 1;
    }
    assert_eq!(trace.event_count(), 20_000);
    assert!((140..200).contains(&lives.len()), "{} processes", lives.len());
    assert_eq!(lives.values().filter(|life| life.len() > 19_000).count(), 4);
    let present = |at| lives.values().filter(|life| life.contains(&at)).count();
    assert!((500..19_500).step_by(100).map(present).all(|count| (19..=20).contains(&count)));
}

#[test]
fn with_churn_a_bounded_vector_keeps_its_size_and_proves_nearby_orders() {
    let [short, long] = ["1e4", "1e5"].map(|events| {
        json(&format!(
            "run --topology churn -n 10 --bound 16 --ids bytes16 --runs 1 --events {events}"
        ))
    });
    assert!(number(&long["largest_bytes"]) <= number(&short["largest_bytes"]) + 4.0, "{long}");
    assert!(number(&long["proven_order"]) < 0.5 && number(&long["nearby"]["proven_order"]) > 0.99);
}
