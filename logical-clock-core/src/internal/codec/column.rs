//! A run of numbers as their minimum and bit-packed offsets from it.

use smallvec::SmallVec;

use super::bits::{BAD_WIDTH, Packer, TOO_WIDE, Unpacker, packed_size, width_of};
use super::layout::Varint;
use crate::internal::simd::dispatch;
use crate::internal::{Inline, Layout, Reader, Word};
use crate::{Buf, BufMut, DecodeError};

/// Whether a column of equal values may take no bits at all.
#[derive(Clone, Copy)]
pub enum MinWidth {
    /// Only where something else bounds the count.
    Zero = 0,
    /// So that a short input cannot claim many values.
    One = 1,
}

impl MinWidth {
    #[inline(always)]
    fn for_spread(self, spread: u64) -> u32 {
        width_of(spread.into()).max(self as u32)
    }
}

/// The layout of a column. Its count is written, or known, elsewhere.
pub struct Column<T> {
    base: u64,
    width: u32,
    offsets: T,
}

impl<T: ExactSizeIterator<Item = u64> + Clone> Column<T> {
    /// For offsets from `base` whose smallest is 0 and whose largest is `spread`.
    #[inline(always)]
    pub fn of_offsets(base: u64, spread: u64, offsets: T, min_width: MinWidth) -> Self {
        Self { base, width: min_width.for_spread(spread), offsets }
    }
}

/// The layout of any values.
#[inline(always)]
pub fn layout<W: Word>(
    values: impl ExactSizeIterator<Item = W> + Clone,
    min_width: MinWidth,
) -> impl Layout {
    let widen = |(low, high): (W, W), value| (low.min(value), high.max(value));
    let (low, high) = values.clone().fold((W::max_value(), W::zero()), widen);
    let offsets = values.map(move |value| (value - low).into());
    Column::of_offsets(low.into(), high.saturating_sub(low).into(), offsets, min_width)
}

impl<T: ExactSizeIterator<Item = u64> + Clone> Layout for Column<T> {
    #[inline(always)]
    fn size(&self) -> usize {
        match self.offsets.len() {
            0 => 0,
            1 => Varint(self.base).size(),
            count => Varint(self.base).size() + 1 + packed_size(count, self.width),
        }
    }

    #[inline(always)]
    fn write(&self, out: &mut impl BufMut) {
        if self.offsets.len() > 0 {
            Varint(self.base).write(out);
        }
        if self.offsets.len() > 1 {
            out.put_u8(self.width as u8);
            let mut packer = Packer::new(out);
            self.offsets.clone().for_each(|offset| packer.push(offset, self.width));
            packer.finish();
        }
    }
}

/// What stands before a column's offsets.
#[derive(Clone, Copy)]
pub struct Head {
    /// The smallest value.
    pub base: u64,
    /// The bits in each offset.
    pub width: u32,
    count: usize,
    min_width: MinWidth,
}

impl<B: Buf> Reader<'_, B> {
    /// The start of a column of `count` values.
    #[inline(always)]
    pub fn column_head(&mut self, count: usize, min_width: MinWidth) -> Result<Head, DecodeError> {
        let base = if count > 0 { self.varint()? } else { 0 };
        if count < 2 {
            return Ok(Head { base, width: 0, count, min_width: MinWidth::Zero });
        }
        let width = u32::from(self.byte()?);
        if width < min_width as u32 || width > 64 {
            return Err(BAD_WIDTH);
        }
        Ok(Head { base, width, count, min_width })
    }

    /// The rest of a column whose values fit a `W`, each less `floor`.
    #[inline(always)]
    pub fn column_above<W: Word, L: Word, const N: usize>(
        &mut self,
        head: Head,
        floor: u64,
    ) -> Result<SmallVec<[L; N]>, DecodeError> {
        self.packed(head.count, head.width, |packed| {
            // Any filler but 0, for which the allocator has a slower path.
            let mut values = SmallVec::from_elem(L::one(), head.count);
            // Not for vectors, but for the faster shifts that come with them.
            let (low, high) = dispatch(
                #[inline(always)]
                || unpack(packed, head.width, head.base - floor, &mut values),
            );
            if head.count > 0 && low != 0 {
                return Err(DecodeError::NotCanonical("the base is not the smallest value"));
            }
            if head.width != head.min_width.for_spread(high) {
                return Err(TOO_WIDE);
            }
            match head.base.checked_add(high) {
                Some(largest) if largest <= W::LIMIT => Ok(values),
                _ => Err(DecodeError::CounterTooLarge { max: W::LIMIT }),
            }
        })
    }

    /// The rest of a column, as its values.
    #[inline(always)]
    pub fn column_values<W: Word>(&mut self, head: Head) -> Result<Inline<W>, DecodeError> {
        self.column_above::<W, W, _>(head, 0)
    }
}

/// Fills `values` with `base` plus each offset, wrapping, and returns the smallest and the
/// largest offset.
#[inline(always)]
fn unpack<L: Word>(packed: &[u8], width: u32, base: u64, values: &mut [L]) -> (u64, u64) {
    let (mut offsets, mut low, mut high) = (Unpacker::new(packed), u64::MAX, 0);
    for value in values {
        let offset = offsets.next(width);
        (low, high) = (low.min(offset), high.max(offset));
        *value = L::truncate(base.wrapping_add(offset));
    }
    (low, high)
}
