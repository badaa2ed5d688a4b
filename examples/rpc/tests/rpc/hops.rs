//! Calls of several requests: what the caller is told, with plain reqwest as the oracle.

use std::convert::Infallible;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::Path;
use axum::response::{IntoResponse, Redirect};
use axum::routing::{get, post};
use axum::{Extension, Router};
use http::{Extensions, HeaderMap, Request, StatusCode};
use logical_clock_tower::{ClientError, ClientLayer, Fault, Policy, Received, ServerLayer};
use reqwest_middleware::{ClientWithMiddleware, Middleware, Next};
use tokio_stream::StreamExt;
use tower::{Layer, ServiceExt};
use tower_http::follow_redirect::FollowRedirectLayer;
use vector_clock::{Causality, VectorClock, VersionVector};

use crate::support::{FAULT, HEADER, cause, clock, http_client, request, serve};

const MS: Duration = Duration::from_millis(1);

/// Sends an empty vector, so that servers let plain reqwest in.
fn builder() -> reqwest::ClientBuilder {
    let empty = HeaderMap::from_iter([(HEADER.parse().unwrap(), "BAA".parse().unwrap())]);
    reqwest::Client::builder().no_proxy().default_headers(empty)
}

fn layered(builder: reqwest::ClientBuilder) -> ClientWithMiddleware {
    ClientLayer::passive(clock(1)).into_reqwest(builder).unwrap()
}

/// Plain reqwest, and the same with the layer.
fn both(
    set_up: impl Fn(reqwest::ClientBuilder) -> reqwest::ClientBuilder,
) -> [ClientWithMiddleware; 2] {
    [set_up(builder()).build().unwrap().into(), layered(set_up(builder()))]
}

/// `/3` redirects three times, each after `delay`. The last body takes twice as long.
async fn countdown(delay: Duration) -> (String, Arc<AtomicUsize>) {
    let requests = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&requests);
    let handler = async move |Path(left): Path<u32>| {
        count.fetch_add(1, Relaxed);
        if left == 0 {
            let slow = tokio_stream::once(()).then(move |()| tokio::time::sleep(2 * delay));
            return Body::from_stream(slow.map(|()| Ok::<_, Infallible>("end"))).into_response();
        }
        tokio::time::sleep(delay).await;
        Redirect::to(&format!("/{}", left - 1)).into_response()
    };
    let router = Router::new().route("/{left}", get(handler)).layer(ServerLayer::new(clock(2)));
    (format!("http://{}", serve(router).await), requests)
}

async fn text(request: reqwest_middleware::RequestBuilder) -> reqwest_middleware::Result<String> {
    Ok(request.send().await?.text().await?)
}

#[tokio::test]
async fn a_timeout_covers_all_hops_and_the_last_body() {
    let (server, _) = countdown(150 * MS).await;
    for client in both(|builder| builder.timeout(400 * MS)) {
        for path in ["5", "1"] {
            let error = text(client.get(format!("{server}/{path}"))).await.unwrap_err();
            assert!(error.is_timeout(), "{error}");
        }
        let patient = client.get(format!("{server}/3")).timeout(60_000 * MS);
        assert_eq!(text(patient).await.unwrap(), "end");
    }
    for client in both(|builder| builder) {
        let hasty = client.get(format!("{server}/5")).timeout(400 * MS);
        assert!(hasty.send().await.unwrap_err().is_timeout());
    }
}

/// Notes the timeout of the latest request.
struct LatestTimeout(Mutex<Option<Duration>>);

