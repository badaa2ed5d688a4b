//! `shiviz`, and whole executions from the layers' logs.

use std::collections::{BTreeMap, BTreeSet};

use clock_log::{Causality, Format, Recording};
use dependency_tracking::AdaptiveClock;
use logical_clock_core::LogicalClock;
use vector_clock::{DenseClock, LamportClock, VectorClock};

use crate::command::{Folder, read, relation};
use crate::fleet::{Fleet, Plan, bounded, hybrid_vectors, number_in};

const PLAN: Plan = Plan { seed: 3, services: 4, events: 90, restarts: 0.1 };

struct Shown {
    host: String,
    clock: BTreeMap<String, u64>,
    text: String,
}

/// Reads a log of one execution as ShiViz does, with an ECMAScript engine, and makes its checks:
/// each host counts 1, 2, 3, and no clock names an event that is not there.
fn open(log: &str) -> Vec<Shown> {
    let (regex, body) = log.split_once("\n\n").unwrap();
    let regex = regress::Regex::with_flags(&format!("^{regex}$"), "m").unwrap();
    let events = Vec::from_iter(regex.find_iter(body).map(|found| {
        let group = |name| body[found.named_group(name).unwrap()].to_owned();
        let clock = serde_json::from_str(&group("clock")).unwrap();
        Shown { host: group("host"), clock, text: group("event") }
    }));
    assert_eq!(events.len() * 2, body.lines().count());
    let mut counts: BTreeMap<&str, u64> = BTreeMap::new();
    for Shown { host, clock, .. } in &events {
        *counts.entry(host).or_default() += 1;
        assert_eq!(clock[host], counts[&**host]);
        assert!(clock.iter().all(|(other, &count)| (1..=counts[&**other]).contains(&count)));
    }
    let ours = Recording::from_bytes("out", log.as_bytes(), &Format::default()).unwrap();
    assert_eq!((ours.executions[0].event_count() as usize, ours.warnings), (events.len(), vec![]));
    events
}

fn export(text: &str) -> (Vec<Shown>, Vec<String>) {
    let mut out = Vec::new();
    let warnings = read(text).write_shiviz(&mut out).unwrap();
    (open(str::from_utf8(&out).unwrap()), warnings)
}

/// Checks that the export shows the orders that `order` proves, and that it is called exact only
/// if it is. Returns whether it was.
fn check<C: LogicalClock>(fleet: &Fleet<C>, keep: impl Fn(usize) -> bool) -> bool {
    let text = fleet.log(keep);
    let ((events, warnings), log) = (export(&text), read(&text));
    assert_eq!(events.len(), text.lines().count());
    let recording = Recording::from_bytes("x.log", text.as_bytes(), &Format::default());
    assert_eq!(recording.is_err(), warnings.iter().any(|w| w.contains("may still be ordered")));

    let knows = |z: &Shown, y: &Shown| z.clock.get(&y.host) >= y.clock.get(&y.host);
    let mut ordered = 0;
    for (at, a) in events.iter().enumerate() {
        for b in &events[..at] {
            let (y, z) = (number_in(&a.text), number_in(&b.text));
            let shown = relation(knows(b, a), knows(a, b));
            let proven = log.order(&fleet.base64(y), &fleet.base64(z)).unwrap().relation;
            assert_eq!(shown, if proven.is_exact() { proven } else { Causality::Concurrent });
            assert!(recording.is_err() || shown == fleet.truth(y, z));
            let is_one_life = fleet.events[y].life == fleet.events[z].life;
            assert!((a.host == b.host) == is_one_life || warnings.concat().contains("is a guess"));
            ordered += u64::from(shown != Causality::Concurrent);
        }
    }
    recording.is_ok_and(|read| {
        assert_eq!(read.executions[0].ordered_pairs(), ordered);
        true
    })
}

