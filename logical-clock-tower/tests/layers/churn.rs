//! A hundred thousand clients, each with a fresh random id.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use hybrid_clock::{HybridVectorClock, WallClock};
use logical_clock_tower::Policy;
use vector_clock::BoundedVectorClock;

use crate::support::{Clock, NOON, Process, hybrid, vector};

const CLIENTS: usize = 100_000;

/// Checks that no call is refused, and that the largest reply header grows by at most a tenth
/// after the first tenth of the run. The server is replaced after every `lifetime` clients.
fn stays_flat<C: Clock>(new_clock: fn(u64) -> C, client: fn(C) -> Process<C>, lifetime: usize) {
    let mut rng = fastrand::Rng::with_seed(0);
    let largest = Arc::new(AtomicUsize::new(0));
    let gauge = Arc::clone(&largest);
    let policy = Policy::new().inspect_size(move |size, _| _ = gauge.fetch_max(size, Relaxed));
    let new_server = |id| Process::new(new_clock(id)).with_policy(policy.clone());

    let (mut server, mut early) = (new_server(rng.u64(..)), 0);
    for count in 1..=CLIENTS {
        let client = client(new_clock(rng.u64(..)));
        client.visit(&server);
        server.hooked();
        if count % lifetime == 0 {
            // The client brings the new server all that the old one knew.
            server = new_server(rng.u64(..));
            client.visit(&server);
        }
        if count == CLIENTS / 10 {
            early = largest.load(Relaxed);
        }
    }
    let late = largest.load(Relaxed);
    println!("largest header: {early} bytes after a tenth of the clients, {late} after all");
    assert!(late <= early + early / 10);
}

fn bounded_vector(id: u64) -> BoundedVectorClock {
    BoundedVectorClock::new(id, 64).unwrap()
}

#[test]
fn a_vector_serves_passive_clients() {
    stays_flat(vector, Process::passive, usize::MAX);
}

#[test]
fn a_bounded_vector_serves_passive_clients_while_servers_come_and_go() {
    stays_flat(bounded_vector, Process::passive, 100);
}

#[test]
fn a_bounded_vector_serves_ordinary_clients_while_servers_come_and_go() {
    stays_flat(bounded_vector, Process::new, 100);
}

#[test]
fn a_hybrid_clock_serves_ordinary_clients_while_servers_come_and_go() {
    stays_flat(hybrid, Process::new, 100);
}

thread_local!(static NOW: Cell<u64> = const { Cell::new(NOON) });

#[derive(Clone, Default)]
struct Running;

impl WallClock for Running {
    fn millis(&self) -> u64 {
        NOW.get()
    }
}

#[test]
fn a_hybrid_vector_serves_passive_clients_while_servers_come_and_go() {
    let a_moment_later = |id| {
        NOW.set(NOW.get() + 1);
        HybridVectorClock::with_wall_clock(id, 64, Running).unwrap()
    };
    stays_flat(a_moment_later, Process::passive, 100);
}
