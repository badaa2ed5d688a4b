//! Runs the code in the manual. The RPC pages run in their example.

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../docs/crdt.md")]
mod crdt {}

#[doc = include_str!("../../docs/delivery.md")]
mod delivery {}

#[doc = include_str!("../../docs/hybrid.md")]
mod hybrid {}

#[doc = include_str!("../../docs/observing.md")]
mod observing {}

#[doc = include_str!("../../docs/restarts.md")]
mod restarts {}
