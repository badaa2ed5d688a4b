#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;

mod digest;
mod error;
mod held;
mod history;
mod limits;
mod member;
mod operation;
mod packet;
mod roster;
#[cfg(feature = "serde")]
mod serde_with;

pub use error::GroupError;
pub use limits::Limits;
pub use member::{Member, Status};
pub use packet::Packet;
pub use vector_clock::{LamportStamp, ProcessId};

/// A member's id and its birth, which is the time of its invitation, or 0 for the founder.
type Name<I> = LamportStamp<I>;
