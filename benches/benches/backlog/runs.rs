//! Long runs, wide runs and deep backlogs.

use std::hint::black_box;
use std::time::{Duration, Instant};

use dependency_tracking::{DependencyStamp, DirectClock, Observer};
use vector_clock::{CausalBuffer, Envelope, LogicalClock, Wire};

const PROCESSES: u64 = 10;

/// Times a run that gives each stamp to the observer at once.
fn observe(events: usize, run: impl FnOnce(&mut dyn FnMut(&DependencyStamp))) -> Duration {
    let (mut observer, start) = (Observer::new(), Instant::now());
    run(&mut |stamp| assert_eq!(observer.insert(stamp).unwrap().len(), 1));
    assert_eq!(observer.events().len(), events);
    start.elapsed()
}

pub fn clients(count: usize) -> Duration {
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

pub fn chain(count: usize) -> Duration {
    observe(count, |insert| {
        let mut message = DirectClock::new(0).piggyback().unwrap();
        for mut clock in (1..=count as u64).map(DirectClock::forgetting) {
            insert(clock.receive(&message).unwrap());
            message = clock.piggyback().unwrap();
        }
    })
}

/// Random messages among 200 processes. To `forget` is to keep 50,000 to 100,000 events.
pub fn random<C: LogicalClock<Stamp = DependencyStamp>>(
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
pub fn missing(count: usize) -> Duration {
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
pub fn observer(count: usize) -> Duration {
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
pub fn buffer(count: usize) -> Duration {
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
