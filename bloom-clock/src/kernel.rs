//! The loops over offsets, shaped so that the compiler vectorises them.
//!
//! Two stamps are brought to one base by lowering the offsets of the one with the
//! lower base, stopping at 0: a cell below the other's base is below all its cells.

use logical_clock_core::internal::Word;
use logical_clock_core::internal::simd::dispatch;

/// Offsets between two chances to stop early.
const BLOCK: usize = 64;

/// `by`, or the lane's maximum, which lowers every offset to 0 just the same.
#[inline(always)]
fn shift<L: Word>(by: u64) -> L {
    L::truncate(by.min(L::LIMIT))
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
            let theirs = A::truncate(theirs.saturating_sub(their_shift).into());
            *ours = ours.saturating_sub(our_shift).max(theirs);
            lowest.min(*ours)
        })
    }
    run::<A, B, _>(
        ours.len(),
        #[inline(always)]
        move || span(ours, shift(our_shift), theirs, shift(their_shift)),
    )
}

/// Whether each of `low`, lowered by `by`, is at most its twin in `high`.
#[inline(always)]
pub(crate) fn covered<A: Word, B: Word>(low: &[A], by: u64, high: &[B]) -> bool {
    #[inline(always)]
    fn span<A: Word, B: Word>(low: &[A], by: A, high: &[B]) -> bool {
        low.iter()
            .zip(high)
            .fold(true, |all, (low, &high)| all & (low.saturating_sub(by).into() <= high.into()))
    }
    run::<A, B, _>(
        low.len(),
        #[inline(always)]
        move || {
            let by = shift(by);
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

#[inline(always)]
pub(crate) fn lowest<L: Word>(offsets: &[L]) -> L {
    offsets.iter().fold(L::max_value(), |lowest, &offset| lowest.min(offset))
}

#[inline(always)]
pub(crate) fn highest<L: Word>(offsets: &[L]) -> L {
    offsets.iter().fold(L::zero(), |highest, &offset| highest.max(offset))
}

/// Lowers every offset by `by`, which none is below.
#[inline(always)]
pub(crate) fn lower<L: Word>(offsets: &mut [L], by: L) {
    offsets.iter_mut().for_each(|offset| *offset = *offset - by);
}

/// Where the first 0 is.
#[inline(always)]
pub(crate) fn find_zero<L: Word>(offsets: &[L]) -> Option<usize> {
    let blocks = offsets.as_chunks::<16>().0;
    let start = 16
        * blocks
            .iter()
            .take_while(|block| block.iter().fold(true, |all, at| all & !at.is_zero()))
            .count();
    offsets[start..].iter().position(L::is_zero).map(|at| start + at)
}
