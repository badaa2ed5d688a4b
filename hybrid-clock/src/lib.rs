#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod atomic;
mod calendar;
mod clock;
mod rules;
mod save;
mod stamp;
mod text;
mod wall;

pub use atomic::AtomicHybridClock;
pub use clock::HybridClock;
pub use logical_clock_core::{
    Buf, BufMut, CanonicalId, Causality, ClockError, DecodeError, FOREIGN_TAGS, LogicalClock,
    ProcessId, Resumable, Wire,
};
pub use stamp::HybridStamp;
pub use wall::{SystemClock, WallClock};
