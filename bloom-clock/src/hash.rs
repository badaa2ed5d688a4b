//! From an event to its k cells. All of this is part of the format.

use logical_clock_core::ProcessId;
use logical_clock_core::internal::id::{Raw, with_raw};
use twox_hash::XxHash3_64;

use crate::BloomParams;

pub(crate) fn of_bytes(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot(bytes)
}

/// Taken once, so that a tick costs the same whatever the id's length.
pub(crate) fn of_id(id: &impl ProcessId) -> u64 {
    with_raw(id, |raw| match raw {
        Raw::Integer(value) => of_bytes(&value.to_le_bytes()),
        Raw::Bytes(bytes) => of_bytes(bytes),
    })
}

#[inline]
pub(crate) fn of_pair(first: u64, second: u64) -> u64 {
    XxHash3_64::oneshot(&(u128::from(second) << 64 | u128::from(first)).to_le_bytes())
}

/// The cells of the event whose hash is `hash`.
///
/// Each comes from 32 bits of its own. Double hashing would be cheaper, but ties the
/// cells together where m is small.
#[inline]
pub(crate) fn positions(hash: u64, params: BloomParams) -> impl Iterator<Item = usize> + Clone {
    let mut word = hash;
    (0..params.k() as u64).map(move |index| {
        if index >= 2 && index % 2 == 0 {
            word = of_pair(hash, index / 2);
        }
        let bits = u64::from(word as u32);
        word >>= 32;
        ((bits * params.m() as u64) >> 32) as usize
    })
}
