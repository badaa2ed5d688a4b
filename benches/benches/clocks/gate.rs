//! A call with and without a session's gate, and advancing past requests that wait.

use std::convert::Infallible;
use std::future::ready;
use std::task::{Context, Waker};
use std::time::Duration;

use clock_benches::Timer;
use http::{Request, Response};
use logical_clock_tower::session::{Applied, GateLayer, Session};
use tower::{Layer, Service, service_fn};

use crate::layers::call_with;

/// A session that has seen `position` in each of `logs`, whose names are spread as hashes are.
fn seen(logs: usize, position: u64) -> (Vec<u64>, Session) {
    let mut rng = fastrand::Rng::with_seed(1);
    let (names, session) = (Vec::from_iter((0..logs).map(|_| rng.u64(..))), Session::new());
    names.iter().for_each(|&log| session.record(log, position + rng.u64(..1 << 20)));
    (names, session)
}

fn request(session: &Session) -> Request<()> {
    Request::get("/").header("logical-clock-session", session.to_string()).body(()).unwrap()
}

pub fn measure_all(timer: &mut impl Timer) {
    let mut handler = service_fn(|_| ready(Ok::<_, Infallible>(Response::new(()))));
    for logs in [1, 10, 100] {
        let (names, session) = seen(logs, 1 << 32);
        let applied = Applied::following(names.clone());
        names.iter().for_each(|&log| applied.advance(log, session.position(log) + 1));
        let mut gated = GateLayer::new(applied, Duration::from_secs(1)).layer(handler);
        let requests = [request(&session)];
        assert!(call_with(&mut gated, requests[0].clone()).status().is_success());

        timer.repeat(("session", "no gate", logs), &requests, |it| {
            call_with(&mut handler, it.clone())
        });
        timer.repeat(("session", "gate", logs), &requests, |it| call_with(&mut gated, it.clone()));
        let mut client = session.layer(gated);
        timer.repeat(("session", "client and gate", logs), &[()], |()| {
            call_with(&mut client, Request::new(()))
        });
    }

    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    let _inside = runtime.enter();
    for waiting in [1, 10_000] {
        let (names, session) = seen(1, 1 << 60);
        let applied = Applied::following(names.clone());
        let mut gated = GateLayer::new(applied.clone(), Duration::MAX).layer(handler);
        let mut held = Vec::from_iter((0..waiting).map(|_| gated.call(request(&session))));
        let context = &mut Context::from_waker(Waker::noop());
        assert!(held.iter_mut().all(|reply| reply.as_mut().poll(context).is_pending()));
        let mut position = 0;
        timer.repeat(("session", "advance, by requests waiting", waiting), &[()], |()| {
            position += 1;
            applied.advance(names[0], position);
        });
    }
}
