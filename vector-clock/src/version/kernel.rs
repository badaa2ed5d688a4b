//! The loops over counters, shaped so that the compiler vectorises them.
//!
//! `dispatch` needs them `#[inline(always)]`: otherwise they keep the baseline instructions.

use core::cmp::Ordering;

use logical_clock_core::Counter;
use logical_clock_core::internal::simd::dispatch;

/// Entries between two chances to stop early. Anything shorter is not worth a dispatch.
pub(crate) const BLOCK: usize = 16;

/// Which side has been seen to hold a larger counter than the other.
#[derive(Clone, Copy, Default, Debug, PartialEq, Eq)]
pub(crate) struct Ahead {
    pub left: bool,
    pub right: bool,
}

impl Ahead {
    #[inline]
    pub fn note<C: Counter>(&mut self, left: C, right: C) {
        self.left |= left > right;
        self.right |= right > left;
    }

    /// Gathers bits, not booleans, which the compiler would unpack one by one.
    #[inline(always)]
    fn note_all<C: Counter>(&mut self, left: &[C], right: &[C]) {
        let (mut left_bits, mut right_bits) = (C::zero(), C::zero());
        for (&left, &right) in left.iter().zip(right) {
            left_bits = left_bits | is_above(left, right);
            right_bits = right_bits | is_above(right, left);
        }
        self.left |= !left_bits.is_zero();
        self.right |= !right_bits.is_zero();
    }

    #[inline]
    pub fn both(self) -> bool {
        self.left && self.right
    }

    #[inline]
    pub fn order(self) -> Option<Ordering> {
        match (self.left, self.right) {
            (true, true) => None,
            (true, false) => Some(Ordering::Greater),
            (false, true) => Some(Ordering::Less),
            (false, false) => Some(Ordering::Equal),
        }
    }
}

/// Visits the start of each block until `visit` declines one, and returns how many
/// entries were covered. The last block overlaps the one before, so that none is short.
#[inline(always)]
fn blocks(length: usize, mut visit: impl FnMut(usize) -> bool) -> usize {
    let Some(last) = length.checked_sub(BLOCK) else { return 0 };
    let mut at = 0;
    while at < last {
        if !visit(at) {
            return at;
        }
        at += BLOCK;
    }
    if visit(last) { length } else { at }
}

#[inline]
fn block<T>(items: &[T], at: usize) -> &[T] {
    &items[at..at + BLOCK]
}

#[inline(always)]
fn same<I: Eq>(a: &[I], b: &[I]) -> bool {
    a.iter().zip(b).fold(true, |same, (a, b)| same & (a == b))
}

/// Not zero if `a > b`.
#[inline]
fn is_above<C: Counter>(a: C, b: C) -> C {
    if C::LIMIT < u64::MAX { a.max(b) ^ b } else { a.above(b) }
}

/// `min`, in a form that vectorises.
#[inline(always)]
pub(crate) fn smaller<C: Counter>(a: C, b: C) -> C {
    a - a.excess(b)
}

/// Sets each of `ours` to what `with` makes of it and its twin.
#[inline(always)]
fn combine<C: Counter>(ours: &mut [C], theirs: &[C], with: impl Fn(C, C) -> C) {
    for (ours, &theirs) in ours.iter_mut().zip(theirs) {
        *ours = with(theirs, *ours);
    }
}

/// Raises each of `ours` to its twin in `theirs`, which is as long.
#[inline]
pub(crate) fn join<C: Counter>(ours: &mut [C], theirs: &[C]) {
    if ours.len() < BLOCK {
        return combine(ours, theirs, C::larger);
    }
    dispatch(
        #[inline(always)]
        move || combine(ours, theirs, C::larger),
    );
}

