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

#[inline(always)]
pub(crate) fn of_pair(first: u64, second: u64) -> u64 {
    XxHash3_64::oneshot(&(u128::from(second) << 64 | u128::from(first)).to_le_bytes())
}

/// The cells of the event whose hash is `hash`.
///
/// Each comes from 32 bits of its own. Double hashing would be cheaper, but ties the
/// cells together where m is small.
#[derive(Clone)]
pub(crate) struct Positions {
    hash: u64,
    /// The unused bits of the latest word.
    word: u64,
    index: u32,
    params: BloomParams,
}

impl Positions {
    #[inline(always)]
    pub fn new(hash: u64, params: BloomParams) -> Self {
        Self { hash, word: hash, index: 0, params }
    }
}

impl Iterator for Positions {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.index as usize == self.params.k() {
            return None;
        }
        if self.index >= 2 && self.index.is_multiple_of(2) {
            self.word = of_pair(self.hash, (self.index / 2).into());
        }
        let bits = u64::from(self.word as u32);
        (self.word, self.index) = (self.word >> 32, self.index + 1);
        Some(((bits * self.params.m() as u64) >> 32) as usize)
    }
}
