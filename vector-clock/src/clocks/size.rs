//! The most bytes that a keyed vector can take.

use logical_clock_core::ProcessId;
use logical_clock_core::internal::Layout;
use logical_clock_core::internal::id::{self, Form};
use logical_clock_core::internal::layout::Varint;

/// With so many entries, at least one, whose ids are all `id_bytes` wide.
pub(super) fn longest<I: ProcessId>(entries: usize, id_bytes: usize) -> u128 {
    let varint = |value: usize| Varint(value as u64).size() as u128;
    let (count, widths) = (entries as u128, u128::from(entries > 1));
    let ids = if I::Canonical::INTEGER {
        packed(count - 1, 8 * id_bytes.clamp(1, 16) as u32)
    } else {
        varint(id_bytes) + count * id_bytes as u128
    };
    let counters = packed(count * widths, 64);
    1 + varint(entries) + ids + counters + 2 * widths
}

/// With up to `bound` of these ids, of which there is at least one.
pub(super) fn longest_of<'a, I: ProcessId + 'a>(
    ids: impl Iterator<Item = &'a I>,
    bound: usize,
) -> Option<usize> {
    let (count, widest) =
        ids.fold((0, 0), |(count, widest), id| (count + 1, id::width(id).max(widest)));
    let count = bound.min(count);
    // Ids of several lengths also need a column of those.
    let lengths = (count as u128 * u128::from(usize::BITS - widest.leading_zeros())).div_ceil(8);
    (longest::<I>(count, widest) + lengths).try_into().ok()
}

/// A varint and `count` offsets from it, all below 2^`bits`. Only one of the two can have the top bit.
#[inline]
fn packed(count: u128, bits: u32) -> u128 {
    let size = |base: u32, offset: u32| {
        u128::from(base.div_ceil(7)) + (count * u128::from(offset)).div_ceil(8)
    };
    size(bits, bits - 1).max(size(bits - 1, bits))
}
