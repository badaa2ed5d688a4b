// Its example needs the feature.
#![cfg_attr(any(feature = "hybrid", not(doctest)), doc = include_str!("../README.md"))]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod carrier;
mod client;
mod event;
mod extension;
mod fault;
mod header;
mod inner;
mod limit;
#[cfg(feature = "tracing-subscriber")]
mod lines;
mod policy;
mod server;
#[cfg(feature = "session")]
pub mod session;
mod shared;
mod stamper;
mod state;
mod status;
#[cfg(feature = "tracing")]
mod trace;
#[cfg(feature = "hybrid")]
mod usual;

pub use carrier::Carrier;
pub use client::{ClientError, ClientFuture, ClientLayer, ClientService};
pub use event::{Event, EventKind};
pub use extension::{Received, Sent};
pub use fault::Fault;
#[cfg(feature = "hybrid")]
pub use hybrid_clock::HybridVectorClock;
#[cfg(feature = "tracing-subscriber")]
pub use lines::StampLines;
pub use logical_clock_core::{
    Buf, BufMut, Causality, ClockError, DecodeError, FOREIGN_TAGS, LogicalClock, Resumable, Wire,
};
pub use policy::{Action, Policy};
#[cfg(feature = "http-body")]
pub use server::{AnyBodyFuture, AnyBodyLayer, AnyBodyService, ReplyBody};
pub use server::{ServerFuture, ServerLayer, ServerService};
pub use shared::SharedClock;
pub use stamper::Stamper;
#[cfg(feature = "hybrid")]
pub use usual::{Clock, Stamp, WithClock};
