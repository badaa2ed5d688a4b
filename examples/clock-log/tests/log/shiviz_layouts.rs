//! The layouts that real tools write: each is read right, or what is left out is reported.

use clock_log::{Format, Recording};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use crate::command::{Folder, steps};
use crate::model::{HOSTS, Logged, clock_first, logged, ordered_pairs, random_trace, rng};

const REGEX: &str = r"(?<host>\S*) (?<clock>{.*})\n(?<event>.*)";

type Layout = fn(&Logged) -> String;

fn read_with(
    text: &str,
    regex: Option<&str>,
    delimiter: Option<&str>,
) -> anyhow::Result<Recording> {
    let format = Format { regex: regex.map(Into::into), delimiter: delimiter.map(Into::into) };
    Recording::from_bytes("x.log", text.as_bytes(), &format)
}

fn read(text: &str) -> Recording {
    read_with(text, None, None).unwrap_or_else(|error| panic!("{error:#} in:\n{text}"))
}

/// The events and ordered pairs of each execution.
fn counts(log: &Recording) -> Vec<(usize, usize)> {
    log.executions.iter().map(|e| (e.event_count() as usize, e.ordered_pairs() as usize)).collect()
}

/// The events of an execution, and its true counts.
fn execution(seed: u64) -> (Vec<Logged>, (usize, usize)) {
    let trace = random_trace(seed, 30);
    let events = logged(&trace);
    let counts = (events.len(), ordered_pairs(&trace, &events));
    (events, counts)
}

const LAYOUTS: [Layout; 13] = [
    |e| format!("{} {}\nstep\n", e.host, e.clock),
    |e| format!("step\n{} {}\n", e.host, e.clock),
    |e| format!("{} {}\n", e.host, e.clock),
    |e| format!("WARN {} {} step\n", e.host, e.clock),
    |e| format!("2031-05-04 08:15:{:02} {} {}\n", e.id, e.host, e.clock),
    |e| format!("{}{} {} step\n", "late ".repeat(e.id % 3), e.host, e.clock),
    |e| format!("[{{main}}] DEBUG\t{}\t{}\nstep\n", e.host, e.clock),
    |e| format!("{} {} wrote {{key=7}} and {{\"tries\":2}}\n", e.host, e.clock),
    |e| format!("{} {}\nsent a batch:\nitem {{sku:12 paid:no}}\nend {{}}\n", e.host, e.clock),
    |e| format!("{{\"at\":{}, \"who\":\"{}\", \"time\":{}}}\n", e.id, e.host, e.clock),
    |e| format!("{{\"span\":{{\"seen\":{}}},\"tags\":{{\"pod\":\"{}\"}}}}\n", e.clock, e.host),
    |e| format!("{{\"who\":\"{}\",\"time\":{:?},\"to\":\"a\"}}\n", e.host, e.clock),
    |e| format!("{{\"who\":\"{0}\",\"alias\":\"{0}\",\"time\":{1}}}\n", e.host, e.clock),
];

#[test]
fn common_layouts_need_no_flags() {
    let (events, expected) = execution(1);
    for layout in LAYOUTS {
        let text = String::from_iter(events.iter().map(layout));
        let log = read(&text);
        assert_eq!((counts(&log), log.warnings), (vec![expected], vec![]), "{text}");
    }
}

#[test]
fn a_timestamp_is_read_or_reported_in_any_layout() {
    const ODD: [&str; 10] = [
        r#"zed {"zed":1}"#,
        r#"then zed {"zed":1} came"#,
        r#"[zed] {"zed":1}"#,
        r#"zed{"zed":1}"#,
        r#"host=zed clock={ "zed" : 1 }"#,
        r#"{"zed":1} zed"#,
        r#"{"name":"zed","vector":{"zed":1}}"#,
        r#"o'zed: {"o'zed":1}"#,
        r#"zed,"{""zed"":1}""#,
        "zed {\n  \"zed\": 1\n}",
    ];
    let (events, (count, _)) = execution(2);
    let (mut rng, mut accepted) = (rng(2, 1), 0);
    for round in 0..600 {
        let regex = (round % 10 == 0).then_some(REGEX);
        let layout = LAYOUTS[..if regex.is_some() { 1 } else { LAYOUTS.len() }].choose(&mut rng);
        let text = String::from_iter(events.iter().map(layout.unwrap()));
        let mut lines = Vec::from_iter(text.lines().map(str::to_owned));
        let (at, odd) = (rng.random_range(0..lines.len()), ODD.choose(&mut rng).unwrap());
        lines[at] += &format!("{}{odd}", [" ", "\n"].choose(&mut rng).unwrap());
        let text = lines.join("\n");
        if let Ok(log) = read_with(&text, regex, None) {
            let is_reported = log.warnings.iter().any(|w| w.contains("look like a clock"));
            assert!(is_reported || counts(&log)[0].0 == count + 1, "{text}");
            accepted += 1;
        }
    }
    assert!(accepted > 500, "only {accepted} were accepted");
}

#[test]
fn a_clock_that_a_message_quotes_is_reported_and_not_read() {
    let (events, expected) = execution(3);
    let layouts: [Layout; 2] = [
        |e| format!("{} {}\nheard from a {{\"a\":1}}\n", e.host, e.clock),
        |e| format!("heard from a {{\"a\":1}}\n{} {}\n", e.host, e.clock),
    ];
    for layout in layouts {
        let log = read(&String::from_iter(events.iter().map(layout)));
        assert_eq!(counts(&log), [expected]);
        assert!(log.warnings[0].contains("30 line(s)") && log.warnings[0].contains("--regex"));
    }
}

