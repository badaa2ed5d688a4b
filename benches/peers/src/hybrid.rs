//! The hybrid clock beside uhlc, on one time source that costs a load.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use clock_benches::Timer;
use hybrid_clock::{AtomicHybridClock, HybridClock, LogicalClock};
use uhlc::{HLCBuilder, NTP64};

static NOW: AtomicU64 = AtomicU64::new(1 << 40);

fn now() -> u64 {
    NOW.load(Ordering::Relaxed)
}

pub fn measure(timer: &mut impl Timer) {
    let ours = |id: u64| HybridClock::with_wall_clock(id, now);
    let theirs = |id: u64| {
        HLCBuilder::new().with_id(id.try_into().unwrap()).with_clock(|| NTP64(now())).build()
    };
    let (mut sender, their_sender) = (ours(2), theirs(2));
    let remotes: Vec<_> =
        (0..200).map(|_| (*sender.tick().unwrap(), their_sender.new_timestamp())).collect();
    timer.on_state(("tick", "HybridClock", 1), &ours(1), &remotes, |clock, _| {
        *clock.tick().unwrap()
    });
    timer.on_state(("receive", "HybridClock", 1), &ours(1), &remotes, |clock, remote| {
        *clock.receive(&remote.0).unwrap()
    });

    let (atomic, uhlc) = (AtomicHybridClock::from(ours(1)), theirs(1));
    uhlc.update_with_timestamp(&remotes[199].1).unwrap();
    assert!(
        atomic.receive(&remotes[199].0).unwrap() > remotes[199].0
            && uhlc.new_timestamp() > remotes[199].1
    );
    for threads in [1, 2] {
        shared(timer, ("tick", "AtomicHybridClock", threads), &remotes, |_| atomic.tick().unwrap());
        shared(timer, ("tick", "uhlc", threads), &remotes, |_| uhlc.new_timestamp());
        shared(timer, ("receive", "AtomicHybridClock", threads), &remotes, |remote| {
            atomic.receive(&remote.0).unwrap()
        });
        // This gives no stamp, for which uhlc would need a second call.
        shared(timer, ("receive", "uhlc", threads), &remotes, |remote| {
            uhlc.update_with_timestamp(&remote.1).unwrap()
        });
    }
}

/// The time from start to end, over the operations of all threads.
fn shared<T: Sync, R>(
    timer: &mut impl Timer,
    case: clock_benches::Case,
    operands: &[T],
    operation: impl Fn(&T) -> R + Sync,
) {
    // Long, and started by spinning, so that the threads really run side by side.
    const ROUNDS: usize = 10_000;
    let arrived = AtomicUsize::new(0);
    let work = || {
        arrived.fetch_add(1, Ordering::Relaxed);
        while !arrived.load(Ordering::Relaxed).is_multiple_of(case.2) {}
        let start = Instant::now();
        (0..ROUNDS).for_each(|_| {
            operands.iter().for_each(|operand| _ = black_box(operation(black_box(operand))))
        });
        (start, Instant::now())
    };
    timer.sample(case, &mut |_| {
        let spans: Vec<_> = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..case.2).map(|_| scope.spawn(work)).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        let elapsed: Option<Duration> =
            spans.iter().flat_map(|a| spans.iter().map(|b| b.1 - a.0)).max();
        (elapsed.unwrap(), case.2 * ROUNDS * operands.len())
    });
}
