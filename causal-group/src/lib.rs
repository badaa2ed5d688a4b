#![doc = include_str!("../README.md")]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

extern crate alloc;

pub mod hub;
mod member;

pub use member::{GroupError, Limits, Member, Packet, Status};
pub use vector_clock::{DecodeError, LamportStamp, ProcessId, Resumable, Wire};
