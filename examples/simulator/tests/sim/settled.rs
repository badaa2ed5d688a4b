//! Long runs: advice against `run` with another seed, and the bounded vector against the reference.

use clock_sim::clocks::Clock;
use clock_sim::sample::Sample;
use clock_sim::workload::{Topology, Workload, rng};
use serde_json::Value;

use crate::command::{json, number};
use crate::reference;

const N: u32 = 32;
const WORKLOADS: [&str; 5] =
    ["", "--internal 0.9", "--topology star", "--topology broadcast", "--topology churn"];
/// Each limit, and the key of `run` that must keep it.
const LIMITS: [(&str, f64, &str); 3] = [
    ("--max-concurrent-error", 0.2, "concurrent_error"),
    ("--max-fpr", 0.05, "fpr"),
    ("--max-bytes", 24.0, "largest_bytes"),
];

/// The flags with which `run` measures an inexact clock.
fn flags_for(clock: &Value) -> Option<String> {
    Some(match clock["clock"].as_str().unwrap() {
        // The scalar clock errs where Lamport's does, and on equal times too.
        "lamport" => "-m 1 -k 1".to_owned(),
        "bounded" => format!("--bound {}", clock["bound"]),
        "bloom" => {
            let hashing = clock["hashing"].as_str().unwrap();
            format!("-m {} -k {} --hashing {hashing}", clock["m"], clock["k"])
        }
        _ => return None,
    })
}

#[test]
#[ignore = "long runs, which are slow without --release"]
fn recommendations_keep_their_limits_with_another_seed() {
    let lengths = [10, 30].map(|times| format!("--events {}", times * N * N));
    let (mut checked, mut broken) = (0, Vec::new());
    for workload in WORKLOADS.map(|flags| format!("-n {N} {flags}")) {
        for (flag, limit, key) in LIMITS {
            // Advice for one length, and for a system that goes on through both.
            for (asked, run_for) in [
                (&*lengths[0], &lengths[..1]),
                (&lengths[1], &lengths[1..]),
                ("--runs 1", &lengths),
            ] {
                let request = format!("advise {workload} {flag} {limit} {asked}");
                let Some(clock) = flags_for(&json(&request)["recommendation"]) else { continue };
                for length in run_for {
                    let run = json(&format!("run {workload} {clock} {length} --seed 2"));
                    checked += 1;
                    if number(&run[key]) > 1.1 * limit {
                        broken.push(format!("{request}: {clock} {length} has {}", run[key]));
                    }
                }
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
    assert!(checked >= 40, "only {checked} recommendations were of an inexact clock");
    println!("{checked} runs kept their limits");
}

#[test]
#[ignore = "long runs, which are slow without --release"]
fn a_vector_cannot_keep_a_byte_limit_while_churn_goes_on() {
    let request = "advise -n 8 --topology churn --runs 1 --max-bytes 1e6";
    assert_eq!(json(&format!("{request} --events 1e4"))["recommendation"]["clock"], "vector");
    assert_eq!(json(request)["recommendation"]["clock"], "bounded");
}

#[test]
#[ignore = "long runs, which are slow without --release"]
fn the_bounded_vector_agrees_with_the_reference() {
    let of =
        |topology, internal| Workload { internal, events: 400_000, ..Workload::new(topology, 200) };
    for (at, workload) in
        [of(Topology::Complete, 0.9), of(Topology::Broadcast, 0.0)].iter().enumerate()
    {
        let mut rng = rng(1, 0);
        let trace = workload.trace(&mut rng);
        let second_half = Sample::of_slice(&trace, 200_001, &mut rng);
        for (bound, expected) in reference::BOUNDED {
            let rates = Clock::Bounded { bound }.score(&trace, &second_half).unwrap().rates;
            let error = rates.concurrent_error.unwrap();
            assert!((error - expected[at]).abs() <= 0.03, "{workload}, {bound} entries: {error}");
        }
    }
}
