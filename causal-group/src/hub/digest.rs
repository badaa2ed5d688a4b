//! Running digests, by which two replicas notice that their histories differ.

use logical_clock_core::internal::id::{Raw, with_raw};
use twox_hash::XxHash64;

use super::operation::{Stamp, Write};
use crate::ProcessId;

pub(super) fn mix(digest: u64, bytes: &[u8]) -> u64 {
    XxHash64::oneshot(digest, bytes)
}

pub(super) fn mix_id(digest: u64, id: &impl ProcessId) -> u64 {
    with_raw(id, |raw| match raw {
        Raw::Integer(value) => mix(digest, &value.to_le_bytes()),
        Raw::Bytes(bytes) => mix(digest, bytes),
    })
}

/// The log's digest after one more operation.
pub(super) fn of_log(digest: u64, stamp: &Stamp<impl ProcessId>, payload: &[u8]) -> u64 {
    let numbers = u128::from(stamp.counter) << 64 | u128::from(stamp.seen);
    mix(mix_id(mix(digest, payload), &stamp.author), &numbers.to_le_bytes())
}

/// A point in one author's operations: the counter of the last, and the digest of them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Mark {
    pub counter: u64,
    pub digest: u64,
}

impl Mark {
    pub fn then(self, write: &Write) -> Self {
        let digest = mix(mix(self.digest, &write.payload), &write.seen.to_le_bytes());
        Self { counter: self.counter + 1, digest }
    }
}
