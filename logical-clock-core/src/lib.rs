#![doc = include_str!("../README.md")]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod causality;
mod clock;
mod counter;
mod error;
mod id;
mod wire;

#[doc(hidden)]
pub mod internal;
#[cfg(feature = "testing")]
pub mod testing;

pub use bytes::{Buf, BufMut};
pub use causality::Causality;
pub use clock::{ExactClock, LogicalClock, Resumable};
pub use counter::Counter;
pub use error::{ClockError, DecodeError};
pub use id::{CanonicalId, ProcessId};
pub use wire::{FOREIGN_TAGS, Wire};
