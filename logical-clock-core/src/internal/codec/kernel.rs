//! The loops over a column's bits, several values to a word.
//!
//! [`Packer`] and [`Unpacker`] are their plain twins, and take the short and the very wide columns.

use core::array;

use super::bits::{Packer, Unpacker, packed_size};
use crate::BufMut;
use crate::internal::Word;
use crate::internal::simd::dispatch;

/// Anything shorter is not worth a dispatch.
const SHORT: usize = 16;
/// The widest value that one load always holds, though it starts seven bits into a byte.
const WIDEST: u32 = 57;
/// Values between two writes to the output.
const BLOCK: usize = 128;

/// Calls `kernel::<K, ..>` with as many values to a word as always fit.
macro_rules! by_width {
    ($width:expr, $kernel:ident($($argument:expr),*)) => {
        dispatch(
            #[inline(always)]
            move || match $width {
                ..=16 => $kernel::<4, _>($($argument),*),
                17..=30 => $kernel::<2, _>($($argument),*),
                _ => $kernel::<1, _>($($argument),*),
            },
        )
    };
}

#[inline(always)]
fn mask(width: u32) -> u64 {
    !u64::MAX.unbounded_shl(width)
}

/// At least 57 bits from `bit` on, or all that are left of at least eight bytes.
#[inline(always)]
fn bits_at(packed: &[u8], bit: usize) -> u64 {
    let start = (bit / 8).min(packed.len() - 8);
    let word =
        packed[start..].first_chunk().expect("it starts eight bytes before the end, or earlier");
    u64::from_le_bytes(*word) >> (bit - 8 * start)
}

/// Whether the kernels can read these values.
#[inline(always)]
fn suits(packed: &[u8], count: usize, width: u32) -> bool {
    count >= SHORT && packed.len() >= 8 && width <= WIDEST && packed.len() <= usize::MAX / 8
}

/// The smallest and the largest value.
#[inline]
pub(super) fn range<W: Word>(values: &[W]) -> (W, W) {
    #[inline(always)]
    fn fold<W: Word>(values: &[W]) -> (W, W) {
        values
            .iter()
            .fold((W::max_value(), W::zero()), |(low, high), &at| (low.min(at), high.max(at)))
    }
    if values.len() <= SHORT {
        return fold(values);
    }
    dispatch(
        #[inline(always)]
        || fold(values),
    )
}

/// Whether any of `count` packed values is 0, and whether any has its top bit set.
#[inline]
pub(super) fn scan(packed: &[u8], count: usize, width: u32) -> (bool, bool) {
    /// For each width: how many values a load holds, and a 1 in the lowest bit of each.
    static LANES: [(usize, u64); WIDEST as usize + 1] = {
        let (mut lanes, mut width) = ([(0, 0); WIDEST as usize + 1], 1);
        while width < lanes.len() {
            let count = WIDEST as usize / width;
            lanes[width] = (count, ((1 << (count * width)) - 1) / ((1 << width) - 1));
            width += 1;
        }
        lanes
    };
    if !suits(packed, count, width) {
        let mut values = Unpacker::new(packed);
        let note = |(zero, all), value| (zero | (value == 0), all | value);
        let (zero, all) = (0..count).map(|_| values.next(width)).fold((false, 0), note);
        return (zero, all > mask(width) >> 1);
    }
    let (lanes, ones) = LANES[width as usize];
    // The last word overlaps the one before, so that no padding is taken for a value.
    let (step, last) = (lanes * width as usize, (count - lanes) * width as usize);
    let (mut zeros, mut all, mut bit) = (0, 0, 0);
    while bit < last + step {
        let word = bits_at(packed, bit.min(last));
        // Only a 0 borrows without having had its top bit.
        (zeros, all, bit) = (zeros | word.wrapping_sub(ones) & !word, all | word, bit + step);
    }
    let tops = ones << (width - 1);
    (zeros & tops != 0, all & tops != 0)
}

/// Sets each of `values` to `base` plus its packed offset, which must fit.
pub(super) fn unpack<W: Word>(packed: &[u8], width: u32, base: u64, values: &mut [W]) {
    combine(packed, width, values, move |_, offset| W::truncate(base.wrapping_add(offset)));
}

/// Raises each of `values` to `base` plus its packed offset, which must fit.
pub(super) fn raise<W: Word>(packed: &[u8], width: u32, base: u64, values: &mut [W]) {
    combine(packed, width, values, move |value, offset| {
        value.larger(W::truncate(base.wrapping_add(offset)))
    });
}

