//! ShiViz logs that must be refused.

use std::fs::File;

use crate::command::Folder;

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
        Folder::new().with("x.log", log).refuses("shiviz x.log", &[], expected);
    }
}

#[test]
fn line_numbers_count_the_header_the_delimiters_and_blank_lines() {
    let log = "(?<event>say.*)\\n(?<host>\\S*) (?<clock>{.*})\n^---$\nsay\na {\"a\":1}\n---\n\nsay\n\na {\"a\":1,}\n";
    Folder::new().with("x.log", log).refuses("shiviz x.log", &[], &["x.log:9"]);
}

#[test]
fn bad_files_and_flags_are_named() {
    let folder = Folder::new()
        .with("ok.log", "a {\"a\":1}\n")
        .with("empty.log", "")
        .with("x.gz", [0x1f, 0x8b, 8])
        .with("header.log", "(?<host>\\S*) (?<clock>{.*})(?=x)\n\n");
    folder.refuses("shiviz absent.log", &[], &["absent.log"]);
    folder.refuses("shiviz empty.log", &[], &["empty.log", "empty"]);
    folder.refuses("shiviz x.gz", &[], &["x.gz", "gzip"]);
    folder.refuses("shiviz header.log", &[], &["header.log:1", "look-ahead"]);
    folder.refuses("shiviz ok.log --regex (?<host>.*)", &[], &["--regex", "(?<clock>"]);
    folder.refuses("shiviz ok.log --regex (?<host>x)(?<clock>y)", &[], &["ok.log:1", "no event"]);
    folder.refuses("shiviz ok.log --delimiter =*", &[], &["--delimiter", "empty string"]);
}

#[test]
fn oversized_logs_are_refused() {
    let hosts =
        |count: u32| (0..count).map(|n| format!("h{n} {{\"h{n}\":1}}\n\n")).collect::<String>();
    let long: String = (1..30_000).map(|n| format!("a {{\"a\":{n}}}\n\n")).collect();
    let folder =
        Folder::new().with("wide.log", hosts(2_001)).with("both.log", hosts(1_999) + &long);
    folder.refuses("shiviz wide.log", &[], &["wide.log:4001", "limit of 2000 hosts"]);
    folder.refuses("shiviz both.log", &[], &["both.log:", "events times hosts"]);

    File::create(folder.0.path().join("huge.log")).unwrap().set_len((8 << 30) + 1).unwrap();
    folder.refuses("shiviz huge.log", &[], &["limit of 8589934592 bytes"]);
}
