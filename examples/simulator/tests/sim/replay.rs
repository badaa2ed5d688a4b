//! `replay` on logs. How they are read is tested in `clock-log`.

use std::fs::File;

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use vector_clock::{BoundedVectorClock, LamportClock, LogicalClock, VectorClock, Wire};

use crate::command::{Folder, assert_sound, number};
use crate::model::{HOSTS, Step, clock_first, logged, message_first, ordered_pairs, random_trace};

fn replay(log: impl AsRef<[u8]>, flags: &[&str]) -> serde_json::Value {
    Folder::new().with("x.log", log).json("replay x.log", flags)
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

/// What the RPC layers would log for `trace`.
fn stamped<C: LogicalClock>(trace: &[Step], new: impl Fn(u64) -> C) -> String {
    let mut clocks = Vec::from_iter((0..HOSTS.len() as u64).map(new));
    let (mut sent, mut log) = (Vec::new(), String::new());
    for (process, parents) in trace {
        let clock = &mut clocks[*process as usize];
        parents.iter().for_each(|&parent| clock.merge(&sent[parent as usize]).unwrap());
        let stamp = BASE64_STANDARD_NO_PAD.encode(clock.tick().unwrap().to_bytes());
        log += &format!("s{process} | DEBUG logical_clock_tower: receive stamp={stamp:?}\n");
        sent.push(clock.piggyback().unwrap());
    }
    log
}

#[test]
fn the_layers_logs_are_taken_where_their_order_is_exact() {
    let trace = random_trace(7, 120);
    let mut events = logged(&trace);
    // The hosts must sort as the services do.
    for event in &mut events {
        for (at, name) in HOSTS.into_iter().enumerate() {
            let service = ["s0", "s1", "s2", "s3", "s4"][at];
            event.clock = event.clock.replace(&format!("\"{name}\""), &format!("\"{service}\""));
            event.host = if event.host == name { service } else { event.host };
        }
    }
    let bounded = |bound| stamped(&trace, |id| BoundedVectorClock::new(id, bound).unwrap());
    let folder = Folder::new()
        .with("shiviz", message_first(&events))
        .with("vector", stamped(&trace, VectorClock::<u64>::new))
        .with("roomy", bounded(5))
        .with("tight", bounded(2))
        .with("lamport", stamped(&trace, LamportClock::<u64>::new));
    for command in ["replay", "advise --max-bytes 20"] {
        let expected = folder.json(command, &["shiviz"]);
        assert_eq!(folder.json(command, &["vector"]), expected);
        assert_eq!(folder.json(command, &["roomy"]), expected);
        folder.refuses(command, &["tight"], &["tight:", "cannot be rebuilt exactly"]);
        folder.refuses(command, &["lamport"], &["lamport:", "cannot be rebuilt exactly"]);
    }
}

#[test]
fn the_flags_reach_the_reader_and_bad_ones_are_named() {
    let folder = Folder::new().with("x.log", "== one\n<a> {\"a\":1}\n== two\n<a> {\"a\":1}\n");
    let flags = ["--regex", "<(?<host>.*)> (?<clock>.*)", "--delimiter", "== (?<trace>.*)"];
    assert_eq!(folder.json("replay x.log", &flags)["executions"][1]["label"], "two");
    folder.refuses("replay x.log", &[], &["x.log:2", "--regex"]);
    folder.refuses("replay x.log -m 0", &[], &["-m 0"]);
    folder.refuses("replay x.log --bound 0", &[], &["--bound 0"]);

    File::create(folder.0.path().join("huge.log")).unwrap().set_len((1 << 30) + 1).unwrap();
    folder.refuses("replay huge.log", &[], &["limit of 1073741824 bytes"]);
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
