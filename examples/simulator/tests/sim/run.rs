//! `run`, against reference figures and against brute force.

use bloom_clock::{BloomClock, BloomParams};
use clock_sim::clocks::{Bloom, Clock};
use clock_sim::driver::{Output, play};
use clock_sim::workload::{Topology, Workload};

use crate::command::{Folder, assert_near, json, number};
use crate::reference;

#[test]
fn agrees_with_the_reference() {
    for (flags, expected, tolerance) in reference::RUNS {
        let report = json(&format!("run {flags}"));
        for (key, expected) in ["precision", "accuracy", "fpr"].into_iter().zip(expected) {
            assert_near(&report, key, expected, tolerance);
        }
        assert_eq!(report["false_negatives"], 0);
    }
}

#[test]
fn hashing_by_process_agrees_with_the_reference() {
    for (flags, fpr) in reference::BY_PROCESS {
        let report = json(&format!("run -n 200 -m 20 --hashing per-process {flags}"));
        assert_near(&report, "fpr", fpr, 0.02);
        assert_eq!(report["false_negatives"], 0);
    }
}

/// Table 6's own metrics are within 0.01 of perfect for any clock, since so few pairs are concurrent.
#[test]
fn on_the_star_only_the_concurrent_error_tells_bloom_from_scalar() {
    let [bloom, scalar] = ["-m 10 -k 2", "-m 1 -k 1"]
        .map(|clock| json(&format!("run --topology star -n 100 {clock}")));
    assert_near(&scalar, "fpr", number(&bloom["fpr"]), 0.01);
    // One cell can prove no pair concurrent.
    assert_eq!(scalar["concurrent_error"], 1.0);
    assert!(number(&bloom["concurrent_error"]) < 0.99, "{bloom}");
}

#[test]
fn every_numeric_flag_takes_an_exponent() {
    assert_eq!(
        json("run -n 1e1 -m 2e1 -k 2e0 --events 1e3 --runs 1e0 --seed 1e3 --internal 5e-1"),
        json("run -n 10 -m 20 -k 2 --events 1_000 --runs 1 --seed 1000 --internal 0.5")
    );
    let folder = Folder::new().with("x.log", "a {\"a\":1}\n\na {\"a\":2}\n");
    let replay = folder.json("replay x.log -m 1e1 -k 1e0 --bound 2e1 --seed 1e3", &[]);
    assert_eq!(["m", "k", "bound", "seed"].map(|key| number(&replay[key])), [10., 1., 20., 1e3]);
    let advice = json("advise -n 1e1 --max-bytes 1e3 --events 1e2 --runs 1e0 --seed 1e1");
    assert_eq!(["processes", "max_bytes", "seed"].map(|key| number(&advice[key])), [10., 1e3, 10.]);
}

#[test]
fn twenty_cells_take_at_most_sixteen_bytes() {
    assert!(number(&json("run -n 200 -m 20 -k 2 --runs 2")["mean_bytes"]) <= 16.0);
}

#[test]
fn without_messages_only_one_processes_events_are_ordered() {
    assert_near(&json("run -n 200 -m 20 -k 2 --internal 1"), "alpha", 1.0 / 400.0, 0.0002);
}

#[test]
fn the_counts_are_those_of_brute_force() {
    for topology in [Topology::Complete, Topology::Star, Topology::Broadcast, Topology::Churn] {
        for events in [300, 3_000] {
            let (trace, sample) = Workload { events, ..Workload::new(topology, 12) }.draw(7, 0);
            let (pasts, mut cells) = (crate::pasts(&trace), Vec::new());
            let new_clock = |id: u32| Ok(BloomClock::new(u64::from(id), BloomParams::new(4, 2)?));
            play(&trace, new_clock, |output| {
                if let Output::Stamp(_, stamp) = output {
                    cells.push(Vec::from_iter(stamp.cells()));
                }
                Ok(())
            })
            .unwrap();

            let mut expected = [[0; 2]; 2];
            let scored = || sample.events().iter().map(|&event| event as usize);
            for (y, z) in
                scored().flat_map(|y| scored().map(move |z| (y, z))).filter(|(y, z)| y != z)
            {
                let covered = cells[y].iter().zip(&cells[z]).all(|(y, z)| y <= z);
                expected[usize::from(pasts[z][y])][usize::from(covered)] += 1;
            }
            let c = Clock::Bloom(Bloom::per_event(4, 2)).score(&trace, &sample).unwrap().counts;
            assert_eq!(
                [[c.true_negatives, c.false_positives], [c.false_negatives, c.true_positives]],
                expected
            );
        }
    }
}

#[test]
fn the_slice_is_the_papers_until_it_is_capped() {
    let (_, sample) = Workload::new(Topology::Complete, 100).draw(1, 0);
    assert_eq!(sample.events(), Vec::from_iter((1_000..=10_000).step_by(100).map(|n| n - 1)));

    let long = Workload { events: 600_000, ..Workload::new(Topology::Complete, 10) };
    let (_, sample) = long.draw(1, 0);
    assert!(sample.is_capped() && sample.events().len() == 5_000);
    assert!(sample.events().iter().all(|event| event % 100 == 99));
    assert!(sample.events()[4_999] > 590_000);
}

#[test]
fn a_seed_decides_the_output() {
    let counts = |seed: u32| {
        let report = json(&format!("run -n 60 -m 6 -k 2 --runs 5 --seed {seed}"));
        ["true_positives", "false_positives", "true_negatives"]
            .map(|key| report[key].as_u64().unwrap())
    };
    // Pinned, so that a new generator or hash function cannot change results unnoticed.
    assert_eq!(counts(1), [706, 1134, 2810]);
    assert_ne!(counts(2), counts(1));
}

#[test]
fn the_smallest_systems_run() {
    for topology in ["complete", "star", "broadcast", "churn --events 9"] {
        let report = json(&format!("run --topology {topology} -n 2 -m 1 -k 1"));
        assert_eq!(report["scored_events"], report["events"]);
        assert!(number(&report["alpha"]) > 0.0);
    }
}

#[test]
fn what_cannot_run_is_refused_with_the_reason() {
    for (flags, reason) in [
        ("-n 1 -m 4 -k 2", "-n must be"),
        ("-n 4294967295 -m 4 -k 2 --topology star", "-n must be"),
        ("-n 1e10 -m 4 -k 2", "too large"),
        ("-n 9 -m 4", "-k"),
        ("-n 9 --bound 0", "--bound 0"),
        ("-n 9 --bound 4 -m 4", "cannot be used with"),
        ("-n 9 -m 0 -k 2", "-m 0"),
        ("-n 9 -m 4 -k 0", "-k 0"),
        ("-n 9 -m 4 -k 2 --runs 0", "--runs"),
        ("-n 9 -m 4 -k 2 --events 1", "--events"),
        ("-n 9 -m 4 -k 2 --events 2.5", "whole number"),
        ("-n 9 -m 4 -k 2 --internal NaN", "--internal"),
        ("-n 9 -m 4 -k 2 --internal -0.1", "--internal must be"),
        ("-n 9 -m 4 -k 2 --receive-share 1", "--receive-share"),
        ("-n 9 -m 4 -k 2 --topology star --internal 0.5", "only to --topology complete"),
        ("-n 50000 -m 4 -k 2", "over the limit of 100000000"),
        ("-n 50000 -m 4 -k 2 --topology broadcast --events 99", "one round of broadcast"),
        ("-n 5000 -m 65536 -k 2", "GB"),
    ] {
        Folder::new().refuses(&format!("run --json {flags}"), &[], &[reason]);
    }
}
