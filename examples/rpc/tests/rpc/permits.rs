//! A refused request gives back what `poll_ready` reserved for it.

use std::convert::Infallible;
use std::fmt::Debug;
use std::future::ready;
use std::task::{Context, Waker};

use axum::body::Body;
use http::{Request, Response};
use logical_clock_tower::{ClientLayer, Policy, ServerLayer};
use tower::buffer::Buffer;
use tower::limit::ConcurrencyLimit;
use tower::util::{BoxCloneService, BoxService};
use tower::{BoxError, Layer, Service, ServiceExt, service_fn};

use crate::support::clock;

type Inner = BoxCloneService<Request<Body>, Response<Body>, BoxError>;

/// Services with room for one request, and a handler that must not be called.
fn limited() -> [Inner; 2] {
    let handler = service_fn(|_| -> std::future::Ready<Result<_, BoxError>> {
        panic!("a refused request reached the handler")
    });
    [
        BoxCloneService::new(ConcurrencyLimit::new(handler, 1)),
        BoxCloneService::new(Buffer::new(handler, 1)),
    ]
}

fn is_ready(service: &mut impl Service<Request<Body>>) -> bool {
    service.poll_ready(&mut Context::from_waker(Waker::noop())).is_ready()
}

/// The original refuses, then its clone, and so on, each while the other waits.
async fn take_turns(original: impl Service<Request<Body>, Error: Debug> + Clone) {
    let (mut waiting, mut refusing) = (original.clone(), original);
    for _ in 0..4 {
        assert!(is_ready(&mut refusing) && !is_ready(&mut waiting));
        let refusal = refusing.call(Request::default());
        assert!(is_ready(&mut waiting), "the permit was kept");
        drop(refusal.await);
        (waiting, refusing) = (refusing, waiting);
    }
}

#[tokio::test]
async fn a_server_gives_the_permit_back() {
    for inner in limited() {
        take_turns(ServerLayer::new(clock(1)).layer(inner.clone())).await;
        take_turns(ServerLayer::new(clock(1)).for_any_body().layer(inner)).await;
    }
}

#[tokio::test]
async fn a_client_gives_the_permit_back() {
    for inner in limited() {
        let layer = ClientLayer::new(clock(1)).with_policy(Policy::new().with_budget(0));
        take_turns(layer.layer(inner)).await;
    }
}

#[tokio::test]
async fn a_service_that_is_not_clone_uses_its_permit_for_the_next_call() {
    let handler = service_fn(|_| ready(Ok::<_, Infallible>(Response::new(()))));
    let inner = BoxService::new(ConcurrencyLimit::new(handler, 1));
    let mut server = ServerLayer::new(clock(1)).layer(inner);
    assert_eq!((&mut server).oneshot(Request::new(())).await.unwrap().status(), 400);

    let client = ClientLayer::new(clock(2)).layer(server);
    assert_eq!(client.oneshot(Request::new(())).await.unwrap().status(), 200);
}
