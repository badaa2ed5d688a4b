//! The client layer in reqwest, and redirects.

use std::net::SocketAddr;

use axum::Router;
use axum::extract::Path;
use axum::response::Redirect;
use axum::routing::{any, get};
use http::{HeaderMap, Method, StatusCode};
use logical_clock_tower::{ClientError, ClientLayer, Fault, Policy, Received, Sent, ServerLayer};
use reqwest_middleware::{ClientBuilder, ClientWithMiddleware};
use vector_clock::{VectorClock, VersionVector};

use crate::support::{self, Clock, HEADER, cause, clock};

fn client(layer: ClientLayer<VectorClock>) -> ClientWithMiddleware {
    layer.into_reqwest(reqwest::Client::builder().no_proxy()).unwrap()
}

/// `/to/303` redirects to `/show` with that status, and `/show` describes its request.
async fn serve(clock: Clock) -> SocketAddr {
    let to = async |Path(status): Path<u16>| {
        (StatusCode::from_u16(status).unwrap(), [("location", "../show")])
    };
    let show = async |method: Method, headers: HeaderMap, body: String| {
        format!("{method} {:?} {body}", headers.get("content-type"))
    };
    let router = Router::new()
        .route("/to/{status}", any(to))
        .route("/show", any(show))
        .layer(ServerLayer::new(clock))
        .route("/plain", get(async |headers: HeaderMap| headers.contains_key(HEADER).to_string()));
    support::serve(router).await
}

#[tokio::test]
async fn a_call_is_stamped_refused_or_exempt_as_with_tower() {
    let server = serve(clock(2)).await;
    let strict = client(ClientLayer::new(clock(1)));
    let reply = strict.get(format!("http://{server}/show?a=b c#part")).send().await.unwrap();
    assert_eq!(reply.extensions().get(), Some(&Sent::new(VersionVector::<u64>::from([(1, 1)]))));
    let received: &Received<VersionVector> = reply.extensions().get().unwrap();
    assert_eq!(received.stamp(), &[(1, 2), (2, 2)].into());

    let plain = format!("http://{server}/plain");
    let error = strict.get(&plain).send().await.unwrap_err();
    assert_eq!(cause(error), ClientError::ReplyRefused(Fault::Missing));

    let policy = Policy::new().with_budget(0).exempt(|_, uri, _| uri.path() == "/plain");
    let picky = client(ClientLayer::new(clock(3)).with_policy(policy));
    assert_eq!(picky.get(plain).send().await.unwrap().text().await.unwrap(), "false");
    let error = picky.get(format!("http://{server}/show")).send().await.unwrap_err();
    assert!(matches!(cause(error), ClientError::NotSent(Fault::OverBudget { .. })));
}

#[tokio::test]
async fn redirects_end_as_reqwests_own_do_and_each_is_a_call() {
    let stock = reqwest::Client::builder().no_proxy().build().unwrap();
    for status in [300, 301, 302, 303, 307, 308] {
        for method in [Method::GET, Method::HEAD, Method::POST, Method::PUT] {
            let server = serve(clock(2)).await;
            let request = stock.request(method.clone(), format!("http://{server}/to/{status}"));
            let request = request.header("content-type", "text/plain").body("hello");
            // An empty vector, so that the server lets the stock client in.
            let request = request.header(HEADER, "BAA").build().unwrap();

            let ours = clock(1);
            let through_layer = client(ClientLayer::new(ours.clone()));
            let reply = through_layer.execute(request.try_clone().unwrap()).await.unwrap();
            let events = if status == 300 { 2 } else { 4 };
            assert_eq!(ours.snapshot().vector(), &[(1, events), (2, events)].into());

            let expected = stock.execute(request).await.unwrap();
            assert_eq!((reply.status(), reply.url()), (expected.status(), expected.url()));
            assert_eq!(
                reply.text().await.unwrap(),
                expected.text().await.unwrap(),
                "{status} {method}"
            );
        }
    }
}

#[tokio::test]
async fn a_third_party_gets_no_header_and_needs_none() {
    let (ours, server, third_party) = (clock(1), serve(clock(2)).await, serve(clock(3)).await);
    let layer = ClientLayer::passive(ours.clone()).with_origins([format!("http://{server}")]);
    let client = client(layer.unwrap());
    assert_eq!(client.get(format!("http://{server}/to/303")).send().await.unwrap().status(), 200);
    let reply = client.get(format!("http://{third_party}/plain")).send().await.unwrap();
    assert_eq!(reply.text().await.unwrap(), "false");
    assert_eq!(ours.snapshot().vector(), &[(2, 4)].into());
}

#[tokio::test]
async fn a_streamed_body_is_not_sent_twice() {
    let (client, server) = (client(ClientLayer::passive(clock(1))), serve(clock(2)).await);
    for (status, last) in [(303, 200), (307, 307)] {
        let body = reqwest::Body::wrap(String::from("hello"));
        let reply = client.post(format!("http://{server}/to/{status}")).body(body).send().await;
        assert_eq!(reply.unwrap().status(), last);
    }
}

#[tokio::test]
async fn a_redirect_to_another_server_never_loses_the_first_in_silence() {
    let second = format!("http://{}/show", serve(clock(3)).await);
    let router = Router::new().route("/", get(Redirect::to(&second)));
    let first =
        format!("http://{}/", support::serve(router.layer(ServerLayer::new(clock(2)))).await);

    let ours = clock(1);
    let client = client(ClientLayer::passive(ours.clone()));
    let reply = client.get(&first).send().await.unwrap();
    assert_eq!(
        (reply.status(), &reply.headers()["location"]),
        (StatusCode::SEE_OTHER, &second.parse().unwrap())
    );
    assert_eq!(ours.snapshot().vector(), &[(2, 2)].into());

    let following = reqwest::Client::builder().no_proxy().build().unwrap();
    let client = ClientBuilder::new(following).with(ClientLayer::passive(ours)).build();
    let error = client.get(first).send().await.unwrap_err();
    assert_eq!(cause(error), ClientError::ReplyRefused(Fault::Redirected));
}