/// The most that one of `theirs` is above its twin in `ours`, which is as long.
pub(crate) fn lead<C: Counter>(ours: &[C], theirs: &[C]) -> C {
    dispatch(
        #[inline(always)]
        move || {
            let mut lead = C::zero();
            for (&theirs, &ours) in theirs.iter().zip(ours) {
                lead = lead.max(theirs.saturating_sub(ours));
            }
            lead
        },
    )
}

/// The largest of `times`, or 0, and its place if no other is as large.
#[inline]
pub(crate) fn latest(times: &[u64]) -> (u64, Option<usize>) {
    #[inline(always)]
    fn scan(times: &[u64]) -> (u64, Option<usize>) {
        let latest = times.iter().fold(0, |latest, &time| latest.max(time));
        let (mut count, mut places) = (0usize, 0usize);
        for (at, &time) in times.iter().enumerate() {
            count += usize::from(time == latest);
            places |= if time == latest { at } else { 0 };
        }
        (latest, (count == 1).then_some(places))
    }
    if times.len() < BLOCK {
        return scan(times);
    }
    dispatch(
        #[inline(always)]
        move || scan(times),
    )
}

/// Compares counters of one length.
#[inline]
pub(crate) fn compare<C: Counter>(left: &[C], right: &[C]) -> Option<Ordering> {
    let mut ahead = Ahead::default();
    // Busy processes often differ both ways at once, which is quicker to see than to dispatch.
    if let (Some(left), Some(right)) = (left.first_chunk::<4>(), right.first_chunk::<4>()) {
        ahead.note_all(left, right);
        if ahead.both() {
            return None;
        }
    }
    if left.len() < BLOCK {
        let seen = if left.len() < 4 { 0 } else { 4 };
        ahead.note_all(&left[seen..], &right[seen..]);
        return ahead.order();
    }
    let mut ahead = Ahead::default();
    dispatch(
        #[inline(always)]
        move || {
            let right = &right[..left.len()];
            blocks(
                left.len(),
                #[inline(always)]
                |at| {
                    ahead.note_all(block(left, at), block(right, at));
                    !ahead.both()
                },
            );
            ahead.order()
        },
    )
}

/// Combines whole blocks for as long as both sides have the same ids. Returns how far it came.
#[inline(always)]
pub(crate) fn combine_shared<I: Eq, C: Counter>(
    (our_ids, ours): (&[I], &mut [C]),
    (their_ids, theirs): (&[I], &[C]),
    with: impl Fn(C, C) -> C + Copy,
) -> usize {
    let length = our_ids.len().min(their_ids.len());
    let (our_ids, their_ids) = (&our_ids[..length], &their_ids[..length]);
    let (ours, theirs) = (&mut ours[..length], &theirs[..length]);
    blocks(
        length,
        #[inline(always)]
        |at| {
            let shared = same(block(our_ids, at), block(their_ids, at));
            if shared {
                // The whole block is read first, so that the compiler need not fear overlap.
                let mut combined = [C::zero(); BLOCK];
                combined.copy_from_slice(block(theirs, at));
                combine(&mut combined, block(ours, at), with);
                ours[at..at + BLOCK].copy_from_slice(&combined);
            }
            shared
        },
    )
}

/// Compares whole blocks for as long as both sides have the same ids and may be
/// ordered. Returns how far it came, and what it saw.
#[inline(always)]
pub(crate) fn compare_shared<I: Eq, C: Counter>(
    (left_ids, left): (&[I], &[C]),
    (right_ids, right): (&[I], &[C]),
) -> (usize, Ahead) {
    let length = left_ids.len().min(right_ids.len());
    let (left_ids, right_ids) = (&left_ids[..length], &right_ids[..length]);
    let (left, right, mut ahead) = (&left[..length], &right[..length], Ahead::default());
    let done = blocks(
        length,
        #[inline(always)]
        |at| {
            let shared = same(block(left_ids, at), block(right_ids, at));
            if shared {
                ahead.note_all(block(left, at), block(right, at));
            }
            shared && !ahead.both()
        },
    );
    (done, ahead)
}
