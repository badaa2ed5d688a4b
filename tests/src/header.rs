//! Any bytes as the clock header of a request, as a field of a message, and as a session's token.

use std::convert::Infallible;
use std::fmt::Debug;
use std::future::ready;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use bloom_clock::{BloomClock, BloomParams};
use dependency_tracking::{AdaptiveClock, DirectClock};
use http::{HeaderMap, HeaderValue, Request, Response};
use hybrid_clock::HybridClock;
use logical_clock_tower::session::{Applied, GateLayer, Session};
use logical_clock_tower::{Carrier, LogicalClock, Policy, ServerLayer, SharedClock, Stamper, Wire};
use tower::{Layer, ServiceExt, service_fn};
use vector_clock::{BoundedVectorClock, LamportClock, VectorClock};

/// Sends each line of `bytes` as a header line to a server of each clock, and says whether any took it.
/// A `Stamper` and a gate are offered `bytes` too.
pub fn check_header(bytes: &[u8]) -> bool {
    check_carriers(bytes);
    check_gate(bytes);
    let mut request = Request::new(());
    for line in bytes.split(|&byte| byte == b'\n') {
        let Ok(value) = HeaderValue::from_bytes(line) else { return false };
        request.headers_mut().append("logical-clock-bin", value);
    }
    serve(<LamportClock>::new(9), &request)
        | serve(<VectorClock>::new(9), &request)
        | serve(VectorClock::<String, u32>::new("server".into()), &request)
        | serve(<BloomClock>::new(9, BloomParams::new(9, 2).unwrap()), &request)
        | serve(bounded_vector(), &request)
        | serve(HybridClock::with_wall_clock(9u64, || 1_769_860_800_000), &request)
        | serve(<DirectClock>::new(9), &request)
        | serve(<AdaptiveClock>::bounded(9, 2).unwrap(), &request)
}

fn bounded_vector() -> BoundedVectorClock {
    BoundedVectorClock::new(9, 2).unwrap()
}

fn check_carriers(bytes: &[u8]) {
    let decoded = Wire::from_bytes(bytes).ok();
    if let Some(merged) = merge(bytes) {
        let mut expected = bounded_vector();
        expected.merge(&decoded.expect("bytes that do not decode were taken")).unwrap();
        assert_eq!(merged, expected);
    }
    let Ok(text) = str::from_utf8(bytes) else { return };
    let merged = merge(text);
    if let Ok(value) = HeaderValue::from_str(text) {
        let headers = HeaderMap::from_iter([("logical-clock-bin".parse().unwrap(), value)]);
        assert_eq!(merged, merge(&headers), "a token and a header differ");
    }
}

/// A gate gives back exactly the tokens that parse, unless it is behind one.
fn check_gate(bytes: &[u8]) {
    let Ok(value) = HeaderValue::from_bytes(bytes) else { return };
    let request = Request::get("/").header("logical-clock-session", value).body(()).unwrap();
    let applied = Applied::following([1]);
    let handler = service_fn(|_| ready(Ok::<_, Infallible>(Response::new(()))));
    let reply =
        at_once(GateLayer::new(applied.clone(), Duration::ZERO).layer(handler).oneshot(request));
    match String::from_utf8_lossy(bytes).parse::<Session>() {
        Ok(session) if session.position(1) > 0 => assert_eq!(reply.status(), 503),
        Ok(session) => assert_eq!(reply.headers()["logical-clock-session"], session.to_string()),
        Err(_) => assert!(reply.status().is_client_error()),
    }
    assert_eq!(applied.position(1), 0, "a token moved the server");
}

fn at_once(call: impl Future<Output = Result<Response<()>, Infallible>>) -> Response<()> {
    let Poll::Ready(Ok(reply)) = pin!(call).poll(&mut Context::from_waker(Waker::noop())) else {
        panic!("nothing here waits or fails");
    };
    reply
}

/// A passive clock after it has taken `carrier` in, if it does.
fn merge(carrier: &(impl Carrier + ?Sized)) -> Option<BoundedVectorClock> {
    let clock = SharedClock::new(bounded_vector());
    if Stamper::new(clock.clone()).merge(carrier).is_err() {
        assert_eq!(clock.snapshot(), bounded_vector(), "a refusal changed the clock");
        return None;
    }
    Some(clock.snapshot())
}

fn serve<C>(clock: C, request: &Request<()>) -> bool
where
    C: LogicalClock<Stamp: Send + Sync + 'static, Piggyback: PartialEq + Debug>
        + Clone
        + PartialEq
        + Debug,
{
    let shared = SharedClock::new(clock.clone());
    let handler = service_fn(|_| ready(Ok::<_, Infallible>(Response::new(()))));
    let reply = at_once(ServerLayer::new(shared.clone()).layer(handler).oneshot(request.clone()));
    if reply.headers().get("logical-clock-fault").is_some_and(|word| word != "reply-withheld") {
        assert_eq!(shared.snapshot(), clock, "a refusal changed the clock");
    }
    if !reply.status().is_success() {
        return false;
    }
    let (after, policy) = (shared.snapshot(), Policy::new());
    for remote in policy.read::<C::Piggyback>(request.headers()).unwrap() {
        assert_eq!(Wire::from_bytes(&remote.to_bytes()).as_ref(), Ok(&remote));
        assert_eq!(after.lead(&remote), Ok(0), "a piggyback was dropped");
    }
    assert_eq!(policy.read(reply.headers()), Ok(vec![after.piggyback().unwrap()]));
    true
}
