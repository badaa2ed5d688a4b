//! `advise`: its choice, and its sizes for a run that is longer than the measured one.

use serde_json::Value;
use vector_clock::{VersionVector, Wire};

use crate::command::{Folder, json, number};
use crate::model::{clock_first, logged, random_trace};

const WORKLOAD: &str = "advise -n 64 --runs 3 --events 8000";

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
    assert_eq!(chosen["package"], "bloom-clock");
    let rust = chosen["rust"].as_str().unwrap();
    assert!(
        rust.contains(&format!("BloomParams::new({}, {})", chosen["m"], chosen["k"])),
        "{rust}"
    );
    assert_eq!(rust.contains("PerProcess"), chosen["hashing"] == "per-process");

    let hashing = chosen["hashing"].as_str().unwrap();
    let run = json(&format!(
        "run -n 64 --runs 3 --events 8000 -m {} -k {} --hashing {hashing}",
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

fn candidate<'a>(advice: &'a Value, clock: &str) -> &'a Value {
    candidates(advice).find(|candidate| candidate["clock"] == clock).unwrap()
}

fn verdict(advice: &Value) -> &str {
    advice["notes"][0].as_str().unwrap()
}

#[test]
fn errors_are_those_of_the_length_asked_for() {
    let flags = "-n 30 --topology broadcast --events 2e4 --runs 1";
    let advice = json(&format!("advise {flags} --max-concurrent-error 0.1"));
    let bounded = candidate(&advice, "bounded");
    let run = json(&format!("run {flags} --bound {}", bounded["bound"]));
    assert_eq!(bounded["concurrent_error"], run["concurrent_error"]);
    assert_eq!(bounded["bytes_at_length"], run["largest_bytes"]);
}

#[test]
fn a_system_that_goes_on_is_measured_on_a_settled_run() {
    let advice = json("advise -n 6 --topology broadcast --runs 1 --max-fpr 0.01");
    assert_eq!(advice["settled"], true);
    assert!(number(&advice["alpha"]) >= 0.45 && !verdict(&advice).contains("longer run"));
    // Over a whole long run even Lamport's clock has a low fpr, but not on the way there.
    let lamport = candidate(&advice, "lamport");
    assert!(number(&lamport["fpr"]) < 0.01 && number(&lamport["peak_fpr"]) > 0.1, "{lamport}");
    assert_eq!(lamport["fits"], false);
}

#[test]
fn the_verdict_says_when_errors_have_not_settled() {
    let log = |events| clock_first(&logged(&random_trace(1, events)));
    let folder = Folder::new().with("short.log", log(60)).with("long.log", log(700));
    for (request, doubt) in [
        ("short.log", Some("log is too short")),
        ("short.log --events 1e6", Some("log is too short")),
        ("short.log --events 50", None),
        ("long.log", None),
        ("-n 3 --runs 1", Some("--receive-share")),
        ("-n 3 --runs 1 --receive-share 0.6", None),
    ] {
        let advice = folder.json(&format!("advise {request} --max-bytes 7"), &[]);
        let verdict = verdict(&advice);
        assert_eq!(verdict.contains("longer run"), doubt.is_some(), "{request}: {verdict}");
        assert!(verdict.contains(doubt.unwrap_or_default()), "{request}: {verdict}");
    }
}

#[test]
fn sizes_cover_every_host() {
    // Thirty hosts pass a message along, and a busy one talks to nobody.
    let name = |host| format!("relay{host:02}");
    let relay = (0..30).map(|last| {
        let entries = Vec::from_iter((0..=last).map(|host| format!("\"{}\":1", name(host))));
        format!("{} {{{}}}\n", name(last), entries.join(","))
    });
    let busy = (1..=1_000).map(|count| format!("solo {{\"solo\":{count}}}\n"));
    let folder = Folder::new().with("x.log", String::from_iter(relay.chain(busy)));

    let size = |flags: &str| {
        let advice = folder.json(&format!("advise x.log --max-bytes 9 {flags}"), &[]);
        number(&candidate(&advice, "vector")["bytes_at_length"]) as usize
    };
    let largest = VersionVector::<u64>::from_iter((0..30).map(|host| (host, 1))).to_bytes().len();
    assert_eq!(size(""), largest);
    assert!(size("--events 1e12") > largest);
    assert!((30 * 7..30 * 9).contains(&size("--ids random64")));
    assert!((30 * 16..30 * 17).contains(&size("--ids bytes16")));
}

#[test]
fn the_advice_names_its_package_and_its_ids() {
    let request = "advise -n 9 --events 500 --runs 1 --max-fpr 0 --ids bytes16";
    let text = Folder::new().text(request, &[]);
    for part in ["logical-vector-clock", "16-byte ids", "VectorClock::<[u8; 16]>"] {
        assert!(text.contains(part), "no {part} in {text}");
    }
    assert!(candidates(&json(request)).all(|candidate| candidate["clock"] != "dense"));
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
        ("-n 90000 --max-fpr 0.1", "GB"),
    ] {
        folder.refuses(&format!("advise {flags}"), &[], &[reason]);
    }
}
