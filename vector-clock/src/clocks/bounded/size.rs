//! How many entries always fit a number of bytes.

use logical_clock_core::ProcessId;
use logical_clock_core::internal::Layout;
use logical_clock_core::internal::id::Form;
use logical_clock_core::internal::layout::Varint;

use super::BoundedVectorClock;

impl<I: ProcessId> BoundedVectorClock<I> {
    /// The largest bound whose stamps always encode to at most `bytes`, whatever their times,
    /// if every id is `id_bytes` wide: 8 for a `u64`, 16 for a UUID. `None` if no stamp need fit.
    ///
    /// It allows eight bytes for each time, where real times take two or three.
    ///
    /// ```
    /// use vector_clock::BoundedVectorClock;
    ///
    /// assert_eq!(BoundedVectorClock::<u64>::largest_bound(1024, 8), Some(62));
    /// assert_eq!(BoundedVectorClock::<[u8; 16]>::largest_bound(1024, 16), Some(41));
    /// ```
    pub fn largest_bound(bytes: usize, id_bytes: usize) -> Option<usize> {
        let fits = |entries| longest::<I>(entries, id_bytes) <= bytes as u128;
        let (mut fitting, mut too_many) = (0, bytes / 8 + 1);
        while too_many - fitting > 1 {
            let middle = fitting + (too_many - fitting) / 2;
            *(if fits(middle) { &mut fitting } else { &mut too_many }) = middle;
        }
        (fitting > 0).then_some(fitting)
    }
}

/// The longest encoding of a stamp with so many entries, at least one.
fn longest<I: ProcessId>(entries: usize, id_bytes: usize) -> u128 {
    let varint = |value: usize| Varint(value as u64).size() as u128;
    let (count, widths) = (entries as u128, u128::from(entries > 1));
    let ids = if I::Canonical::INTEGER {
        packed(count - 1, 8 * id_bytes.clamp(1, 16) as u128)
    } else {
        varint(id_bytes) + count * id_bytes as u128
    };
    let times = packed(count * widths, 64);
    let (tag, floor, flag) = (1, 10, 1);
    tag + varint(entries) + ids + times + 2 * widths + floor + flag
}

/// A varint and `count` offsets from it, all below 2^`bits`. Only one of the two can have the top bit.
fn packed(count: u128, bits: u128) -> u128 {
    let size = |base: u128, offset: u128| base.div_ceil(7) + (count * offset).div_ceil(8);
    size(bits, bits - 1).max(size(bits - 1, bits))
}
