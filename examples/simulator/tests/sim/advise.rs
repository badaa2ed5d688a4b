//! `advise`: its choice, and its sizes for a run that is longer than the measured one.

use serde_json::Value;

use crate::command::{Folder, json, number};
use crate::model::{clock_first, logged, random_trace};

const WORKLOAD: &str = "advise -n 64 --runs 3";

fn candidates(advice: &Value) -> impl Iterator<Item = &Value> {
    advice["candidates"].as_array().unwrap().iter()
}

#[test]
fn a_byte_budget_gets_the_most_accurate_clock_within_it() {
    let advice = json(&format!("{WORKLOAD} --max-bytes 20"));
    let chosen = &advice["recommendation"];
    assert_eq!((&chosen["clock"], &advice["exact_fits"]), (&"bloom".into(), &false.into()));
    assert!(number(&chosen["bytes_at_length"]) <= 20.0);
    for other in candidates(&advice).filter(|other| number(&other["bytes_at_length"]) <= 20.0) {
        assert!(number(&other["concurrent_error"]) >= number(&chosen["concurrent_error"]));
    }
    let rust = chosen["rust"].as_str().unwrap();
    assert!(
        rust.contains(&format!("BloomParams::new({}, {})", chosen["m"], chosen["k"])),
        "{rust}"
    );
    assert_eq!(rust.contains("PerProcess"), chosen["hashing"] == "per-process");

    let hashing = chosen["hashing"].as_str().unwrap();
    let run = json(&format!(
        "run -n 64 --runs 3 -m {} -k {} --hashing {hashing}",
        chosen["m"], chosen["k"]
    ));
    assert_eq!(run["fpr"], chosen["fpr"]);
    let by_gap = |key: &str| {
        advice["gaps"]["bands"].as_array().unwrap().iter().map(|b| number(&b[key])).sum::<f64>()
    };
    assert_eq!(by_gap("false_positives"), number(&chosen["false_positives"]));
    assert_eq!(by_gap("positives") - by_gap("false_positives"), number(&chosen["true_positives"]));
}

#[test]
fn an_error_budget_gets_the_smallest_clock_within_it() {
    for (flag, key) in [("--max-fpr", "fpr"), ("--max-concurrent-error", "concurrent_error")] {
        let advice = json(&format!("{WORKLOAD} {flag} 0.2"));
        let chosen = &advice["recommendation"];
        assert!(number(&chosen[key]) <= 0.2);
        for other in candidates(&advice).filter(|other| number(&other[key]) <= 0.2) {
            assert!(number(&other["bytes_at_length"]) >= number(&chosen["bytes_at_length"]));
        }
    }
}

#[test]
fn it_says_when_an_exact_clock_fits_and_when_nothing_does() {
    let folder = Folder::new().with("x.log", clock_first(&logged(&random_trace(1, 200))));
    for budget in ["--max-bytes 100", "--max-fpr 0"] {
        let advice = folder.json(&format!("advise x.log {budget}"), &[]);
        assert_eq!(advice["recommendation"]["clock"], "dense");
        assert!(advice["notes"][0].as_str().unwrap().contains("An exact clock fits"));
    }
    for budget in ["--max-bytes 1", "--max-bytes 5 --max-fpr 0"] {
        assert!(folder.json(&format!("advise x.log {budget}"), &[])["recommendation"].is_null());
        assert!(folder.text(&format!("advise x.log {budget}"), &[]).contains("nothing fits"));
    }
}

#[test]
fn a_longer_run_can_outgrow_an_exact_clock() {
    let folder = Folder::new().with("x.log", clock_first(&logged(&random_trace(1, 200))));
    let [now, later] = ["", "--events 1e12"]
        .map(|length| folder.json(&format!("advise x.log --max-bytes 12 {length}"), &[]));
    assert_eq!([&now["exact_fits"], &now["extrapolated"]], [true, false]);
    assert_eq!([&later["exact_fits"], &later["extrapolated"]], [false, true]);
}

#[test]
fn a_small_workload_is_scored_on_enough_events() {
    assert_eq!(json("advise -n 4 --runs 1 --max-bytes 9")["scored_events"], 1_000);
}

#[test]
fn bad_requests_are_refused() {
    let folder = Folder::new().with("one.log", "a {\"a\":1}\n");
    for (flags, reason) in [
        ("-n 9", "--max-bytes"),
        ("--max-bytes 9", "FILE"),
        ("one.log -n 9 --max-bytes 9", "cannot be used with"),
        ("one.log --internal 0.5 --max-bytes 9", "cannot be used with"),
        ("-n 9 --regex x --max-bytes 9", "cannot be used with"),
        ("one.log --max-bytes 9", "at least 2 events"),
        ("-n 9 --max-fpr 5", "--max-fpr must be"),
        ("-n 9 --max-fpr 0.1 --events 0", "--events must be"),
        ("-n 9000 --max-fpr 0.1", "GB"),
    ] {
        folder.refuses(&format!("advise {flags}"), &[], &[reason]);
    }
}
