//! Holding messages back until their causes have come.

pub(crate) mod backlog;
mod buffer;
mod envelope;

pub use buffer::{CausalBuffer, Refused};
pub use envelope::Envelope;
