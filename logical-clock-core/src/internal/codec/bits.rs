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
        self.out.put_slice(&self.word.to_le_bytes()[..self.filled.div_ceil(8) as usize]);
    }
}

/// The last eight bytes, or all if there are fewer.
#[inline(always)]
fn last_word(bytes: &[u8]) -> u64 {
    if let Some(&last) = bytes.last_chunk() {
        return u64::from_le_bytes(last);
    }
    match bytes.first_chunk().zip(bytes.last_chunk()) {
        // Two loads that overlap.
        Some((&low, &high)) => {
            let [low, high] = [low, high].map(|half| u64::from(u32::from_le_bytes(half)));
            low | high << (8 * (bytes.len() - 4))
        }
        None => bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// The first 16 bytes, or all if there are fewer.
#[inline(always)]
fn first_number(bytes: &[u8]) -> u128 {
    let Some((&low, rest)) = bytes.split_first_chunk().filter(|(_, rest)| !rest.is_empty()) else {
        return last_word(bytes).into();
    };
    let more = rest.len().min(8);
    let high = last_word(&bytes[..8 + more]) >> (64 - 8 * more);
    u128::from(high) << 64 | u128::from(u64::from_le_bytes(low))
}

/// Packed values of one width.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub bytes: &'a [u8],
    pub width: u32,
    /// The first bytes as one number. The counters of a few replicas usually fit it whole, and are
    /// then read by shifts alone.
    first: u128,
}

impl<'a> Values<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8], width: u32) -> Self {
        Self { bytes, width, first: first_number(bytes) }
    }

    /// The value at an index below their count.
    #[inline(always)]
    pub fn get(&self, at: usize) -> u64 {
        let bit = at as u64 * u64::from(self.width);
        let bits = match self.bytes.len() {
            ..=16 => self.first >> (bit % 128),
            _ => first_number(&self.bytes[(bit / 8) as usize..]) >> (bit % 8),
        };
        bits as u64 & mask(self.width)
    }

    /// Visits the first `count` values, each with its index.
    #[inline(always)]
    pub fn each(&self, count: usize, mut visit: impl FnMut(usize, u64)) {
        let Self { bytes, width, mut first } = *self;
        if bytes.len() <= 16 && width < 64 {
            for at in 0..count {
                visit(at, first as u64 & mask(width));
                first >>= width;
            }
        } else {
            let mut values = Unpacker::new(bytes);
            for at in 0..count {
                visit(at, values.next(width));
            }
        }
    }
}

/// So many low bits.
#[inline]
pub(super) fn mask(width: u32) -> u64 {
    !u64::MAX.unbounded_shl(width)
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
        let tail = last_word(bytes).unbounded_shr(8 * (bytes.len().min(8) - rest.len()) as u32);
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
        bits & mask(width)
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
        let bits = (count as u64).checked_mul(width.into()).ok_or(DecodeError::Truncated)?;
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
