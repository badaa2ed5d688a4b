//! A thousand clients, each with a fresh random id and a connection of its own.

use axum::Router;
use axum::routing::get;
use hybrid_clock::HybridClock;
use logical_clock_tower::{ClientLayer, LogicalClock, ServerLayer, SharedClock};
use tower::{Layer, ServiceExt};
use vector_clock::{BoundedVectorClock, VectorClock};

use crate::support::{HEADER, http_client, request, serve};

/// The length of the header in each client's last reply.
async fn header_lengths<C: LogicalClock<Stamp: Send + Sync> + Clone + Send + 'static>(
    new_clock: fn(u64) -> C,
    new_layer: fn(SharedClock<C>) -> ClientLayer<C>,
) -> Vec<usize> {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut fresh = || SharedClock::new(new_clock(rng.u64(..)));
    let server = serve(Router::new().route("/", get("")).layer(ServerLayer::new(fresh()))).await;
    let mut lengths = Vec::new();
    for _ in 0..1000 {
        let client = new_layer(fresh()).layer(http_client());
        // The second call follows the server's events, so its entry is too recent to be dropped.
        client.clone().oneshot(request(server, "/")).await.unwrap();
        let reply = client.oneshot(request(server, "/")).await.unwrap();
        assert_eq!(reply.status(), 200);
        lengths.push(reply.headers()[HEADER].len());
    }
    lengths
}

#[tokio::test]
async fn no_client_is_refused_and_the_header_stays_flat() {
    for lengths in [
        header_lengths::<VectorClock>(VectorClock::new, ClientLayer::passive).await,
        header_lengths(|id| BoundedVectorClock::new(id, 64).unwrap(), ClientLayer::new).await,
        header_lengths(HybridClock::new, ClientLayer::new).await,
    ] {
        let (early, late) = (lengths[99], *lengths.iter().max().unwrap());
        assert!(late <= early + early / 10, "from {early} to {late} bytes");
    }
}
