//! What the hook learns about each stamp.

use std::convert::Infallible;
use std::future::ready;
use std::sync::mpsc;

use futures_util::FutureExt;
use http::{Method, Request, Response};
use logical_clock_tower::{
    ClientLayer, EventKind, LogicalClock, ServerLayer, SharedClock, Stamper,
};
use tower::{Layer, ServiceExt, service_fn};

use crate::support::{after, bounded};

#[test]
fn the_hook_learns_the_kind_the_method_and_the_path() {
    let (sender, events) = mpsc::channel();
    let clock = SharedClock::with_event_hook(bounded(1), move |_, event| {
        let call = event.method().cloned().zip(event.path().map(str::to_owned));
        sender.send((event.kind(), call, event.to_string())).unwrap();
    });
    let stamper = Stamper::new(clock.clone());
    clock.tick().unwrap();
    clock.tick_by(LogicalClock::tick).unwrap();
    clock.receive(&clock.send().unwrap().1).unwrap();
    stamper.merge(&[after(bounded(2), 1), after(bounded(3), 1)].join(",")).unwrap();
    let mut token = String::new();
    stamper.send(&mut token).unwrap();
    stamper.receive(&token).unwrap();

    let handler = service_fn(|_| ready(Ok::<_, Infallible>(Response::new(()))));
    let stack = (ClientLayer::new(clock.clone()), ServerLayer::new(clock)).layer(handler);
    let request = Request::put("http://shop.test/cart?secret=1").body(()).unwrap();
    stack.oneshot(request).now_or_never().unwrap().unwrap();

    let plain = |kind, text: &str| (kind, None, text.to_owned());
    let of_call =
        |kind, text| (kind, Some((Method::PUT, "/cart".into())), format!("{text} PUT /cart"));
    let expected = [
        plain(EventKind::Local, "local"),
        plain(EventKind::Local, "local"),
        plain(EventKind::Send, "send"),
        plain(EventKind::Receive, "receive"),
        plain(EventKind::Null, "null"),
        plain(EventKind::Send, "send"),
        plain(EventKind::Receive, "receive"),
        of_call(EventKind::SendRequest, "send request"),
        of_call(EventKind::ReceiveRequest, "receive request"),
        of_call(EventKind::SendReply, "send reply"),
        of_call(EventKind::ReceiveReply, "receive reply"),
    ];
    assert_eq!(Vec::from_iter(events.try_iter()), expected);
}
