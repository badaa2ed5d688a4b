//! The star experiment of Misra and Kshemkalyani, "The Bloom Clock for Causality Testing",
//! over gRPC on loopback.

pub mod echo;
pub mod paired;
pub mod score;
pub mod star;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/rpc.md")]
struct Manual;
