//! Requests that a gate holds.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use futures_util::FutureExt;
use http::{Request, Response};
use logical_clock_tower::session::{Applied, GateLayer, GateService};
use tokio::time::Instant;
use tower::limit::ConcurrencyLimit;
use tower::{Layer, Service, ServiceExt};

use super::{BEHIND, SECOND, Server, TOKEN, gate, gated, handler, refusal, request, session};

#[derive(Default)]
struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// A call that is polled by hand.
struct Call {
    reply: Pin<Box<dyn Future<Output = Response<bool>>>>,
    wakes: Arc<Wakes>,
}

impl Call {
    fn new(server: &mut GateService<Server>, token: &[(u64, u64)]) -> Self {
        let reply = server.call(request(session(token.to_vec()))).map(Result::unwrap);
        Self { reply: Box::pin(tokio::task::unconstrained(reply)), wakes: Arc::default() }
    }

    #[track_caller]
    fn waiting(server: &mut GateService<Server>, token: &[(u64, u64)]) -> Self {
        let mut call = Self::new(server, token);
        assert_eq!(call.passes(), Poll::Pending);
        call
    }

    fn passes(&mut self) -> Poll<bool> {
        let waker = Waker::from(Arc::clone(&self.wakes));
        let reply = self.reply.as_mut().poll(&mut Context::from_waker(&waker));
        reply.map(|reply| refusal(&reply).inspect(|&it| assert_eq!(Some(it), BEHIND)).is_none())
    }

    fn is_woken(&self) -> bool {
        self.wakes.0.load(Relaxed) > 0
    }
}

#[tokio::test(start_paused = true)]
async fn a_replica_that_stays_behind_refuses_at_its_timeout() {
    let (applied, session) = (Applied::following([1]), session([(1, 5)]));
    applied.advance(1, 4);
    let (start, before) = (Instant::now(), session.to_string());
    let reply = session.layer(gated(&applied)).oneshot(Request::new(())).await.unwrap();
    assert_eq!((refusal(&reply), start.elapsed()), (BEHIND, SECOND));
    assert_eq!(reply.headers()["retry-after"], "1");
    assert_eq!((reply.headers().get(TOKEN), session.to_string()), (None, before));
    assert_eq!(applied.position(1), 4, "a token moved it");
}

#[test]
fn a_request_that_need_not_wait_needs_no_runtime() {
    let applied = Applied::following([1, 2]);
    applied.advance(1, 5);
    applied.advance(1, 3);
    for request in [Request::new(()), request(session([])), request(session([(1, 5), (9, 99)]))] {
        assert_eq!(
            refusal(&gated(&applied).oneshot(request).now_or_never().unwrap().unwrap()),
            None
        );
    }
    let mut hasty = GateLayer::new(applied, Duration::ZERO).layer(handler());
    let reply = hasty.call(request(session([(2, 1)]))).now_or_never().unwrap().unwrap();
    assert_eq!(refusal(&reply), BEHIND);
}

#[tokio::test(start_paused = true)]
async fn a_request_waits_for_every_log_that_is_followed() {
    let applied = Applied::following([1, 2]);
    let mut server = GateLayer::new(applied.clone(), Duration::MAX).layer(handler());
    let mut call = Call::waiting(&mut server, &[(1, 5), (2, 7), (3, 9)]);
    for (log, position) in [(3, 1), (1, 5), (2, 6)] {
        applied.advance(log, position);
        assert_eq!(call.passes(), Poll::Pending);
    }
    applied.advance(2, 7);
    assert_eq!(call.passes(), Poll::Ready(true));
}

#[tokio::test(start_paused = true)]
async fn advancing_wakes_only_those_that_it_frees() {
    let applied = Applied::following([1, 2]);
    let mut server = gate(&applied).layer(handler());
    let tokens = Vec::from_iter((1..=5000).flat_map(|position| [(1, position), (2, position)]));
    let mut calls = Vec::from_iter(tokens.iter().map(|&it| Call::waiting(&mut server, &[it])));
    assert_eq!(Call::new(&mut server, &[(1, 5001)]).passes(), Poll::Ready(false), "10,000 wait");

    applied.advance(1, 3);
    for (call, (log, position)) in calls.iter_mut().zip(tokens) {
        let is_freed = log == 1 && position <= 3;
        assert_eq!(call.is_woken(), is_freed);
        assert_eq!(call.passes(), if is_freed { Poll::Ready(true) } else { Poll::Pending });
    }
}

