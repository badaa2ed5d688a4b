//! Read your own writes from a replica that lags. It needs the feature `session`.
//!
//! A client writes to a primary and then reads from a replica, which may not have the write yet.
//! Here every reply carries a *token*, which says how far the client has come in each *log*: a
//! numbered sequence of writes, such as a database's write-ahead log or a queue's partition. The
//! client's [`Session`] sends the token back, and a [gate](GateLayer) holds the request until its
//! server has [`Applied`] that much.
//!
//! ```
//! use std::time::Duration;
//!
//! use http::{Request, Response};
//! use logical_clock_tower::session::{Applied, GateLayer, Session};
//! use tower::{BoxError, Layer, ServiceExt, service_fn};
//!
//! const LOG: u64 = 1;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), BoxError> {
//! let write = GateLayer::open().layer(service_fn(|request: Request<()>| {
//!     // The write went to position 7.
//!     request.extensions().get::<Session>().unwrap().record(LOG, 7);
//!     async { Ok::<_, BoxError>(Response::new("written")) }
//! }));
//! let replica = Applied::following([LOG]);
//! let gate = GateLayer::new(replica.clone(), Duration::from_millis(10));
//! let read = gate.layer(service_fn(async |_| Ok::<_, BoxError>(Response::new("read"))));
//!
//! let session = Session::new();
//! session.layer(write).oneshot(Request::new(())).await?;
//!
//! let too_early = session.layer(read.clone()).oneshot(Request::new(())).await?;
//! assert_eq!(too_early.status(), 503);
//! assert_eq!(too_early.headers()["logical-clock-fault"], "behind");
//!
//! replica.advance(LOG, 7);
//! assert_eq!(session.layer(read).oneshot(Request::new(())).await?.into_body(), "read");
//! # Ok(()) }
//! ```
//!
//! Within a session, no read misses a write whose reply had come before it was sent, and none goes
//! back on such a read. These are the read-your-writes and monotonic reads of Terry and others,
//! "Session Guarantees for Weakly Consistent Replicated Data". They need no clock layer, and work
//! beside one in either order. The repository's `docs/sessions.md` has the set-up for axum, tonic,
//! reqwest and PostgreSQL.

mod applied;
mod client;
mod gate;
mod line;
#[cfg(feature = "reqwest")]
mod reqwest;
mod token;

pub use applied::Applied;
pub use client::{SessionFuture, SessionService};
pub use gate::{GateLayer, GateService};
pub use token::Session;
