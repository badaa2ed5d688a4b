//! Causal stability: when an operation can meet no concurrent one any more.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use logical_clock_core::{ClockError, Counter, ProcessId, serde_struct};

#[cfg(feature = "serde")]
use crate::version::format::map::WithZeros;
use crate::{Dot, VersionVector};

/// Says which operations are *stable*: all that this replica has yet to deliver follow them.
/// Their tombstones and other conflict metadata can go.
///
/// That every peer has delivered an operation is not enough, because a concurrent one may still be
/// on its way here. So a peer's report counts only once its own operations in it are delivered.
///
/// ```
/// use vector_clock::{Dot, StabilityTracker};
///
/// // We are 1, and removed an element in 1:1. Peer 2 added it in 2:1, then saw our remove.
/// let mut tracker: StabilityTracker = StabilityTracker::new(1, [1, 2]);
/// let remove = Dot::new(1, 1)?;
/// tracker.report(&2, &[(1, 1), (2, 1)].into())?;
///
/// assert!(!tracker.advance(&[(1, 1)].into()).contains(&remove));
/// assert!(tracker.waiting_for(&remove).eq([&2]));
/// assert!(tracker.advance(&[(1, 1), (2, 1)].into()).contains(&remove));
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StabilityTracker<I = u64, C = u64> {
    id: I,
    stable: VersionVector<I, C>,
    peers: BTreeMap<I, Peer<I, C>>,
    /// The replicas that left with no operation, and so have no entry in any vector. In a
    /// report, they could not otherwise be told from newcomers that are yet to be announced.
    left_unheard: BTreeSet<I>,
}

/// Its vectors leave out what is stable, so that departed ids cost nothing here.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Peer<I, C> {
    /// The reports that count.
    counted: VersionVector<I, C>,
    /// The first report that does not count yet. Later ones do not replace it, or those of a
    /// busy peer might never count.
    next: VersionVector<I, C>,
    /// All later reports.
    latest: VersionVector<I, C>,
    /// How many operations it made, if it has left.
    last: Option<C>,
}

impl<I: ProcessId, C: Counter> Peer<I, C> {
    fn new() -> Self {
        let (counted, next, latest) = Default::default();
        Self { counted, next, latest, last: None }
    }

    /// The operations that its reports name, and that have yet to come.
    fn awaited(&self, delivered: &VersionVector<I, C>) -> impl Iterator<Item = (I, C)> {
        let reports = [&self.counted, &self.next, &self.latest].into_iter();
        reports.flat_map(|report| report.difference(delivered)).map(|(id, gap)| (id, *gap.end()))
    }
}

impl<I: ProcessId, C: Counter> StabilityTracker<I, C> {
    /// The tracker of replica `id`. It makes no difference whether `members` lists `id`.
    pub fn new(id: I, members: impl IntoIterator<Item = I>) -> Self {
        let (stable, peers, left_unheard) = Default::default();
        let mut tracker = Self { id, stable, peers, left_unheard };
        members.into_iter().for_each(|member| tracker.add_member(member));
        tracker
    }

    /// The tracker for a new replica that starts from a snapshot of this one, as it is now.
    #[must_use]
    pub fn fork(&self, id: I) -> Self {
        let mut fork = Self { id, ..self.clone() };
        fork.peers.remove(&fork.id);
        fork.left_unheard.remove(&fork.id);
        fork.add_member(self.id.clone());
        fork
    }

    /// This replica, and the peers that it still waits for.
    pub fn members(&self) -> impl Iterator<Item = &I> {
        [&self.id].into_iter().chain(self.peers.keys())
    }

    /// Starts to wait for a new replica.
    ///
    /// A member must announce it in an operation, and give it a snapshot that includes that
    /// operation, with a [`fork`](Self::fork) of its tracker.
    /// Call this on delivering it, before the next [`advance`](Self::advance). No
    /// replica can then call an operation stable that the newcomer lacks.
    ///
    /// Merging a snapshot skips deliveries, so call this and [`remove_member`](Self::remove_member)
    /// for every join and leave that the snapshot holds. Repeating both is harmless.
    pub fn add_member(&mut self, id: I) {
        if id != self.id {
            self.left_unheard.remove(&id);
            self.peers.entry(id).or_insert_with(Peer::new);
        }
    }

    /// Notes that a replica has stopped for good after so many `operations`. An id that is no
    /// member is ignored.
    ///
    /// The tracker stops waiting for it once those are delivered, with all that it has reported.
    /// If any report, earlier or later, names a further operation of it, the tracker waits for
    /// that too, and [`waiting_for`](Self::waiting_for) names the replica again meanwhile.
    pub fn remove_member(&mut self, id: &I, operations: C) {
        if let Some(peer) = self.peers.get_mut(id) {
            peer.last = peer.last.max(Some(operations));
        }
    }