#[tokio::test(start_paused = true)]
async fn a_place_is_free_again_after_a_cancellation_a_timeout_or_a_pass() {
    let applied = Applied::following([1]);
    let mut server = gate(&applied).with_max_waiting(1).layer(handler());
    for position in 1..4 {
        let cancelled = Call::waiting(&mut server, &[(1, position)]);
        assert_eq!(Call::new(&mut server, &[(1, position)]).passes(), Poll::Ready(false));
        let wakes = Arc::downgrade(&cancelled.wakes);
        drop(cancelled);
        assert_eq!(wakes.strong_count(), 0, "something still holds its waker");

        let mut late = Call::waiting(&mut server, &[(1, position)]);
        tokio::time::sleep(2 * SECOND).await;
        assert_eq!(late.passes(), Poll::Ready(false));

        let mut freed = Call::waiting(&mut server, &[(1, position)]);
        applied.advance(1, position);
        assert_eq!(freed.passes(), Poll::Ready(true));
    }
    let mut closed = gate(&applied).with_max_waiting(0).layer(handler());
    assert_eq!(Call::new(&mut closed, &[(1, 9)]).passes(), Poll::Ready(false));
}

#[tokio::test(start_paused = true)]
async fn forged_tokens_do_not_crowd_out_an_honest_one() {
    for forged_log in [1, 2, 3] {
        let applied = Applied::following([1, 2, 3]);
        let mut server = gate(&applied).with_max_waiting(10).layer(handler());
        let forged = [(forged_log, u64::MAX)];
        let flood = Vec::from_iter((0..10).map(|_| Call::waiting(&mut server, &forged)));

        let mut honest = Call::waiting(&mut server, &[(2, 5)]);
        let mut turned_away = Vec::from_iter(flood.iter().filter(|call| call.is_woken()));
        assert!(turned_away.pop().is_some() && turned_away.is_empty());
        assert_eq!(Call::new(&mut server, &forged).passes(), Poll::Ready(false));

        applied.advance(2, 5);
        assert_eq!(honest.passes(), Poll::Ready(true));
        let Ok(reply) = server.call(Request::new(())).await;
        assert_eq!(reply.headers()[TOKEN], session([(2, 5)]).to_string());
    }
}

#[tokio::test(start_paused = true)]
async fn a_waiting_request_holds_no_permit() {
    let applied = Applied::following([1]);
    let mut server = gate(&applied).layer(ConcurrencyLimit::new(handler(), 1));
    let held = tokio::spawn(server.ready().await.unwrap().call(request(session([(1, 1)]))));
    tokio::task::yield_now().await;
    let passing = server.clone().oneshot(Request::new(())).now_or_never();
    assert_eq!(refusal(&passing.unwrap().unwrap()), None);

    applied.advance(1, 1);
    assert_eq!(refusal(&held.await.unwrap().unwrap()), None);
}

#[test]
fn a_session_is_ready_only_when_its_channel_is() {
    let mut client = session([]).layer(ConcurrencyLimit::new(handler(), 1));
    let reply = client.ready().now_or_never().unwrap().unwrap().call(Request::new(()));
    assert!(client.ready().now_or_never().is_none());
    drop(reply);
    assert!(client.ready().now_or_never().is_some());
}

#[test]
fn no_wake_is_lost_between_threads() {
    let applied = Applied::following([1]);
    let mut server = GateLayer::new(applied.clone(), 60 * SECOND).layer(handler());
    let (to_replica, positions) = std::sync::mpsc::channel();
    std::thread::spawn(move || positions.iter().for_each(|position| applied.advance(1, position)));
    tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
        for position in 1..2000 {
            let reply = server.call(request(session([(1, position)])));
            to_replica.send(position).unwrap();
            assert_eq!(refusal(&reply.await.unwrap()), None);
        }
    });
}
