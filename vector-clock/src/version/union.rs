//! The join of vectors whose ids differ.

use alloc::vec::Vec;
use core::cmp::Ordering;
use core::hint::select_unpredictable;
use core::mem::needs_drop;

use logical_clock_core::internal::{Inline, id};
use logical_clock_core::{Counter, ProcessId};

use super::VersionVector;
use super::kernel::BLOCK;
use super::lattice::{Pair, walk};

impl<I: ProcessId, C: Counter> VersionVector<I, C> {
    /// Joins entry by entry, from a position up to which both have the same ids.
    #[inline(never)]
    pub(super) fn join_from(&mut self, start: usize, other: &Self) {
        if other.len() < self.len() / BLOCK {
            return self.join_few(0, other);
        }
        self.join_many(start, other);
    }

    fn join_many(&mut self, start: usize, other: &Self) {
        // One pass with room for all their ids beats counting the new ones first, where entries
        // are many and mere copies.
        if !needs_drop::<I>() && other.len() >= 2 * BLOCK {
            if let (1.., last_shared) = self.raise_shared::<true>(start, other) {
                self.interleave(other, last_shared);
            }
        } else if let (new @ 1.., _) = self.raise_shared::<false>(start, other) {
            self.adopt(other, new);
        }
    }

    /// Joins the entries that both have, perhaps only until the first that is new to us. Returns
    /// how many were new, and where the last shared one stands on each side.
    #[inline]
    fn raise_shared<const UNTIL_NEW: bool>(
        &mut self,
        start: usize,
        other: &Self,
    ) -> (usize, (usize, usize)) {
        let (their_ids, theirs) = other.columns();
        let ours = &mut self.counters[..self.ids.len()];
        let (mut new, mut last_shared) = (0, (start, start));
        walk(&self.ids, their_ids, start, |pair| {
            match pair {
                Pair::Both(l, r) => (ours[l], last_shared) = (ours[l].max(theirs[r]), (l, r)),
                Pair::Right(_) => new += 1,
                Pair::Left => {}
            }
            !UNTIL_NEW || new == 0
        });
        (new, last_shared)
    }

    /// Joins a short vector, or a far shorter one, by looking its ids up and inserting the new ones.
    #[inline(never)]
    pub(super) fn join_few(&mut self, start: usize, other: &Self) {
        let (mut next, mut inserted) = (start, 0);
        let (their_ids, theirs) = other.columns();
        for (id, &counter) in their_ids.iter().zip(theirs).skip(start) {
            let ids = &self.ids[next..];
            let found = match ids.first() {
                Some(ours) if ours == id => Ok(0),
                _ => ids.binary_search_by(|ours| id::order(ours, id)),
            };
            let (Ok(ahead) | Err(ahead)) = found;
            let at = next + ahead;
            if found.is_ok() {
                let ours = &mut self.counters[at];
                *ours = counter.max(*ours);
            } else if inserted < BLOCK {
                self.ids.insert(at, id.clone());
                self.counters.insert(at, counter);
                inserted += 1;
            } else {
                // Each insertion moves all later entries, so many would take quadratic time.
                return self.join_many(0, other);
            }
            next = at + 1;
        }
    }

    /// Inserts the `new` entries that only `other` has, from the back, so that each of ours moves once.
    #[inline(never)]
    fn adopt(&mut self, other: &Self, mut new: usize) {
        let (their_ids, theirs) = other.columns();
        let mut unmoved = self.len();
        // Any values will do for room: all are overwritten.
        self.ids.extend(their_ids[..new].iter().cloned());
        self.counters.extend(theirs[..new].iter().copied());
        let (ids, counters) = (&mut self.ids[..], &mut self.counters[..]);
        for (id, &counter) in their_ids.iter().zip(theirs).rev() {
            let mut order = Ordering::Less;
            while let Some(last) = unmoved.checked_sub(1) {
                order = if ids[last] == *id { Ordering::Equal } else { id::order(&ids[last], id) };
                if order.is_lt() {
                    break;
                }
                ids.swap(last, last + new);
                counters[last + new] = counters[last];
                unmoved = last;
                if order.is_eq() {
                    break;
                }
            }
            if order.is_ne() {
                new -= 1;
                ids[unmoved + new].clone_from(id);
                counters[unmoved + new] = counter;
                if new == 0 {
                    return;
                }
            }
        }
    }

