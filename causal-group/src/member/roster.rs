//! The other members, and what their reports prove.

use alloc::collections::BTreeMap;

use vector_clock::{LamportStamp, ProcessId, VersionVector};

use super::Name;
use super::digest::Digest;
use super::operation::Operation;
use super::packet::{Cut, Report};
use super::watch::GRACE;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields, bound = "I: ProcessId")
)]
pub(crate) struct Roster<I> {
    #[cfg_attr(feature = "serde", serde(with = "super::serde_with::pairs"))]
    peers: BTreeMap<Name<I>, Peer<I>>,
    /// At most one for each peer that is present.
    #[cfg_attr(feature = "serde", serde(with = "super::serde_with::pairs"))]
    waiting: BTreeMap<Name<I>, Waiting<I>>,
    /// The member that was last asked for repair.
    asked: Option<Name<I>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields, bound = "I: ProcessId")
)]
pub(crate) struct Peer<I> {
    pub standing: Standing<I>,
    /// From its last report that counted. We have all that it had by then.
    pub counted: Progress,
    /// Heartbeats since its last packet.
    pub silent: u64,
    /// A report of it waited, and then turned out to contradict our history.
    pub disputed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case", bound = "I: ProcessId")
)]
pub(crate) enum Standing<I> {
    Present,
    /// Its leave followed all that it ever had, so it holds nothing back. It is kept only until
    /// its birth alone shows that it is gone.
    Left,
    /// By this operation. Others may still pass on what it sent them, so its report goes on counting.
    Evicted(LamportStamp<I>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub(crate) struct Progress {
    pub time: u64,
    pub complete: u64,
    /// It had every eviction that we know of.
    pub informed: bool,
}

/// A report, less what we have delivered of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields, bound = "I: ProcessId")
)]
pub(crate) struct Waiting<I> {
    /// None if it lacks our own invitation, which may have died with our sponsor. Such a report
    /// never counts, and only says what to ask for.
    pub progress: Option<Progress>,
    pub lacking: VersionVector<I>,
    /// Of the operations that we lack.
    pub digest: Digest,
}

impl<I> Peer<I> {
    pub fn is_present(&self) -> bool {
        matches!(self.standing, Standing::Present)
    }

    /// Takes a report that lists nothing that we lack.
    fn count(&mut self, report: &Waiting<I>) {
        let Some(progress) = report.progress else { return };
        self.disputed = report.digest != Digest::default();
        if !self.disputed {
            self.counted.time = self.counted.time.max(progress.time);
            self.counted.complete = self.counted.complete.max(progress.complete);
            self.counted.informed |= progress.informed;
        }
    }
}

impl<I: ProcessId> Roster<I> {
    pub fn new() -> Self {
        Self { peers: BTreeMap::new(), waiting: BTreeMap::new(), asked: None }
    }

    /// The roster that `sponsor`, whose roster this is, gives to `newcomer`.
    pub fn for_newcomer(&self, newcomer: &Name<I>, sponsor: &Name<I>, complete: u64) -> Self {
        let mut roster = Self { peers: self.peers.clone(), ..Self::new() };
        roster.peers.remove(newcomer);
        roster.add(sponsor.clone(), Progress { time: newcomer.time(), complete, informed: true });
        roster
    }

    pub fn get(&self, name: &Name<I>) -> Option<&Peer<I>> {
        self.peers.get(name)
    }

    pub fn has_id(&self, id: &I) -> bool {
        self.peers.keys().any(|name| name.id() == id)
    }

    pub fn present(&self) -> impl Iterator<Item = (&Name<I>, &Peer<I>)> {
        self.peers.iter().filter(|(_, peer)| peer.is_present())
    }

    pub fn has_evicted(&self) -> bool {
        self.evictions().next().is_some()
    }

    fn evictions(&self) -> impl Iterator<Item = &LamportStamp<I>> {
        self.peers.values().filter_map(|peer| match &peer.standing {
            Standing::Evicted(eviction) => Some(eviction),
            _ => None,
        })
    }

    /// Whether `cut` has every eviction that we know of.
    pub fn is_informed(&self, cut: &Cut<I>) -> bool {
        self.evictions().all(|eviction| cut.contains(eviction))
    }

    /// Whether a later report of this peer has counted.
    pub fn is_outdated(&self, name: &Name<I>, report: &Report<I>) -> bool {
        let counted = self.get(name).map(|peer| peer.counted);
        counted.is_some_and(|at| report.time < at.time || report.complete < at.complete)
    }

    pub fn add(&mut self, name: Name<I>, counted: Progress) {
        let peer = Peer { standing: Standing::Present, counted, silent: 0, disputed: false };
        self.peers.entry(name).or_insert(peer);
    }

