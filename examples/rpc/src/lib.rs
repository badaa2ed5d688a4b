//! The star experiment of Misra and Kshemkalyani, "The Bloom Clock for Causality Testing",
//! over gRPC on loopback, and the services that the manual's RPC pages use.

pub mod chat;
pub mod echo;
pub mod paired;
pub mod score;
pub mod star;

#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../../docs/rpc.md")]
    mod set_up {}

    #[doc = include_str!("../../../docs/rpc-faults.md")]
    mod faults {}

    #[doc = include_str!("../../../docs/rpc-header.md")]
    mod header {}

    #[doc = include_str!("../../../docs/sessions.md")]
    mod sessions {}
}
