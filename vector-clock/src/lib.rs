#![doc = include_str!("../README.md")]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

extern crate alloc;

mod clocks;
mod replication;
mod version;

pub use clocks::{
    BoundedVector, BoundedVectorClock, DenseClock, DenseVector, LamportClock, LamportStamp,
    VectorClock,
};
pub use logical_clock_core::{
    Buf, BufMut, CanonicalId, Causality, ClockError, Counter, DecodeError, ExactClock,
    FOREIGN_TAGS, LogicalClock, ProcessId, Resumable, Wire,
};
pub use replication::{
    CausalBuffer, CausalContext, Envelope, MemberCounters, Membership, PrunedVector, Refused,
    Retirements, StabilityTracker, VectorDelta,
};
pub use version::{Dot, Entries, VersionVector};

/// What the sibling crates build on. Not public API: any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::clocks::bounded::steps as bounded;
    pub use crate::replication::delivery::backlog::{Backlog, Held};
    pub use crate::replication::fingerprint::fingerprint;
    pub use crate::version::internal::{check_foreign, check_own, clear};
}
