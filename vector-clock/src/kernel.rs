//! The loops over counters, shaped so that the compiler vectorises them.

use core::cmp::Ordering;

use logical_clock_core::Counter;
use logical_clock_core::internal::simd::dispatch;

/// Entries between two chances to stop early. Anything shorter is not worth a dispatch.
const BLOCK: usize = 16;

/// Which side has been seen to hold a larger counter than the other.
#[derive(Clone, Copy, Default, Debug, PartialEq, Eq)]
pub(crate) struct Ahead {
    pub left: bool,
    pub right: bool,
}

impl Ahead {
    #[inline(always)]
    pub fn note<C: Counter>(&mut self, left: C, right: C) {
        self.left |= left > right;
        self.right |= right > left;
    }

    #[inline(always)]
    fn note_all<C: Counter>(&mut self, left: &[C], right: &[C]) {
        left.iter().zip(right).for_each(|(&left, &right)| self.note(left, right));
    }

    #[inline(always)]
    pub fn both(self) -> bool {
        self.left && self.right
    }

    #[inline(always)]
    pub fn order(self) -> Option<Ordering> {
        (!self.both()).then(|| self.left.cmp(&self.right))
    }
}

/// Visits the start of each block until `visit` declines one, and returns how many
/// entries were covered. The last block overlaps the one before, so that none is short.
#[inline(always)]
fn blocks(length: usize, size: usize, mut visit: impl FnMut(usize) -> bool) -> usize {
    let mut done = 0;
    while done < length {
        let start = done.min(length - size);
        if !visit(start) {
            break;
        }
        done = start + size;
    }
    done
}

#[inline(always)]
fn same<I: Eq>(a: &[I], b: &[I]) -> bool {
    a.iter().zip(b).fold(true, |same, (a, b)| same & (a == b))
}

#[inline(always)]
fn raise<C: Counter>(ours: &mut [C], theirs: &[C]) {
    for (ours, &theirs) in ours.iter_mut().zip(theirs) {
        *ours = theirs.max(*ours);
    }
}

/// Raises each of `ours` to its twin in `theirs`.
#[inline]
pub(crate) fn join<C: Counter>(ours: &mut [C], theirs: &[C]) {
    if ours.len() < BLOCK {
        return raise(ours, theirs);
    }
    dispatch(
        #[inline(always)]
        || raise(ours, theirs),
    );
}

/// Compares counters of one length.
#[inline]
pub(crate) fn compare<C: Counter>(left: &[C], right: &[C]) -> Option<Ordering> {
    const SIZE: usize = 4 * BLOCK;
    let mut ahead = Ahead::default();
    if left.len() < BLOCK {
        ahead.note_all(left, right);
        return ahead.order();
    }
    dispatch(
        #[inline(always)]
        move || {
            let (left_blocks, left_rest) = left.as_chunks::<SIZE>();
            let (right_blocks, right_rest) = right.as_chunks::<SIZE>();
            for (left, right) in left_blocks.iter().zip(right_blocks) {
                ahead.note_all(left, right);
                if ahead.both() {
                    return None;
                }
            }
            ahead.note_all(left_rest, right_rest);
            ahead.order()
        },
    )
}

/// Joins whole blocks for as long as both sides have the same ids. Returns how far it came.
#[inline]
pub(crate) fn join_shared<I: Eq, C: Counter>(
    (our_ids, ours): (&[I], &mut [C]),
    (their_ids, theirs): (&[I], &[C]),
) -> usize {
    let length = ours.len().min(theirs.len());
    if length < BLOCK {
        return 0;
    }
    dispatch(
        #[inline(always)]
        move || {
            let (our_ids, their_ids) = (&our_ids[..length], &their_ids[..length]);
            blocks(
                length,
                BLOCK,
                #[inline(always)]
                |at| {
                    let shared = same(&our_ids[at..][..BLOCK], &their_ids[at..][..BLOCK]);
                    if shared {
                        raise(&mut ours[at..][..BLOCK], &theirs[at..][..BLOCK]);
                    }
                    shared
                },
            )
        },
    )
}

/// Compares whole blocks for as long as both sides have the same ids and may be
/// ordered. Returns how far it came, and what it saw.
#[inline]
pub(crate) fn compare_shared<I: Eq, C: Counter>(
    (left_ids, left): (&[I], &[C]),
    (right_ids, right): (&[I], &[C]),
) -> (usize, Ahead) {
    let length = left.len().min(right.len());
    let mut ahead = Ahead::default();
    if length < BLOCK {
        return (0, ahead);
    }
    dispatch(
        #[inline(always)]
        move || {
            let (left_ids, right_ids) = (&left_ids[..length], &right_ids[..length]);
            let done = blocks(
                length,
                BLOCK,
                #[inline(always)]
                |at| {
                    let shared = same(&left_ids[at..][..BLOCK], &right_ids[at..][..BLOCK]);
                    if shared {
                        ahead.note_all(&left[at..][..BLOCK], &right[at..][..BLOCK]);
                    }
                    shared && !ahead.both()
                },
            );
            (done, ahead)
        },
    )
}