#[tonic::async_trait]
impl Middleware for LatestTimeout {
    async fn handle(
        &self,
        request: reqwest::Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> reqwest_middleware::Result<reqwest::Response> {
        *self.0.lock().unwrap() = request.timeout().copied();
        next.run(request, extensions).await
    }
}

#[tokio::test]
async fn a_later_hop_gets_what_is_left_of_the_timeout_and_of_no_other_setting() {
    let (server, _) = countdown(Duration::ZERO).await;
    let totals = [600_000 * MS, 300_500 * MS, Duration::new(300, 50_000_001), Duration::MAX];
    for total in totals.map(Some).into_iter().chain([None]) {
        let builder = builder().connect_timeout(200_000 * MS).user_agent("    timeout: 1ms,");
        let builder = total.into_iter().fold(builder, reqwest::ClientBuilder::timeout);
        let latest = Arc::new(LatestTimeout(Mutex::default()));
        let client = reqwest_middleware::ClientBuilder::from_client(layered(builder));
        let client = client.with_arc(latest.clone()).build();

        let start = Instant::now();
        client.get(format!("{server}/1")).send().await.unwrap();
        let left = *latest.0.lock().unwrap();
        let least = total.map(|total| total - start.elapsed());
        assert!((least..=total).contains(&left), "{left:?} of {total:?}");
    }
}

#[tokio::test]
async fn ten_redirects_are_followed_and_an_eleventh_is_an_error() {
    let (server, requests) = countdown(Duration::ZERO).await;
    let mut outcomes = Vec::new();
    for client in both(|builder| builder) {
        // At once and on one thread, so that one call's limit could end another.
        let call = |redirects: u32| text(client.get(format!("{server}/{redirects}")));
        let (ten, eleven, endless) = tokio::join!(call(10), call(11), call(1000));
        assert_eq!(ten.unwrap(), "end");
        let errors = [eleven, endless].map(Result::unwrap_err);
        assert!(errors.iter().all(reqwest_middleware::Error::is_redirect));
        outcomes.push((errors.map(|error| error.to_string()), requests.swap(0, Relaxed)));
        assert_eq!(call(1).await.unwrap(), "end");
        requests.store(0, Relaxed);
    }
    assert_eq!(outcomes[0], outcomes[1]);
}

/// `/write` runs and redirects by way of `/moved` to `/read`, whose layer refuses every request.
async fn write_then_refuse() -> std::net::SocketAddr {
    let refusing = ServerLayer::new(clock(3)).with_policy(Policy::new().with_budget(0));
    let write = post(Redirect::to("/moved")).layer(ServerLayer::new(clock(2)));
    let moved = get(Redirect::to("/read")).layer(ServerLayer::new(clock(4)));
    let router = Router::new().route("/write", write).route("/moved", moved);
    serve(router.route("/read", get("").layer(refusing))).await
}

/// A client that can send only to `/write`, which it does with the header of [`builder`].
fn mute() -> ClientLayer<VectorClock> {
    let policy = Policy::new().with_budget(0).exempt(|_, uri, _| uri.path() == "/write");
    ClientLayer::passive(clock(1)).with_policy(policy)
}

#[tokio::test]
async fn with_reqwest_a_refused_later_hop_says_that_a_handler_ran() {
    let server = write_then_refuse().await;
    let [write, read] = ["write", "read"].map(|path| format!("http://{server}/{path}"));

    let client = layered(builder());
    let reply = client.post(&write).send().await.unwrap();
    assert_eq!(reply.status(), 431);
    assert_eq!(reply.headers()[FAULT], "reply-withheld");
    assert_eq!(client.get(&read).send().await.unwrap().headers()[FAULT], "oversized");

    let client = mute().into_reqwest(builder()).unwrap();
    let error = cause(client.post(&write).send().await.unwrap_err());
    assert!(matches!(error, ClientError::NotSentAfterRedirect(Fault::OverBudget { .. })));
    let error = cause(client.get(&read).send().await.unwrap_err());
    assert!(matches!(error, ClientError::NotSent(Fault::OverBudget { .. })));
}

#[tokio::test]
async fn with_tower_http_a_refused_later_hop_does_not_say_that_none_ran() {
    let server = write_then_refuse().await;
    let write = || Request::post(format!("http://{server}/write")).body(Body::empty()).unwrap();

    let layer = ClientLayer::passive(clock(1));
    let mut client = (FollowRedirectLayer::new(), layer).layer(http_client());
    let reply = (&mut client).oneshot(write()).await.unwrap();
    assert_eq!((reply.status().as_u16(), reply.headers().get(FAULT)), (431, None));
    let reply = client.oneshot(request(server, "/read")).await.unwrap();
    assert_eq!(reply.headers()[FAULT], "oversized");

    let with_header = http_client().map_request(|mut request: Request<Body>| {
        request.headers_mut().insert(HEADER, "BAA".parse().unwrap());
        request
    });
    let mut client = (FollowRedirectLayer::new(), mute()).layer(with_header);
    let error = (&mut client).oneshot(write()).await.unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(ClientError::NotSentAfterRedirect(_))));
    let error = client.oneshot(request(server, "/read")).await.unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(ClientError::NotSent(_))));
}

/// Repeats a request that got a 503.
#[derive(Clone)]
struct OnUnavailable;

impl<E> tower::retry::Policy<reqwest::Request, reqwest::Response, E> for OnUnavailable {
    type Future = std::future::Ready<()>;

    fn retry(
        &mut self,
        _: &mut reqwest::Request,
        outcome: &mut Result<reqwest::Response, E>,
    ) -> Option<Self::Future> {
        outcome.as_ref().is_ok_and(|reply| reply.status() == 503).then(|| std::future::ready(()))
    }

    fn clone_request(&mut self, request: &reqwest::Request) -> Option<reqwest::Request> {
        request.try_clone()
    }
}

/// How a 503 compares with its retry, which a balancer gives to another replica.
async fn retried<S>(client: S) -> Causality
where
    S: tower::Service<reqwest::Request, Response = reqwest::Response, Error: std::fmt::Debug>,
{
    let stamps = Arc::new(Mutex::new(Vec::new()));
    let replicas =
        [(2, StatusCode::SERVICE_UNAVAILABLE), (3, StatusCode::OK)].map(|(id, status)| {
            let stamps = Arc::clone(&stamps);
            let handler = async move |Extension(received): Extension<Received<VersionVector>>| {
                stamps.lock().unwrap().push(received.into_stamp());
                status
            };
            Router::new().route("/", get(handler)).layer(ServerLayer::new(clock(id)))
        });
    let seen = Arc::clone(&stamps);
    let balancer = tower::service_fn(move |request: Request<Body>| {
        replicas[seen.lock().unwrap().len()].clone().oneshot(request)
    });
    let url = format!("http://{}/", serve(Router::new().fallback_service(balancer)).await);
    let request = reqwest::Request::new(http::Method::GET, url.parse().unwrap());
    assert_eq!(client.oneshot(request).await.unwrap().status(), 200);
    let stamps = stamps.lock().unwrap();
    stamps[0].compare(&stamps[1])
}

#[tokio::test]
async fn a_retry_is_ordered_outside_the_client_and_not_on_its_builder() {
    let outside = tower::retry::Retry::new(OnUnavailable, layered(builder()));
    assert_eq!(retried(outside).await, Causality::Before);

    // What `into_reqwest` warns of. The policy still retries, as in plain reqwest.
    let policy = || {
        reqwest::retry::for_host("127.0.0.1").classify_fn(|attempt| match attempt.status() {
            Some(StatusCode::SERVICE_UNAVAILABLE) => attempt.retryable(),
            _ => attempt.success(),
        })
    };
    for client in both(|builder| builder.retry(policy())) {
        assert_eq!(retried(client).await, Causality::Concurrent);
    }
}
