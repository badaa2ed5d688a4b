//! Ascending ids and their counters, as two columns.

use smallvec::SmallVec;

use super::bits::{Packer, packed_size, width_of};
use super::column::{self, MinWidth};
use super::id::{self, Form, IdBytes, Raw};
use super::layout::{Each, Varint};
use super::{Layout, Reader};
use crate::{Buf, BufMut, Counter, DecodeError, ProcessId};

/// The layout of strictly ascending ids and their non-zero counters.
#[inline(always)]
pub fn layout<I: ProcessId, C: Counter>(ids: &[I], counters: &[C]) -> impl Layout {
    let counters = column::layout(counters.iter().copied(), MinWidth::One);
    (Varint(ids.len() as u64), ids_layout(ids), counters)
}

/// The layout of strictly ascending ids, without their count.
#[inline(always)]
pub fn ids_layout<I: ProcessId>(ids: &[I]) -> impl Layout {
    let integers = I::Canonical::INTEGER
        .then(|| (ids.first().map(id::layout), (ids.len() > 1).then(|| Gaps::between(ids))));
    let byte_strings = (!I::Canonical::INTEGER).then(|| {
        let lengths = ids.iter().map(|id| id::number(id) as u64);
        (column::layout(lengths, MinWidth::Zero), Each(ids.iter().map(IdBytes)))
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
        ids.iter().zip(&ids[1..]).map(|(low, high)| {
            let gap = id::number(high) - id::number(low) - 1;
            // Tells the compiler that narrow ids need no 128-bit arithmetic.
            if I::Canonical::WIDE { gap } else { u128::from(gap as u64) }
        })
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
    pub fn keyed<I, C, Ids, Counters>(&mut self) -> Result<(Ids, Counters), DecodeError>
    where
        I: ProcessId,
        C: Counter,
        Ids: FromIterator<I> + AsRef<[I]>,
        Counters: FromIterator<C>,
    {
        let count = self.count(2)?;
        let ids = match count {
            0 => Ids::from_iter([]),
            _ if !I::Canonical::INTEGER => self.byte_ids(count)?,
            1 => Ids::from_iter([self.id()?]),
            _ => self.integer_ids(count)?,
        };
        let head = self.column_head(count, MinWidth::One)?;
        if count > 0 && head.base == 0 {
            return Err(DecodeError::NotCanonical("an entry is zero"));
        }
        Ok((ids, self.column_values(head)?))
    }

    #[inline(always)]
    fn integer_ids<I: ProcessId, Ids: FromIterator<I>>(
        &mut self,
        count: usize,
    ) -> Result<Ids, DecodeError> {
        let first: I = self.id()?;
        let width = u32::from(self.byte()?);
        if !(1..=128).contains(&width) {
            return Err(DecodeError::Invalid("a bit width is out of range"));
        }
        if width > 64 && !I::Canonical::WIDE {
            return Err(DecodeError::InvalidId);
        }
        self.packed(count - 1, width, |gaps| {
            let (mut value, mut all_gaps, mut valid) = (id::number(&first), 1, true);
            // Failures are gathered, not returned, to keep the iterator's exact length.
            let next = |index: usize| {
                if index > 0 {
                    let at = (index as u64 - 1) * u64::from(width);
                    let mut gap = u128::from(gaps.get(at, width.min(64)));
                    if I::Canonical::WIDE && width > 64 {
                        gap |= u128::from(gaps.get(at + 64, width - 64)) << 64;
                    }
                    all_gaps |= gap;
                    let next = value.wrapping_add(gap).wrapping_add(1);
                    let next = if I::Canonical::WIDE { next } else { u128::from(next as u64) };
                    valid &= next > value;
                    value = next;
                }
                id::from_raw(Raw::Integer(value)).unwrap_or_else(|_| {
                    valid = false;
                    first.clone()
                })
            };
            let ids = (0..count).map(next).collect();
            if width != width_of(all_gaps) {
                return Err(DecodeError::NotCanonical("values are wider than they need be"));
            }
            if valid { Ok(ids) } else { Err(DecodeError::InvalidId) }
        })
    }

    fn byte_ids<I: ProcessId, Ids: FromIterator<I> + AsRef<[I]>>(
        &mut self,
        count: usize,
    ) -> Result<Ids, DecodeError> {
        let head = self.column_head(count, MinWidth::Zero)?;
        let lengths: SmallVec<[u64; 4]> = self.column_values(head)?;
        let next = |length: u64| {
            let length = length.try_into().map_err(|_| DecodeError::Truncated)?;
            self.take(length, |bytes| id::from_raw(Raw::Bytes(bytes)))
        };
        let ids: Ids = lengths.into_iter().map(next).collect::<Result<_, DecodeError>>()?;
        ids.as_ref().windows(2).try_for_each(|pair| check_ascending(Some(&pair[0]), &pair[1]))?;
        Ok(ids)
    }
}

/// Refuses an id that does not come after the one before it.
pub fn check_ascending<I: ProcessId>(previous: Option<&I>, id: &I) -> Result<(), DecodeError> {
    match previous.map(|previous| id::order(previous, id)) {
        Some(order) if order.is_eq() => Err(DecodeError::Invalid("duplicate id")),
        Some(order) if order.is_gt() => Err(DecodeError::NotCanonical("ids are out of order")),
        _ => Ok(()),
    }
}
