//! Runs the code in the manual. The RPC and CRDT pages run in their examples.

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../docs/architecture.md")]
mod architecture {}

#[doc = include_str!("../../docs/observing.md")]
mod observing {}
