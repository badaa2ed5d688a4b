//! Small logs that are damaged in one way, and what the answer says about it.

use base64::prelude::{BASE64_STANDARD, Engine};
use clock_log::Causality::{Before, BeforeOrConcurrent, Concurrent, Equal};
use logical_clock_core::Wire;
use vector_clock::VersionVector;

use crate::command::{Folder, read};

/// A line whose stamp is `entries` as the wire format has them, between other bytes.
fn line(name: &str, head: &[u8], entries: &[(u64, u64)], tail: &[u8]) -> String {
    let entries = VersionVector::<u64>::from_iter(entries.iter().copied()).to_bytes();
    format!("{name} stamp={}\n", BASE64_STANDARD.encode([head, &entries[1..], tail].concat()))
}

fn bounded(name: &str, entries: &[(u64, u64)], floor: u8) -> String {
    line(name, &[0x1a], entries, &[floor, 1])
}

fn direct(name: &str, [id, counter]: [u8; 2], causes: &[(u64, u64)]) -> String {
    line(name, &[0x12, id, counter], causes, &[0])
}

#[test]
fn two_stamps_that_one_clock_cannot_have_made_are_named() {
    let first = bounded("first", &[(1, 5), (2, 4)], 2);
    let warnings = |second: String| read(&(first.clone() + &second)).warnings().concat();
    assert_eq!(warnings(bounded("follows", &[(1, 6), (2, 4)], 2)), "");
    for second in [
        bounded("at the same time", &[(1, 5), (2, 3)], 2),
        bounded("knows less", &[(1, 6), (2, 3)], 2),
        bounded("has forgotten less", &[(1, 6), (2, 4)], 1),
    ] {
        assert!(warnings(second.clone()).contains("share the id 1, or"), "{second}");
    }
    let twice = |id| direct("a", [id, 1], &[]) + &direct("b", [id, 1], &[(9, 1)]);
    assert!(read(&[1, 2, 3].map(twice).concat()).warnings()[0].contains("id 1 (and 2 more)"));
}