#[inline(always)]
fn combine<W: Word>(
    packed: &[u8],
    width: u32,
    values: &mut [W],
    with: impl Fn(W, u64) -> W + Copy,
) {
    #[inline(always)]
    fn words<const K: usize, W: Word>(
        packed: &[u8],
        width: u32,
        values: &mut [W],
        with: impl Fn(W, u64) -> W,
    ) {
        let (shifts, mask) =
            (array::from_fn::<_, K, _>(|lane| lane as u64 * u64::from(width)), mask(width));
        let ((groups, rest), mut bit) = (values.as_chunks_mut::<K>(), 0);
        for group in groups {
            let word = bits_at(packed, bit);
            *group = array::from_fn(|lane| with(group[lane], word >> shifts[lane] & mask));
            bit += K * width as usize;
        }
        for value in rest {
            *value = with(*value, bits_at(packed, bit) & mask);
            bit += width as usize;
        }
    }
    if !suits(packed, values.len(), width) {
        let mut offsets = Unpacker::new(packed);
        return values.iter_mut().for_each(|value| *value = with(*value, offsets.next(width)));
    }
    by_width!(width, words(packed, width, values, with));
}

/// Writes each value less `low` in `width` bits.
#[inline]
pub(super) fn pack<W: Word>(values: &[W], low: W, width: u32, out: &mut impl BufMut) {
    if values.len() < SHORT || width > WIDEST {
        return Packer::pack(values.iter().map(|&value| (value - low).into()), width, out);
    }
    let mut buffer = [0; BLOCK * 8];
    for block in values.chunks(BLOCK) {
        pack_block(block, low, width, &mut buffer);
        out.put_slice(&buffer[..packed_size(block.len(), width)]);
    }
}

#[inline(never)]
fn pack_block<W: Word>(values: &[W], low: W, width: u32, buffer: &mut [u8; BLOCK * 8]) {
    #[inline(always)]
    fn words<const K: usize, W: Word>(
        values: &[W],
        low: W,
        width: u32,
        buffer: &mut [u8; BLOCK * 8],
    ) {
        let (step, (groups, rest)) = (K * width as usize, values.as_chunks::<K>());
        let (mut bit, mut previous) = (0, 0u64);
        // Each store covers the byte that the word starts in, and so repeats the bits before it.
        let mut put = |word: u64| {
            let (at, fill) = ((bit / 8).min(BLOCK * 8 - 8), bit % 8);
            let bytes = (word << fill | previous >> 1 >> (63 - fill)).to_le_bytes();
            buffer[at..at + 8].copy_from_slice(&bytes);
            (bit, previous) = (bit + step, word.wrapping_shl(64 - step as u32));
        };
        let join = |values: &[W]| {
            values
                .iter()
                .rfold(0, |word: u64, &value| word << width | value.into().wrapping_sub(low.into()))
        };
        groups.iter().for_each(|group| put(join(group)));
        if !rest.is_empty() {
            put(join(rest));
        }
    }
    by_width!(width, words(values, low, width, buffer));
}

#[cfg(test)]
mod tests {
    use alloc::vec;
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn each_kernel_matches_its_plain_twin_at_every_width() {
        let mut state = 1u64;
        let mut random = move || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            state.rotate_left(32)
        };
        for (width, count) in (0..=64)
            .flat_map(|width| (1..70).chain([127, 128, 129, 300]).map(move |count| (width, count)))
        {
            // Few zeros and few top bits, so that any one value can decide the scan.
            let mut offsets: Vec<u64> =
                (0..count).map(|_| (random() & mask(width) >> 1).max(1) & mask(width)).collect();
            for special in [0, mask(width)] {
                let at = [0, count - 1, random() as usize % count, count][random() as usize % 4];
                offsets.get_mut(at).into_iter().for_each(|offset| *offset = special);
            }
            let (base, mut plain, mut packed) = (!mask(width) & random(), Vec::new(), Vec::new());
            let values: Vec<u64> = offsets.iter().map(|offset| base + offset).collect();
            Packer::pack(offsets.iter().copied(), width, &mut plain);
            pack(&values, base, width, &mut packed);
            assert_eq!(packed, plain);

            let has_top = offsets.iter().any(|&offset| offset > mask(width) >> 1);
            assert_eq!(scan(&packed, count, width), (offsets.contains(&0), has_top));
            let (mut unpacked, mut raised) = (vec![7; count], values.clone());
            unpack(&packed, width, base, &mut unpacked);
            assert_eq!(unpacked, values);
            raised.reverse();
            raise(&packed, width, base, &mut raised);
            assert!(
                raised
                    .into_iter()
                    .eq(values.iter().zip(values.iter().rev()).map(|(&a, &b)| a.max(b)))
            );
            assert_eq!(
                range(&values),
                (*values.iter().min().unwrap(), *values.iter().max().unwrap())
            );
        }
    }
}
