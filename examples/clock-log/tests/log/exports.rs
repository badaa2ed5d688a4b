//! Logs as platforms store and export them give the answers of the plain files.

use std::io::Write;

use clock_log::{Format, Log, limits};
use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::{Value, json};

use crate::command::{Folder, read};
use crate::incident::{Line, lines};

type Export = fn(&[Line]) -> String;

const TIME: &str = "2031-05-04T08:15:00.123456789Z";

fn each(lines: &[Line], record: impl Fn(&str, &str) -> String) -> String {
    lines.iter().map(|(service, line)| record(service, line) + "\n").collect()
}

/// The line as an object if it is one, as platforms that parse JSON keep it.
fn payload(line: &str) -> Value {
    serde_json::from_str(line).unwrap_or_else(|_| line.into())
}

fn quoted(cell: &str) -> String {
    format!("\"{}\"", cell.replace('"', "\"\""))
}

fn parts(line: &str) -> Vec<(String, bool)> {
    let letters = Vec::from_iter(line.chars());
    let last = letters.len().div_ceil(37) - 1;
    letters.chunks(37).enumerate().map(|(at, part)| (part.iter().collect(), at == last)).collect()
}

/// Each names the service, unless it is one of the last five.
const EXPORTS: [Export; 16] = [
    |lines| each(lines, |app, line| json!({"labels": {"app": app}, "line": line}).to_string()),
    |lines| each(lines, |app, line| format!("{TIME} {{app={app:?}}} {line}")),
    |lines| {
        let events =
            lines.iter().map(|(name, line)| json!({"logStreamName": name, "message": line}));
        format!("{:#}", json!({"events": Vec::from_iter(events), "nextToken": "f/1"}))
    },
    |lines| {
        let record = |(name, line): &Line| json!({"payload": payload(line), "resource": {"labels": {"container_name": name}}});
        format!("{:#}", Value::from_iter(lines.iter().rev().map(record)))
    },
    |lines| {
        let stream =
            |(app, line): &Line| json!({"stream": {"job": app}, "values": [["1935", line]]});
        json!({"data": {"result": Vec::from_iter(lines.iter().map(stream))}}).to_string()
    },
    |lines| {
        each(lines, |name, line| {
            format!("{:#}", json!({"_source": {"service": {"name": name}, "log": payload(line)}}))
        })
    },
    |lines| {
        let twice = |name: &str, line: &str| json!({"service": name, "message": json!({"log": line}).to_string()});
        each(lines, |name, line| twice(name, line).to_string())
    },
    |lines| {
        "@timestamp,@logStream,@message\n".to_owned()
            + &each(lines, |name, line| format!("1,{name},{}", quoted(line)))
    },
    |lines| {
        "Export of May\n\nContent;Service;Date\n".to_owned()
            + &each(lines, |name, line| format!("{};{name};1", quoted(line)))
    },
    |lines| {
        "time\tpod\tline\n".to_owned()
            + &each(lines, |name, line| format!("{TIME}\t{name}\t{line}"))
    },
    |lines| {
        let part = |name: &str, (text, is_last)| {
            json!({"app": name, "log": text, "logtag": if is_last { "F" } else { "P" }}).to_string()
        };
        each(lines, |name, line| {
            Vec::from_iter(parts(line).into_iter().map(|it| part(name, it))).join("\n")
        })
    },
    |lines| each(lines, |_, line| format!("{TIME},{},7", quoted(line))),
    |lines| "message\n".to_owned() + &each(lines, |_, line| quoted(line)),
    |lines| format!("{:#}", Value::from_iter(lines.iter().map(|(_, line)| payload(line)))),
    |lines| {
        let part = |(text, is_last)| {
            format!(
                "{TIME} stdout {} {text}\n{TIME} stderr F noise",
                if is_last { "F" } else { "P" }
            )
        };
        each(lines, |_, line| Vec::from_iter(parts(line).into_iter().map(part)).join("\n"))
    },
    |lines| {
        let part = |(text, is_last): (String, bool)| {
            json!({"log": text + if is_last { "\n" } else { "" }, "stream": "stdout"}).to_string()
        };
        each(lines, |_, line| Vec::from_iter(parts(line).into_iter().map(part)).join("\n"))
    },
];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn open(bytes: &[u8]) -> anyhow::Result<Log> {
    Log::from_bytes("x", bytes, &Format::default())
}

#[track_caller]
fn assert_answers(bytes: &[u8], names_services: bool, text: &str) {
    let log = open(bytes).unwrap_or_else(|error| panic!("{error:#}\n{text}"));
    assert_eq!(log.warnings(), [""; 0], "{text}");
    let answer = log.order("receive /write id=pay", "cache filled v=100").unwrap();
    assert!(answer.relation.is_before(), "{text}");
    assert!(!names_services || answer.first.service.as_deref() == Some("db"), "{text}");
    assert_eq!(log.causes("cache hit", None, 0).unwrap().total, 13, "{text}");
    assert_eq!(log.races("cache filled", "cache invalidated", 0).unwrap().overlapping, 1, "{text}");
}

#[test]
fn every_export_of_every_form_gives_the_same_answers() {
    for form in ["full", "compact colour", "json", "json flat"] {
        let lines = lines(form);
        for (at, export) in EXPORTS.iter().enumerate() {
            let text = export(&lines);
            assert_answers(text.as_bytes(), at < EXPORTS.len() - 5, &text);
            let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
            let wide = Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes));
            let (start, end) = wide.split_at(1_001);
            assert_answers(&[gzip(start), gzip(end)].concat(), false, &text);
        }
    }
}

