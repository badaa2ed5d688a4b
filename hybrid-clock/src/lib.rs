#![doc = include_str!("../README.md")]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
// The unit tests need loom, which cannot follow a spin lock.
#![cfg(any(not(test), all(feature = "std", any(target_arch = "x86_64", target_arch = "aarch64"))))]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod atomic;
mod clock;
#[cfg(test)]
mod interleavings;
mod pace;
mod reservation;
mod rules;
mod save;
mod stamp;
mod start_over;
mod sync;
mod text;
#[cfg(feature = "vector")]
mod vector;
mod wall;

pub use atomic::AtomicHybridClock;
pub use clock::HybridClock;
pub use logical_clock_core::{
    Buf, BufMut, CanonicalId, Causality, ClockError, DecodeError, FOREIGN_TAGS, LogicalClock,
    ProcessId, Resumable, Wire,
};
pub use stamp::HybridStamp;
#[cfg(feature = "vector")]
pub use vector::HybridVectorClock;
#[cfg(feature = "vector")]
pub use vector_clock::BoundedVector;
pub use wall::{SystemClock, WallClock};