#[test]
fn a_clock_that_a_regex_or_delimiter_swallows_is_reported() {
    let text = "up {\"up\":1}\ndown {\"down\":1}\nstep\n";
    assert!(read_with(text, Some(REGEX), None).unwrap().warnings[0].starts_with("x.log:2"));
    assert!(read_with(text, None, Some("^down.*")).unwrap().warnings[0].starts_with("x.log:2"));
}

#[test]
fn a_header_matches_whole_lines_and_a_flag_matches_anywhere() {
    const DELIMITER: &str = "## (?<trace>.*) ##";
    let body = "## night ##\nup {\"up\":1}\nsaid ## hello ##\ndown {\"down\":1, \"up\":1}\nstep\n";
    assert_eq!(counts(&read(&format!("{REGEX}\n{DELIMITER}\n{body}"))), [(2, 1)]);
    assert_eq!(counts(&read_with(body, None, Some(DELIMITER)).unwrap()), [(1, 0), (1, 0)]);

    let body = "up {\"up\":1}\nstep\nstock is {\"pears\":4}\nup {\"up\":2}\nstep\n";
    assert_eq!(counts(&read(&format!("{REGEX}\n\n{body}"))), [(2, 1)]);
    assert!(read_with(body, Some(REGEX), None).is_err());

    // Where no whole line matches, the header can only have meant a part of one.
    let prefixed = "INFO up {\"up\":1}\nstep\nINFO up {\"up\":2}\nstep\n";
    assert_eq!(counts(&read(&format!("{REGEX}\n\n{prefixed}"))), [(2, 1)]);
}

#[test]
fn appended_runs_are_joined_in_order() {
    let runs = [execution(4), execution(5)];
    let file = |(host, second): (&&str, usize), runs: &[(Vec<Logged>, _)]| -> String {
        let run = |((events, _), hour): (&(Vec<Logged>, _), u32)| {
            let own = clock_first(events.iter().filter(|event| event.host == *host));
            format!(" \n=== Execution #Fri Jun 13 {hour}:30:0{second} CEST 2031  ===\n{own}")
        };
        runs.iter().zip(14..).map(run).collect()
    };
    let files = Vec::from_iter(HOSTS.iter().zip(0..).map(|host| file(host, &runs)));
    let joined = read(&files.concat());
    assert_eq!((counts(&joined), joined.warnings), (vec![runs[0].1, runs[1].1], vec![]));

    let folder = (files.iter().zip(0..))
        .fold(Folder::new(), |folder, (text, at)| folder.with(&format!("{at}"), text))
        .with("all", files.concat())
        .with("once", file((&HOSTS[4], 4), &runs[..1]));
    assert_eq!(folder.text("shiviz 4 2 0 1 3", &[]), folder.text("shiviz all", &[]));
    folder.refuses("shiviz 0 1 2 3 once", &[], &["2 appended runs", HOSTS[4], "--delimiter"]);

    let by_name = read_with(&files.concat(), None, Some("^=== (?<trace>.*) ===$")).unwrap();
    assert_eq!(by_name.executions.len(), 2 * HOSTS.len());
    assert!(by_name.warnings[0].contains("start time"));
}

#[test]
fn ambiguous_json_lines_name_the_fields_and_the_flag() {
    let regex = r#""who": *"(?<host>[^"]*)".*"new": *(?<clock>{.*?})"#;
    for (line, cause) in [
        (r#"{"who":"up","old":{"up":1},"new":{"up":2}}"#, r#""new" and "old" could be the clock"#),
        (
            r#"{"who":"up","to":"down","new":{"up":2,"down":1}}"#,
            r#""to" and "who" could be the host"#,
        ),
    ] {
        let error = read_with(line, None, None).unwrap_err().to_string();
        assert!(error.starts_with("x.log:1") && error.contains(cause), "{error}");
        assert!(error.replace("HOST_KEY", "who").replace("CLOCK_KEY", "new").contains(regex));
        assert_eq!(read_with(line, Some(regex), None).unwrap().executions[0].hosts(), ["up"]);
    }
}

#[test]
fn clocks_of_direct_dependencies_are_completed() {
    for seed in 0..20 {
        let trace = random_trace(seed, 60);
        let whole = logged(&trace);
        let (mut places, mut latest) = (Vec::new(), [[0; HOSTS.len()]; HOSTS.len()]);
        let mut lines = Vec::from_iter(trace.iter().zip(0..).map(|((process, parents), id)| {
            // A host lists a sender only if the message is the latest that it has had from there.
            let (host, mut listed) = (*process as usize, [0; HOSTS.len()]);
            places.push((host, latest[host][host] + 1));
            for &cause in parents.iter().chain([&id]) {
                let (from, counter) = places[cause as usize];
                if counter > latest[host][from] {
                    (latest[host][from], listed[from]) = (counter, counter);
                }
            }
            let entries =
                Vec::from_iter(HOSTS.iter().zip(listed).map(|(h, n)| format!("\"{h}\":{n}")));
            format!("{} {{{}}}\n", HOSTS[host], entries.join(","))
        }));
        lines.shuffle(&mut rng(seed, 1));

        let log = read(&lines.concat());
        assert_eq!(counts(&log), [(60, ordered_pairs(&trace, &whole))]);
        assert_eq!(steps(&log), steps(&read(&clock_first(&whole))));
        assert!(log.warnings[0].contains("direct dependencies"));
    }
    let with_hole = read("up {\"up\":1, \"down\":1}\nup {\"up\":3}\n");
    assert!(with_hole.warnings[1].contains("may be missed"));
}
