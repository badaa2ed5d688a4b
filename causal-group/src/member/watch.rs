//! How the others have behaved over the last heartbeats: who is overdue, and whose word that we are
//! out to believe. Delivery and stability rest on none of it.

use alloc::collections::BTreeMap;

use vector_clock::ProcessId;

use super::Name;
use super::roster::{Peer, Roster};

/// The heartbeats within which a member that runs, and can be reached, is expected to be heard.
pub(crate) const GRACE: u64 = 5;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields, bound = "I: ProcessId")
)]
pub(crate) struct Watch<I> {
    /// Of peers that are present. One without an entry has the default.
    #[cfg_attr(feature = "serde", serde(with = "super::serde_with::pairs"))]
    peers: BTreeMap<Name<I>, Conduct>,
    /// A sender that we have not heard of, which has operations that we lack.
    pub stranger: Option<Name<I>>,
    /// Heartbeats for which the stable time has been stuck. In a leaver, since it was last needed.
    pub idle: u64,
    /// Once this time is stable, nothing of the ids that we had before can still come.
    pub redo_at: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields)
)]
struct Conduct {
    /// By its last report, it had got to this time and had all of our log up to it.
    reached: u64,
    /// Heartbeats for which it has owed something and made no progress.
    stalled: u64,
    /// That count has been restarted since, because we may have been the one that was cut off.
    is_excused: bool,
    /// By its last report, it had all that we had, and yet not all was stable for it.
    waits: bool,
    /// Its word that we are out.
    denial: Option<Denial>,
    /// We have seen its leave, which we do not deliver since we are leaving too.
    has_left: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields)
)]
struct Denial {
    /// Heartbeats since it was first given.
    age: u64,
    /// It has said so in as many words, so it ignores us. A report alone may only show that our
    /// save was old.
    is_explicit: bool,
}

/// What a member's word that we are out comes to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Hearing {
    /// The others have not had the time to speak.
    Open,
    Believed,
    /// More members still count us than deny it.
    Outvoted {
        is_explicit: bool,
    },
}

impl<I> Default for Watch<I> {
    fn default() -> Self {
        Self { peers: BTreeMap::new(), stranger: None, idle: 0, redo_at: 0 }
    }
}

impl<I: ProcessId> Watch<I> {
    fn get(&self, name: &Name<I>) -> Conduct {
        self.peers.get(name).copied().unwrap_or_default()
    }

    fn entry(&mut self, name: &Name<I>) -> &mut Conduct {
        self.peers.entry(name.clone()).or_default()
    }

    pub fn forget(&mut self, name: &Name<I>) {
        self.peers.remove(name);
    }

    pub fn stalled(&self, name: &Name<I>) -> u64 {
        self.get(name).stalled
    }

    pub fn denies(&self, name: &Name<I>) -> bool {
        self.get(name).denial.is_some()
    }

    /// Takes a report that does not show that we are out, at our Lamport time `time`.
    pub fn report(&mut self, name: &Name<I>, reached: u64, is_stable: bool, time: u64) {
        let peer = self.entry(name);
        // A word that such reports outlive came from a copy of the peer. They also follow a true
        // word for a while, so that must have had its hearing first.
        peer.denial.take_if(|denial| denial.age >= 2 * GRACE);
        if peer.denial.is_some() {
            return;
        }
        let (has_progressed, was_stalled) =
            (reached > peer.reached || reached == time, peer.stalled > GRACE);
        (peer.reached, peer.waits) = (reached, reached == time && !is_stable);
        if has_progressed {
            (peer.stalled, peer.is_excused) = (0, false);
            if was_stalled {
                self.end_outage();
            }
        }
    }

    /// A stalled peer is back. If it was one of half the group, the fault may have been ours, and the
    /// rest get time to come back too. They get it once, so that the dead are still named.
    fn end_outage(&mut self) {
        let stalled = 1 + self.peers.values().filter(|peer| peer.stalled > GRACE).count();
        if 2 * stalled > self.peers.len() {
            for peer in self.peers.values_mut().filter(|it| it.stalled > GRACE && !it.is_excused) {
                (peer.stalled, peer.is_excused) = (0, true);
            }
        }
    }

    /// Counts a heartbeat, in which we do or do not wait for something to become stable.
    pub fn heartbeat(&mut self, roster: &Roster<I>, we_wait: bool) {
        let waiters = roster.present().filter(|(name, _)| self.get(name).waits);
        let last_waiter = waiters.map(|(_, peer)| peer.silent).min();
        for (name, &Peer { silent, .. }) in roster.present() {
            // Its reports may have reached us, and not a member that has told us since that it waits.
            let is_awaited = we_wait || last_waiter.is_some_and(|waiter| waiter < silent);
            let peer = self.entry(name);
            let owes = is_awaited || peer.denial.is_some();
            peer.stalled = if owes { peer.stalled.saturating_add(1) } else { 0 };
            if let Some(denial) = &mut peer.denial {
                denial.age = denial.age.saturating_add(1);
            }
        }
    }

    /// Whether every peer is heard from, and has all that we have at our Lamport time `time`.
    pub fn is_nobody_behind(&self, roster: &Roster<I>, time: u64) -> bool {
        roster.present().all(|(name, peer)| peer.silent <= GRACE && self.get(name).reached == time)
    }

    /// Weighs the word of `sender` against the other members.
    pub fn hear(&self, roster: &Roster<I>, sender: &Name<I>) -> Hearing {
        let others = || roster.present().filter(|(name, _)| *name != sender && !self.denies(name));
        let against = roster.present().count() - others().count();
        let with_us = 1 + others().filter(|(_, peer)| peer.silent < GRACE).count();
        match self.get(sender).denial.filter(|denial| denial.age >= GRACE) {
            _ if others().next().is_none() => Hearing::Believed,
            None => Hearing::Open,
            Some(_) if against >= with_us => Hearing::Believed,
            Some(Denial { is_explicit, .. }) => Hearing::Outvoted { is_explicit },
        }
    }

    pub fn note_denial(&mut self, name: &Name<I>, is_explicit: bool) {
        self.entry(name).denial.get_or_insert_default().is_explicit |= is_explicit;
    }

    pub fn note_leave(&mut self, name: &Name<I>) {
        self.entry(name).has_left = true;
    }

    pub fn have_all_left(&self, roster: &Roster<I>) -> bool {
        roster.present().all(|(name, _)| self.get(name).has_left)
    }

    /// The rules of a saved watch, for a member with this roster and Lamport time.
    #[cfg(feature = "serde")]
    pub fn check(&self, roster: &Roster<I>, time: u64) -> Result<(), &'static str> {
        let are_peers =
            self.peers.keys().all(|name| roster.get(name).is_some_and(Peer::is_present));
        super::error::require(are_peers && self.redo_at <= time, "a watch does not fit its member")
    }
}
