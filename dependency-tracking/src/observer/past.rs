//! What the observer knows of the events that precede one event.

use alloc::sync::Arc;

use super::event::{Count, Event, Lane};
use super::tree::Tree;

#[derive(Clone, Debug, Default)]
pub(super) struct Past {
    /// Closed. It may lack events of the owner's own process, so that a tick copies nothing.
    sure: Tree,
    doubt: Option<Arc<Doubt>>,
}

/// Bounds on what late stamps add to a past.
#[derive(Clone, Debug, Default)]
struct Doubt {
    /// The events that they name. Their pasts are lost, so this is the one tree that is not closed.
    at_least: Tree,
    at_most: Tree,
}

impl Past {
    pub fn sure(&self) -> &Tree {
        &self.sure
    }

    /// Adds a cause of `owner`, whose rank and past are known.
    pub fn follow(&mut self, owner: Event, cause: Event, rank: u64, past: &Self) {
        self.sure.join(owner, &past.sure, cause);
        self.sure.add(owner, cause.process, Count { rank, nulls: cause.counter - rank });
        match (&mut self.doubt, &past.doubt) {
            (Some(ours), Some(theirs)) if !Arc::ptr_eq(ours, theirs) => {
                let ours = Arc::make_mut(ours);
                ours.at_least.join(Event::NONE, &theirs.at_least, Event::NONE);
                ours.at_most.join(Event::NONE, &theirs.at_most, Event::NONE);
            }
            (None, theirs) => self.doubt.clone_from(theirs),
            _ => {}
        }
    }

    /// Adds a cause that is one of the `forgotten` events of its process, and of whose past
    /// nothing is known but that it lies within `bound`.
    pub fn follow_lost(&mut self, cause: Event, forgotten: Count, bound: &Self) {
        if self.sure.has(cause) || self.doubt.as_ref().is_some_and(|it| it.at_least.has(cause)) {
            return;
        }
        // Which of the forgotten events were null is lost too.
        let (Event { process, counter }, Count { rank, nulls }) = (cause, forgotten);
        let least =
            Count { rank: counter.saturating_sub(nulls), nulls: counter.saturating_sub(rank) };
        let most = Count { rank: counter.min(rank), nulls: counter.min(nulls) };
        let doubt = Arc::make_mut(self.doubt.get_or_insert_default());
        doubt.at_least.add(Event::NONE, process, least);
        bound.add_all_possible(&mut doubt.at_most);
        doubt.at_most.add(Event::NONE, process, most);
    }

    /// Ends the doubt, if its bounds have met.
    pub fn settle(&mut self, owner: Event) {
        if self.doubt.is_some()
            && let Some(exact) = self.exact(owner, |_| true)
        {
            *self = Self { sure: exact, doubt: None };
        }
    }

    /// Widens this bound, which is no event's past, to all that `other` may have.
    pub fn absorb(&mut self, other: &Self) {
        other.add_all_possible(&mut self.sure);
    }

    /// A tree that is exact in the lanes that matter, unless one of them is in doubt.
    pub fn exact(&self, owner: Event, matters: impl Fn(Lane) -> bool) -> Option<Tree> {
        let Some(doubt) = &self.doubt else { return Some(self.sure.clone()) };
        let is_certain = |lane: Lane, most| {
            lane.process() == owner.process || !matters(lane) || doubt.at_least.get(lane) >= most
        };
        doubt.at_most.all_beyond(&self.sure, owner, is_certain).then(|| {
            let mut exact = self.sure.clone();
            exact.join(owner, &doubt.at_most, Event::NONE);
            exact
        })
    }

    /// Whether it has the event of this rank on another process, unless that is in doubt.
    pub fn has_rank(&self, process: u32, rank: u64) -> Option<bool> {
        let has = |tree: &Tree| tree.get(Lane::rank(process)) >= rank;
        match &self.doubt {
            _ if has(&self.sure) => Some(true),
            Some(doubt) if has(&doubt.at_most) => has(&doubt.at_least).then_some(true),
            _ => Some(false),
        }
    }

    fn add_all_possible(&self, to: &mut Tree) {
        to.join(Event::NONE, &self.sure, Event::NONE);
        if let Some(doubt) = &self.doubt {
            to.join(Event::NONE, &doubt.at_most, Event::NONE);
        }
    }
}
