//! The layers among other middleware.

use std::convert::Infallible;

use axum::body::{Body, to_bytes};
use axum::response::Redirect;
use axum::routing::get;
use axum::{BoxError, Router};
use http::{Request, Response, StatusCode};
use http_body_util::BodyExt;
use logical_clock_tower::{ClientLayer, Policy, ServerLayer};
use rpc_example::echo::{EchoClient, EchoServer};
use tonic::service::{InterceptorLayer, LayerExt};
use tonic::transport::{Channel, Server};
use tonic::{Code, Status};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;
use tower::{Layer, Service, ServiceExt, service_fn};
use tower_http::follow_redirect::FollowRedirectLayer;
use tower_http::limit::RequestBodyLimitLayer;
use tower_http::trace::TraceLayer;
use vector_clock::VectorClock;

use crate::support::{FAULT, HEADER, clock, http_client, listen, request, serve};

/// Checks a good call and a refused one through `server`, whose handler says `hello`.
async fn answers_and_explains<S, B>(server: S, uri: &str)
where
    S: Service<Request<Body>, Response = Response<B>, Error: Into<BoxError>> + Clone,
    B: axum::body::HttpBody<Data = axum::body::Bytes, Error: Into<BoxError>> + Send + 'static,
{
    let request = || Request::get(uri).body(Body::empty()).unwrap();
    let client = ClientLayer::new(clock(1)).layer(server.clone());
    let reply = client.oneshot(request()).await.unwrap();
    assert_eq!(to_bytes(Body::new(reply.into_body()), 64).await.unwrap(), "hello");

    let (head, body) = server.oneshot(request()).await.map_err(Into::into).unwrap().into_parts();
    let reason = "the server refused the request: the clock header is missing";
    assert_eq!((head.status, body.size_hint().exact()), (StatusCode::BAD_REQUEST, Some(59)));
    assert_eq!(head.headers["content-type"], "text/plain; charset=utf-8");
    assert!(!body.is_end_stream());
    assert_eq!(Body::new(body).collect().await.unwrap().to_bytes(), reason);
}

#[tokio::test]
async fn the_server_layer_wraps_any_body_and_gives_its_reason() {
    let layer = || ServerLayer::new(clock(2)).for_any_body();
    let app: Router = Router::new().route("/", get("hello"));
    let inner = (TraceLayer::new_for_http(), RequestBodyLimitLayer::new(64)).layer(app.clone());
    answers_and_explains(layer().layer(inner), "/").await;

    let proxy = layer().layer(http_client());
    answers_and_explains(proxy, &format!("http://{}/", serve(app).await)).await;
}

#[tokio::test]
async fn an_axum_server_gives_its_reason_over_tcp() {
    let app = Router::new().route("/", get("")).layer(ServerLayer::new(clock(2)).for_any_body());
    let reply = http_client().request(request(serve(app).await, "/")).await.unwrap();
    let reason = to_bytes(Body::new(reply.into_body()), 64).await.unwrap();
    assert!(reason.ends_with(b"the clock header is missing"));
}

async fn is_healthy(channel: Channel) -> bool {
    let reply = HealthClient::new(channel).check(HealthCheckRequest::default()).await;
    reply.is_ok_and(|reply| reply.metadata().get_bin(HEADER).is_none())
}

#[tokio::test]
async fn a_tonic_server_exempts_health_checks_around_an_interceptor() {
    let (theirs, (incoming, channel)) = (clock(2), listen());
    let policy = Policy::new().exempt(|_, uri, _| uri.path().starts_with("/grpc.health.v1."));
    let server = Server::builder()
        .layer(ServerLayer::new(theirs.clone()).with_policy(policy).for_any_body())
        .layer(InterceptorLayer::new(Ok))
        .add_service(tonic_health::server::health_reporter().1)
        .add_service(EchoServer::default());
    tokio::spawn(server.serve_with_incoming(incoming));

    assert!(is_healthy(channel.clone()).await);
    let status = EchoClient::new(channel.clone()).echo(1).await.unwrap_err();
    assert_eq!(status.code(), Code::InvalidArgument);
    assert_eq!(theirs.snapshot(), VectorClock::new(2));

    EchoClient::new(ClientLayer::new(clock(1)).layer(channel)).echo(1).await.unwrap();
    assert_eq!(theirs.snapshot().vector(), &[(1, 1), (2, 2)].into());
}

/// The manual's set-up.
#[tokio::test]
async fn a_caller_that_authentication_rejects_neither_moves_nor_sees_the_clock() {
    let (theirs, (incoming, channel)) = (clock(2), listen());
    let reject = InterceptorLayer::new(|_| Err(Status::unauthenticated("no token")));
    let server = Server::builder()
        .add_service((reject, ServerLayer::new(theirs.clone())).named_layer(EchoServer::default()))
        .add_service(tonic_health::server::health_reporter().1);
    tokio::spawn(server.serve_with_incoming(incoming));

    assert!(is_healthy(channel.clone()).await);
    let status =
        EchoClient::new(ClientLayer::new(clock(1)).layer(channel)).echo(1).await.unwrap_err();
    assert_eq!((status.code(), status.metadata().get_bin(HEADER)), (Code::Unauthenticated, None));
    assert_eq!(theirs.snapshot(), VectorClock::new(2));
}

#[tokio::test]
async fn a_tonic_gateway_does_not_say_that_its_own_handler_did_not_run() {
    let (incoming, backend) = listen();
    let server =
        Server::builder().layer(ServerLayer::new(clock(3))).add_service(EchoServer::default());
    tokio::spawn(server.serve_with_incoming(incoming));

    // With no client layer the backend refuses, and the handler returns that status as it is.
    let handler = service_fn(async |_| {
        let refusal = EchoClient::new(backend.clone()).echo(1).await.unwrap_err();
        assert_eq!(refusal.metadata().get(FAULT).unwrap(), "missing");
        Ok::<_, Infallible>(refusal.into_http::<tonic::body::Body>())
    });
    let gateway = (ClientLayer::passive(clock(1)), ServerLayer::new(clock(2))).layer(handler);
    let status = EchoClient::new(gateway).echo(1).await.unwrap_err();
    assert_eq!((status.code(), status.metadata().get(FAULT)), (Code::InvalidArgument, None));
    assert!(status.message().starts_with("passed on from an inner call: "));
}

#[tokio::test]
async fn redirects_followed_outside_the_client_layer_keep_both_servers_in_order() {
    let second = serve(Router::new().route("/", get("")).layer(ServerLayer::new(clock(3)))).await;
    let moved = get(Redirect::to(&format!("http://{second}/")));
    let first = serve(Router::new().route("/", moved).layer(ServerLayer::new(clock(2)))).await;

    let ours = clock(1);
    let client =
        (FollowRedirectLayer::new(), ClientLayer::passive(ours.clone())).layer(http_client());
    assert_eq!(client.oneshot(request(first, "/")).await.unwrap().status(), 200);
    assert_eq!(ours.snapshot().vector(), &[(2, 2), (3, 2)].into());
}
