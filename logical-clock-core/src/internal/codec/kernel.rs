//! The loops over a column's bits, several values to a word.
//!
//! [`Packer`] and [`Unpacker`] are their plain twins, and take the short and the very wide columns.

use super::bits::{Packer, Unpacker, packed_size};
use crate::BufMut;
use crate::internal::Word;
use crate::internal::simd::dispatch;

/// Anything shorter is not worth a dispatch.
const SHORT: usize = 24;
/// The widest value that one load always holds, though it starts seven bits into a byte.
const WIDEST: u32 = 57;
/// The words that are worked on together.
const BLOCK: usize = 32;

/// A block's values, in lanes of one, two, four or eight bytes.
type Lanes = [[u8; 8]; BLOCK];

/// Calls `kernel::<LANE, _>` with the narrowest lanes for which a word's values fit one load.
macro_rules! by_width {
    ($width:expr, $kernel:ident($($argument:expr),*)) => {
        dispatch(
            #[inline(always)]
            move || match $width {
                ..=8 => $kernel::<1, _>($($argument),*),
                9..=16 => $kernel::<2, _>($($argument),*),
                17..=30 => $kernel::<4, _>($($argument),*),
                _ => $kernel::<8, _>($($argument),*),
            },
        )
    };
}

/// The steps that move a word's packed values into their lanes, each by halving groups of them:
/// a mask for the lower half of every group, its width, and where the upper half belongs.
#[inline(always)]
fn steps<const LANE: usize>(
    width: u32,
) -> impl DoubleEndedIterator<Item = (u64, u32, u32)> + Clone {
    let step = |half: u32, groups: u64| {
        let bits = half / (8 * LANE as u32) * width;
        (groups * mask(bits), bits, half)
    };
    [step(32, 1), step(16, 1 << 32 | 1), step(8, 0x0001_0001_0001_0001)]
        .into_iter()
        .take(3 - LANE.ilog2() as usize)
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
#[inline]
pub(super) fn unpack<W: Word>(packed: &[u8], width: u32, base: u64, values: &mut [W]) {
    combine(packed, width, values, move |_, offset| W::truncate(base.wrapping_add(offset)));
}

/// Raises each of `values` to `base` plus its packed offset, which must fit.
#[inline]
pub(super) fn raise<W: Word>(packed: &[u8], width: u32, base: u64, values: &mut [W]) {
    combine(packed, width, values, move |value, offset| {
        value.larger(W::truncate(base.wrapping_add(offset)))
    });
}

#[inline]
fn combine<W: Word>(
    packed: &[u8],
    width: u32,
    values: &mut [W],
    with: impl Fn(W, u64) -> W + Copy,
) {
    // Three plain loops, because the compiler vectorises the last two only if they stand alone.
    #[inline(always)]
    fn blocks<const LANE: usize, W: Word>(
        packed: &[u8],
        width: u32,
        values: &mut [W],
        with: impl Fn(W, u64) -> W,
    ) {
        let (mut lanes, mut bit): (Lanes, _) = ([[0; 8]; BLOCK], 0);
        for block in values.chunks_mut(BLOCK * 8 / LANE) {
            let words = block.len().div_ceil(8 / LANE);
            for word in &mut lanes[..words] {
                *word = bits_at(packed, bit).to_le_bytes();
                bit += 8 / LANE * width as usize;
            }
            for word in &mut lanes {
                let spread =
                    |word: u64, (low, bits, half)| word & low | (word >> bits & low) << half;
                let whole = u64::from_le_bytes(*word) & mask(width * 8 / LANE as u32);
                *word = steps::<LANE>(width).fold(whole, spread).to_le_bytes();
            }
            for (value, lane) in block.iter_mut().zip(lanes.as_flattened().as_chunks::<LANE>().0) {
                let mut offset = [0; 8];
                offset[..LANE].copy_from_slice(lane);
                *value = with(*value, u64::from_le_bytes(offset));
            }
        }
    }
    if !suits(packed, values.len(), width) {
        let mut offsets = Unpacker::new(packed);
        return values.iter_mut().for_each(|value| *value = with(*value, offsets.next(width)));
    }
    by_width!(width, blocks(packed, width, values, with));
}

/// Writes each value less `low` in `width` bits.
#[inline]
pub(super) fn pack<W: Word>(values: &[W], low: W, width: u32, out: &mut impl BufMut) {
    if values.len() < SHORT || !(1..=WIDEST).contains(&width) {
        return Packer::pack(values.iter().map(|&value| (value - low).into()), width, out);
    }
    let (mut rest, mut buffer) = (values, [0; BLOCK * 8]);
    while !rest.is_empty() {
        let count = pack_block(rest, low, width, &mut buffer);
        out.put_slice(&buffer[..packed_size(count, width)]);
        rest = &rest[count..];
    }
}

/// Packs the first values, and says how many. Out of line, so that all kinds of output share it.
#[inline(never)]
fn pack_block<W: Word>(values: &[W], low: W, width: u32, buffer: &mut [u8; BLOCK * 8]) -> usize {
    #[inline(always)]
    fn block<const LANE: usize, W: Word>(
        values: &[W],
        low: W,
        width: u32,
        buffer: &mut [u8; BLOCK * 8],
    ) -> usize {
        let (count, mut lanes): (_, Lanes) = (values.len().min(BLOCK * 8 / LANE), [[0; 8]; BLOCK]);
        for (lane, &value) in
            lanes.as_flattened_mut().as_chunks_mut::<LANE>().0.iter_mut().zip(values)
        {
            lane.copy_from_slice(&(value - low).into().to_le_bytes()[..LANE]);
        }
        for word in &mut lanes {
            let close_up = |word: u64, (low, bits, half)| word & low | (word >> half & low) << bits;
            *word =
                steps::<LANE>(width).rev().fold(u64::from_le_bytes(*word), close_up).to_le_bytes();
        }
        let (step, mut bit, mut previous) = (8 / LANE * width as usize, 0, 0);
        for &word in &lanes[..count.div_ceil(8 / LANE)] {
            // Each store covers the byte that the word starts in, and so repeats the bits before it.
            let (word, at, fill) = (u64::from_le_bytes(word), bit / 8, bit % 8);
            let before =
                if LANE == 1 { 0 } else { previous >> (step - fill) % 64 & mask(fill as u32) };
            buffer[at..at + 8].copy_from_slice(&(word << fill | before).to_le_bytes());
            (bit, previous) = (bit + step, word);
        }
        count
    }
    by_width!(width, block(values, low, width, buffer))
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
