//! Valid ShiViz logs, in every form that they come in.

use clock_log::{Causality, Format, Log, Recording};
use serde_json::{Value, json};

use crate::command::{Folder, relation, steps};
use crate::model::{HOSTS, Logged, clock_first, logged, message_first, pasts, random_trace};

const GOVECTOR: &str = r"(?<host>\S*) (?<clock>{.*})\n(?<event>.*)";
const SHIVIZ: &str = r"(?<event>.*)\n(?<host>\S*) (?<clock>{.*})";
const CUSTOM: &str = r"\[(?<level>\w+)\] (?<event>.*)\n<(?<host>[^>]+)> (?<clock>.*)";

/// All that is read from `log`.
fn read(log: impl AsRef<[u8]>, flags: &[&str]) -> Value {
    let flag = |name| (flags.first() == Some(&name)).then(|| flags[1].to_owned());
    let format = Format { regex: flag("--regex"), delimiter: flag("--delimiter") };
    let read = Recording::from_bytes("x.log", log.as_ref(), &format).unwrap();
    let executions = Vec::from_iter(read.executions.iter().map(|e| {
        let (events, pairs) = (e.event_count(), e.ordered_pairs());
        json!({"label": e.label(), "hosts": e.hosts(), "events": events, "ordered_pairs": pairs})
    }));
    json!({"executions": executions, "steps": steps(&read), "warnings": read.warnings})
}

fn custom(events: &[Logged]) -> String {
    events.iter().map(|e| format!("[INFO] step {}\n<{}> {}\n", e.id, e.host, e.clock)).collect()
}

#[test]
fn layout_and_encoding_change_nothing() {
    let events = logged(&random_trace(1, 40));
    let expected = read(clock_first(&events), &[]);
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
            assert_eq!(read(bytes, flags), expected, "{form} with {flags:?}:\n{text}");
        }
    }
}

#[test]
fn messages_may_be_empty_or_hold_braces() {
    let events = logged(&random_trace(2, 30));
    let expected = read(clock_first(&events), &[]);
    for message in ["", "put {key}", r#"got {"retries":3}"#] {
        let first: String =
            events.iter().map(|e| format!("{} {}\n{message}\n", e.host, e.clock)).collect();
        let second: String =
            events.iter().map(|e| format!("{message}\n{} {}\n", e.host, e.clock)).collect();
        assert_eq!(read(first, &[]), expected, "{message}");
        assert_eq!(read(second, &[]), expected, "{message}");
    }
}

#[test]
fn several_files_make_one_execution() {
    let events = logged(&random_trace(3, 60));
    let folder = HOSTS.iter().zip(0..).fold(Folder::new(), |folder, (host, file)| {
        folder.with(&format!("{file}.log"), clock_first(events.iter().filter(|e| e.host == *host)))
    });
    let folder = folder.with("all.log", clock_first(&events));
    assert_eq!(
        folder.text("shiviz 3.log 0.log 4.log 2.log 1.log", &[]),
        folder.text("shiviz all.log", &[])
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
    assert_eq!(shape(read(&body, &["--delimiter", DELIMITER])), expected);
    assert_eq!(shape(read(format!("{SHIVIZ}\n{DELIMITER}\n{body}"), &[])), expected);
    assert_eq!(shape(read(format!("\n{DELIMITER}\n{body}"), &[])), expected);
    assert_eq!(shape(read(body.replace('\n', " \r\n"), &["--delimiter", DELIMITER])), expected);
    let unnamed = format!("\n-----\n{first}-----\n{second}");
    assert_eq!(shape(read(unnamed, &[])), json!([["", 20], ["", 35]]));
}

#[test]
fn a_clock_that_matches_nothing_is_reported() {
    let log = "a {\"a\":1}\none\na {\"a\":2}\ntwo\na {\"a\":3, \"b";
    for flags in [&[][..], &["--regex", GOVECTOR]] {
        let report = read(log, flags);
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
    assert_eq!(read(log, &[])["executions"][0]["ordered_pairs"], 1);
}

#[test]
fn order_finds_each_event_by_its_own_message() {
    let trace = random_trace(6, 25);
    let (events, pasts) = (logged(&trace), pasts(&trace));
    let one_line = events.iter().map(|e| format!("INFO {} {} step {}\n", e.host, e.clock, e.id));
    let json = |e: &Logged| {
        format!("{{\"n\":\"{}\",\"c\":{},\"m\":\"step {}\"}}\n", e.host, e.clock, e.id)
    };
    for text in [
        clock_first(&events),
        message_first(&events),
        message_first(&events).replace("step", "two\nlines, step"),
        format!("{CUSTOM}\n\n{}", custom(&events)),
        one_line.collect(),
        events.iter().map(json).collect(),
    ] {
        let log = Log::from_bytes("x.log", text.as_bytes(), &Format::default()).unwrap();
        for (y, z) in (0..25).flat_map(|y| (0..25).map(move |z| (y, z))) {
            let answer = log.order(&format!("step {y}"), &format!("step {z}")).unwrap();
            assert_eq!(answer.relation, relation(pasts[z][y], pasts[y][z]), "{y}, {z} in {text}");
        }
    }
}

#[test]
fn messages_that_could_be_of_either_neighbour_are_not_guessed() {
    let text = "title\na {\"a\":1}\nrain\nb {\"b\":1}\nsnow\n";
    let folder = Folder::new().with("x.log", text);
    folder.refuses("order rain snow x.log", &[], &["x.log:2", "before its clock or after"]);
    let answer = folder.json("order rain snow x.log", &["--regex", GOVECTOR]);
    assert_eq!(answer["relation"], "concurrent");
}

#[test]
fn direct_dependencies_give_a_chain_and_no_concurrency_across_a_hole() {
    let text = "a {\"a\":1} rain\nb {\"a\":1,\"b\":1} flood\nc {\"b\":1,\"c\":1} claim\n\
                d {\"d\":1} snow\ne {\"e\":1,\"f\":1} thaw\n";
    let log = Log::from_bytes("x.log", text.as_bytes(), &Format::default()).unwrap();
    let chain = log.order("rain", "claim").unwrap().chain;
    assert_eq!(Vec::from_iter(chain.iter().flat_map(|event| event.line)), [1, 2, 3]);
    assert_eq!(log.order("snow", "claim").unwrap().relation, Causality::Concurrent);
    assert_eq!(log.order("snow", "thaw").unwrap().relation, Causality::BeforeOrConcurrent);
}