#[test]
fn the_export_shows_what_the_stamps_prove() {
    fn both<C: LogicalClock>(fleet: Fleet<C>) -> [bool; 2] {
        [check(&fleet, |_| true), check(&fleet, |at| at % 3 > 0 && fleet.events[at].service > 0)]
    }
    fn run<C: LogicalClock>(new: impl Fn(u64, usize) -> C) -> Fleet<C> {
        Fleet::run(&PLAN, new, |_, _| {})
    }
    assert_eq!(both(run(|id, _| <VectorClock>::new(id))), [true, true]);
    assert_eq!(both(run(|_, life| <DenseClock>::new(life, 30).unwrap())), [true, true]);
    assert_eq!(both(bounded(&PLAN, 64)), [true, true]);
    assert_eq!(both(hybrid_vectors(&PLAN, 64)), [true, true]);
    assert_eq!(both(bounded(&PLAN, 3)), [false, false]);
    assert_eq!(both(run(|id, _| <AdaptiveClock>::new(id))), [true, false]);
    assert_eq!(both(run(|id, _| <LamportClock>::new(id))), [false, false]);
}

#[test]
fn hosts_are_named_after_their_services() {
    let folder = Folder::new()
        .with("all.log", "web-1 | a stamp=AgEB\n[pod/db-0/db] b stamp=AgIB\nweb-1 | c stamp=AgMB\n")
        .with("my mail.log", "{\"fields\":{\"message\":\"x {\\\"x\\\":1}\",\"stamp\":\"AgQB\"}}\n")
        .with("constructor.log", "=== 1 === stamp=AgUB\n")
        .with("named.log", "e stamp=AwJ1cAE\n")
        .with("stdin", "f stamp=AgYB\n");
    let log = folder.text("shiviz all.log constructor.log named.log -", &["my mail.log"]);
    let hosts = BTreeSet::from_iter(open(&log).into_iter().map(|event| event.host));
    let expected = ["%63onstructor", "6", "db-0", "my%20mail", "up", "web-1:1", "web-1:3"];
    assert_eq!(Vec::from_iter(hosts), expected);

    let quoted = "web-1 | row stamp=AgEB\ndb-1 | logical_clock_tower: send stamp=AgEC\n";
    assert!(export(quoted).0.iter().all(|event| event.host == "db-1"));
}

#[test]
fn holes_are_closed_and_each_clock_gets_an_execution() {
    let (events, _) = export("a {\"a\":2}\nrain\nb {\"a\":7, \"b\":4, \"c\":1}\nflood\n");
    assert_eq!(events[1].clock, BTreeMap::from([("a".into(), 1), ("b".into(), 1)]));
    assert_eq!(events[1].text, "flood");

    let folder =
        Folder::new().with("x.log", "a stamp=AgEB\n=== b === stamp=BAEBAg\nc stamp=IgAAAQ\n");
    let (_, log, warnings) = folder.run("shiviz x.log", &[]);
    assert!(warnings.contains("x.log:3: Bloom stamps name no process"), "{warnings}");
    let read = Recording::from_bytes("out", log.as_bytes(), &Format::default()).unwrap();
    assert_eq!(
        Vec::from_iter(read.executions.iter().map(|e| e.label())),
        ["1 Lamport", "2 vector"]
    );
}

#[test]
fn a_process_is_called_a_guess_only_if_no_other_line_of_its_file_shows_it() {
    let line = |vector: [(u64, u64); 2]| {
        format!("e stamp={}\n", crate::base64(&vector_clock::VersionVector::<u64>::from(vector)))
    };
    let unclear = line([(1, 2), (2, 1)]);
    assert!(export(&unclear).1.concat().contains("is a guess"));
    assert_eq!(export(&(line([(1, 1), (2, 0)]) + &unclear)).1, [""; 0]);
}

#[test]
fn a_message_is_escaped_only_where_it_could_pass_for_a_clock() {
    let texts = |log| Vec::from_iter(export(log).0.into_iter().map(|event| event.text));
    assert_eq!(
        texts("span{a=1} stamp=AgEB\nset {x} stamp=AgEC\n"),
        ["span{a=1} stamp=AgEB", "set \\{x} stamp=AgEC"]
    );
    assert_eq!(texts("a {\"a\":1}\n"), ["-"]);
}

#[test]
fn a_reader_that_has_seen_enough_is_no_error() {
    let folder = Folder::new().with("x.log", "a stamp=AgEB\n");
    let (reader, closed) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_clock-log"));
    command.current_dir(&folder.0).args(["shiviz", "x.log"]).stdout(closed);
    assert!(command.output().unwrap().status.success());
}
