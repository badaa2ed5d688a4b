//! Exact causality for any number of clients around a server, offline for as long as they like.
//!
//! The server keeps a [`Hub`] for each document, and each device keeps a [`Client`]. A client sends
//! an [`Upload`] and gets a [`Download`] back, over any transport. Either may be lost, repeated or
//! late. Both sides hand [`Operation`]s to your CRDT, each exactly once and after its causes.
//!
//! ```
//! use causal_group::hub::{Hub, HubError};
//!
//! let mut hub: Hub = Hub::new(42);
//! let (mut phone, mut laptop) = (hub.admit(1)?, hub.admit(2)?);
//!
//! // Each writes while offline, and applies its own operation at once.
//! let add = phone.write("add milk")?;
//! laptop.write("remove milk")?;
//!
//! let (_, reply) = hub.receive(laptop.upload())?;
//! laptop.receive(reply)?;
//! let (_, reply) = hub.receive(phone.upload())?;
//! let delivered = phone.receive(reply)?;
//!
//! // The laptop had not seen the addition, so in an add-wins set the milk stays.
//! assert_eq!(delivered[0].payload(), "remove milk");
//! assert!(!delivered[0].follows(add.stamp()));
//! # Ok::<(), HubError>(())
//! ```
//!
//! **On both sides, store what `take_journal` returns before a message or a snapshot leaves.** The
//! entry after a [`Client::restart`] must be stored together with the snapshot's data.
//!
//! # Terms
//!
//! | term | meaning |
//! |---|---|
//! | position | An operation's place in the hub's log, from 1. A replica's position is that of the last operation that it has. |
//! | seen position | The position of an operation's author when it wrote the operation. |
//! | floor | A client's promise to send nothing more with a lower seen position. |
//! | horizon | The least floor of the clients that the hub waits for. It refuses operations below that. |
//! | stable time | Every operation still to come follows all those up to this time, so their tombstones can go. |
//! | snapshot | A `Client` from [`Hub::admit`] or [`Hub::watch`], with a copy of the server's data from the same moment. |

mod client;
mod codec;
mod digest;
mod error;
mod journal;
mod limits;
mod log;
mod message;
mod operation;
mod server;

pub use bytes::Bytes;
pub use client::{Client, Restart};
pub use error::HubError;
pub use limits::{Limits, MAX_MESSAGE, MAX_PAYLOAD};
pub use message::{Download, Upload};
pub use operation::{Operation, Stamp};
pub use server::Hub;
