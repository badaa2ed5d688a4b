//! Which calls after a redirect keep saying that no handler ran.

use std::convert::Infallible;
use std::future::ready;

use futures_util::FutureExt;
use http::{Request, Response};
use logical_clock_tower::{ClientLayer, ServerLayer, SharedClock};
use tower::util::BoxCloneService;
use tower::{BoxError, Layer, ServiceExt, service_fn};

use crate::support::{HEADER, vector};

type Client = BoxCloneService<Request<()>, Response<()>, BoxError>;

/// A client of a server that answers with the redirect in a request's extensions. Any other
/// request loses its header on the way, and is refused.
fn client() -> Client {
    let handler = service_fn(|request: Request<()>| {
        let &(status, location) = request.extensions().get::<(u16, &str)>().unwrap();
        let reply = Response::builder().status(status).header("location", location).body(());
        ready(Ok::<_, Infallible>(reply.unwrap()))
    });
    let server = ServerLayer::new(SharedClock::new(vector(1))).layer(handler);
    let server = server.map_request(|mut request: Request<()>| {
        if request.extensions().get::<(u16, &str)>().is_none() {
            request.headers_mut().remove(HEADER);
        }
        request
    });
    BoxCloneService::new(ClientLayer::passive(SharedClock::new(vector(2))).layer(server))
}

fn request(line: &str) -> http::request::Builder {
    let (method, uri) = line.split_once(' ').unwrap();
    Request::builder().method(method).uri(uri)
}

fn redirected(client: &mut Client, line: &str, status: u16, location: &'static str) {
    let request = request(line).extension((status, location)).body(()).unwrap();
    assert_eq!(client.oneshot(request).now_or_never().unwrap().unwrap().status(), status);
}

fn keeps_the_fault(client: &mut Client, line: &str) -> bool {
    let reply = client.oneshot(request(line).body(()).unwrap()).now_or_never().unwrap().unwrap();
    assert_eq!(reply.status(), 400);
    reply.headers().contains_key("logical-clock-fault")
}

#[test]
fn only_a_call_that_may_be_the_next_hop_loses_the_fault() {
    for (status, location, next, is_hop) in [
        (303, "/done", "GET http://shop/done", true),
        (303, "/done?order=1#top", "GET http://SHOP:80/done?order=1&signed", true),
        (303, "done", "HEAD http://shop/cart/done", true),
        (303, "../a/./b%20c/", "GET http://shop/a/b%20%63/", true),
        (303, "?page=2", "GET http://shop/cart/pay", true),
        (303, "https://bank", "GET https://bank/", true),
        (303, "//bank/done", "GET http://bank/done", true),
        (303, "\\done", "GET http://shop/done", true),
        (303, "http:done", "GET http://shop/cart/done", true),
        (303, "/done", "GET /done", true),
        (302, "/done", "POST http://shop/done", true),
        (307, "/done", "POST http://shop/done", true),
        (303, "/done", "GET http://shop/other", false),
        (303, "/done", "POST http://shop/cart/pay", false),
        (303, "/cart/pay", "POST http://shop/cart/pay", false),
        (307, "/done", "PUT http://shop/done", false),
        (303, "done", "GET http://shop/done", false),
        (303, "/done", "GET http://bank/done", false),
        (303, "https://bank/done", "GET http://shop/done", false),
        (201, "/done", "GET http://shop/done", false),
    ] {
        for on_a_clone in [false, true] {
            let mut client = client();
            redirected(&mut client, "POST http://shop/cart/pay", status, location);
            let mut next_client = if on_a_clone { client.clone() } else { client };
            assert_eq!(keeps_the_fault(&mut next_client, next), !is_hop, "{location}, then {next}");
        }
    }
}

#[test]
fn a_redirect_has_one_next_hop_which_other_calls_do_not_use_up() {
    let mut first = client();
    redirected(&mut first, "POST /pay", 303, "/moved");
    assert!(keeps_the_fault(&mut first.clone(), "GET /other"));
    redirected(&mut first.clone(), "GET /moved", 302, "/done");
    assert!(keeps_the_fault(&mut first.clone(), "GET /moved"));
    assert!(!keeps_the_fault(&mut first.clone(), "GET /done"));
    assert!(keeps_the_fault(&mut first.clone(), "GET /done"));

    redirected(&mut first, "POST /pay", 303, "/done");
    assert!(keeps_the_fault(&mut first, "GET /other") && keeps_the_fault(&mut first, "GET /done"));
}
