//! Clients that name the origins which get their clock.

use std::convert::Infallible;
use std::future::ready;

use futures_util::FutureExt;
use http::Request;
use logical_clock_tower::{ClientLayer, ClockError, Policy};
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
