//! A stale cache, logged by real layers: `look` reads a row, `pay` changes it and invalidates the
//! cache, and only then does `look` fill the cache.

use std::cell::RefCell;
use std::convert::Infallible;
use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

use futures_util::FutureExt;
use http::{Request, Response};
use logical_clock_tower::{ClientLayer, Clock, ServerLayer};
use tower::{Layer, ServiceExt, service_fn};
use tracing::instrument::WithSubscriber;
use tracing::{Dispatch, Instrument, info, info_span};

use crate::forms::{Buffer, subscriber};

/// A service and a line of its log.
pub type Line = (&'static str, String);

struct Service(Clock, Dispatch);

impl Service {
    async fn call(&self, caller: &Clock, id: &str, path: &str, handler: impl Future<Output = ()>) {
        let handler = RefCell::new(Some(handler));
        let handler = service_fn(|_: Request<()>| {
            handler.take().unwrap().map(|()| Ok::<_, Infallible>(Response::new(())))
        });
        let server = ServerLayer::new(self.0.clone()).layer(handler);
        let call = ClientLayer::passive(caller.clone()).layer(server);
        let call = call.oneshot(Request::get(path).body(()).unwrap());
        let call = async { call.instrument(info_span!("request", id)).await };
        call.with_subscriber(self.1.clone()).await.unwrap();
    }
}

/// With `same ids` in the form, the spans do not tell the requests apart.
pub fn lines(form: &str) -> Vec<Line> {
    let buffers: [Buffer; 2] = Default::default();
    let [cache, db] = buffers.each_ref().map(|buffer| {
        let clock = Clock::start().unwrap();
        let log = subscriber(form, clock.stamp_lines(buffer.writer()));
        Service(clock, log)
    });
    let [look, pay] = if form.contains("same ids") { ["x"; 2] } else { ["look", "pay"] };
    let (api, mut turns) = (Clock::start().unwrap(), 0..1);
    let mut slow = pin!(cache.call(&api, look, "/get", async {
        db.call(&cache.0, look, "/read", async { info!(v = 100, "row read") }).await;
        poll_fn(|_| turns.next().map_or(Poll::Ready(()), |_| Poll::Pending)).await;
        info_span!("fill", ttl = 60).in_scope(|| info!(v = 100, "cache filled"));
    }));
    assert!(slow.as_mut().now_or_never().is_none());
    db.call(&api, pay, "/write", async { info!(v = 50, "row committed") }).now_or_never().unwrap();
    cache.call(&api, pay, "/drop", async { info!("cache invalidated") }).now_or_never().unwrap();
    slow.now_or_never().unwrap();
    cache
        .call(&api, "later", "/get", async { info!(v = 100, "cache hit") })
        .now_or_never()
        .unwrap();

    let logs = ["cache", "db"].into_iter().zip(buffers.each_ref().map(Buffer::text));
    logs.flat_map(|(name, log)| Vec::from_iter(log.lines().map(|it| (name, it.to_owned()))))
        .collect()
}

/// All in one file, as `docker compose logs` prints it.
pub fn log(form: &str) -> String {
    lines(form).iter().map(|(service, line)| format!("{service} | {line}\n")).collect()
}
