#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;

mod context;
mod delivery;
mod delta;
mod dense;
mod dot;
mod kernel;
mod lamport;
mod membership;
mod retirement;
mod vector;

pub use context::CausalContext;
pub use delivery::{CausalBuffer, Envelope, Refused};
pub use delta::VectorDelta;
pub use dense::{DenseClock, DenseVector};
pub use dot::Dot;
pub use lamport::{LamportClock, LamportStamp};
pub use logical_clock_core::{
    Causality, ClockError, Counter, DecodeError, ExactClock, LogicalClock, ProcessId, Resumable,
    Wire,
};
pub use membership::{MemberCounters, Membership};
pub use retirement::{PrunedVector, Retirements};
pub use vector::{Entries, VectorClock, VersionVector};

/// What `dependency-tracking` builds on. Not public API: any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::delivery::backlog::{Backlog, Held, same_causes};
    pub use crate::vector::internal::{check_foreign, check_own, clear, remove};
}

/// Names a value by its encoding, so that two sides can tell that they hold the same one.
fn fingerprint(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot(bytes)
}
