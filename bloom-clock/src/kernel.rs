//! The loops over offsets, shaped so that the compiler vectorises them.
//!
//! `dispatch` needs them `#[inline(always)]`: otherwise they keep the baseline instructions.
//!
//! Two stamps are brought to one base by lowering the offsets of the one with the
//! lower base, stopping at 0: a cell below the other's base is below all its cells.

use logical_clock_core::internal::Word;
use logical_clock_core::internal::column::Packed;
use logical_clock_core::internal::simd::dispatch;

/// Offsets between two chances to stop early.
const BLOCK: usize = 64;

/// `value`, or the lane's maximum: taken from an offset, either leaves 0.
#[inline]
pub(crate) fn capped<L: Word>(value: u64) -> L {
    L::low_bits_of(value.min(L::LIMIT))
}

/// Mixed widths are rare, and short runs not worth a dispatch.
#[inline(always)]
fn run<A: Word, B: Word, R>(length: usize, kernel: impl FnOnce() -> R) -> R {
    if A::LIMIT == B::LIMIT && length >= BLOCK { dispatch(kernel) } else { kernel() }
}

/// Sets each of `ours` to the larger of the pair, once both are lowered, and returns
/// the smallest result. The results must fit an `A`.
#[inline(always)]
pub(crate) fn join<A: Word, B: Word>(
    ours: &mut [A],
    our_shift: u64,
    theirs: &[B],
    their_shift: u64,
) -> A {
    #[inline(always)]
    fn span<A: Word, B: Word>(ours: &mut [A], our_shift: A, theirs: &[B], their_shift: B) -> A {
        ours.iter_mut().zip(theirs).fold(A::max_value(), |lowest, (ours, theirs)| {
            let theirs = A::low_bits_of(theirs.saturating_sub(their_shift).into());
            *ours = ours.saturating_sub(our_shift).max(theirs);
            lowest.min(*ours)
        })
    }
    run::<A, B, _>(
        ours.len(),
        #[inline(always)]
        move || span(ours, capped(our_shift), theirs, capped(their_shift)),
    )
}

/// As [`join`] with offsets that are still packed, and then lowers the results to start at 0.
#[inline]
pub(crate) fn join_packed<L: Word>(
    ours: &mut [L],
    our_shift: u64,
    theirs: &Packed<'_>,
    their_shift: u64,
) -> u64 {
    let (our_shift, their_shift) = (capped::<L>(our_shift), capped::<L>(their_shift));
    theirs.combine(ours, move |ours, theirs| {
        ours.saturating_sub(our_shift).max(L::low_bits_of(theirs).saturating_sub(their_shift))
    });
    let lowest = ours.iter().copied().fold(L::max_value(), L::min);
    if !lowest.is_zero() {
        lower(ours, lowest);
    }
    lowest.into()
}

/// Whether each of `low`, lowered by `by`, is at most its twin in `high`.
#[inline(always)]
pub(crate) fn covered<A: Word, B: Word>(low: &[A], by: u64, high: &[B]) -> bool {
    #[inline(always)]
    fn span<A: Word, B: Word>(low: &[A], by: A, high: &[B]) -> bool {
        // Gathers bits, not booleans, which the compiler would unpack one by one.
        let excess =
            |(low, &high): (&A, &B)| low.saturating_sub(by).saturating_sub(capped(high.into()));
        low.iter().zip(high).map(excess).fold(A::zero(), |all, bits| all | bits).is_zero()
    }
    run::<A, B, _>(
        low.len(),
        #[inline(always)]
        move || {
            let by = capped(by);
            let (low_blocks, low_rest) = low.as_chunks::<BLOCK>();
            let (high_blocks, high_rest) = high.as_chunks::<BLOCK>();
            for (low, high) in low_blocks.iter().zip(high_blocks) {
                if !span(low, by, high) {
                    return false;
                }
            }
            span(low_rest, by, high_rest)
        },
    )
}

/// The lowest and the highest.
#[inline]
pub(crate) fn range<L: Word>(offsets: &[L]) -> (L, L) {
    offsets.iter().fold((L::max_value(), L::zero()), |(low, high), &at| (low.min(at), high.max(at)))
}

/// Lowers every offset by `by`, which none is below.
#[inline]
pub(crate) fn lower<L: Word>(offsets: &mut [L], by: L) {
    offsets.iter_mut().for_each(|offset| *offset = *offset - by);
}

/// Where the first 0 is.
#[inline]
pub(crate) fn find_zero<L: Word>(offsets: &[L]) -> Option<usize> {
    let blocks = offsets.as_chunks::<16>().0;
    let start = 16
        * blocks
            .iter()
            .take_while(|block| block.iter().fold(true, |all, at| all & !at.is_zero()))
            .count();
    offsets[start..].iter().position(L::is_zero).map(|at| start + at)
}

#[cfg(test)]
mod tests {
    /// A wrong answer would only make ticks slow, so no other test would notice.
    #[test]
    fn find_zero_finds_the_first() {
        for length in 0..70 {
            for first in 0..=length {
                let offsets: alloc::vec::Vec<u8> =
                    (0..length).map(|at| u8::from(at != first && at != first + 2)).collect();
                assert_eq!(super::find_zero(&offsets), (first < length).then_some(first));
            }
        }
    }
}
