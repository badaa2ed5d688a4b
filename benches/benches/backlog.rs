//! The observer and the causal buffer on long runs, wide runs and deep backlogs.
//!
//! Each case runs in a process of its own, so that its peak memory is its own. An argument picks
//! the cases whose name contains it.

use std::hint::black_box;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use dependency_tracking::{AdaptiveClock, DependencyStamp, DirectClock, Observer};
use vector_clock::{CausalBuffer, Envelope, LogicalClock, Wire};

const PROCESSES: u64 = 10;
const CHILD: &str = "CLOCK_BENCH_CASE";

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
];

/// Times a run that gives each stamp to the observer at once.
fn observe(events: usize, run: impl FnOnce(&mut dyn FnMut(&DependencyStamp))) -> Duration {
    let (mut observer, start) = (Observer::new(), Instant::now());
    run(&mut |stamp| assert_eq!(observer.insert(stamp).unwrap().len(), 1));
    assert_eq!(observer.events().len(), events);
    start.elapsed()
}

fn clients(count: usize) -> Duration {
    observe(4 * count, |insert| {
        let mut server = DirectClock::forgetting(0);
        for mut client in (1..=count as u64).map(DirectClock::forgetting) {
            insert(client.tick().unwrap());
            insert(server.receive(&client.piggyback().unwrap()).unwrap());
            insert(server.tick().unwrap());
            insert(client.receive(&server.piggyback().unwrap()).unwrap());
        }
    })
}

fn chain(count: usize) -> Duration {
    observe(count, |insert| {
        let mut message = DirectClock::new(0).piggyback().unwrap();
        for mut clock in (1..=count as u64).map(DirectClock::forgetting) {
            insert(clock.receive(&message).unwrap());
            message = clock.piggyback().unwrap();
        }
    })
}

/// Random messages among 200 processes. To `forget` is to keep 50,000 to 100,000 events.
fn random<C: LogicalClock<Stamp = DependencyStamp>>(
    new: fn(u64) -> C,
    events: usize,
    forget: bool,
) -> Duration {
    let (mut clocks, mut rng) = (Vec::from_iter((0..200).map(new)), fastrand::Rng::with_seed(1));
    let (mut observer, start) = (Observer::new(), Instant::now());
    let mut cut = observer.cut();
    for message in 1..=events / 2 {
        let from = rng.usize(..200);
        observer.insert(clocks[from].tick().unwrap()).unwrap();
        let sent = clocks[from].piggyback().unwrap();
        let stamp = clocks[(from + rng.usize(1..200)) % 200].receive(&sent).unwrap();
        assert_eq!(observer.insert(stamp).unwrap().len(), 1);
        if forget && message % 25_000 == 0 {
            observer.forget(&cut).unwrap();
            cut = observer.cut();
        }
    }
    start.elapsed()
}

/// Twenty stamps are lost.
fn missing(count: usize) -> Duration {
    let (mut clock, mut observer) = (<DirectClock>::new(1), Observer::new());
    for at in 0..count {
        let stamp = clock.tick().unwrap();
        if at % (count / 20) > 0 {
            observer.insert(stamp).unwrap();
        }
    }
    let start = Instant::now();
    (0..1000).for_each(|_| assert_eq!(black_box(&observer).missing().len(), 20));
    start.elapsed()
}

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
        let (at, count) = case.split_once(' ').unwrap();
        let seconds = CASES[at.parse::<usize>().unwrap()].2(count.parse().unwrap()).as_secs_f64();
        return print!("{seconds:.4} s, {:.0} MB", peak_megabytes().unwrap_or(f64::NAN));
    }
    // `cargo test --all-targets` runs this too, and does not pass the flag.
    let scale = if env::args().any(|argument| argument == "--bench") { 1 } else { 1000 };
    let filter =
        env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for (at, (name, count, _)) in
        CASES.iter().enumerate().filter(|(_, case)| case.0.contains(&filter))
    {
        let [usual, tenfold] = [count / scale, 10 * count / scale].map(|count| {
            let child = Command::new(env::current_exe().unwrap())
                .env(CHILD, format!("{at} {count}"))
                .output()
                .unwrap();
            assert!(child.status.success(), "{}", String::from_utf8_lossy(&child.stderr));
            String::from_utf8(child.stdout).unwrap()
        });
        println!("| {} {name} | {usual} | {tenfold} |", count / scale);
    }
}
