//! Coming back under a new id.

use alloc::vec::Vec;

use vector_clock::{LamportStamp, ProcessId, VersionVector};

use super::operation::Action;
use super::packet::Cut;
use super::receive::MAX_LEAP;
use super::roster::Peer;
use super::{GroupError, Member};

impl<T: Clone, I: ProcessId> Member<T, I> {
    /// Comes back as `newcomer`, which a member [invited](Self::invite) under a new id, and evicts
    /// the old id if it is still a member. Returns what was [`in_doubt`](Self::in_doubt).
    ///
    /// To lose and double nothing:
    ///
    /// 1. Ask [`may_lose_stable`](Self::may_lose_stable) first. If so, keep your old data too.
    /// 2. Take the data that came with the newcomer, and save the result with it, added to any
    ///    that you have not redone yet.
    /// 3. Run until [`can_redo`](Self::can_redo). Writes of the old id can arrive until then.
    /// 4. Then broadcast again those that your data still lacks. Tell that by an id in the payload,
    ///    since a second copy of the old member may have written something else under a stamp.
    ///
    /// # Errors
    /// [`GroupError::OtherGroup`], [`GroupError::Out`] if the newcomer is out,
    /// [`GroupError::IdInUse`] if it is evidently a clone of a member that runs elsewhere, or
    /// [`GroupError::Overflow`].
    pub fn rejoin(&mut self, mut newcomer: Self) -> Result<Vec<(LamportStamp<I>, T)>, GroupError> {
        if newcomer.group != self.group {
            return Err(GroupError::OtherGroup);
        }
        newcomer.check_in()?;
        if self.knows_as_running(&newcomer) {
            return Err(GroupError::IdInUse);
        }
        if newcomer.roster.get(&self.name).is_some_and(Peer::is_present) {
            newcomer.evict_name(self.name.clone())?;
        }
        // So that the stable time comes to pass our old operations, even if nobody writes.
        let last = self.previous.max(self.watch.redo_at);
        newcomer.time = last.clamp(newcomer.time, newcomer.time.saturating_add(MAX_LEAP / 2));
        newcomer.watch.redo_at = newcomer.time;
        newcomer.settle();
        let in_doubt = self.in_doubt().map(|(stamp, payload)| (stamp, payload.clone())).collect();
        *self = Self { limits: self.limits, ..newcomer };
        Ok(in_doubt)
    }
}

impl<T, I: ProcessId> Member<T, I> {
    /// Whether the writes that [`rejoin`](Self::rejoin) returned can be redone. Each of them is now
    /// either stable, or lost for good: no operation of the old id can still come.
    ///
    /// It takes a few heartbeats, and waits for the same members as [`stable`](Self::stable). It is
    /// false while we are out, and otherwise true for a member that never rejoined.
    pub fn can_redo(&self) -> bool {
        !self.is_out() && self.stable() >= self.watch.redo_at
    }

    /// Whether the group of `newcomer` may lack operations that are stable here, as after a split.
    /// [`rejoin`](Self::rejoin) returns none of those, so merge your old data into the new.
    ///
    /// After a plain eviction it is false, unless at most one of the members that we know is left.
    /// It trusts our only peer, and so misses the case that this is an old backup which has since
    /// written more than the group ever had.
    pub fn may_lose_stable(&self, newcomer: &Self) -> bool {
        let stable = Cut { floor: self.stable(), latest: VersionVector::new() };
        if newcomer.group != self.group || stable.floor == 0 {
            return stable.floor > 0;
        }
        if newcomer.stable() <= stable.floor {
            return newcomer.history.digest_within(&stable) != self.history.digest_within(&stable);
        }
        // It has forgotten too much to compare. But each of our peers had all that is stable here,
        // and what one of its own peers had up to its stable time, it has.
        let peers = || self.roster.present().map(|(name, _)| name);
        let shared = || peers().filter(|it| newcomer.roster.get(it).is_some_and(Peer::is_present));
        // One that says that we are out may be an old backup, above all if it alone has gone on.
        let is_believed = self.is_out() && (shared().count() > 1 || peers().count() == 1);
        !shared().any(|name| is_believed || !self.watch.denies(name))
    }

    /// Whether `other` has evidently run as a member, and so is not ours to take over.
    fn knows_as_running(&self, other: &Self) -> bool {
        let (id, birth) = (other.id(), other.name.time());
        let has_invited =
            other.history.after(id, birth).any(|it| matches!(it.action, Action::Invite(_)));
        other.name == self.name
            || birth == 0
            || has_invited
            || *id == self.sponsor && birth < self.name.time()
            || self.roster.get(&other.name).is_some() && birth <= self.stable()
    }
}
