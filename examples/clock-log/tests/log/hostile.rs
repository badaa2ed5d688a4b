//! Bad lines, limits, and text that is meant to harm.

use std::io::{Read, repeat};

use clock_log::{Format, Log, Recording, limits};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::command::{Folder, read};
use crate::fleet::{Plan, bounded};
use crate::model::rng;

#[test]
fn no_control_code_reaches_the_terminal() {
    const EVIL: &str = "\x1b]0;title\x07\x1b[2J\u{9b}31m\u{202e}\x08\x7f";
    let folder = Folder::new()
        .with("x.log", format!("one {EVIL} stamp=AgEB\ntwo {EVIL} stamp=AgEC\nthree {EVIL}\n"))
        .with("y.log", format!("h{0} {{\"h{0}\":2}}\n{EVIL}\n", "\u{9b}\u{202e}"))
        .with("z.log", format!("(?<host>.*)(?<clock>[{EVIL}-\x01])\n\n"));
    for command in [
        "order one two x.log",
        "order one two x.log --json",
        "order title two x.log",
        "order three two x.log",
        "order tow one x.log",
        "shiviz x.log y.log",
        "shiviz z.log",
        "decode 0303e280ae01",
        "decode 03041b5b324a01",
    ] {
        let (_, output, messages) = folder.run(command, &[]);
        let shown = output + &messages;
        assert!(
            !shown.is_empty() && !shown.contains(|c| EVIL.contains(c) && !(' '..='~').contains(&c)),
            "{shown:?}"
        );
    }
    let answer = folder.json("order one two x.log", &[]);
    assert!(answer["first"]["text"].as_str().unwrap().contains(EVIL));
}

#[test]
fn bad_lines_are_named_and_then_counted() {
    let bad = |stamp| format!("DEBUG logical_clock_tower: send stamp=\"{stamp}\"\n");
    let text =
        ["AgEB", "wAEB", "AgEBAQ", "?", "GgAAAA", ""].map(bad).concat() + &bad("Ag").repeat(20);
    let log = read(&(text + "INFO stamp=red\nINFO a stamp: first class\n"));
    let causes =
        ["2: ", "another project", "3: ", "left over", "4: ", "base64", "5: ", "no single event"];
    for (warning, cause) in log.warnings().iter().zip(causes.chunks(2)) {
        assert!(
            warning.starts_with(&format!("x.log:{}", cause[0])) && warning.contains(cause[1]),
            "{warning}"
        );
    }
    assert_eq!(log.warnings()[10..], ["x.log: 15 more bad line(s) were left out"]);
    Folder::new().with("x.log", bad("wAEB")).refuses(
        "shiviz x.log",
        &[],
        &["no event", "another project"],
    );
}

