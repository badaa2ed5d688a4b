//! `replay` on valid logs, in every form that they come in.

use rand::RngExt;
use rand::seq::SliceRandom;
use serde_json::{Value, json};

use crate::command::{Folder, assert_sound, number};
use crate::model::{
    HOSTS, Logged, clock_first, logged, message_first, ordered_pairs, random_trace,
};

const GOVECTOR: &str = r"(?<host>\S*) (?<clock>{.*})\n(?<event>.*)";
const SHIVIZ: &str = r"(?<event>.*)\n(?<host>\S*) (?<clock>{.*})";
const CUSTOM: &str = r"\[(?<level>\w+)\] (?<event>.*)\n<(?<host>[^>]+)> (?<clock>.*)";

fn replay(log: impl AsRef<[u8]>, flags: &[&str]) -> Value {
    Folder::new().with("x.log", log).json("replay x.log", flags)
}

fn custom(events: &[Logged]) -> String {
    events.iter().map(|e| format!("[INFO] step {}\n<{}> {}\n", e.id, e.host, e.clock)).collect()
}

#[test]
fn shuffled_logs_with_and_without_holes_give_the_true_order() {
    for seed in 0..30 {
        let mut rng = clock_sim::workload::rng(seed, 1);
        let trace = random_trace(seed, 80);
        let mut events = logged(&trace);
        let has_holes = seed % 2 == 1;
        if has_holes {
            events.retain(|event| event.host != HOSTS[1] && rng.random_bool(0.7));
        }
        events.shuffle(&mut rng);

        let report = replay(clock_first(&events), &[]);
        let execution = &report["executions"][0];
        let ordered = ordered_pairs(&trace, &events);
        assert_eq!(execution["hosts"], HOSTS.len() - usize::from(has_holes));
        assert_eq!(execution["events"], events.len());
        assert_eq!(execution["ordered_pairs"], ordered);
        assert_eq!(execution["clocks"]["bloom"]["true_positives"], ordered);
        assert_eq!(
            execution["clocks"]["vector"]["concurrent_pairs"],
            execution["concurrent_pairs"]
        );
        assert!(number(&execution["clocks"]["lamport"]["false_positives"]) > 0.0);
        assert_eq!(report["warnings"].to_string().contains("holes"), has_holes);
        assert_sound(execution);
    }
}

#[test]
fn layout_and_encoding_change_nothing() {
    let events = logged(&random_trace(1, 40));
    let expected = replay(clock_first(&events), &[]);
    let layouts: [(String, &[&str]); 8] = [
        (clock_first(&events), &[]),
        (message_first(&events), &[]),
        (clock_first(&events), &["--regex", GOVECTOR]),
        (message_first(&events), &["--regex", SHIVIZ]),
        (custom(&events), &["--regex", CUSTOM]),
        (format!("{GOVECTOR}\n\n{}", clock_first(&events)), &[]),
        (format!("{CUSTOM}\n\n{}", custom(&events)), &[]),
        (format!("\n\n{}", message_first(&events)), &[]),
    ];
    for (text, flags) in layouts {
        let utf16 = |mark: &str, unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{mark}{text}").replace('\n', "\r\n").encode_utf16().flat_map(unit).collect()
        };
        let latin1 = text.replace("step", "st\u{e9}p\u{85}").chars().map(|c| c as u8).collect();
        let forms: [(&str, Vec<u8>); 14] = [
            ("plain", text.clone().into()),
            ("CRLF", text.replace('\n', "\r\n").into()),
            ("CR", text.replace('\n', "\r").into()),
            ("mark", format!("\u{feff}{text}").into()),
            ("UTF-16LE", utf16("\u{feff}", u16::to_le_bytes)),
            ("UTF-16BE", utf16("\u{feff}", u16::to_be_bytes)),
            ("UTF-16LE, no mark", utf16("", u16::to_le_bytes)),
            ("Latin-1", latin1),
            ("blank lines", text.replace('\n', "\n\n").into()),
            ("leading blank line", format!("\n{text}").into()),
            ("trailing spaces", text.replace('\n', "  \n").into()),
            ("no final newline", text.trim_end().into()),
            ("escaped quotes", text.replace('"', "\\\"").into()),
            ("zeros and spaces", text.replace("{\"", "{ \"idle\" : 0, \"").into()),
        ];
        for (form, bytes) in forms {
            assert_eq!(replay(bytes, flags), expected, "{form} with {flags:?}:\n{text}");
        }
    }
}

