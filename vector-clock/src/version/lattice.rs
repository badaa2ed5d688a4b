//! What two version vectors make together: their order, join and meet.

use core::cmp::Ordering;

use logical_clock_core::internal::id;
use logical_clock_core::internal::simd::dispatch;
use logical_clock_core::{Causality, Counter, ProcessId};

use super::VersionVector;
use crate::version::kernel::{self, Ahead, BLOCK};

impl<I: ProcessId, C: Counter> VersionVector<I, C> {
    /// The exact relation of the two. O(n), and it stops as soon as they are concurrent.
    #[inline]
    pub fn compare(&self, other: &Self) -> Causality {
        Causality::from_exact(self.partial_cmp(other))
    }

    /// A total order that puts causes first and is the same on every machine, for
    /// sorting and tie-breaks: by the sum of the counters, then entry by entry. O(n).
    pub fn total_cmp(&self, other: &Self) -> Ordering {
        let entries = self.iter().zip(other).map(|(a, b)| id::order(a.0, b.0).then(a.1.cmp(&b.1)));
        // With equal sums and no zeros, neither can be a proper prefix of the other.
        entries.fold(self.event_count().cmp(&other.event_count()), Ordering::then)
    }

    /// Takes in all that `other` has seen: each counter becomes the larger of the two.
    /// O(n), and it allocates only to hold new ids.
    #[inline]
    pub fn join(&mut self, other: &Self) {
        if other.len() < BLOCK {
            let (their_ids, theirs) = other.columns();
            let mut shared = 0;
            for ((id, ours), entry) in
                self.ids.iter().zip(&mut self.counters).zip(their_ids.iter().zip(theirs))
            {
                if id != entry.0 {
                    break;
                }
                (*ours, shared) = (*entry.1.max(ours), shared + 1);
            }
            if shared < their_ids.len() {
                self.join_few(shared, other);
            }
            return;
        }
        dispatch(
            #[inline(always)]
            move || {
                let shared = kernel::combine_shared(
                    (&self.ids, &mut self.counters),
                    other.columns(),
                    C::larger,
                );
                if shared < other.len() {
                    self.join_from(shared, other);
                }
            },
        );
    }

    /// Keeps only what `other` has seen too: their common past. O(n).
    ///
    /// The meet of every replica's vector is what all have seen. That does not make it safe to drop
    /// tombstones: a concurrent operation may be in flight. See [`StabilityTracker`](crate::StabilityTracker).
    pub fn meet(&mut self, other: &Self) {
        let shared = dispatch(
            #[inline(always)]
            || {
                kernel::combine_shared(
                    (&self.ids, &mut self.counters),
                    other.columns(),
                    kernel::smaller,
                )
            },
        );
        if shared < self.len() {
            let mut theirs = other.lookup_in_order();
            self.retain_mut(|id, counter| {
                *counter = theirs(id).min(*counter);
                !counter.is_zero()
            });
        }
    }

    /// The most that a counter would rise in a join with `other`.
    pub(crate) fn lead_of(&self, other: &Self) -> C {
        if self.len() >= BLOCK && self.ids[..] == other.ids[..] {
            return kernel::lead(&self.counters, &other.counters);
        }
        let mut lead = C::zero();
        walk(&self.ids, &other.ids, 0, |pair| {
            lead = lead.max(match pair {
                Pair::Both(ours, theirs) => {
                    other.counters[theirs].saturating_sub(self.counters[ours])
                }
                Pair::Right(theirs) => other.counters[theirs],
                Pair::Left => C::zero(),
            });
            true
        });
        lead
    }

    /// The ids and counters, visibly of one length, which saves a bounds check on each.
    #[inline(always)]
    pub(super) fn columns(&self) -> (&[I], &[C]) {
        (&self.ids, &self.counters[..self.ids.len()])
    }

    /// Compares entry by entry, from a position up to which both have the same ids.
    #[inline(never)]
    fn compare_from(&self, start: usize, other: &Self, mut ahead: Ahead) -> Option<Ordering> {
        let ((left_ids, left), (right_ids, right)) = (self.columns(), other.columns());
        walk(left_ids, right_ids, start, |pair| {
            match pair {
                Pair::Both(l, r) => ahead.note(left[l], right[r]),
                Pair::Left => ahead.left = true,
                Pair::Right(_) => ahead.right = true,
            }
            !ahead.both()
        });
        ahead.order()
    }
}

/// `None` means concurrent.
impl<I: ProcessId, C: Counter> PartialOrd for VersionVector<I, C> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self.len() < BLOCK {
            return self.compare_from(0, other, Ahead::default());
        }
        dispatch(
            #[inline(always)]
            move || {
                let (shared, ahead) = kernel::compare_shared(self.columns(), other.columns());
                if ahead.both() || (shared == self.len() && shared == other.len()) {
                    return ahead.order();
                }
                self.compare_from(shared, other, ahead)
            },
        )
    }
}

/// Where an id stands in two sorted lists.
pub(super) enum Pair {
    Both(usize, usize),
    Left,
    Right(usize),
}

/// Visits each id of either list, from position `start` in both, while `visit` says to go on.
#[inline(always)]
pub(super) fn walk<I: ProcessId>(
    left: &[I],
    right: &[I],
    start: usize,
    mut visit: impl FnMut(Pair) -> bool,
) {
    let (mut l, mut r) = (start, start);
    while l < left.len() && r < right.len() {
        let go_on = if left[l] == right[r] {
            (l, r) = (l + 1, r + 1);
            visit(Pair::Both(l - 1, r - 1))
        } else if id::order(&left[l], &right[r]).is_lt() {
            l += 1;
            visit(Pair::Left)
        } else {
            r += 1;
            visit(Pair::Right(r - 1))
        };
        if !go_on {
            return;
        }
    }
    let _ = (l..left.len()).all(|_| visit(Pair::Left))
        && (r..right.len()).all(|r| visit(Pair::Right(r)));
}
