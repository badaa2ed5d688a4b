//! A run of numbers as their minimum and bit-packed offsets from it.

use smallvec::SmallVec;

use super::bits::{BAD_WIDTH, Packer, TOO_WIDE, Values, mask, packed_size, take_packed, width_of};
use super::kernel::{self, Seen};
use super::layout::Varint;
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

/// What stands before a column's offsets. The count is written, or known, elsewhere.
#[derive(Clone, Copy)]
pub struct Head {
    /// The smallest value.
    pub base: u64,
    /// The bits in each offset.
    pub width: u32,
    count: usize,
    min_width: MinWidth,
}

impl Head {
    #[inline]
    fn new(count: usize, base: u64, spread: u64, min_width: MinWidth) -> Self {
        Self { base, width: width_of(spread.into()).max(min_width as u32), count, min_width }
    }

    /// A value that none in the column is above.
    #[inline]
    pub fn ceiling(&self) -> u64 {
        self.base.saturating_add(mask(self.width))
    }

    #[inline]
    fn column_size(&self) -> usize {
        match self.count {
            0 => 0,
            1 => Varint(self.base).size(),
            count => Varint(self.base).size() + 1 + packed_size(count, self.width),
        }
    }

    /// Says whether offsets follow.
    #[inline(always)]
    fn write(&self, out: &mut impl BufMut) -> bool {
        (self.count > 0).then_some(Varint(self.base)).write(out);
        (self.count > 1).then_some(self.width as u8).write(out);
        self.count > 1
    }
}

/// The most bytes that `values` take once they are raised to at most `ceiling`, and one of them ticks.
pub fn longest_after<W: Word>(values: &[W], ceiling: u64) -> usize {
    let (low, high) = kernel::range(values);
    let high = ceiling.max(high.into()).saturating_add(1);
    Head::new(values.len(), high, high.saturating_sub(low.into()), MinWidth::One).column_size()
}

struct Sliced<'a, W> {
    head: Head,
    values: &'a [W],
    low: W,
}

/// The layout of `values`, each with `floor` added.
#[inline(always)]
pub fn layout<W: Word>(values: &[W], floor: u64, min_width: MinWidth) -> impl Layout {
    let (low, high) = kernel::range(values);
    let head = Head::new(
        values.len(),
        floor.wrapping_add(low.into()),
        high.saturating_sub(low).into(),
        min_width,
    );
    Sliced { head, values, low }
}

impl<W: Word> Layout for Sliced<'_, W> {
    #[inline]
    fn size(&self) -> usize {
        self.head.column_size()
    }

    #[inline(always)]
    fn write(&self, out: &mut impl BufMut) {
        if self.head.write(out) {
            kernel::pack(self.values, self.low, self.head.width, out);
        }
    }
}

struct Computed<T>(Head, T);

/// The layout of values that are in no slice.
pub(super) fn layout_of(
    values: impl ExactSizeIterator<Item = u64> + Clone,
    min_width: MinWidth,
) -> impl Layout {
    let (low, high) =
        values.clone().fold((u64::MAX, 0), |(low, high), at| (at.min(low), at.max(high)));
    Computed(Head::new(values.len(), low, high.saturating_sub(low), min_width), values)
}

impl<T: Iterator<Item = u64> + Clone> Layout for Computed<T> {
    fn size(&self) -> usize {
        self.0.column_size()
    }

    fn write(&self, out: &mut impl BufMut) {
        if self.0.write(out) {
            Packer::pack(self.1.clone().map(|value| value - self.0.base), self.0.width, out);
        }
    }
}

/// A column that is known to be canonical, and whose values fit, still in its bytes.
#[derive(Clone, Copy)]
pub struct Packed<'a> {
    /// Its base and width.
    pub head: Head,
    offsets: Values<'a>,
}

impl<'a> Packed<'a> {
    #[inline(always)]
    fn checked(
        head: Head,
        offsets: Values<'a>,
        seen: Seen,
        limit: u64,
    ) -> Result<Self, DecodeError> {
        if head.count > 0 && !seen.zero {
            return Err(DecodeError::NotCanonical("the base is not the smallest value"));
        }
        if !seen.top_bit && head.width > head.min_width as u32 {
            return Err(TOO_WIDE);
        }
        if head.ceiling() >= limit && !Self::fits(head, offsets.bytes, limit) {
            return Err(DecodeError::CounterTooLarge { max: limit });
        }
        Ok(Self { head, offsets })
    }

    #[cold]
    fn fits(head: Head, offsets: &[u8], limit: u64) -> bool {
        let mut highest = 0;
        Values::new(offsets, head.width)
            .each(head.count, |_, offset| highest = offset.max(highest));
        head.base.checked_add(highest).is_some_and(|value| value <= limit)
    }

    /// Takes a column of `count` values of type `W` off the front of `bytes`, if there is one.
    #[inline(always)]
    pub fn take<W: Word>(bytes: &mut &'a [u8], count: usize, min_width: MinWidth) -> Option<Self> {
        let head = Reader(&mut *bytes).column_head(count, min_width).ok()?;
        let offsets = Values::new(take_packed(bytes, count, head.width)?, head.width);
        Self::checked(head, offsets, kernel::scan(offsets, count), W::LIMIT).ok()
    }

    /// Visits each value with its index.
    #[inline(always)]
    pub fn each(&self, mut visit: impl FnMut(usize, u64)) {
        self.offsets.each(self.head.count, |at, offset| visit(at, self.head.base + offset));
    }

    /// The value at an index below the count.
    #[inline(always)]
    pub fn get(&self, at: usize) -> u64 {
        self.head.base + self.offsets.get(at)
    }

    /// Raises each of `values`, which are as many, to its twin here.
    #[inline(always)]
    pub fn raise<W: Word>(&self, values: &mut [W]) {
        let base = self.head.base;
        self.combine(values, move |value, offset| {
            value.larger(W::low_bits_of(base.wrapping_add(offset)))
        });
    }

    /// Sets each of `values`, which are as many, to what `with` makes of it and its twin's offset.
    #[inline(always)]
    pub fn combine<W: Word>(&self, values: &mut [W], with: impl Fn(W, u64) -> W + Copy) {
        kernel::combine(self.offsets, values, with);
    }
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
        self.packed(head.count, head.width, |offsets| {
            // Any filler but 0, for which the allocator has a slower path.
            let mut values = SmallVec::from_elem(L::one(), head.count);
            let offsets = Values::new(offsets, head.width);
            let seen = kernel::unpack(offsets, head.base - floor, &mut values);
            Packed::checked(head, offsets, seen, W::LIMIT)?;
            Ok(values)
        })
    }

    /// The same into `values`, which are as many.
    #[inline(always)]
    pub fn column_into<W: Word, L: Word>(
        &mut self,
        head: Head,
        floor: u64,
        values: &mut [L],
    ) -> Result<(), DecodeError> {
        self.packed(head.count, head.width, |offsets| {
            let offsets = Values::new(offsets, head.width);
            let seen = kernel::unpack(offsets, head.base - floor, values);
            Packed::checked(head, offsets, seen, W::LIMIT).map(drop)
        })
    }

    /// The rest of a column, as its values.
    #[inline(always)]
    pub fn column_values<W: Word, const N: usize>(
        &mut self,
        head: Head,
    ) -> Result<Inline<W, N>, DecodeError> {
        self.column_above::<W, W, _>(head, 0)
    }
}
