#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;

mod clocks;
mod replication;
mod version;

pub use clocks::*;
pub use logical_clock_core::{
    Buf, BufMut, CanonicalId, Causality, ClockError, Counter, DecodeError, ExactClock,
    FOREIGN_TAGS, LogicalClock, ProcessId, Resumable, Wire,
};
pub use replication::*;
pub use version::{Dot, Entries, VersionVector};

/// What `dependency-tracking` builds on. Not public API: any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::replication::delivery::backlog::*;
    pub use crate::version::internal::*;
}
