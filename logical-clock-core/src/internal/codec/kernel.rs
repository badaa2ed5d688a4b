//! The loops over a column's bits, several values to a word.
//!
//! [`Packer`] and [`Values::each`] are their plain twins, and take the short and the very wide columns.

use super::bits::{Packer, Values, mask, packed_size};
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

/// Calls `kernel::<LANE, ..>` with the narrowest lanes for which a word's values fit one load.
macro_rules! by_width {
    ($width:expr, $kernel:ident$(::<$word:ty>)?($($argument:expr),*)) => {
        dispatch(
            #[inline(always)]
            move || match $width {
                ..=8 => $kernel::<1, $($word)?>($($argument),*),
                9..=16 => $kernel::<2, $($word)?>($($argument),*),
                17..=30 => $kernel::<4, $($word)?>($($argument),*),
                _ => $kernel::<8, $($word)?>($($argument),*),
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

/// At least 57 bits from `bit` on, or all that are left of at least eight bytes.
#[inline]
fn bits_at(packed: &[u8], bit: usize) -> u64 {
    let start = (bit / 8).min(packed.len() - 8);
    let word =
        packed[start..].first_chunk().expect("it starts eight bytes before the end, or earlier");
    u64::from_le_bytes(*word) >> (bit - 8 * start)
}

/// Visits the first `count` words of values, from the one at `start`, which begins a byte.
/// Bits above a word's values are left as they come.
#[inline(always)]
fn read_words<const LANE: usize>(
    packed: &[u8],
    width: u32,
    start: usize,
    count: usize,
    mut visit: impl FnMut(usize, u64),
) {
    // Eight values fill whole bytes, so each such group has its words in the same places.
    let (width, step) =
        (width.min(8 * LANE as u32) as usize, 8 / LANE * width.min(8 * LANE as u32) as usize);
    let (mut rest, mut done) = (&packed[start * step / 8..], 0);
    while done + LANE <= count && rest.len() >= 8 * LANE {
        for word in 0..LANE {
            let bytes = rest[word * step / 8..]
                .first_chunk()
                .expect("a word starts within its lane's bytes");
            visit(done + word, u64::from_le_bytes(*bytes) >> (word * step % 8));
        }
        (rest, done) = (&rest[width..], done + LANE);
    }
    for word in done..count {
        visit(word, bits_at(packed, (start + word) * step));
    }
}

/// Whether the kernels can read these values.
#[inline]
fn suits(packed: Values<'_>, count: usize) -> bool {
    let Values { bytes: packed, width, .. } = packed;
    count >= SHORT && packed.len() >= 8 && width <= WIDEST && packed.len() <= usize::MAX / 8
}

/// The smallest and the largest value.
#[inline(always)]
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
        move || fold(values),
    )
}

/// What shows whether packed offsets are canonical.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Seen {
    pub zero: bool,
    pub top_bit: bool,
}

/// Visits each value, one by one.
#[inline(always)]
fn scan_plainly(packed: Values<'_>, count: usize, mut visit: impl FnMut(usize, u64)) -> Seen {
    let (mut low, mut all) = (u64::MAX, 0);
    packed.each(count, |at, value| {
        (low, all) = (low.min(value), all | value);
        visit(at, value);
    });
    Seen { zero: low == 0, top_bit: all > mask(packed.width) >> 1 }
}

/// Looks at `count` packed values without unpacking them.
#[inline(always)]
pub(super) fn scan(packed: Values<'_>, count: usize) -> Seen {
    if !suits(packed, count) {
        return scan_plainly(packed, count, |_, _| {});
    }
    scan_long(packed.bytes, count, packed.width)
}

#[inline(never)]
fn scan_long(packed: &[u8], count: usize, width: u32) -> Seen {
    #[inline(always)]
    fn words<const LANE: usize>(packed: &[u8], count: usize, width: u32) -> Seen {
        let ones = steps::<LANE>(width).fold(1u64, |ones, (_, bits, _)| ones | ones << bits);
        let (mut zeros, mut all) = (0, 0);
        // Only a 0 borrows without having had its top bit.
        let zeros_in = |word: u64| word.wrapping_sub(ones) & !word;
        let (whole, left) = (count / (8 / LANE), (count % (8 / LANE)) as u32);
        read_words::<LANE>(packed, width, 0, whole, |_, word| {
            (zeros, all) = (zeros | zeros_in(word), all | word)
        });
        if left > 0 {
            let word = bits_at(packed, (count - left as usize) * width as usize);
            (zeros, all) = (zeros | zeros_in(word) & mask(left * width), all | word);
        }
        let tops = ones << (width - 1);
        Seen { zero: zeros & tops != 0, top_bit: all & tops != 0 }
    }
    by_width!(width, words(packed, count, width))
}

/// Sets each of `values` to `base` plus its packed offset, wrapping.
#[inline(always)]
pub(super) fn unpack<W: Word>(packed: Values<'_>, base: u64, values: &mut [W]) -> Seen {
    let Values { bytes, width, .. } = packed;
    if !suits(packed, values.len()) {
        // Not for vectors, but for the faster shifts that come with them.
        return dispatch(
            #[inline(always)]
            move || {
                scan_plainly(Values::new(bytes, width), values.len(), |at, offset| {
                    values[at] = W::low_bits_of(base.wrapping_add(offset))
                })
            },
        );
    }
    unpack_long(bytes, width, base, values)
}

#[inline(never)]
fn unpack_long<W: Word>(packed: &[u8], width: u32, base: u64, values: &mut [W]) -> Seen {
    combine_long(packed, width, values, move |_, offset| W::low_bits_of(base.wrapping_add(offset)));
    scan_long(packed, values.len(), width)
}

/// Sets each of `values` to what `with` makes of it and its packed offset.
#[inline(always)]
pub(super) fn combine<W: Word>(
    packed: Values<'_>,
    values: &mut [W],
    with: impl Fn(W, u64) -> W + Copy,
) {
    if !suits(packed, values.len()) {
        return packed.each(values.len(), |at, offset| values[at] = with(values[at], offset));
    }
    combine_long(packed.bytes, packed.width, values, with);
}

#[inline(never)]
fn combine_long<W: Word>(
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
        let mut lanes: Lanes = [[0; 8]; BLOCK];
        for (at, block) in values.chunks_mut(BLOCK * 8 / LANE).enumerate() {
            let words = block.len().div_ceil(8 / LANE).min(BLOCK);
            read_words::<LANE>(packed, width, at * BLOCK, words, |at, word| {
                lanes[at % BLOCK] = word.to_le_bytes()
            });
            for word in &mut lanes[..words.next_multiple_of(8)] {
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
    by_width!(width, blocks::<W>(packed, width, values, with));
}

/// Writes each value less `low` in `width` bits.
#[inline(always)]
pub(super) fn pack<W: Word>(values: &[W], low: W, width: u32, out: &mut impl BufMut) {
    if values.len() < SHORT || !(1..=WIDEST).contains(&width) {
        return Packer::pack(values.iter().map(|&value| (value - low).into()), width, out);
    }
    pack_long(values, low, width, out);
}

fn pack_long<W: Word>(mut values: &[W], low: W, width: u32, out: &mut impl BufMut) {
    let mut buffer = [0; BLOCK * 8];
    while !values.is_empty() {
        let count = pack_block(values, low, width, &mut buffer);
        out.put_slice(&buffer[..packed_size(count, width)]);
        values = &values[count..];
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
        let used = &mut lanes.as_chunks_mut::<4>().0[..count.div_ceil(32 / LANE)];
        let narrow = |lanes: &mut [[u8; 8]; 4], values: &[W]| {
            for (lane, &value) in
                lanes.as_flattened_mut().as_chunks_mut::<LANE>().0.iter_mut().zip(values)
            {
                lane.copy_from_slice(&(value - low).into().to_le_bytes()[..LANE]);
            }
        };
        // A register at a time, since a wide load must wait for narrower stores before it.
        let whole = values[..count].chunks_exact(32 / LANE);
        if let Some(last) = used.get_mut(whole.len()) {
            narrow(last, whole.remainder());
        }
        used.iter_mut().zip(whole).for_each(|(lanes, values)| narrow(lanes, values));
        for word in used.as_flattened_mut() {
            let close_up = |word: u64, (low, bits, half)| word & low | (word >> half & low) << bits;
            *word =
                steps::<LANE>(width).rev().fold(u64::from_le_bytes(*word), close_up).to_le_bytes();
        }
        let (width, step) =
            (width.min(8 * LANE as u32) as usize, 8 / LANE * width.min(8 * LANE as u32) as usize);
        for (at, group) in lanes.as_chunks::<LANE>().0.iter().take(count.div_ceil(8)).enumerate() {
            let (bytes, mut previous) = (&mut buffer[at * width..][..8 * LANE], 0u64);
            for (at, &word) in group.iter().enumerate() {
                // Each store covers the byte that the word starts in, and so repeats the bits before it.
                let (word, fill) = (u64::from_le_bytes(word), at * step % 8);
                let before = previous >> 1 >> (step - fill - 1);
                bytes[at * step / 8..][..8].copy_from_slice(&(word << fill | before).to_le_bytes());
                previous = word;
            }
        }
        count
    }
    by_width!(width, block::<W>(values, low, width, buffer))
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
            let seen = Seen { zero: offsets.contains(&0), top_bit: has_top };
            let packed = Values::new(&packed, width);
            assert!((0..count).map(|at| packed.get(at)).eq(offsets.iter().copied()));
            assert_eq!(scan(packed, count), seen);
            let (mut unpacked, mut raised) = (vec![7; count], values.clone());
            assert_eq!(unpack(packed, base, &mut unpacked), seen);
            assert_eq!(unpacked, values);
            raised.reverse();
            combine(packed, &mut raised, |value, offset| value.larger(base + offset));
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
