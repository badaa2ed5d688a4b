//! Values of one width, packed least significant bit first.

use super::Reader;
use crate::{Buf, BufMut, DecodeError};

pub(super) const BAD_WIDTH: DecodeError = DecodeError::Invalid("a bit width is out of range");
pub(super) const TOO_WIDE: DecodeError =
    DecodeError::NotCanonical("values are wider than they need be");

/// How many bits `value` needs.
#[inline]
pub(super) fn width_of(value: u128) -> u32 {
    u128::BITS - value.leading_zeros()
}

/// How many bytes `count` values of `width` bits fill.
#[inline]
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

    /// Writes values that each fit in `width` bits, and pads them to a whole byte.
    #[inline(always)]
    pub fn pack(values: impl Iterator<Item = u64>, width: u32, out: &'a mut B) {
        let mut packer = Self::new(out);
        values.for_each(|value| packer.push(value, width));
        packer.finish();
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

/// Undoes [`Packer`], a word at a time.
pub(super) struct Unpacker<'a> {
    words: core::slice::Iter<'a, [u8; 8]>,
    /// The bytes after the last whole word.
    tail: u64,
    word: u64,
    /// How many bits of `word` are unread. Below 64.
    left: u32,
}

impl<'a> Unpacker<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        let (words, rest) = bytes.as_chunks();
        let tail = match bytes.last_chunk() {
            Some(&last) => u64::from_le_bytes(last).unbounded_shr(64 - 8 * rest.len() as u32),
            None => rest.iter().rfold(0, |tail, &byte| tail << 8 | u64::from(byte)),
        };
        Self { words: words.iter(), tail, word: 0, left: 0 }
    }

    /// The next `width` bits, at most 64.
    #[inline(always)]
    pub fn next(&mut self, width: u32) -> u64 {
        let mut bits = self.word;
        if width <= self.left {
            self.word >>= width;
        } else {
            let fresh = self.words.next().map_or(self.tail, |&word| u64::from_le_bytes(word));
            bits |= fresh << self.left;
            self.word = fresh >> 1 >> (width - self.left - 1);
        }
        self.left = self.left.wrapping_sub(width) % 64;
        bits & !u64::MAX.unbounded_shl(width)
    }
}

/// Takes the bytes of `count` packed values off the front of `bytes`, if they are well padded.
#[inline(always)]
pub(super) fn take_packed<'a>(bytes: &mut &'a [u8], count: usize, width: u32) -> Option<&'a [u8]> {
    let all = *bytes;
    Reader(bytes).packed(count, width, |packed| Ok(&all[..packed.len()])).ok()
}

impl<B: Buf> Reader<'_, B> {
    /// Lends the bytes of `count` packed values of `width` bits to `read`.
    #[inline(always)]
    pub(super) fn packed<T>(
        &mut self,
        count: usize,
        width: u32,
        read: impl FnOnce(&[u8]) -> Result<T, DecodeError>,
    ) -> Result<T, DecodeError> {
        let bits = count as u128 * u128::from(width);
        let size = bits.div_ceil(8).try_into().map_err(|_| DecodeError::Truncated)?;
        self.take(size, |bytes| {
            let used = bits % 8;
            if used > 0 && bytes[size - 1] >> used != 0 {
                return Err(DecodeError::NotCanonical("padding bits are not zero"));
            }
            read(bytes)
        })
    }
}
