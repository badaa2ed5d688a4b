//! The caller's side: its two steps, and the ways to plug them into an HTTP client.

mod error;
mod layer;
#[cfg(feature = "reqwest")]
mod redirect;
#[cfg(feature = "reqwest")]
mod reqwest;
mod service;

pub use error::ClientError;
pub use layer::ClientLayer;
pub use service::{ClientFuture, ClientService};