#[test]
fn a_stamp_on_two_lines_is_one_event_unless_the_layers_call_it_two() {
    let relation = |a: &str, b: &str| {
        read(&format!("{a}\n{b}\n")).order("x.log:1", "x.log:2").unwrap().relation
    };
    let text = |target, step| format!("DEBUG {target}: {step} stamp=\"AgEB\"");
    let json = |target, step| {
        format!(r#"{{"fields":{{"message":"{step}","stamp":"AgEB"}},"target":"{target}"}}"#)
    };
    for form in [text, json] {
        let sent = form("logical_clock_tower", "send");
        assert_eq!(relation(&sent, &sent), Equal);
        assert_eq!(relation(&sent, &form("shop", "receive")), Equal);
        assert_eq!(relation(&sent, &form("logical_clock_tower", "receive")), Concurrent);
    }
    assert!(relation("a stamp=IgAAAQ", "b stamp=IgAAAQ").may_be_concurrent());
}

#[test]
fn a_broken_chain_of_dependencies_says_where_it_breaks() {
    let ends = direct("first", [1, 1], &[]) + &direct("last", [3, 1], &[(2, 2)]);
    let start = direct("start", [2, 1], &[]);
    let twins = direct("one", [2, 2], &[]) + &direct("other", [2, 2], &[(1, 1)]);
    for (between, words) in [
        (String::new(), "process 2, which has no line: is a file missing?"),
        (start.clone(), "process 2 at time 2, which has no line"),
        (start + &twins, "Two clocks had one id"),
    ] {
        let answer = read(&(ends.clone() + &between)).order("first", "last").unwrap();
        assert!(answer.relation == BeforeOrConcurrent && answer.reason.contains(words), "{answer}");
    }
}

#[test]
fn so_does_one_of_bounded_vectors() {
    let first = bounded("first", &[(1, 2)], 0);
    let last = bounded("last", &[(2, 6), (3, 7), (4, 2)], 2);
    let [earlier, named] = [5, 6].map(|time| bounded("link", &[(2, time)], 2));
    let gap = "process 2 at time 6, which has no line";
    for (between, words) in [
        (String::new(), "name 1 process(es) with no line, such as 2"),
        (bounded("too early", &[(2, 1)], 0), gap),
        (earlier, gap),
        (named, "Every event that the stamps between them name has its line"),
    ] {
        // The later event itself needs no line.
        let stamp = last.trim_start_matches("last ");
        let answer = read(&(first.clone() + &between)).order("first", stamp).unwrap();
        assert!(answer.relation == BeforeOrConcurrent && answer.reason.contains(words), "{answer}");
    }
}

#[test]
fn a_lost_header_is_mentioned_and_a_refused_one_is_not() {
    for (action, is_mentioned) in [("proceed", true), ("refuse", false)] {
        let fault = format!("WARN logical_clock_tower: receive fault=missing action={action}");
        let log = read(&format!("a stamp=AgEB\n{fault}\nb stamp=AgIB\n"));
        let reason = log.order("x.log:1", "x.log:3").unwrap().reason;
        assert_eq!(reason.contains("At x.log:2 a message went on"), is_mentioned, "{reason}");
    }
}

#[test]
fn only_an_only_execution_is_compared_with_stamps() {
    let one = "1 {\"1\":1}\nfirst\n";
    let two = "(?<host>\\S*) (?<clock>{.*})\\n(?<event>.*)\n==\n".to_owned() + one;
    let folder = Folder::new()
        .with("one.log", one)
        .with("two.log", two + "==\n2 {\"2\":1}\nother\n")
        .with("x.log", line("last", &[4], &[(1, 1), (2, 1)], &[]) + "scalar stamp=AgEB\n");
    assert_eq!(folder.json("order first last one.log x.log", &[])["relation"], "before");
    for (events, words) in
        [("first last", "different executions"), ("last scalar", "vector stamp and a Lamport")]
    {
        let answer = folder.json(&format!("order {events} two.log x.log"), &[]);
        let reason = answer["reason"].as_str().unwrap();
        assert!(answer["relation"] == "unknown" && reason.contains(words), "{answer}");
    }
}

#[test]
fn hosts_that_read_as_one_number_stay_apart_and_a_zero_counts_for_nothing() {
    let hosts = ["1", "01", "+1"].map(|host| format!("{host} {{\"{host}\":1, \"z\":0}}\nrain\n"));
    let log = read(&(hosts.concat() + "z {\"1\":1, \"z\":1}\nflood\n0 {\"0\":1, \"1\":1}\nice\n"));
    let relation = |a: usize, b| log.order(&format!("x.log:{a}"), b).unwrap().relation;
    assert_eq!([1, 3, 5].map(|at| relation(at, "flood")), [Before, Concurrent, Concurrent]);
    assert_eq!(relation(1, "ice"), Before);
    assert_eq!(log.order("BAEBAQ", "ice").unwrap().first.line, Some(1));
}

#[test]
fn the_report_opens_with_the_answer_in_words() {
    let log = read("a stamp=AgEB\nb stamp=AgEC\nc stamp=AgIC\n");
    for (first, second, opening) in [
        ("1", "2", "before: the first event happened before the second"),
        ("2", "1", "after: the first event happened after the second"),
        ("1", "1", "equal: they are one event"),
        ("2", "3", "concurrent: no stamped message joins the two events"),
        ("1", "3", "before or concurrent: the logs cannot tell which"),
    ] {
        let answer = log.order(&format!("x.log:{first}"), &format!("x.log:{second}")).unwrap();
        assert_eq!(answer.to_string().lines().next(), Some(opening));
    }
}

#[test]
fn concurrent_does_not_rule_out_an_order_through_a_store() {
    let restarted = bounded("written", &[(1, 5)], 0) + &bounded("read", &[(2, 9)], 0);
    let answer = read(&restarted).order("written", "read").unwrap();
    assert!(answer.relation == Concurrent && answer.reason.contains("shared store"), "{answer}");
    assert!(!answer.to_string().contains("neither"));
}

#[test]
fn a_fault_is_read_at_any_level_and_with_no_target() {
    for fault in [
        "WARN receive request GET / fault=the clock header is missing action=proceed",
        "DEBUG logical_clock_tower: receive request GET / fault=missing action=proceed",
        "DEBUG r{a=1}: logical_clock_tower: send reply GET /, fault: stale, action: proceed",
        r#"{"level":"DEBUG","fields":{"message":"send","fault":"x","action":"proceed"},"target":"logical_clock_tower"}"#,
        r#"{"message":"receive","fault":"missing","action":"proceed"}"#,
    ] {
        for (fault, is_lost) in [(fault.into(), true), (fault.replace("proceed", "refuse"), false)]
        {
            let log = read(&format!("a stamp=AgEB\n{fault}\nb stamp=AgIB\n"));
            let reason = log.order("x.log:1", "x.log:3").unwrap().reason;
            assert_eq!(reason.contains("At x.log:2 a message went on"), is_lost, "{fault}");
            assert_eq!(log.warnings(), [""; 0]);
        }
    }
}

#[test]
fn a_message_that_journald_withheld_gets_a_warning() {
    let log = read("{\"MESSAGE\": \"a stamp=AgEB\"}\n{\"MESSAGE\": null, \"_PID\": \"4\"}\n");
    assert!(log.warnings()[0].starts_with("x.log:2: ") && log.warnings()[0].contains("--all"));
}

#[test]
fn files_of_two_runs_are_named_as_a_cause() {
    // In the run of b.log, the first event of `a` knew nothing.
    let folder = Folder::new()
        .with("c.log", "c {\"c\":1}\nfirst\n")
        .with("a.log", "a {\"a\":1, \"c\":1}\nsecond\n")
        .with("b.log", "b {\"a\":1, \"b\":1}\nthird\n");
    let answer = folder.json("order first third a.log b.log c.log", &[]);
    assert!(answer["warnings"][0].as_str().unwrap().contains("several runs"), "{answer}");
}
