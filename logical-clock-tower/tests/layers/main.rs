//! The layers, driven by hand with no runtime.

mod budget;
mod carriers;
mod causality;
mod churn;
mod events;
mod foreign;
mod header;
mod hybrid;
mod next_hop;
mod observe;
mod origins;
mod passive;
mod peers;
mod policy;
mod routes;
#[cfg(feature = "session")]
mod session;
mod stale;
mod support;
mod threads;
#[cfg(feature = "tracing")]
mod tracing;
#[cfg(feature = "hybrid")]
mod usual;
