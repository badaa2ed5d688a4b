//! What two version vectors make together: their order, join and meet.

use core::cmp::Ordering;

use logical_clock_core::internal::id;
use logical_clock_core::{Causality, Counter, ProcessId};

use super::VersionVector;
use crate::kernel;

impl<I: ProcessId, C: Counter> VersionVector<I, C> {
    /// The exact relation of the two. O(n), and it stops as soon as they are concurrent.
    #[inline]
    pub fn compare(&self, other: &Self) -> Causality {
        self.partial_cmp(other).into()
    }

    /// A total order that puts causes first and is the same on every machine, for
    /// sorting and tie-breaks: by the sum of the counters, then entry by entry. O(n).
    pub fn total_cmp(&self, other: &Self) -> Ordering {
        let sum =
            |vector: &Self| vector.iter().map(|(_, count)| u128::from(count.into())).sum::<u128>();
        let entries = self.iter().zip(other).map(|(a, b)| id::order(a.0, b.0).then(a.1.cmp(&b.1)));
        // With equal sums and no zeros, neither can be a proper prefix of the other.
        entries.fold(sum(self).cmp(&sum(other)), Ordering::then)
    }

    /// Takes in all that `other` has seen: each counter becomes the larger of the two.
    /// O(n), and it allocates only to hold new ids.
    pub fn join(&mut self, other: &Self) {
        let (ids, counters) = (&self.ids[..], &mut self.counters[..]);
        let shared = kernel::join_shared((ids, counters), other.columns());
        let mut new = 0;
        walk(ids, &other.ids, shared, |pair| {
            match pair {
                Pair::Both(ours, theirs) => {
                    counters[ours] = counters[ours].max(other.counters[theirs])
                }
                Pair::Right(_) => new += 1,
                Pair::Left => {}
            }
            true
        });
        if new > 0 {
            self.adopt(other, new);
        }
    }

    /// Keeps only what `other` has seen too: their common past. O(n log n).
    ///
    /// The meet of every replica's vector is the stable frontier: the events that all have seen.
    pub fn meet(&mut self, other: &Self) {
        let mut kept = 0;
        for at in 0..self.len() {
            let counter = self.counters[at].min(other.get(&self.ids[at]));
            if !counter.is_zero() {
                self.ids.swap(kept, at);
                self.counters[kept] = counter;
                kept += 1;
            }
        }
        self.ids.truncate(kept);
        self.counters.truncate(kept);
    }

    /// The most that a counter would rise in a join with `other`.
    pub(crate) fn lead_of(&self, other: &Self) -> C {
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

    #[inline(always)]
    fn columns(&self) -> (&[I], &[C]) {
        (&self.ids, &self.counters)
    }

    /// Inserts the `new` entries that only `other` has, from the back, so that each of ours moves once.
    fn adopt(&mut self, other: &Self, new: usize) {
        let (their_ids, their_counters) = other.columns();
        let (mut ours, mut theirs) = (self.len(), other.len());
        // Any values will do for room: all are overwritten.
        self.ids.extend(their_ids[..new].iter().cloned());
        self.counters.extend_from_slice(&their_counters[..new]);
        let (ids, counters) = (&mut self.ids[..], &mut self.counters[..]);
        let mut end = ids.len();
        while end > ours {
            end -= 1;
            let order = match ours {
                0 => Ordering::Less,
                _ => id::order(&ids[ours - 1], &their_ids[theirs - 1]),
            };
            theirs -= usize::from(order.is_le());
            if order.is_lt() {
                ids[end].clone_from(&their_ids[theirs]);
                counters[end] = their_counters[theirs];
            } else {
                ours -= 1;
                ids.swap(end, ours);
                counters[end] = counters[ours];
            }
        }
    }
}

/// `None` means concurrent.
impl<I: ProcessId, C: Counter> PartialOrd for VersionVector<I, C> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let ((left_ids, left), (right_ids, right)) = (self.columns(), other.columns());
        let (shared, mut ahead) = kernel::compare_shared((left_ids, left), (right_ids, right));
        if !ahead.both() {
            walk(left_ids, right_ids, shared, |pair| {
                match pair {
                    Pair::Both(ours, theirs) => ahead.note(left[ours], right[theirs]),
                    Pair::Left => ahead.left = true,
                    Pair::Right(_) => ahead.right = true,
                }
                !ahead.both()
            });
        }
        ahead.order()
    }
}

/// Where an id stands in two sorted lists.
enum Pair {
    Both(usize, usize),
    Left,
    Right(usize),
}

/// Visits each id of either list, from position `start` in both, while `visit` says to go on.
#[inline(always)]
fn walk<I: ProcessId>(left: &[I], right: &[I], start: usize, mut visit: impl FnMut(Pair) -> bool) {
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
