//! Exempt requests, and errors that a gateway passes on.

use std::convert::Infallible;
use std::future::ready;

use futures_util::FutureExt;
use http::{Method, Request, Response};
use logical_clock_tower::{ClientError, ClientLayer, Fault, Policy, ServerLayer};
use tower::{Layer, ServiceExt, service_fn};

use crate::support::{HEADER, Process, after, headers, reply_with, vector};

#[test]
fn an_exempt_request_passes_both_layers_with_no_event_and_no_header() {
    let policy = Policy::new().exempt(|method, uri, headers| {
        method == Method::OPTIONS || uri.path() == "/health" || headers.contains_key("probe")
    });
    for (request, exempt) in [
        (Request::options("/cart"), true),
        (Request::get("/health?deep"), true),
        (Request::get("/cart").header("probe", "1"), true),
        (Request::get("/cart"), false),
    ] {
        let [client, server] = [1, 2].map(|id| Process::new(vector(id)));
        let handler = service_fn(|request: Request<()>| {
            assert_eq!(request.headers().contains_key(HEADER), !exempt);
            assert_eq!(request.extensions().is_empty(), exempt);
            ready(Ok::<_, Infallible>(reply_with(&["from a backend"])))
        });
        let stack = (
            ClientLayer::new(client.clock.clone()).with_policy(policy.clone()),
            ServerLayer::new(server.clock.clone()).with_policy(policy.clone()),
        );
        let request = request.header(HEADER, "from a caller").body(()).unwrap();
        let reply = stack.layer(handler).oneshot(request).now_or_never().unwrap().unwrap();
        assert_eq!((reply.headers().is_empty(), reply.extensions().is_empty()), (exempt, exempt));
        let events = if exempt { 0 } else { 2 };
        assert_eq!((client.hooked().len(), server.hooked().len()), (events, events));
    }
}

#[test]
fn only_a_redirect_keeps_the_next_refusal_from_saying_that_no_handler_ran() {
    for (status, field, is_redirect) in
        [(307, "location", true), (201, "location", false), (304, "etag", false)]
    {
        let server = Process::new(vector(2));
        let peer = service_fn(|request: Request<bool>| {
            let first = || Response::builder().status(status).header(field, "/").body(()).unwrap();
            let headers = if *request.body() { request.headers().clone() } else { headers(&[]) };
            ready(Ok::<_, Infallible>(server.serve_with(headers, first).0))
        });
        let mut client = ClientLayer::passive(Process::new(vector(1)).clock).layer(peer);
        let [_, refusal] = [true, false]
            .map(|is_good| (&mut client).oneshot(Request::new(is_good)).now_or_never().unwrap());
        assert_eq!(refusal.unwrap().headers().contains_key("logical-clock-fault"), !is_redirect);
    }
}

#[test]
fn a_gateway_does_not_pass_a_refusal_off_as_its_own() {
    let [gateway, backend] = [1, 2].map(|id| Process::new(vector(id)));
    let pass_on = |error: &dyn Fn() -> Response<()>| {
        let reply = gateway.serve_with(headers(&[&after(vector(3), 1)]), error).0;
        assert!(!reply.headers().contains_key("logical-clock-fault"));
        assert_eq!(reply.extensions().get::<Fault>(), None);
        reply.headers()["grpc-message"].to_str().unwrap().to_owned()
    };
    let with_message =
        |message: &str| Response::builder().header("grpc-message", message).body(()).unwrap();

    let grpc = Request::builder().header("content-type", "application/grpc").body(()).unwrap();
    assert_eq!(
        pass_on(&|| backend.serve(grpc.headers().clone()).0),
        "passed on from an inner call: the server refused the request: the clock header is missing"
    );
    let not_sent = ClientError::NotSent(Fault::Missing).to_string().replace(' ', "%20");
    assert_eq!(
        pass_on(&|| with_message(&not_sent)),
        format!("passed on from an inner call: {not_sent}")
    );
    assert_eq!(pass_on(&|| with_message("out of stock")), "out of stock");
}
