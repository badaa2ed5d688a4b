//! Ascending ids and their counters, as two columns.

use super::bits::{BAD_WIDTH, Packer, TOO_WIDE, Unpacker, packed_size, width_of};
use super::column::{self, MinWidth};
use super::layout::{Each, Varint};
use super::single_id::{IdBytes, id_layout};
use crate::internal::id::{self, Form, Raw};
use crate::internal::simd::dispatch;
use crate::internal::{Inline, Layout, Reader};
use crate::{Buf, BufMut, Counter, DecodeError, ProcessId};

/// The layout of strictly ascending ids and their non-zero counters.
#[inline(always)]
pub fn layout<I: ProcessId, C: Counter>(ids: &[I], counters: &[C]) -> impl Layout {
    let counters = column::layout(counters, 0, MinWidth::One);
    (Varint(ids.len() as u64), ids_layout(ids), counters)
}

/// The layout of strictly ascending ids, without their count.
#[inline(always)]
pub fn ids_layout<I: ProcessId>(ids: &[I]) -> impl Layout {
    let integers = I::Canonical::INTEGER
        .then(|| (ids.first().map(id_layout), (ids.len() > 1).then(|| Gaps::between(ids))));
    let byte_strings = (!I::Canonical::INTEGER).then(|| {
        let lengths = ids.iter().map(|id| id::number(id) as u64);
        (column::layout_of(lengths, MinWidth::Zero), Each(ids.iter().map(IdBytes)))
    });
    (integers, byte_strings)
}

/// How many integers lie between each id and the next.
struct Gaps<'a, I> {
    ids: &'a [I],
    width: u32,
}

impl<'a, I: ProcessId> Gaps<'a, I> {
    #[inline(always)]
    fn between(ids: &'a [I]) -> Self {
        Self { ids, width: width_of(Self::each(ids).fold(1, |all, gap| all | gap)) }
    }

    #[inline(always)]
    fn each(ids: &[I]) -> impl Iterator<Item = u128> {
        ids.iter()
            .zip(&ids[1..])
            .map(|(low, high)| fitted::<I>(id::number(high) - id::number(low) - 1))
    }
}

impl<I: ProcessId> Layout for Gaps<'_, I> {
    #[inline(always)]
    fn size(&self) -> usize {
        1 + packed_size(self.ids.len() - 1, self.width)
    }

    #[inline(always)]
    fn write(&self, out: &mut impl BufMut) {
        out.put_u8(self.width as u8);
        let mut packer = Packer::new(out);
        for gap in Self::each(self.ids) {
            packer.push(gap as u64, self.width.min(64));
            if I::Canonical::WIDE && self.width > 64 {
                packer.push((gap >> 64) as u64, self.width - 64);
            }
        }
        packer.finish();
    }
}

impl<B: Buf> Reader<'_, B> {
    /// Undoes [`layout`].
    #[inline(always)]
    pub fn keyed<I: ProcessId, C: Counter>(
        &mut self,
    ) -> Result<(Inline<I>, Inline<C>), DecodeError> {
        let count = self.count(2)?;
        let ids = self.ids(count)?;
        let head = self.column_head(count, MinWidth::One)?;
        if count > 0 && head.base == 0 {
            return Err(DecodeError::NotCanonical("an entry is zero"));
        }
        Ok((ids, self.column_values(head)?))
    }

    /// Undoes [`ids_layout`].
    #[inline(always)]
    pub fn ids<I: ProcessId>(&mut self, count: usize) -> Result<Inline<I>, DecodeError> {
        match count {
            0 => Ok(Inline::new()),
            _ if I::Canonical::INTEGER => self.integer_ids(count),
            _ => self.byte_ids(count),
        }
    }

    #[inline(always)]
    fn integer_ids<I: ProcessId>(&mut self, count: usize) -> Result<Inline<I>, DecodeError> {
        let first: I = self.id()?;
        if count == 1 {
            return Ok(Inline::from_elem(first, 1));
        }
        let width = self.gap_width::<I>()?;
        self.packed(count - 1, width, |packed| {
            let start = id::number(&first);
            let mut ids = Inline::from_elem(first, count);
            let needed = dispatch(
                #[inline(always)]
                || unpack_gaps(packed, width, start, &mut ids[1..]),
            );
            if needed.ok_or(DecodeError::InvalidId)? == width { Ok(ids) } else { Err(TOO_WIDE) }
        })
    }

    #[inline]
    pub(super) fn gap_width<I: ProcessId>(&mut self) -> Result<u32, DecodeError> {
        let width = u32::from(self.byte()?);
        if !(1..=128).contains(&width) {
            return Err(BAD_WIDTH);
        }
        if width > 64 && !I::Canonical::WIDE {
            return Err(DecodeError::InvalidId);
        }
        Ok(width)
    }

    fn byte_ids<I: ProcessId>(&mut self, count: usize) -> Result<Inline<I>, DecodeError> {
        let head = self.column_head(count, MinWidth::Zero)?;
        let mut ids: Inline<I> = Inline::new();
        for length in self.column_values::<u64, 8>(head)? {
            let length = length.try_into().map_err(|_| DecodeError::Truncated)?;
            let id = self.take(length, |bytes| id::from_raw(Raw::Bytes(bytes)))?;
            check_ascending(ids.last(), &id)?;
            ids.push(id);
        }
        Ok(ids)
    }
}

/// Fills in the ids after `previous`, if the id type has them, and returns the width that their
/// gaps need.
#[inline(always)]
fn unpack_gaps<I: ProcessId>(
    packed: &[u8],
    width: u32,
    previous: u128,
    ids: &mut [I],
) -> Option<u32> {
    let (mut gaps, mut previous, mut all_gaps) = (Unpacker::new(packed), fitted::<I>(previous), 1);
    for id in ids {
        let gap = next_gap::<I>(&mut gaps, width);
        all_gaps |= gap;
        let value = fitted::<I>(previous.wrapping_add(gap).wrapping_add(1));
        if value <= previous {
            return None;
        }
        (previous, *id) = (value, id::from_raw(Raw::Integer(value)).ok()?);
    }
    Some(width_of(all_gaps))
}

#[inline(always)]
pub(super) fn next_gap<I: ProcessId>(gaps: &mut Unpacker<'_>, width: u32) -> u128 {
    let mut gap = u128::from(gaps.next(width.min(64)));
    if I::Canonical::WIDE && width > 64 {
        gap |= u128::from(gaps.next(width - 64)) << 64;
    }
    gap
}

/// Wraps at the id's canonical width, which spares narrow ids any 128-bit arithmetic.
#[inline(always)]
pub(super) fn fitted<I: ProcessId>(value: u128) -> u128 {
    if I::Canonical::WIDE { value } else { u128::from(value as u64) }
}

/// Refuses an id that does not come after the one before it.
pub fn check_ascending<I: ProcessId>(previous: Option<&I>, id: &I) -> Result<(), DecodeError> {
    match previous.map(|previous| id::order(previous, id)) {
        Some(order) if order.is_eq() => Err(DecodeError::Invalid("duplicate id")),
        Some(order) if order.is_gt() => Err(DecodeError::NotCanonical("ids are out of order")),
        _ => Ok(()),
    }
}
