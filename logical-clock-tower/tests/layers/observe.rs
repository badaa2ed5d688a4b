//! Under `Policy::observe_only`, no fault fails a call.

use dependency_tracking::DirectClock;
use futures_util::FutureExt;
use http::{Request, Response};
use hybrid_clock::HybridVectorClock;
use logical_clock_tower::{
    Action, ClientLayer, ClockError, Fault, Policy, Received, ServerLayer, SharedClock, Stamper,
};
use tower::{BoxError, Layer, ServiceExt, service_fn};
use vector_clock::{VectorClock, VersionVector};

use crate::support::{
    HEADER, NOON, Process, Wall, after, crowd, headers, inspected, reply_with, text, vector,
};

#[test]
fn a_server_that_is_two_minutes_fast_fails_no_call() {
    let clock = |id, millis| HybridVectorClock::with_wall_clock(id, 64, Wall(millis)).unwrap();
    let (policy, reports) = inspected(Policy::observe_only());
    let server = Process::new(clock(1u64, NOON + 120_000)).with_policy(policy.clone());
    let client = Process::passive(clock(2, NOON)).with_policy(policy);
    client.visit(&server);
    let fault = Fault::AheadOfWall { remote: NOON + 120_000, wall: NOON };
    assert!(reports.try_iter().eq([(fault, Action::Proceed)]));
}

#[test]
fn a_bad_header_is_reported_and_left_out() {
    let vector_of = |entries: &[(u64, u64)]| text(&VersionVector::from_iter(entries.to_vec()));
    let (oversized, wild, stale) =
        (text(&crowd(1, 1000)), vector_of(&[(2, 1 << 60)]), vector_of(&[(1, 99)]));
    for fields in [&[][..], &["?"], &[&oversized], &[&wild], &[&stale]] {
        let fault = Process::new(vector(1)).refuses_request(fields);
        let (policy, reports) = inspected(Policy::observe_only());

        let server = Process::new(vector(1)).with_policy(policy.clone());
        let (reply, seen) = server.serve(headers(fields));
        assert_eq!(seen, Some(Received::new([(1, 1)].into()).with_fault(fault)));
        assert_eq!(reply.headers()[HEADER], after(vector(1), 2));

        let client = Process::new(vector(1)).with_policy(policy);
        let reply = client.call(|_| reply_with(fields)).unwrap();
        let received: &Received<VersionVector> = reply.extensions().get().unwrap();
        assert_eq!(received.stamp(), &[(1, 2)].into());
        let reports = Vec::from_iter(reports.try_iter());
        assert_eq!(
            reports,
            [(fault, Action::Proceed), (received.fault().unwrap(), Action::Proceed)]
        );
    }
}

#[test]
fn a_stale_client_calls_on_with_no_header_until_it_is_mended() {
    let (policy, reports) = inspected(Policy::observe_only());
    let client = Process::new(vector(1)).with_policy(policy);
    let sends_header = |reply: &str| {
        let mut sent = false;
        let outcome = client.call(|request| {
            sent = request.contains_key(HEADER);
            reply_with(&[reply])
        });
        outcome.and(Ok(sent)).unwrap()
    };
    assert!(sends_header(&after(vector(1), 50)));
    assert!(!sends_header(&after(vector(2), 1)));
    let is_stale = |(fault, _)| matches!(fault, Fault::Clock(ClockError::StaleState { .. }));
    assert!(reports.try_iter().map(is_stale).eq([true, true]));

    client.clock.update(|clock| *clock = vector(3));
    assert!(sends_header(&after(vector(2), 1)));
}

#[test]
fn a_clock_that_cannot_tick_leaves_a_call_without_stamps() {
    let spent = |id| SharedClock::new(VectorClock::with_vector(id, [(id, u64::MAX)].into()));
    let (policy, reports) = inspected(Policy::observe_only());
    let handler = service_fn(async |request: Request<()>| {
        Ok::<_, BoxError>(Response::new(request.headers().len() + request.extensions().len()))
    });
    let server = ServerLayer::new(spent(1u64)).with_policy(policy.clone()).layer(handler);
    let client = ClientLayer::new(spent(2)).with_policy(policy.clone()).layer(server);
    let reply = client.oneshot(Request::new(())).now_or_never().unwrap().unwrap();
    assert_eq!((reply.status().as_u16(), *reply.body(), reply.extensions().len()), (200, 0, 0));
    let overflow = Fault::Clock(ClockError::Overflow);
    let overflows = reports.try_iter().filter(|&report| report == (overflow, Action::Proceed));
    assert_eq!(overflows.count(), 4, "one for each event of the call");

    let stamper = Stamper::new(spent(1)).with_policy(policy);
    assert_eq!(stamper.send(&mut Vec::new()), Err(overflow));
    assert_eq!(stamper.receive(""), Err(overflow));
}

#[test]
fn a_passive_direct_clock_and_a_full_vector_send_no_header() {
    let answer = |request: http::HeaderMap| {
        assert!(request.is_empty());
        reply_with(&[])
    };
    let direct = Process::passive(<DirectClock>::new(1)).with_policy(Policy::observe_only());
    direct.call(answer).unwrap();
    let full = Process::new(VectorClock::with_vector(1, crowd(1, 1000)));
    full.with_policy(Policy::observe_only()).call(answer).unwrap();
}

#[test]
fn a_later_setting_still_refuses() {
    let policy = Policy::observe_only().on_malformed(Action::Refuse);
    let server = Process::new(vector(1)).with_policy(policy);
    assert!(matches!(server.refuses_request(&["?"]), Fault::Malformed(_)));
}