    /// Returns whether the peer was present.
    pub fn remove(&mut self, name: &Name<I>, standing: Standing<I>) -> bool {
        let Some(peer) = self.peers.get_mut(name).filter(|peer| peer.is_present()) else {
            return false;
        };
        peer.standing = standing.clone();
        self.waiting.remove(name);
        if let Standing::Evicted(eviction) = standing {
            self.peers.values_mut().for_each(|peer| peer.counted.informed = false);
            for Waiting { progress, lacking, .. } in self.waiting.values_mut() {
                if let Some(progress) = progress {
                    progress.informed &= eviction.time() <= lacking.get(eviction.id());
                }
            }
        }
        true
    }

    pub fn heard(&mut self, name: &Name<I>) {
        if let Some(peer) = self.peers.get_mut(name) {
            peer.silent = 0;
        }
    }

    pub fn heartbeat(&mut self) {
        self.peers.values_mut().for_each(|peer| peer.silent = peer.silent.saturating_add(1));
    }

    /// The order in which members have their turns to be asked for repair.
    pub fn turn<'a>(&self, name: &'a Name<I>) -> (bool, &'a Name<I>) {
        (Some(name) <= self.asked.as_ref(), name)
    }

    /// Picks one of the peers whose reports wait, or `stranger`. The silent ones come last, since
    /// many that are dead would use up the turns, and make us overdue.
    pub fn next_to_ask(&mut self, stranger: Option<&Name<I>>) -> Option<&Name<I>> {
        let is_silent = |name| self.get(name).is_some_and(|peer| peer.silent > GRACE);
        let names = self.waiting.keys().chain(stranger);
        self.asked = names.min_by_key(|name| (is_silent(name), self.turn(name))).cloned();
        self.asked.as_ref()
    }

    /// Takes a report of a peer that is present.
    pub fn report(&mut self, name: &Name<I>, report: Waiting<I>) {
        if !report.lacking.is_empty() {
            // If later reports displaced the one that waits, a busy peer's would never count.
            self.waiting.entry(name.clone()).or_insert(report);
        } else if let Some(peer) = self.peers.get_mut(name) {
            peer.count(&report);
            // Only a second copy of the peer leaves a report that still waits after a later one.
            let waiting = self.waiting.get(name).and_then(|waiting| waiting.progress);
            if waiting.is_some_and(|waiting| waiting.time < peer.counted.time) {
                self.waiting.remove(name);
            }
        }
    }

    /// Takes a delivered operation off the reports that wait. Returns whether one of them is done.
    pub fn delivered<T>(&mut self, operation: &Operation<T, I>) -> bool {
        let (author, before) = (operation.author.id(), self.waiting.len());
        self.waiting.retain(|name, report| {
            let listed = report.lacking.get(author);
            if operation.time <= listed {
                report.digest = report.digest - operation.digest;
            }
            if operation.time >= listed {
                report.lacking.remove(author);
            }
            let is_done = report.lacking.is_empty();
            if is_done && let Some(peer) = self.peers.get_mut(name) {
                peer.count(report);
            }
            !is_done
        });
        self.waiting.len() < before
    }

    /// Forgets the peers that no longer matter, and returns the complete and stable times of a
    /// member with this Lamport time.
    pub fn settle(&mut self, time: u64) -> (u64, u64) {
        // Now nobody takes packets from the evicted, and we have all that was taken before.
        let are_informed = self.present().all(|(_, peer)| peer.counted.informed);
        let (mut complete, mut stable) = (time, time);
        for peer in self.peers.values() {
            if peer.is_present() || (peer.standing != Standing::Left && !are_informed) {
                complete = complete.min(peer.counted.time);
                stable = stable.min(peer.counted.complete);
            }
        }
        self.peers.retain(|name, peer| match peer.standing {
            Standing::Present => true,
            Standing::Left => name.time() > complete,
            Standing::Evicted(_) => !are_informed,
        });
        (complete, stable.min(complete))
    }

    /// The rules of a saved roster, for the member `own` with this latest operation and Lamport time.
    #[cfg(feature = "serde")]
    pub fn check(&self, own: &I, latest: u64, time: u64) -> Result<(), &'static str> {
        use super::error::require;

        let is_ordered = |at: &Progress| at.complete <= at.time && at.time <= time;
        require(!self.has_id(own), "a member is its own peer")?;
        require(
            self.peers
                .iter()
                .all(|(name, peer)| name.time() <= latest && is_ordered(&peer.counted)),
            "a peer's times are out of order",
        )?;
        require(
            self.waiting.iter().all(|(name, report)| {
                self.get(name).is_some_and(Peer::is_present)
                    && !report.lacking.is_empty()
                    && report.progress.iter().all(is_ordered)
            }),
            "a report waits without reason",
        )
    }
}
