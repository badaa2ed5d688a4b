//! Sessions and gates, on tokio's paused clock.

mod promise;
mod stacks;
mod tokens;
mod waiting;

use std::convert::Infallible;
use std::future::ready;
use std::time::Duration;

use http::{Request, Response};
use logical_clock_tower::session::{Applied, GateLayer, Session};
use tower::util::BoxCloneService;
use tower::{Layer, service_fn};

const TOKEN: &str = "logical-clock-session";
const FAULT: &str = "logical-clock-fault";
const SECOND: Duration = Duration::from_secs(1);

type Server = BoxCloneService<Request<()>, Response<bool>, Infallible>;

/// Its reply's body says that it ran.
fn handler() -> Server {
    BoxCloneService::new(service_fn(|_| ready(Ok(Response::new(true)))))
}

fn gate(applied: &Applied) -> GateLayer {
    GateLayer::new(applied.clone(), SECOND)
}

fn gated(applied: &Applied) -> Server {
    BoxCloneService::new(gate(applied).layer(handler()))
}

fn session(entries: impl IntoIterator<Item = (u64, u64)>) -> Session {
    let session = Session::new();
    entries.into_iter().for_each(|(log, position)| session.record(log, position));
    session
}

fn request(token: impl ToString) -> Request<()> {
    Request::get("/").header(TOKEN, token.to_string()).body(()).unwrap()
}

/// The status and the fault of a refusal, or `None` if the handler ran.
fn refusal(reply: &Response<bool>) -> Option<(u16, &str)> {
    let fault = reply.headers().get(FAULT).map(|word| word.to_str().unwrap());
    assert_eq!(fault.is_none(), *reply.body(), "{reply:?}");
    fault.map(|word| (reply.status().as_u16(), word))
}

const BEHIND: Option<(u16, &str)> = Some((503, "behind"));