    /// Takes all that a peer had delivered at one moment, its own operations included.
    /// Reports may be lost, repeated or late. A peer must not report what a restart could lose.
    ///
    /// # Errors
    /// [`ClockError::MembershipMismatch`] if it is no peer: it has left, or its announcement has
    /// yet to come. Such a report is safe to drop.
    pub fn report(&mut self, peer: &I, delivered: &VersionVector<I, C>) -> Result<(), ClockError> {
        let Peer { next, latest, .. } =
            self.peers.get_mut(peer).ok_or(ClockError::MembershipMismatch)?;
        // A report with no more operations of its own counts no later than the first.
        let is_first = next.is_empty() || delivered.get(peer) <= next.get(peer);
        if is_first { next } else { latest }.join(delivered);
        Ok(())
    }

    /// Takes all that this replica has delivered, and returns what is now stable.
    /// O(n log n) for each peer.
    pub fn advance(&mut self, delivered: &VersionVector<I, C>) -> &VersionVector<I, C> {
        self.settle_departures(delivered);
        let mut stable = delivered.clone();
        for (id, peer) in &mut self.peers {
            for _ in 0..2 {
                if peer.next.get(id) <= delivered.get(id) {
                    peer.counted.join(&peer.next);
                    peer.next = core::mem::take(&mut peer.latest);
                }
            }
            stable.meet(&peer.counted);
        }
        self.stable.join(&stable);
        for Peer { counted, next, latest, .. } in self.peers.values_mut() {
            for vector in [counted, next, latest] {
                vector.retain_mut(|id, &mut counter| counter > self.stable.get(id));
            }
        }
        &self.stable
    }

    /// Keeps a replica that has left among the peers for just as long as something of it is awaited.
    fn settle_departures(&mut self, delivered: &VersionVector<I, C>) {
        self.left_unheard.retain(|id| delivered.get(id).is_zero());
        let awaited = Vec::from_iter(self.peers.values().flat_map(|peer| peer.awaited(delivered)));
        for (id, counter) in awaited {
            let has_left = match self.peers.get(&id) {
                Some(peer) => peer.last.is_some(),
                None => self.left_unheard.remove(&id) || !delivered.get(&id).is_zero(),
            };
            if has_left && id != self.id {
                let peer = self.peers.entry(id).or_insert_with(Peer::new);
                peer.last = peer.last.max(Some(counter));
            }
        }
        self.peers.retain(|id, peer| {
            let arrived = delivered.get(id);
            // Its reports may be the only word of another replica's last operations.
            let is_over = peer.last.is_some_and(|last| last <= arrived)
                && peer.awaited(delivered).next().is_none();
            if is_over && arrived.max(self.stable.get(id)).is_zero() {
                self.left_unheard.insert(id.clone());
            }
            !is_over
        });
    }

    /// What was stable at the last [`advance`](Self::advance). It only grows.
    pub fn stable(&self) -> &VersionVector<I, C> {
        &self.stable
    }

    /// The peers that keep an operation from being stable: no report of theirs that counts has it.
    pub fn waiting_for<'a>(&'a self, dot: &'a Dot<I, C>) -> impl Iterator<Item = &'a I> {
        let lacking = self.peers.iter().filter(|(_, peer)| !peer.counted.contains(dot));
        lacking.filter(|_| !self.stable.contains(dot)).map(|(id, _)| id)
    }
}

serde_struct!("Peer", Peer<I: ProcessId, C: Counter>, |peer| {
    counted: VersionVector<I, C> = peer.counted,
    next: VersionVector<I, C> = peer.next,
    latest: VersionVector<I, C> = peer.latest,
    last: Option<Count<C>> = peer.last.map(Count),
} => Ok(Self { counted, next, latest, last: last.map(|last| last.0) }));

serde_struct!("StabilityTracker", StabilityTracker<I: ProcessId, C: Counter>, |tracker| {
    id: Id<I> = Id(&tracker.id),
    stable: WithZeros<I, C> = {
        let unheard = tracker.left_unheard.iter().map(|id| (id, C::zero()));
        WithZeros::from_iter(tracker.stable.iter().chain(unheard).map(|(id, at)| (id.clone(), at)))
    },
    peers: List<(Id<I>, Peer<I, C>)> =
        tracker.peers.iter().map(|(id, peer)| (Id(id), peer)).collect::<Vec<_>>(),
} => {
    let count = peers.0.len();
    let peers: BTreeMap<I, _> = peers.0.into_iter().map(|(id, peer)| (id.0, peer)).collect();
    let zeros = stable.0.iter().filter(|(id, at)| at.is_zero() && !peers.contains_key(id));
    let left_unheard = zeros.map(|(id, _)| id.clone()).collect();
    let stable = VersionVector::from_sorted(stable.0);
    match peers.len() == count && !peers.contains_key(&id.0) {
        true => Ok(Self { id: id.0, stable, peers, left_unheard }),
        false => Err(ClockError::InvalidArgument("a member is listed twice")),
    }
});
