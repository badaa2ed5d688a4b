//! `replay` on logs that it must refuse.

use std::fs::File;

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::command::Folder;
use crate::model::{clock_first, logged, random_trace};

#[test]
fn a_refusal_names_the_file_the_line_and_the_cause() {
    let cases: [(&[&str], &[&str]); 13] = [
        (&[r#"a {"a":1}"#, r#"a {"a":2,}"#], &["x.log:3", "\"a\"", "trailing comma"]),
        (&[r#"a {"a":1, "b":-1}"#], &["x.log:1", "-1"]),
        (&[r#"a {"a":1.5}"#], &["x.log:1", "1.5"]),
        (&[r#"a {"a":18446744073709551616}"#], &["x.log:1", "whole counter"]),
        (&[r#"a {"a":5, "a":3}"#], &["x.log:1", "twice"]),
        (&[r#"a {"a":1}"#, r#"b {"a":1, "b":0}"#], &["x.log:3", "\"b\"", "own host"]),
        (
            &[r#"a {"a":1}"#, r#"a {"a":1}"#],
            &["x.log:3", "at x.log:1", "share", "restart", "--delimiter"],
        ),
        (&[r#"a {"a":1, "b":2}"#, r#"a {"a":2, "b":1}"#], &["x.log:3", "\"a\"", "backwards"]),
        (&[r#"a {"a":1, "b":1}"#, r#"b {"a":1, "b":1}"#], &["x.log:1", "x.log:3", "cycle"]),
        (
            &[r#"a {"a":1, "c":1}"#, r#"b {"a":1, "b":1}"#, r#"c {"b":1, "c":1}"#],
            &["x.log:1", "x.log:3", "cycle"],
        ),
        (
            &[r#"a {"a":1, "b":2}"#, r#"a {"a":2}"#, r#"a {"a":3, "b":1}"#],
            &["x.log:5", "backwards"],
        ),
        (&[r#"a {"a":1}"#, "b {b:1}"], &["x.log:3", "not a JSON object"]),
        (&["nothing here"], &["x.log:1", "no event"]),
    ];
    for (clocks, expected) in cases {
        let log: String = clocks.iter().map(|clock| format!("{clock}\nmessage\n")).collect();
        Folder::new().with("x.log", log).refuses("replay --json x.log", &[], expected);
    }
}

#[test]
fn line_numbers_count_the_header_the_delimiters_and_blank_lines() {
    let log = "(?<event>say.*)\\n(?<host>\\S*) (?<clock>{.*})\n^---$\nsay\na {\"a\":1}\n---\n\nsay\n\na {\"a\":1,}\n";
    Folder::new().with("x.log", log).refuses("replay x.log", &[], &["x.log:9"]);
}

#[test]
fn bad_files_and_flags_are_named() {
    let folder = Folder::new()
        .with("ok.log", "a {\"a\":1}\n")
        .with("empty.log", "")
        .with("x.gz", [0x1f, 0x8b, 8])
        .with("header.log", "(?<host>\\S*) (?<clock>{.*})(?=x)\n\n");
    folder.refuses("replay absent.log", &[], &["absent.log"]);
    folder.refuses("replay empty.log", &[], &["empty.log", "empty"]);
    folder.refuses("replay x.gz", &[], &["x.gz", "compressed"]);
    folder.refuses("replay header.log", &[], &["header.log:1", "look-ahead"]);
    folder.refuses("replay ok.log --regex (?<host>.*)", &[], &["--regex", "(?<clock>"]);
    folder.refuses("replay ok.log --regex (?<host>x)(?<clock>y)", &[], &["ok.log:1", "no event"]);
    folder.refuses("replay ok.log --delimiter =*", &[], &["--delimiter", "empty string"]);
    folder.refuses("replay ok.log -m 0", &[], &["-m 0"]);
    folder.refuses("replay ok.log --bound 0", &[], &["--bound 0"]);
}

#[test]
fn oversized_logs_are_refused() {
    let hosts =
        |count: u32| (0..count).map(|n| format!("h{n} {{\"h{n}\":1}}\n\n")).collect::<String>();
    let long: String = (1..30_000).map(|n| format!("a {{\"a\":{n}}}\n\n")).collect();
    let folder =
        Folder::new().with("wide.log", hosts(2_001)).with("both.log", hosts(1_999) + &long);
    folder.refuses("replay wide.log", &[], &["wide.log:4001", "limit of 2000 hosts"]);
    folder.refuses("replay both.log", &[], &["both.log:", "events times hosts"]);

    File::create(folder.0.path().join("huge.log")).unwrap().set_len((1 << 30) + 1).unwrap();
    folder.refuses("replay huge.log", &[], &["limit of 1073741824 bytes"]);
}

/// Changed digits make the clocks wrong in every way, and other bytes the syntax.
#[test]
fn a_damaged_log_is_refused_or_replayed_soundly() {
    let log = clock_first(&logged(&random_trace(5, 12)));
    let with_header = format!("(?<host>\\S*) (?<clock>{{.*}})\\n(?<event>.*)\n^step 7$\n{log}");
    let mut rng = clock_sim::workload::rng(5, 1);
    let mut accepted = 0;
    for round in 0..2_000 {
        let mut bytes = if round % 8 == 0 { &with_header } else { &log }.clone().into_bytes();
        for _ in 0..rng.random_range(1..12) {
            let at = rng.random_range(0..bytes.len());
            if bytes[at].is_ascii_digit() {
                bytes[at] = rng.random_range(b'0'..b'6');
            } else if rng.random_bool(0.2) {
                bytes[at] = *b"{}\"\\\n\r ,:a\0\xe9\xef".choose(&mut rng).unwrap();
            }
        }
        if let Ok(report) = clock_sim::replay_bytes(&bytes) {
            assert!(report.is_sound(), "{}", String::from_utf8_lossy(&bytes));
            accepted += 1;
        }
    }
    assert!((100..1_900).contains(&accepted), "{accepted} accepted");
}
