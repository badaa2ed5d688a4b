//! The star experiment of Misra and Kshemkalyani, "The Bloom Clock for Causality Testing",
//! over gRPC on loopback, and the services that the tests of the layers use.

pub mod chat;
pub mod echo;
pub mod paired;
pub mod score;
pub mod star;
