use logical_clock_core::internal::id::{Raw, with_raw};

use super::HubError;
use crate::ProcessId;

/// The longest payload, in bytes: 1 MiB.
pub const MAX_PAYLOAD: usize = 1 << 20;

/// The longest encoding of an upload or a download, in bytes: 8 MiB. A longer one is never made,
/// and does not decode. Use it as your transport's limit.
pub const MAX_MESSAGE: usize = 8 << 20;

/// The longest id, in bytes.
pub(super) const MAX_ID: usize = 255;

/// The [`weight`] that fits in a message, beside its header.
pub(super) const MAX_WEIGHT: u64 = (MAX_MESSAGE - MAX_ID - 256) as u64;

/// At least what an operation adds to a message. It is part of the format, so it does not depend on
/// which integer type holds an id.
pub(super) fn weight(author: &impl ProcessId, payload: &[u8]) -> u64 {
    let id = with_raw(author, |raw| match raw {
        Raw::Integer(_) => 16,
        Raw::Bytes(bytes) => bytes.len(),
    });
    (payload.len() + id + 32) as u64
}

pub(super) fn check_len(len: usize, max: usize) -> Result<(), HubError> {
    if len <= max { Ok(()) } else { Err(HubError::TooLarge { len, max }) }
}

/// How much a hub keeps and sends. Limits are saved with it.
///
/// ```
/// let mut hub: causal_group::hub::Hub = causal_group::hub::Hub::new(42);
/// hub.limits_mut().tail = 10_000;
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Limits {
    /// The most operations that the log keeps: 100,000 by default. A full log drops its oldest, and
    /// a client that still lacks those needs a snapshot. It keeps its own writes as they are.
    pub log: u32,
    /// The most bytes that the log keeps, whatever `log` and `tail` allow: 64 MiB by default. An
    /// operation counts as its payload, its author's id (16 bytes for an integer) and 32 more.
    pub log_bytes: u64,
    /// How many operations the log keeps although no admitted client needs them: 1,000 by default.
    /// They spare viewers and released clients a snapshot.
    pub tail: u32,
    /// The most operations in one download, and the most taken from one upload: 10,000 by default,
    /// and at least 1. A client fills its uploads to the batch of its last snapshot.
    pub batch: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self { log: 100_000, log_bytes: 64 << 20, tail: 1_000, batch: 10_000 }
    }
}