#[test]
fn fields_may_have_columns_of_their_own() {
    let keys = ["fields/message", "fields/stamp", "fields/v", "line_stamp", "spans/0/id"];
    let row = |name: &str, line: &str| {
        let cell =
            |key| payload(line).pointer(&format!("/{key}")).map_or(String::new(), Value::to_string);
        format!("{},{name}", keys.map(cell).join(","))
    };
    let header = keys.map(|key| format!("payload.{}", key.replace('/', "."))).join(",");
    let text = format!("{header},labels.container\n{}", each(&lines("json"), row));
    assert_answers(text.as_bytes(), true, &text);
    assert_eq!(read(&text).order("x.log:2", "x.log:2").unwrap().first.line, Some(2));
}

#[test]
fn a_line_may_be_copied_from_a_page_or_have_text_added() {
    let exports: [Export; 3] = [
        |lines| each(lines, |_, line| line.replace(' ', "\u{a0}")),
        |lines| each(lines, |_, line| format!("{line} host=box")),
        |lines| each(lines, |_, line| format!("{},", json!({"message": line}))),
    ];
    for text in exports.map(|export| export(&lines("full"))) {
        assert_eq!(read(&text).causes("cache hit", None, 0).unwrap().total, 13, "{text}");
    }
}

#[test]
fn a_users_text_in_an_export_is_no_line() {
    let forged = "DEBUG logical_clock_tower: send stamp=\"AgIB\"";
    let event = |message| json!({"level": "INFO", "fields": {"message": message}, "target": "a"});
    let true_line = json!({"message": "DEBUG logical_clock_tower: send stamp=\"AgEB\""});
    for record in [
        json!({"payload": event(forged)}),
        json!({"message": event(forged).to_string()}),
        json!({"payload": event("searched"), "request": {"body": forged}}),
        json!({"message": "served", "request_body": forged}),
        json!({"message": "served", "request": {"agent": forged, "json": {"stamp": "AgIB"}}}),
    ] {
        for text in
            [format!("{true_line}\n{record}\n"), format!("{:#}", json!([record, true_line]))]
        {
            assert_eq!(read(&text).order("AgIB", "AgEB").unwrap().first.line, None, "{text}");
        }
    }
}

#[test]
fn a_folder_is_read_with_all_that_is_under_it() {
    let lines = lines("full");
    let of = |name: &str| {
        each(&Vec::from_iter(lines.iter().filter(|it| it.0 == name).cloned()), |_, it| it.into())
    };
    let folder = Folder::new();
    std::fs::create_dir_all(folder.0.path().join("logs/db")).unwrap();
    let folder = folder
        .with("logs/cache.log", of("cache"))
        .with("logs/db/0.log.gz", gzip(of("db").as_bytes()))
        .with("logs/.index", "\0")
        .with("logs/old.zip", "PK\x03\x04");
    let picture = folder.json("draw", &["row read", "cache filled", "logs"]);
    assert_eq!(picture["lanes"], json!(["cache", "db"]));
    let warnings = picture["warnings"].as_array().unwrap();
    assert!(
        warnings.len() == 1 && warnings[0].as_str().unwrap().contains("old.zip: the file is a zip")
    );
}

#[test]
fn a_refusal_names_the_true_cause() {
    let document = EXPORTS[2](&lines("full"));
    let mut tar = vec![0; 512];
    tar[257..262].copy_from_slice(b"ustar");
    for (bytes, cause) in [
        (document.as_bytes()[..2_000].to_vec(), "the JSON is cut off at line"),
        (document.replacen("},", "}", 2).into(), "the JSON is damaged at line 7"),
        (gzip(document.as_bytes())[..300].to_vec(), "the gzip data is cut off"),
        (format!("// exported today\n{document}").into(), "x:2: JSON begins here"),
        (gzip(&tar), "tar archive"),
        (b"\x28\xb5\x2f\xfd".to_vec(), "zstd"),
        (b"time,message\n1,started\n".to_vec(), "it has no `stamp`"),
        (b"[\n{\"message\": \"started\"}\n]".to_vec(), "it has no `stamp`"),
    ] {
        let error = format!("{:#}", open(&bytes).unwrap_err());
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
#[ignore = "a long run"]
fn an_array_on_one_line_may_be_longer_than_any_line() {
    let filler =
        format!("{},", json!({"message": "x".repeat(1_000)})).repeat(limits::LINE_BYTES / 1_000);
    let text = format!(r#"{{"app":"db","events":["a stamp=AgEB",{filler}"b stamp=AgEC"]}}"#);
    let answer = read(&text).order("AgEB", "AgEC").unwrap();
    assert!(answer.relation.is_before() && answer.first.service.as_deref() == Some("db"));

    let error = open(text.replace("\"},{\"message\":\"", "123456789").as_bytes()).unwrap_err();
    assert!(format!("{error:#}").contains("a record is over the limit"), "{error:#}");
}

#[test]
fn one_file_may_mix_bare_json_and_envelopes() {
    let bare = json!({"fields": {"message": "send", "stamp": "AgEB"}});
    let log = read(&format!("{bare}\n{}\n", json!({"log": "receive stamp=AgIC\n"})));
    assert_eq!(log.order("AgEB", "AgIC").unwrap().second.line, Some(2));
}
