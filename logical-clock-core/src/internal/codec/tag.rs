//! The first byte of every encoding. A changed layout takes a new tag.
#![allow(missing_docs)]

use crate::ProcessId;
use crate::internal::id::Form;

// Kinds that hold ids take two tags each: see `with_ids`.
pub const LAMPORT_STAMP: u8 = 0x02;
pub const VERSION_VECTOR: u8 = 0x04;
pub const DOT: u8 = 0x06;
pub const CAUSAL_CONTEXT: u8 = 0x08;
pub const ENVELOPE: u8 = 0x0A;
pub const RETIREMENTS: u8 = 0x0C;
pub const PRUNED_VECTOR: u8 = 0x0E;
pub const VECTOR_DELTA: u8 = 0x10;
pub const DEPENDENCY_STAMP: u8 = 0x12;
pub const DIRECT_PIGGYBACK: u8 = 0x14;
pub const ADAPTIVE_PIGGYBACK: u8 = 0x16;
pub const HYBRID_STAMP: u8 = 0x18;
pub const BOUNDED_VECTOR: u8 = 0x1A;
pub const CONTEXT_RANGES: u8 = 0x1C;
pub const MEMBERSHIP: u8 = 0x1E;
pub const HUB_STAMP: u8 = 0x30;
pub const HUB_OPERATION: u8 = 0x32;
pub const HUB_UPLOAD: u8 = 0x34;
pub const HUB_DOWNLOAD: u8 = 0x36;
pub const LAMPORT_CLOCK: u8 = 0x40;
pub const VECTOR_CLOCK: u8 = 0x42;
pub const BLOOM_CLOCK: u8 = 0x44;
pub const DIRECT_CLOCK: u8 = 0x46;
pub const ADAPTIVE_CLOCK: u8 = 0x48;
pub const HYBRID_CLOCK: u8 = 0x4A;
pub const BOUNDED_CLOCK: u8 = 0x4C;
pub const HYBRID_VECTOR_CLOCK: u8 = 0x4E;
pub const HUB: u8 = 0x50;
pub const HUB_CLIENT: u8 = 0x52;
pub const HUB_ENTRY: u8 = 0x54;
pub const HUB_CLIENT_ENTRY: u8 = 0x56;

pub const DENSE_VECTOR: u8 = 0x20;
pub const MEMBER_COUNTERS: u8 = 0x21;
pub const BLOOM_STAMP: u8 = 0x22;
pub const DENSE_CLOCK: u8 = 0x60;

/// Even for integer ids and odd for byte ids, so that neither is misread as the other.
pub const fn with_ids<I: ProcessId>(tag: u8) -> u8 {
    if I::Canonical::INTEGER { tag } else { tag + 1 }
}
