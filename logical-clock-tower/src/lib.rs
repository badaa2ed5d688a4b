#![doc = include_str!("../README.md")]

mod client;
mod endpoint;
mod extension;
mod fault;
mod header;
mod policy;
mod server;
mod shared;
mod status;

pub use client::{ClientError, ClientFuture, ClientLayer, ClientService};
pub use extension::{Received, Sent};
pub use fault::Fault;
pub use logical_clock_core::{ClockError, DecodeError, LogicalClock, Resumable, Wire};
pub use policy::{Action, Policy};
pub use server::{ServerFuture, ServerLayer, ServerService};
pub use shared::SharedClock;
