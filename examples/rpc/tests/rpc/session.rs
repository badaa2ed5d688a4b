//! Sessions through tonic, axum and reqwest.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use axum::body::Body;
use axum::response::Redirect;
use axum::routing::{get, post};
use axum::{Extension, Router};
use http::Request;
use logical_clock_tower::session::{Applied, GateLayer, Session};
use logical_clock_tower::{ClientError, ClientLayer, Fault, Policy, ServerLayer};
use reqwest_middleware::ClientBuilder;
use rpc_example::echo::{EchoClient, EchoServer};
use tonic::Code;
use tonic::service::LayerExt;
use tonic::transport::{Channel, Server};
use tower::{Layer, ServiceExt};
use tower_http::follow_redirect::FollowRedirectLayer;

use crate::support::{FAULT, cause, clock, http_client, listen, serve};

const LOG: u64 = 1;
const TOKEN: &str = "logical-clock-session";

fn gate(applied: &Applied) -> GateLayer {
    GateLayer::new(applied.clone(), Duration::from_millis(20))
}

/// A gRPC server behind both layers, which takes a number above 0 for a write at that position.
fn grpc_server(applied: &Applied) -> Channel {
    let handler = EchoServer(|request| {
        request.extensions().get::<Session>().unwrap().record(LOG, *request.get_ref());
        Ok(tonic::Response::new(request.into_inner()))
    });
    let (incoming, channel) = listen();
    let clock_layer = ServerLayer::new(clock(fastrand::u64(..)));
    let service = (clock_layer, gate(applied)).named_layer(handler);
    tokio::spawn(Server::builder().add_service(service).serve_with_incoming(incoming));
    channel
}

#[tokio::test]
async fn a_grpc_caller_can_tell_that_a_replica_is_behind() {
    let applied = Applied::following([LOG]);
    let layers = (Session::new(), ClientLayer::passive(clock(1)));
    let [mut primary, mut replica] = [&Applied::following([]), &applied]
        .map(|applied| EchoClient::new(layers.layer(grpc_server(applied))));

    replica.echo(0).await.unwrap();
    primary.echo(7).await.unwrap();
    let status = replica.echo(0).await.unwrap_err();
    assert_eq!(status.code(), Code::Unavailable);
    assert_eq!(status.metadata().get(FAULT).unwrap(), "behind");
    primary.echo(0).await.unwrap();

    applied.advance(LOG, 7);
    let reply = replica.echo(0).await.unwrap();
    assert_eq!(reply.metadata().get(TOKEN).unwrap(), layers.0.to_string().as_str());
}

#[tokio::test]
async fn a_gateway_keeps_each_callers_session_for_a_client_that_only_echoes() {
    let backends = [grpc_server(&Applied::following([])), grpc_server(&Applied::following([LOG]))];
    let clock_layer = ClientLayer::passive(clock(1));
    let forward = |backend: &Channel, number| {
        let backend = clock_layer.layer(backend.clone());
        async move |Extension(session): Extension<Session>| {
            let outcome = EchoClient::new(session.layer(backend)).echo(number).await;
            outcome.map_or_else(|status| status.code().to_string(), |_| "done".into())
        }
    };
    let routes = Router::new()
        .route("/", post(forward(&backends[0], 7)).get(forward(&backends[1], 0)))
        .layer(gate(&Applied::following([])));
    let url = format!("http://{}/", serve(routes).await);

    let plain = reqwest::Client::builder().no_proxy().build().unwrap();
    let token = plain.post(&url).send().await.unwrap().headers()[TOKEN].clone();
    let writer = plain.get(&url).header(TOKEN, token).send().await.unwrap();
    assert_eq!(writer.text().await.unwrap(), Code::Unavailable.to_string());
    let stranger = plain.get(&url).send().await.unwrap();
    assert_eq!(stranger.text().await.unwrap(), "done");
}

/// `POST /write` redirects to `/read`, whose replica never catches up.
async fn write_then_read(writes: &Arc<AtomicU64>) -> String {
    let writes = Arc::clone(writes);
    let write = async move |Extension(session): Extension<Session>| {
        session.record(LOG, writes.fetch_add(1, Relaxed) + 1);
        Redirect::to("/read")
    };
    let routes = Router::new()
        .route("/write", post(write).layer(gate(&Applied::following([]))))
        .route("/read", get("stale").layer(gate(&Applied::following([LOG]))))
        .layer(ServerLayer::new(clock(2)).with_policy(Policy::observe_only()));
    format!("http://{}/write", serve(routes).await)
}

#[tokio::test]
async fn the_page_after_a_redirect_waits_for_the_write_which_is_never_said_not_to_have_run() {
    let writes = Arc::default();
    let url = write_then_read(&writes).await;
    let builder = || reqwest::Client::builder().no_proxy();
    let with_clock = ClientLayer::passive(clock(1)).into_reqwest(builder()).unwrap();
    for client in [
        Session::new().into_reqwest(builder()).unwrap(),
        ClientBuilder::from_client(with_clock).with(Session::new()).build(),
    ] {
        let reply = client.post(&url).send().await.unwrap();
        assert!(reply.status() == 503 && reply.headers()[FAULT] == "reply-withheld");
    }

    let client = (FollowRedirectLayer::new(), Session::new()).layer(http_client());
    let reply = client.oneshot(Request::post(&url).body(Body::empty()).unwrap()).await.unwrap();
    assert_eq!((reply.status().as_u16(), reply.headers().get(FAULT)), (503, None));
    assert_eq!(writes.load(Relaxed), 3);
}

#[tokio::test]
async fn a_redirect_that_reqwest_hides_fails_a_session_but_not_a_clock_that_only_observes() {
    let url = write_then_read(&Arc::default()).await;
    let hiding = || ClientBuilder::new(reqwest::Client::builder().no_proxy().build().unwrap());
    let error = hiding().with(Session::new()).build().post(&url).send().await.unwrap_err();
    assert_eq!(cause(error), ClientError::ReplyRefused(Fault::Redirected));

    let observer = ClientLayer::passive(clock(1)).with_policy(Policy::observe_only());
    assert_eq!(hiding().with(observer).build().post(&url).send().await.unwrap().status(), 200);
}
