//! The worst order for the observer and the causal buffer: everything backwards.
//!
//! Each size runs in a process of its own, so that its peak memory is its own.

use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use dependency_tracking::{DependencyStamp, DirectClock, Observer};
use vector_clock::{CausalBuffer, Envelope, LogicalClock, Wire};

const PROCESSES: u64 = 10;
const CHILD: &str = "CLOCK_BENCH_CASE";

/// Stamps of the largest kind: each lists all ten processes and learns something new.
fn observer(count: usize) -> Duration {
    let mut clocks: Vec<DirectClock> = (0..PROCESSES).map(DirectClock::new).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut sender = 0;
    let stamps = (0..count).map(|_| {
        let message = clocks[sender].piggyback().unwrap();
        sender = (sender + rng.usize(1..clocks.len())) % clocks.len();
        clocks[sender].receive(&message).unwrap().to_bytes()
    });
    let mut observer = Observer::new();
    backwards(stamps.collect(), |bytes| {
        observer.insert(&<DependencyStamp>::from_bytes(bytes).unwrap()).unwrap().len()
    })
}

/// One chain of broadcasts, passed round the ten processes.
fn buffer(count: usize) -> Duration {
    let mut seen = vector_clock::VersionVector::new();
    let envelopes = (0..count as u64).map(|at| {
        let before = seen.clone();
        <Envelope>::new(seen.increment(at % PROCESSES).unwrap(), before).unwrap().to_bytes()
    });
    let mut buffer: CausalBuffer<()> = CausalBuffer::new(PROCESSES, count);
    backwards(envelopes.collect(), |bytes| {
        buffer.receive(Envelope::from_bytes(bytes).unwrap(), ()).unwrap().len()
    })
}

fn backwards(encoded: Vec<Vec<u8>>, mut offer: impl FnMut(&[u8]) -> usize) -> Duration {
    let start = Instant::now();
    let released: usize = encoded.iter().rev().map(|bytes| offer(bytes)).sum();
    assert_eq!(released, encoded.len());
    start.elapsed()
}

/// Linux alone reports it. It includes the input.
fn peak_megabytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<f64>().ok()? * 1024.0 / 1e6)
}

fn main() {
    if let Ok(case) = env::var(CHILD) {
        let (subject, count) = case.split_once(' ').unwrap();
        let run = if subject == "observer" { observer } else { buffer };
        let seconds = run(count.parse().unwrap()).as_secs_f64();
        return println!("{seconds} {}", peak_megabytes().unwrap_or(f64::NAN));
    }
    // `cargo test --all-targets` runs this too, and does not pass the flag.
    let large = if env::args().any(|argument| argument == "--bench") { 1_000_000 } else { 1_000 };
    for subject in ["observer", "buffer"] {
        let [small_run, large_run] = [large / 10, large].map(|count| {
            let child = Command::new(env::current_exe().unwrap())
                .env(CHILD, format!("{subject} {count}"))
                .output()
                .unwrap();
            assert!(child.status.success(), "{}", String::from_utf8_lossy(&child.stderr));
            let printed = String::from_utf8(child.stdout).unwrap();
            let figures: Vec<f64> =
                printed.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
            println!("{subject}, {count} in reverse: {:.3} s, {:.0} MB", figures[0], figures[1]);
            figures
        });
        let [time, memory] = [0, 1].map(|at| large_run[at] / small_run[at]);
        println!(
            "{subject}, ten times the input: {time:.1} times the time, {memory:.1} times the memory"
        );
    }
}
