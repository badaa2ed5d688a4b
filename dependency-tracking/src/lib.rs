#![doc = include_str!("../README.md")]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

extern crate alloc;

mod adaptive;
mod direct;
mod observer;
mod piggyback;
mod stamp;
mod state;

pub use adaptive::AdaptiveClock;
pub use direct::DirectClock;
pub use logical_clock_core::{
    Buf, BufMut, CanonicalId, Causality, ClockError, Counter, DecodeError, FOREIGN_TAGS,
    LogicalClock, ProcessId, Resumable, Wire,
};
#[doc(hidden)]
pub use observer::Host as ShivizHost;
pub use observer::{Observer, SHIVIZ_HEADER};
pub use piggyback::{AdaptivePiggyback, DirectPiggyback};
pub use stamp::DependencyStamp;
pub use vector_clock::{Dot, VersionVector};
