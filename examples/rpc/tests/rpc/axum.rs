//! The round trip with axum and hyper's client, over TCP and HTTP/1.1.

use std::net::SocketAddr;

use axum::body::{Body, to_bytes};
use axum::routing::get;
use axum::{Extension, Router};
use bloom_clock::BloomParams;
use http::StatusCode;
use logical_clock_tower::{ClientLayer, Received, Sent, ServerLayer, SharedClock};
use rpc_example::paired::{PairedClock, PairedStamp};
use rpc_example::score::Score;
use tower::{Layer, ServiceExt};

use crate::support::{self, http_client, request};

fn paired(id: u64) -> PairedClock {
    PairedClock::new(id, BloomParams::new(5, 2).unwrap())
}

async fn serve(clock: SharedClock<PairedClock>) -> SocketAddr {
    let stamp = async |Extension(received): Extension<Received<PairedStamp>>| {
        received.stamp().vector.to_string()
    };
    let router = Router::new()
        .route("/stamp", get(stamp))
        .route("/broken", get(StatusCode::INTERNAL_SERVER_ERROR))
        .layer(ServerLayer::new(clock));
    support::serve(router).await
}

#[tokio::test]
async fn replies_and_error_replies_carry_the_clock() {
    let server = serve(SharedClock::new(paired(2))).await;
    let http = http_client();
    let client = ClientLayer::new(SharedClock::new(paired(1))).layer(http);

    let mut events = Vec::new();
    for (call, (path, status, text)) in
        (1..).zip([("/stamp", 200, "{1: 1, 2: 1}"), ("/broken", 500, ""), ("/absent", 404, "")])
    {
        let reply = client.clone().oneshot(request(server, path)).await.unwrap();
        let (mut head, body) = reply.into_parts();
        assert_eq!(head.status, status);
        assert_eq!(to_bytes(Body::new(body), 64).await.unwrap(), text);

        let sent: Sent<PairedStamp> = head.extensions.remove().unwrap();
        let received: Received<PairedStamp> = head.extensions.remove().unwrap();
        assert_eq!(received.stamp().vector, [(1, 2 * call), (2, 2 * call)].into());
        events.extend([sent.into_stamp(), received.into_stamp()]);
    }
    // Six events in a chain: 15 ordered pairs, and their reverses.
    let perfect = Score { true_positives: 15, true_negatives: 15, ..Score::default() };
    assert_eq!(Score::of(events.iter()), Ok(perfect));
}

#[tokio::test]
async fn a_caller_with_no_clock_is_told_so() {
    let clock = SharedClock::new(paired(2));
    let server = serve(clock.clone()).await;
    let http = http_client();
    let reply = http.request(request(server, "/stamp")).await.unwrap();
    assert_eq!(reply.status(), StatusCode::BAD_REQUEST);
    assert_eq!(reply.headers()["logical-clock-fault"], "missing");
    assert_eq!(clock.snapshot(), paired(2));
}
