//! Values of one width, packed least significant bit first.

use super::Reader;
use crate::{Buf, BufMut, DecodeError};

/// How many bits `value` needs.
#[inline(always)]
pub(super) fn width_of(value: u128) -> u32 {
    u128::BITS - value.leading_zeros()
}

/// How many bytes `count` values of `width` bits fill.
#[inline(always)]
pub(super) fn packed_size(count: usize, width: u32) -> usize {
    // Whole groups of eight first, so that no product is larger than the result.
    count / 8 * width as usize + (count % 8 * width as usize).div_ceil(8)
}

/// Packs values into a buffer, a word at a time.
pub(super) struct Packer<'a, B> {
    out: &'a mut B,
    word: u64,
    filled: u32,
}

impl<'a, B: BufMut> Packer<'a, B> {
    #[inline(always)]
    pub fn new(out: &'a mut B) -> Self {
        Self { out, word: 0, filled: 0 }
    }

    /// Appends a value that fits in `width` bits, at most 64.
    #[inline(always)]
    pub fn push(&mut self, value: u64, width: u32) {
        self.word |= value << self.filled;
        if self.filled + width >= 64 {
            self.out.put_u64_le(self.word);
            // Two shifts, because one by 64 is not defined.
            self.word = value >> 1 >> (63 - self.filled);
        }
        self.filled = (self.filled + width) % 64;
    }

    /// Writes the last bits, padded with zeros to a whole byte.
    #[inline(always)]
    pub fn finish(self) {
        for at in 0..self.filled.div_ceil(8) {
            self.out.put_u8((self.word >> (8 * at)) as u8);
        }
    }
}

/// Packed values, read by their position.
#[derive(Clone, Copy)]
pub(super) struct Packed<'a> {
    bytes: &'a [u8],
    /// The last 16 bytes, for reads that would run off the end.
    tail: u128,
    tail_start: usize,
}

impl<'a> Packed<'a> {
    #[inline(always)]
    fn new(bytes: &'a [u8]) -> Self {
        let tail = match bytes.last_chunk() {
            Some(&last) => u128::from_le_bytes(last),
            None => bytes.iter().rfold(0, |tail, &byte| tail << 8 | u128::from(byte)),
        };
        Self { bytes, tail, tail_start: bytes.len().saturating_sub(16) }
    }

    /// The `width` bits, at most 64, that start at bit `at`.
    #[inline(always)]
    pub fn get(&self, at: u64, width: u32) -> u64 {
        let byte = (at / 8) as usize;
        let window = match self.bytes.get(byte..).and_then(<[u8]>::first_chunk) {
            Some(&window) => u128::from_le_bytes(window) >> (at % 8),
            None => self.tail >> (at - self.tail_start as u64 * 8),
        };
        window as u64 & ((1u128 << width) - 1) as u64
    }
}

impl<B: Buf> Reader<'_, B> {
    /// Lends `count` packed values of `width` bits to `read`.
    #[inline(always)]
    pub(super) fn packed<T>(
        &mut self,
        count: usize,
        width: u32,
        read: impl FnOnce(Packed<'_>) -> Result<T, DecodeError>,
    ) -> Result<T, DecodeError> {
        let bits = count as u128 * u128::from(width);
        let size = bits.div_ceil(8).try_into().map_err(|_| DecodeError::Truncated)?;
        self.take(size, |bytes| {
            let used = bits % 8;
            if used > 0 && bytes[size - 1] >> used != 0 {
                return Err(DecodeError::NotCanonical("padding bits are not zero"));
            }
            read(Packed::new(bytes))
        })
    }
}
