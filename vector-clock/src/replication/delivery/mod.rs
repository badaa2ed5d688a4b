//! Holding messages back until their causes have come.

pub(crate) mod backlog;
mod buffer;
mod deadlock;
mod envelope;
mod frontier;
mod refused;
#[cfg(feature = "serde")]
mod saved;

pub use buffer::CausalBuffer;
pub use envelope::Envelope;
pub use refused::Refused;
