//! How many operations a hub takes in a second, from the upload's bytes to the journal's.

use std::hint::black_box;
use std::time::{Duration, Instant};

use causal_group::Wire;
use causal_group::hub::{Client, Hub, Upload};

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

fn best_of_three(mut run: impl FnMut() -> Duration) -> f64 {
    (0..3).map(|_| run()).min().unwrap().as_secs_f64()
}

/// Millions of operations a second, and the hub as it ends.
fn take(start: &Hub, uploads: &[Vec<u8>], encodes: bool) -> (f64, Hub) {
    let mut hub = start.clone();
    let seconds = best_of_three(|| {
        hub = start.clone();
        let timer = Instant::now();
        for bytes in uploads {
            let (taken, reply) = hub.receive(Upload::from_bytes(bytes).unwrap()).unwrap();
            black_box((taken, hub.take_journal(), encodes.then(|| reply.to_bytes()), reply));
        }
        timer.elapsed()
    });
    assert_eq!(hub.position(), OPERATIONS as u64);
    (OPERATIONS as f64 / seconds / 1e6, hub)
}

fn main() {
    println!("millions of operations a second");
    for per_upload in [1, 100] {
        for writers in [2, 10_000] {
            let (start, uploads) = record(writers, per_upload, false);
            let (pushed, _) = take(&start, &uploads, true);
            let (start, uploads) = record(writers, per_upload, true);
            let (polling, hub) = take(&start, &uploads, false);
            let download = hub.since(hub.position() - 1_000);
            let encoding = best_of_three(|| {
                let timer = Instant::now();
                (0..1_000).for_each(|_| drop(black_box(download.to_bytes())));
                timer.elapsed()
            });
            println!(
                "  {writers} writers, {per_upload} in an upload: taken {pushed:.2} if up to date, \
                 {polling:.2} if polling and replies are not encoded; encoded {:.0}",
                1.0 / encoding
            );
        }
    }
}
