//! Clients that name the origins which get their clock.

use std::convert::Infallible;
use std::future::ready;

use futures_util::FutureExt;
use http::Request;
use logical_clock_tower::{ClientLayer, ClockError, Policy, SharedClock};
use tower::{Layer, ServiceExt, service_fn};

use crate::support::{HEADER, Process, after, reply_with, vector};

#[test]
fn only_a_named_origin_sees_and_moves_the_clock() {
    let origins =
        ["https://Shop.example", "http://login.example:8080/", "HTTP://[::1]:80", "http://0:8080"];
    for (uri, named) in [
        ("https://shop.example/cart?a=b", true),
        ("https://SHOP.example:443", true),
        ("https://user:1@shop.example/", true),
        ("http://login.example:8080/", true),
        ("http://[::1]/", true),
        ("/star.Echo/Echo", true),
        ("http://0:8080/", true),
        ("http://0:9090/", false),
        ("http://shop.example/", false),
        ("http://shop.example:443/", false),
        ("https://shop.example:8443/", false),
        ("https://shop.example:99999/", false),
        ("http://login.example/", false),
        ("https://cdn.shop.example/", false),
        ("https://shop.example.other.example/", false),
        ("https://shop.example@other.example/", false),
        ("https://other.example/https://shop.example", false),
        ("shop.example:443", false),
    ] {
        let client = Process::new(vector(1));
        let peer = service_fn(|request: Request<()>| {
            assert_eq!(request.headers().contains_key(HEADER), named, "{uri}");
            ready(Ok::<_, Infallible>(reply_with(&[&after(vector(2), 5)])))
        });
        let layer = ClientLayer::new(client.clock.clone()).with_origins(origins).unwrap();
        let request = Request::get(uri).header(HEADER, "from a caller").body(()).unwrap();
        let call = layer.with_policy(Policy::new()).layer(peer).oneshot(request);
        call.now_or_never().unwrap().unwrap();
        let expected = if named { [(1, 2), (2, 5)].into() } else { [].into() };
        assert_eq!(client.clock.snapshot().vector(), &expected, "{uri}");
    }
}

#[test]
fn every_spelling_of_an_address_is_one_origin() {
    let reaches = |origin: &str, host: &str| {
        let peer = service_fn(|request: Request<()>| {
            let reply = reply_with(&[&after(vector(2), 1)]);
            ready(Ok::<_, Infallible>(reply.map(|()| request.headers().contains_key(HEADER))))
        });
        let layer = ClientLayer::new(SharedClock::new(vector(1)));
        let client = layer.with_origins([format!("http://{origin}")]).unwrap().layer(peer);
        let request = Request::get(format!("http://{host}/")).body(()).unwrap();
        client.oneshot(request).now_or_never().unwrap().unwrap().into_body()
    };
    let hosts: [&[&str]; 8] = [
        &["[::1]", "[0:0:0:0:0:0:0:1]", "[::0001]:80", "[::1]:"],
        &["[::ffff:7f00:1]", "[::FFFF:127.0.0.1]"],
        &[
            "127.0.0.1",
            "127.1",
            "0x7F.0.0.1",
            "0177.0.0.01",
            "2130706433",
            "127.0.0.1.",
            "127.0x.1",
        ],
        &["127.0.1.0", "127.256", "127.0.256"],
        &["127.0.0.256"],
        &["127.0.0.1.0"],
        &["127.0.0.+1"],
        &["localhost"],
    ];
    for (ours, theirs) in hosts.iter().flat_map(|ours| hosts.map(|theirs| (*ours, theirs))) {
        for (origin, host) in ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b))) {
            assert_eq!(reaches(origin, host), ours == theirs, "{origin} and {host}");
        }
    }
}

#[test]
fn anything_but_an_origin_is_refused() {
    let refuses = |origins: &[&str]| {
        let layer = ClientLayer::new(Process::new(vector(1)).clock).with_origins(origins);
        matches!(layer, Err(ClockError::InvalidArgument(_)))
    };
    assert!(refuses(&[]));
    for text in [
        "",
        "/",
        "shop.example",
        "shop.example:443",
        "ftp://shop.example",
        "https://",
        "https://:443",
        "https://*.example",
        "https://shop.example:99999",
        "https://shop.example:port",
        "https://shop.example/api",
        "https://shop.example?a",
        "https://shop.example#a",
        "https://user@shop.example",
    ] {
        assert!(refuses(&["https://login.example", text]), "{text}");
    }
}