#[test]
fn only_a_line_that_should_have_a_stamp_gets_a_warning() {
    for (line, warning) in [
        ("DEBUG logical_clock_tower: send", "cut off"),
        (r#"{"level":"DEBUG","fields":{"message":"send"#, "cut off"),
        ("DEBUG logical_clock_tower: stamp=7f", "cannot be read"),
        ("DEBUG shop: send stamp=fwE", "is not that of a stamp"),
        ("DEBUG shop: send stamp=AgEA", "no single event"),
        ("DEBUG shop: send stamp=BAA", "no single event"),
        ("DEBUG shop: send stamp=IAIAAQA", "no single event"),
        ("DEBUG shop: RUST_LOG is logical_clock_tower=debug", ""),
        (r#"{"level":"DEBUG","fields":{"message":"send the mail"}}"#, ""),
    ] {
        let warnings = read(&format!("a stamp=AgEB\n{line}\n")).warnings().concat();
        assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{line}");
    }
}

#[test]
fn an_event_in_the_pretty_form_takes_only_its_own_lines_and_not_too_many() {
    let event =
        |name, stamp| format!("{name}DEBUG logical_clock_tower: send, stamp: \"{stamp}\"\n");
    let (web, db, span) = (event("web-1 | ", "AgEB"), event("db-1 | ", "AgIB"), "    in a span\n");
    for (text, lines) in [
        (format!("{web}{db}web-1 | {span}"), [2, 1]),
        (format!("{web}{db}{span}"), [1, 2]),
        (format!("{web}{db}in the meantime\n"), [1, 1]),
        (format!("{web}{db} mail-1 | {span}"), [1, 1]),
        (format!("{}{db}{span}", event("", "AgEB")), [2, 1]),
        (format!("{web}{db}{}", span.repeat(200)), [1, 100]),
    ] {
        let answer = read(&text).order("AgEB", "AgIB").unwrap();
        assert_eq!(
            [answer.first, answer.second].map(|it| it.text.lines().count()),
            lines,
            "{text}"
        );
    }
}

#[test]
fn utf_32_is_refused_and_only_a_whole_byte_order_mark_is_dropped() {
    Folder::new().with("x.log", b"\xff\xfe\0\0a\0\0\0").refuses("shiviz x.log", &[], &["UTF-32"]);
    let answer = read("\u{feff}\u{ff21} stamp=AgEB\n").order("AgEB", "AgEB").unwrap();
    assert_eq!(answer.first.text, "\u{ff21} stamp=AgEB");
}

#[test]
fn a_shiviz_log_is_read_whole_however_long_its_opening() {
    let noise = "nothing to see in this line, which only takes up room\n".repeat(25_000);
    let (regex, [first, last]) = (
        r"(?<host>\S*) (?<clock>{.*})\n(?<event>.*)",
        [1, 2].map(|n| format!("a {{\"a\":{n}}}\ne{n}\n")),
    );
    let late = format!("{noise}{first}{last}");
    let flags = Format { regex: Some(regex.into()), delimiter: None };
    for (text, format) in [
        (format!("{first}{noise}{last}"), Format::default()),
        (format!("{regex}\n\n{late}"), Format::default()),
        (late.clone(), flags),
    ] {
        let log = Log::from_bytes("x.log", text.as_bytes(), &format).unwrap();
        assert!(log.order("e1", "e2").unwrap().relation.is_before());
    }
    let read = Recording::from_bytes("x.log", late.as_bytes(), &Format::default()).unwrap();
    assert_eq!(read.executions[0].event_count(), 2);
}

#[test]
fn a_stamp_may_come_late_and_a_shiviz_log_may_quote_one() {
    let noise = "INFO nothing to see {\"retries\":3}\n".repeat(40_000);
    let log = read(&format!("{noise}one stamp=AgEB\ntwo stamp=AgEC\n"));
    assert_eq!(log.order("one", "two").unwrap().second.line, Some(40_002));

    let quoting = "a {\"a\":1}\nsent stamp=AgEB\nb {\"a\":1,\"b\":1}\ngot it\n";
    let read = Recording::from_bytes("x.log", quoting.as_bytes(), &Format::default()).unwrap();
    assert_eq!(read.executions[0].hosts(), ["a", "b"]);
    assert!(read.warnings[0].contains("has both"));
}

#[test]
fn limits_are_refused() {
    let mut endless = Vec::new();
    repeat(b'x').take(limits::LINE_BYTES as u64 + 1).read_to_end(&mut endless).unwrap();
    let error = Log::from_bytes("x.log", &endless, &Format::default()).unwrap_err();
    assert!(format!("{error:#}").starts_with("x.log: a line is over the limit"));

    let stamp = |id: u64| crate::base64(&vector_clock::LamportStamp::new(id, 1u64));
    let crowd = String::from_iter((0..2_001).map(|id| format!("e{id} stamp={}\n", stamp(id))));
    let folder = Folder::new().with("x.log", crowd);
    folder.refuses("shiviz x.log", &[], &["x.log", "limit of 2000 hosts"]);
    assert_eq!(folder.json("order e1 e2000 x.log", &[])["relation"], "concurrent");
}

#[test]
fn damaged_stamps_cause_no_panic() {
    let log = bounded(&Plan { seed: 1, services: 3, events: 12, restarts: 0.1 }, 3).log(|_| true);
    let (mut rng, mut answered) = (rng(1, 1), 0);
    for _ in 0..600 {
        let mut bytes = log.clone().into_bytes();
        for _ in 0..rng.random_range(1..30) {
            let at = rng.random_range(0..bytes.len());
            bytes[at] = *b"ABCEQgw/\"\n\r{}\x1b\xc3 ".choose(&mut rng).unwrap();
        }
        let Ok(log) = Log::from_bytes("x.log", &bytes, &Format::default()) else { continue };
        if let (Ok(one), Ok(other)) = (log.order("/e/2", "/e/9"), log.order("/e/9", "/e/2")) {
            assert_eq!(one.relation, other.relation.reverse());
            answered += 1;
        }
        let _ = log.write_shiviz(&mut Vec::new());
    }
    assert!(answered > 100, "only {answered} were answered");
}