    /// Opens a gap at our entry `at`, and merges forwards into it with their entries `from` there on.
    #[inline(never)]
    fn interleave(&mut self, other: &Self, (at, from): (usize, usize)) {
        let (their_ids, theirs) = (&other.ids[from..], &other.counters[from..]);
        // Any values will do for room: all are overwritten or cut off.
        insert(&mut self.ids, at, their_ids);
        insert(&mut self.counters, at, theirs);
        let (ids, counters) = (&mut self.ids[at..], &mut self.counters[at..]);
        let [mut done, mut l, mut r] = merge_without_branches((ids, counters), (their_ids, theirs));
        while l < ids.len() || r < their_ids.len() {
            let order = match (ids.get(l), their_ids.get(r)) {
                (Some(ours), Some(theirs)) => id::order(ours, theirs),
                (ours, _) => ours.map_or(Ordering::Greater, |_| Ordering::Less),
            };
            (ids[done], counters[done]) = match order {
                Ordering::Less => (ids[l].clone(), counters[l]),
                Ordering::Equal => (ids[l].clone(), counters[l].max(theirs[r])),
                Ordering::Greater => (their_ids[r].clone(), theirs[r]),
            };
            (done, l, r) =
                (done + 1, l + usize::from(order.is_le()), r + usize::from(order.is_ge()));
        }
        self.ids.truncate(at + done);
        self.counters.truncate(at + done);
    }
}

#[inline]
fn insert<T: Clone>(column: &mut Inline<T>, at: usize, items: &[T]) {
    if column.len() + items.len() <= column.capacity() {
        return column.insert_many(at, items.iter().cloned());
    }
    // One copy, where growing and then shifting would be two. The length varies a little from one
    // join to the next, so it is rounded up.
    let mut grown = Vec::with_capacity((column.len() + items.len()).next_multiple_of(BLOCK));
    [&column[..at], items, &column[at..]]
        .into_iter()
        .for_each(|part| grown.extend_from_slice(part));
    *column = Inline::from_vec(grown);
}

/// The loop of `interleave`, up to the last id of either side. Our entries start after a gap as
/// long as theirs. Returns how many entries it wrote, and where it stopped on each side.
///
/// Which side comes next is too random for a branch, so it is selected. Each side's next id is
/// loaded a step early, or every comparison would wait for a load. Inlined, it runs out of registers.
#[inline(never)]
fn merge_without_branches<I: ProcessId, C: Counter>(
    (ids, counters): (&mut [I], &mut [C]),
    (their_ids, theirs): (&[I], &[C]),
) -> [usize; 3] {
    let (counters, theirs) = (&mut counters[..ids.len()], &theirs[..their_ids.len()]);
    let (mut done, mut l, mut r) = (0, their_ids.len(), 0);
    let (Some(mut our_id), Some(mut their_id)) = (ids.get(l).cloned(), their_ids.first().cloned())
    else {
        return [done, l, r];
    };
    let (our_last, their_last) = (ids.len() - 1, their_ids.len() - 1);
    while l < our_last && r < their_last {
        let (our_next, their_next) = (ids[l + 1].clone(), their_ids[r + 1].clone());
        let is_ours = id::order(&our_id, &their_id).is_le();
        let is_theirs = id::order(&their_id, &our_id).is_le();
        let due = |is_due, counter| select_unpredictable(is_due, counter, C::zero());
        counters[done] = due(is_ours, counters[l]).max(due(is_theirs, theirs[r]));
        ids[done] = select_unpredictable(is_ours, our_id.clone(), their_id.clone());
        our_id = select_unpredictable(is_ours, our_next, our_id);
        their_id = select_unpredictable(is_theirs, their_next, their_id);
        (done, l, r) = (done + 1, l + usize::from(is_ours), r + usize::from(is_theirs));
    }
    [done, l, r]
}
