//! The time and memory of the observer and the causal buffer, as runs grow.
//!
//! Each case runs in a process of its own, so that its peak memory is its own. An argument picks
//! the cases whose name contains it.

mod runs;
mod service;

use std::process::Command;
use std::time::Duration;
use std::{env, fs};

use dependency_tracking::{AdaptiveClock, DirectClock};

use self::runs::{buffer, chain, clients, missing, observer, random};
use self::service::{Keep, Service};

const CHILD: &str = "CLOCK_BENCH_CASE";
const ENDLESS: &str = "clients of 12 servers, in a run that goes on";

type Run = fn(usize) -> Duration;

/// Each is run at its size, and at ten times that.
const CASES: &[(&str, usize, Run)] = &[
    ("clients of one server", 10_000, clients),
    ("processes in a chain", 20_000, chain),
    ("events of adaptive clocks", 100_000, |events| random(AdaptiveClock::new, events, false)),
    ("events of forgetting direct clocks", 100_000, |events| {
        random(DirectClock::forgetting, events, false)
    }),
    ("events of direct clocks", 100_000, |events| random(DirectClock::new, events, false)),
    ("events, with `forget`", 1_000_000, |events| random(AdaptiveClock::new, events, true)),
    ("stamps in reverse", 100_000, observer),
    ("envelopes in reverse", 100_000, buffer),
    ("held stamps, 1,000 calls of `missing`", 100_000, missing),
    ("clients of 1 server, keeping all", 10_000, |count| Service::new(1, Keep::All).serve(count)),
    ("clients of 12 servers, keeping all", 10_000, |count| {
        Service::new(12, Keep::All).serve(count)
    }),
    ("clients of 100 servers, keeping all", 10_000, |count| {
        Service::new(100, Keep::All).serve(count)
    }),
    ("clients of 1 server, keeping the latest", 10_000, |count| {
        Service::new(1, Keep::Latest).serve(count)
    }),
    ("clients of 12 servers, keeping the latest", 10_000, |count| {
        Service::new(12, Keep::Latest).serve(count)
    }),
    ("clients of 100 servers, keeping the latest", 10_000, |count| {
        Service::new(100, Keep::Latest).serve(count)
    }),
    ("clients of a login server and then a shop, keeping the latest", 10_000, |count| {
        Service::new(2, Keep::Latest).serve_in_turn(count)
    }),
];

/// Linux alone reports it. It includes the input.
fn peak_bytes() -> f64 {
    let read = || {
        let status = fs::read_to_string("/proc/self/status").ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        line.trim().strip_suffix(" kB")?.parse::<f64>().ok()
    };
    read().unwrap_or(f64::NAN) * 1024.0
}

fn in_child(case: String) -> String {
    let child = Command::new(env::current_exe().unwrap()).env(CHILD, case).output().unwrap();
    assert!(child.status.success(), "{}", String::from_utf8_lossy(&child.stderr));
    String::from_utf8(child.stdout).unwrap()
}

fn endless(clients: usize) {
    let mut service = Service::new(12, Keep::Latest);
    let tenths = [(); 10].map(|()| service.serve(clients / 10).as_secs_f64());
    print!(
        "tenths of {tenths:.3?} s, the last {:.2}× the second; {:.0} bytes a client",
        tenths[9] / tenths[1],
        peak_bytes() / clients as f64
    );
}

fn main() {
    if let Ok(case) = env::var(CHILD) {
        let (at, count) = case.split_once(' ').unwrap();
        let count = count.parse().unwrap();
        let Ok(at) = at.parse::<usize>() else { return endless(count) };
        let seconds = CASES[at].2(count).as_secs_f64();
        return print!("{seconds:.4} s, {:.0} MB", peak_bytes() / 1e6);
    }
    // `cargo test --all-targets` runs this too, and does not pass the flag.
    let scale = if env::args().any(|argument| argument == "--bench") { 1 } else { 1000 };
    let filter =
        env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for (at, (name, count, _)) in
        CASES.iter().enumerate().filter(|(_, case)| case.0.contains(&filter))
    {
        let [usual, tenfold] =
            [count / scale, 10 * count / scale].map(|count| in_child(format!("{at} {count}")));
        println!("| {} {name} | {usual} | {tenfold} |", count / scale);
    }
    if ENDLESS.contains(&filter) {
        let clients = 1_000_000 / scale;
        println!("{clients} {ENDLESS}: {}", in_child(format!("endless {clients}")));
    }
}
