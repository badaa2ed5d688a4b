#![doc = include_str!("../README.md")]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

extern crate alloc;

mod block;
mod clock;
mod format;
mod hash;
mod history;
mod kernel;
mod lanes;
mod params;
mod stamp;

#[cfg(feature = "estimate")]
pub mod estimate;

pub use clock::BloomClock;
pub use history::BloomHistory;
pub use logical_clock_core::{
    Buf, BufMut, CanonicalId, Causality, ClockError, DecodeError, FOREIGN_TAGS, LogicalClock,
    ProcessId, Resumable, Wire,
};
pub use params::{BloomParams, Hashing};
pub use stamp::BloomStamp;
