//! A set of one process's counters, as runs.

use core::ops::RangeInclusive;

use logical_clock_core::Counter;

use super::chunks::{Chunks, Iter, Place};

/// The counters from `first` to `last`, where `1 <= first <= last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Run<C> {
    pub first: C,
    pub last: C,
}

impl<C: Counter> Run<C> {
    pub fn of(counter: C) -> Self {
        Self { first: counter, last: counter }
    }

    /// The counters up to `last`, if there are any.
    pub fn up_to(last: C) -> Option<Self> {
        Self::within(C::one()..=last)
    }

    /// What `range` holds of the counters, which start at 1.
    #[inline]
    pub fn within(range: RangeInclusive<C>) -> Option<Self> {
        let run = Self { first: *range.start().max(&C::one()), last: *range.end() };
        (!range.is_empty() && !run.last.is_zero()).then_some(run)
    }

    pub fn range(self) -> RangeInclusive<C> {
        self.first..=self.last
    }

    pub fn counters(self) -> impl Iterator<Item = C> + Clone {
        (self.first.into()..=self.last.into()).map(C::low_bits_of)
    }

    /// Whether it leaves no gap after `counter`.
    #[inline]
    pub fn follows_on(self, counter: C) -> bool {
        self.first - C::one() <= counter
    }
}

/// Ascending, with a gap between each run and the next.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Runs<C>(Chunks<Run<C>>);

impl<C: Counter> Runs<C> {
    pub const fn new() -> Self {
        Self(Chunks::new())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn first(&self) -> Option<C> {
        self.0.first().map(|run| run.first)
    }

    #[inline]
    pub fn last(&self) -> Option<C> {
        self.0.last().map(|run| run.last)
    }

    pub fn iter(&self) -> core::iter::Copied<Iter<'_, Run<C>>> {
        self.0.iter().copied()
    }

    /// Whether it holds all of `run`. `None` if not, and no run ends before that.
    #[inline]
    pub fn covers(&self, run: Run<C>) -> Option<bool> {
        let (place, found) = self.0.seek(|found| found.last < run.last);
        let covered = found.is_some_and(|found| found.first <= run.first);
        (place != Place::default() || covered).then_some(covered)
    }

    /// The ranges that the runs leave out, from just after `reached`.
    pub fn gaps(&self, mut reached: C) -> impl Iterator<Item = RangeInclusive<C>> {
        self.iter().filter_map(move |run| {
            let before = core::mem::replace(&mut reached, run.last);
            (!run.follows_on(before)).then(|| before + C::one()..=run.first - C::one())
        })
    }

    /// Adds a run that starts no earlier than the last one does.
    #[inline]
    pub fn push(&mut self, run: Run<C>) {
        self.0.push_or_absorb(run, |latest| {
            let touches = run.follows_on(latest.last);
            if touches {
                latest.last = latest.last.max(run.last);
            }
            touches
        });
    }

    /// Adds `run` if it lies after all that is here, as most do, and says whether it does.
    #[inline]
    pub fn append(&mut self, run: Run<C>) -> bool {
        let is_after = self.last() < Some(run.first);
        if is_after {
            self.push(run);
        }
        is_after
    }

    /// Says whether any of it was new.
    #[inline]
    pub fn insert(&mut self, run: Run<C>) -> bool {
        self.append(run) || self.insert_within(run)
    }

    fn insert_within(&mut self, run: Run<C>) -> bool {
        let place = self.reaching(run.first - C::one());
        let Some(found) = self.0.get_mut(place).filter(|found| found.follows_on(run.last)) else {
            self.0.insert(place, run);
            return true;
        };
        let is_new = run.first < found.first || run.last > found.last;
        found.first = found.first.min(run.first);
        if run.last > found.last {
            let last = self.absorb(place.following(), run.last);
            self.0.get_mut(place).expect("only later runs were removed").last = last;
        }
        is_new
    }

    /// Says whether any of it was there.
    pub fn remove(&mut self, run: Run<C>) -> bool {
        let mut removed: Option<Run<C>> = None;
        self.0.remove_while(self.reaching(run.first), |&found| {
            let overlaps = found.first <= run.last;
            if overlaps {
                removed.get_or_insert(found).last = found.last;
            }
            overlaps
        });
        let Some(Run { first, last }) = removed else { return false };
        if first < run.first {
            self.insert(Run { first, last: run.first - C::one() });
        }
        if last > run.last {
            self.insert(Run { first: run.last + C::one(), last });
        }
        true
    }

    pub fn remove_first(&mut self) {
        match self.0.get_mut(Place::default()) {
            Some(run) if run.first < run.last => run.first = run.first + C::one(),
            _ => _ = self.first().map(|first| self.remove(Run::of(first))),
        }
    }

    /// Takes out the runs that leave no gap after `reached`, and returns how far they reach.
    pub fn take_prefix(&mut self, reached: C) -> C {
        self.absorb(Place::default(), reached)
    }

    /// Costs what the smaller side holds, but for copying what is new.
    pub fn join(&mut self, other: &Self) {
        if other.0.len_bound() <= self.0.len_bound() / 16 + 1 {
            return other.iter().for_each(|run| _ = self.insert(run));
        }
        self.0 = Chunks::build(self.0.len_bound() + other.0.len_bound(), |joined| {
            let (mut left, mut right) = (self.iter(), other.iter());
            let (mut ours, mut theirs) = (left.next(), right.next());
            let mut next = || match (ours, theirs) {
                (Some(run), other) if other.is_none_or(|other| run.first <= other.first) => {
                    core::mem::replace(&mut ours, left.next())
                }
                _ => core::mem::replace(&mut theirs, right.next()),
            };
            let Some(mut open) = next() else { return };
            while let Some(run) = next() {
                if run.follows_on(open.last) {
                    open.last = open.last.max(run.last);
                } else {
                    joined.push(core::mem::replace(&mut open, run));
                }
            }
            joined.push(open);
        });
    }

    /// What one set has and another lacks. Each is its counters up to a prefix, and runs beyond it.
    pub fn difference((prefix, ours): (C, &Self), (covered, theirs): (C, &Self)) -> Self {
        Self(Chunks::build(ours.0.len_bound() + 1, |left| {
            let mut runs = ours.iter();
            let Some(mut run) = Run::up_to(prefix).or_else(|| runs.next()) else { return };
            let mut cuts = theirs.0.iter_from(theirs.reaching(run.first)).copied();
            let mut next_cut = Run::up_to(covered).or_else(|| cuts.next());
            while let Some(cut) = next_cut {
                if run.first < cut.first {
                    left.push(Run { last: run.last.min(cut.first - C::one()), ..run });
                }
                if cut.last < run.last {
                    run.first = run.first.max(cut.last + C::one());
                    next_cut = cuts.next();
                } else {
                    let Some(next) = runs.next() else { return };
                    run = next;
                }
            }
            left.push(run);
            runs.for_each(|run| left.push(run));
        }))
    }

    /// The first run that goes as far as `counter`.
    #[inline]
    fn reaching(&self, counter: C) -> Place {
        self.0.seek(|run| run.last < counter).0
    }

    fn absorb(&mut self, from: Place, mut reached: C) -> C {
        self.0.remove_while(from, |run| {
            let joins = run.follows_on(reached);
            if joins {
                reached = reached.max(run.last);
            }
            joins
        });
        reached
    }
}
