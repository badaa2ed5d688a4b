//! How many operations a hub takes in a second, and how many it encodes for downloads.

use std::hint::black_box;
use std::time::{Duration, Instant};

use causal_group::Wire;
use causal_group::hub::{Client, Download, Hub, Upload};

const OPERATIONS: usize = 1_000_000;

/// A hub, and the uploads that it is about to get from writers who take turns.
///
/// A writer has every operation if the server pushes. If it polls, it has those up to its last turn.
fn record(writers: usize, per_upload: usize, polls: bool) -> (Hub, Vec<Vec<u8>>) {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut hub = Hub::new(rng.u64(..));
    hub.limits_mut().log = OPERATIONS as u32;
    let mut clients: Vec<Client> = (0..writers).map(|_| hub.admit(rng.u64(..)).unwrap()).collect();
    let _ = hub.take_journal();
    let start = hub.clone();
    let uploads = (0..OPERATIONS / per_upload).map(|turn| {
        let client = &mut clients[turn % writers];
        // A snapshot stands for reading every operation, which would take 10,000 writers hours.
        let id = *client.id().unwrap();
        if !polls {
            *client = hub.admit(id).unwrap();
        }
        (0..per_upload).for_each(|_| drop(client.write(&b"eleven byte"[..])));
        let bytes = client.upload().to_bytes();
        let _ = (hub.receive(client.upload()).unwrap(), hub.take_journal());
        *client = hub.admit(id).unwrap();
        bytes
    });
    (start, uploads.collect())
}

/// The best of three runs, in millions of operations a second.
fn rate(mut run: impl FnMut() -> Duration) -> f64 {
    OPERATIONS as f64 / (0..3).map(|_| run()).min().unwrap().as_secs_f64() / 1e6
}

/// Gives a copy of the hub each input in turn.
fn time<T>(start: &Hub, inputs: Vec<T>, mut serve: impl FnMut(&mut Hub, T)) -> Duration {
    let (mut hub, timer) = (start.clone(), Instant::now());
    inputs.into_iter().for_each(|input| serve(&mut hub, input));
    let elapsed = timer.elapsed();
    assert_eq!(hub.position(), OPERATIONS as u64);
    elapsed
}

fn take(hub: &mut Hub, upload: Upload) -> Download {
    let (taken, reply) = hub.receive(upload).unwrap();
    black_box((taken, hub.take_journal()));
    black_box(reply)
}

fn decode(bytes: &[u8]) -> Upload {
    Upload::from_bytes(bytes).unwrap()
}

/// From decoded uploads to replies and journal entries: what a server does under the hub's lock.
fn alone((start, uploads): &(Hub, Vec<Vec<u8>>)) -> f64 {
    let decoded = || uploads.iter().map(|bytes| decode(bytes)).collect();
    rate(|| time(start, decoded(), |hub, upload| drop(take(hub, upload))))
}

/// With decoding the uploads, and encoding the replies.
fn with_bytes((start, uploads): &(Hub, Vec<Vec<u8>>)) -> f64 {
    let serve =
        |hub: &mut Hub, bytes: &Vec<u8>| drop(black_box(take(hub, decode(bytes)).to_bytes()));
    rate(|| time(start, uploads.iter().collect(), serve))
}

/// Of the downloads that bring one client all the operations.
fn encoding((start, uploads): &(Hub, Vec<Vec<u8>>)) -> f64 {
    let mut hub = start.clone();
    hub.limits_mut().tail = OPERATIONS as u32;
    uploads.iter().for_each(|bytes| drop(take(&mut hub, decode(bytes))));
    let starts = (0..hub.position()).step_by(hub.limits().batch as usize);
    rate(|| {
        let timer = Instant::now();
        starts.clone().for_each(|start| drop(black_box(hub.since(start).to_bytes())));
        timer.elapsed()
    })
}

fn main() {
    println!("millions of operations a second");
    println!("writers  in an upload  up to date  and with bytes  polling  encoded");
    for per_upload in [1, 100] {
        for writers in [2, 10_000] {
            let pushed = record(writers, per_upload, false);
            let (taken, coded, encoded) = (alone(&pushed), with_bytes(&pushed), encoding(&pushed));
            let polling = alone(&record(writers, per_upload, true));
            println!(
                "{writers:7}{per_upload:14}{taken:12.2}{coded:16.2}{polling:9.2}{encoded:9.0}"
            );
        }
    }
}