#[test]
fn messages_may_be_empty_or_hold_braces() {
    let events = logged(&random_trace(2, 30));
    let expected = replay(clock_first(&events), &[]);
    for message in ["", "put {key}", r#"got {"retries":3}"#] {
        let first: String =
            events.iter().map(|e| format!("{} {}\n{message}\n", e.host, e.clock)).collect();
        let second: String =
            events.iter().map(|e| format!("{message}\n{} {}\n", e.host, e.clock)).collect();
        assert_eq!(replay(first, &[]), expected, "{message}");
        assert_eq!(replay(second, &[]), expected, "{message}");
    }
}

#[test]
fn several_files_make_one_execution() {
    let events = logged(&random_trace(3, 60));
    let folder = HOSTS.iter().zip(0..).fold(Folder::new(), |folder, (host, file)| {
        folder.with(&format!("{file}.log"), clock_first(events.iter().filter(|e| e.host == *host)))
    });
    assert_eq!(
        folder.json("replay 3.log 0.log 4.log 2.log 1.log", &[]),
        replay(clock_first(&events), &[])
    );
}

#[test]
fn a_delimiter_separates_executions() {
    const DELIMITER: &str = "^=== (?<trace>.*) ===$";
    let [first, second] = [20, 35].map(|length| message_first(&logged(&random_trace(4, length))));
    let body = format!("=== one ===\n{first}\n=== two ===\n{second}");
    let shape = |report: Value| -> Value {
        report["executions"]
            .as_array()
            .unwrap()
            .iter()
            .map(|e| json!([e["label"], e["events"]]))
            .collect()
    };
    let expected = json!([["one", 20], ["two", 35]]);
    assert_eq!(shape(replay(&body, &["--delimiter", DELIMITER])), expected);
    assert_eq!(shape(replay(format!("{SHIVIZ}\n{DELIMITER}\n{body}"), &[])), expected);
    assert_eq!(shape(replay(format!("\n{DELIMITER}\n{body}"), &[])), expected);
    assert_eq!(shape(replay(body.replace('\n', " \r\n"), &["--delimiter", DELIMITER])), expected);
    let unnamed = format!("\n-----\n{first}-----\n{second}");
    assert_eq!(shape(replay(unnamed, &[])), json!([["", 20], ["", 35]]));
}

#[test]
fn a_clock_that_matches_nothing_is_reported() {
    let log = "a {\"a\":1}\none\na {\"a\":2}\ntwo\na {\"a\":3, \"b";
    for flags in [&[][..], &["--regex", GOVECTOR]] {
        let report = replay(log, flags);
        assert_eq!(report["executions"][0]["events"], 2);
        assert!(
            report["warnings"][0]
                .as_str()
                .unwrap()
                .starts_with("x.log:5: 1 line(s) look like a clock")
        );
    }
}

#[test]
fn counters_may_be_as_large_as_a_u64() {
    let log = format!("a {{\"a\":{0}}}\n\nb {{\"a\":{0}, \"b\":{0}}}\n", u64::MAX);
    assert_eq!(replay(log, &[])["executions"][0]["ordered_pairs"], 1);
}

#[test]
fn a_large_log_is_scored_on_a_sample_but_counted_whole() {
    // Two hosts that never talk.
    let log: String =
        (1..=3_000).map(|n| format!("a {{\"a\":{n}}}\n\nb {{\"b\":{n}}}\n\n")).collect();
    let log =
        clock_sim::log::Log::from_bytes("x.log", log.as_bytes(), &Default::default()).unwrap();
    let execution = &log.executions[0];
    assert_eq!(execution.ordered_pairs, 3_000 * 2_999);

    let sample = execution.sample(1);
    assert!(sample.is_capped() && sample.events().len() == 5_000);
    assert!(sample == execution.sample(1) && sample != execution.sample(2));
}
