//! The caller's side: its two steps, and the ways to plug them into an HTTP client.

mod error;
mod layer;
pub(crate) mod next_hop;
mod origin;
#[cfg(feature = "reqwest")]
pub(crate) mod redirect;
#[cfg(feature = "reqwest")]
pub(crate) mod reqwest;
mod service;
#[cfg(feature = "reqwest")]
mod timeout;

pub use error::ClientError;
pub use layer::ClientLayer;
pub use service::{ClientFuture, ClientService};
