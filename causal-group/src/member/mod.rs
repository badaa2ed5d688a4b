mod deliver;
mod digest;
mod error;
mod heartbeat;
mod held;
mod history;
mod limits;
mod operation;
mod packet;
mod receive;
mod rejoin;
mod roster;
#[cfg(feature = "serde")]
mod saved;
#[cfg(feature = "serde")]
mod serde_with;
mod watch;

use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::vec::{self, Vec};
use core::hash::Hash;

use vector_clock::{LamportStamp, ProcessId};

use self::digest::Digest;
use self::held::Held;
use self::history::History;
use self::operation::{Action, Operation};
use self::packet::Body;
use self::roster::{Peer, Roster};
use self::watch::Watch;
pub use self::{error::GroupError, limits::Limits, packet::Packet};

/// A member's id and its birth, which is the time of its invitation, or 0 for the founder.
type Name<I> = LamportStamp<I>;

/// Gives back the memory of a backlog that has drained, seldom enough to cost a constant for each item.
fn trim<E>(queue: &mut VecDeque<E>) {
    let enough = queue.len().max(64);
    if queue.capacity() / 4 > enough {
        queue.shrink_to(2 * enough);
    }
}

/// One replica's part in a group that broadcasts operations of type `T`.
///
/// To save it, or send it to a newcomer, turn on the feature `serde`.
///
/// Call [`heartbeat`](Self::heartbeat) on a timer, give what arrives to [`receive`](Self::receive),
/// and after any call send what [`next_packet`](Self::next_packet) has.
///
/// **Save it and your data in one write, before a packet or a newcomer leaves the process.** A
/// clone is a backup: only one copy may run.
///
/// Members pass each other's operations on as they decoded them, so `T` must survive decoding and
/// encoding on every member, older versions of your program included. Bytes always do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member<T, I = u64> {
    group: Digest,
    name: Name<I>,
    /// The author of our invitation. The founder is its own.
    sponsor: I,
    status: Status,
    limits: Limits,
    /// The Lamport time.
    time: u64,
    /// The time of our last operation, or else our birth.
    previous: u64,
    /// We have delivered all that we ever will with times up to this.
    complete: u64,
    history: History<T, I>,
    roster: Roster<I>,
    held: Held<T, I>,
    watch: Watch<I>,
    outbox: VecDeque<(Option<I>, Body<T, I>)>,
}

/// Where a member stands. With any but `In` it delivers nothing more, and its times stand still.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Status {
    /// It is in the group, as far as it knows.
    In,
    /// It has called [`leave`](Member::leave). Keep it running, so that the others hear of that.
    /// Set a limit to that time: if they have all stopped, none will answer.
    Leaving,
    /// It has left, and another member knows that it is out, or the others have left too. It can stop.
    Left,
    /// The group went on without it: it was evicted, its invitation was lost, or its save was old.
    Excluded,
    /// Another member knows more of its id than it does: its save was old, or it runs twice.
    Stale,
}

impl<T: Clone, I: ProcessId> Member<T, I> {
    /// Starts a group. Everybody else comes in by [`invite`](Self::invite).
    ///
    /// The id also marks the group's packets, so it must found no other group. A random one does.
    pub fn found(id: I) -> Self {
        Self::found_named(id, "")
    }

    /// As [`found`](Self::found), for an id that founds several groups, each under another name.
    pub fn found_named(id: I, name: &str) -> Self {
        let founder = Name::new(id.clone(), 0);
        let mark = [name.as_bytes(), &[0xff], founder.to_key().as_ref()].concat();
        Self {
            group: Digest(vector_clock::internal::fingerprint(&mark)),
            name: founder,
            sponsor: id,
            status: Status::In,
            limits: Limits::default(),
            time: 0,
            previous: 0,
            complete: 0,
            history: History::new(),
            roster: Roster::new(),
            held: Held::new(),
            watch: Watch::default(),
            outbox: VecDeque::new(),
        }
    }

    /// Adds a member with an id that the group has never had, and returns it. Send it with a copy of
    /// your data as it is now.
    ///
    /// # Errors
    /// [`GroupError::IdInUse`], or as [`broadcast`](Self::broadcast).
    pub fn invite(&mut self, id: I) -> Result<Self, GroupError> {
        self.check_room()?;
        if id == *self.id() || self.roster.has_id(&id) {
            return Err(GroupError::IdInUse);
        }
        let birth = self.perform(Action::Invite(id.clone()), Digest::of((0u8, &id)))?.time();
        let name = Name::new(id, birth);
        Ok(Self {
            roster: self.roster.for_newcomer(&name, &self.name, self.complete),
            name,
            sponsor: self.id().clone(),
            history: self.history.clone(),
            held: Held::new(),
            watch: Watch::default(),
            outbox: VecDeque::new(),
            ..*self
        })
    }

    /// Sends an operation to the others, and returns its stamp. Apply it yourself.
    ///
    /// Its hash tells it from what a second copy of this member might write under the same stamp.
    ///
    /// # Errors
    /// [`GroupError::Out`], [`GroupError::LogFull`] or [`GroupError::Overflow`].
    pub fn broadcast(&mut self, operation: T) -> Result<LamportStamp<I>, GroupError>
    where
        T: Hash,
    {
        self.check_room()?;
        let content = Digest::of((1u8, &operation));
        self.perform(Action::Apply(operation), content)
    }

    /// Removes a member. That is safe even if it is alive. With our own id, this is [`leave`](Self::leave).
    ///
    /// # Errors
    /// [`GroupError::NotMember`], [`GroupError::Out`] or [`GroupError::Overflow`].
    pub fn evict(&mut self, id: &I) -> Result<(), GroupError> {
        self.check_in()?;
        // An id that two sponsors invited at once has two names.
        let names: Vec<Name<I>> = self.names().filter(|name| name.id() == id).cloned().collect();
        if names.is_empty() {
            return Err(GroupError::NotMember);
        }
        self.time.checked_add(names.len() as u64).ok_or(GroupError::Overflow)?;
        names.into_iter().try_for_each(|name| self.evict_name(name))
    }

    /// Leaves for good. The member is out at once, but keep it running while it is
    /// [`Status::Leaving`]. To leave nothing in doubt, first wait until [`in_doubt`](Self::in_doubt) is empty.
    ///
    /// # Errors
    /// [`GroupError::Out`] or [`GroupError::Overflow`].
    pub fn leave(&mut self) -> Result<(), GroupError> {
        self.check_in()?;
        self.evict_name(self.name.clone())
    }

    /// The next packet to send, to one id or, with `None`, to all.
    ///
    /// Deliver it even to replicas that are not among the [`members`](Self::members): that is how
    /// they learn that they are out, or that the group has split.
    ///
    /// Packets queue until they are taken, and a save does not keep them.
    pub fn next_packet(&mut self) -> Option<(Option<I>, Packet<T, I>)> {
        let (to, body) = self.outbox.pop_front()?;
        trim(&mut self.outbox);
        Some((to, Packet { group: self.group, sender: self.name.clone(), body }))
    }

    fn evict_name(&mut self, name: Name<I>) -> Result<(), GroupError> {
        let content = Digest::of((2u8, &name));
        self.perform(Action::Evict(name), content).map(drop)
    }

    fn perform(
        &mut self,
        action: Action<T, I>,
        content: Digest,
    ) -> Result<LamportStamp<I>, GroupError> {
        let time = self.time.checked_add(1).ok_or(GroupError::Overflow)?;
        let (causes, follows) = self.history.causes();
        let operation = Operation {
            author: self.name.clone(),
            time,
            causes,
            previous: self.previous,
            complete: self.complete,
            follows,
            digest: Digest::of((&self.name, time, self.complete, follows.0, content.0)),
            action,
        };
        let stamp = operation.stamp();
        self.outbox.push_back((None, Body::Operation(operation.clone())));
        self.previous = time;
        // A member on its own waits for no report.
        if self.record(operation) || self.roster.present().next().is_none() {
            self.settle();
        }
        Ok(stamp)
    }
}

impl<T, I: ProcessId> Member<T, I> {
    /// Our own id.
    pub fn id(&self) -> &I {
        self.name.id()
    }

    /// The time up to which operations are stable: every member has them, and whatever is delivered
    /// from now on follows them all. It never falls.
    ///
    /// A tombstone that only keeps out concurrent operations can go once its time is stable. One
    /// that also orders its neighbours, as in a list, must wait until the next element is stable too.
    pub fn stable(&self) -> u64 {
        self.history.stable()
    }

    /// Whether this member has left, or has learned that the group went on without it.
    pub fn is_out(&self) -> bool {
        self.status != Status::In
    }

    /// Whether it is in, or how it came to be out.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The members that we know of, in ascending order. We are among them unless we are out.
    pub fn members(&self) -> impl Iterator<Item = &I> {
        self.names().map(Name::id).collect::<BTreeSet<&I>>().into_iter()
    }

    /// The members that [`stable`](Self::stable) waits for, in ascending order, each with the number
    /// of our heartbeats since its last packet. In a busy group that is most of them, with 0 or 1.
    ///
    /// Members that only wait for a third are named once that one has caught up or is evicted.
    /// This is for display: [`overdue`](Self::overdue) says whom to evict.
    pub fn waiting_for(&self) -> impl Iterator<Item = (&I, u64)> {
        let has_evicted = self.roster.has_evicted();
        let is_behind =
            |peer: &Peer<I>| peer.counted.time < self.time || has_evicted && !peer.counted.informed;
        let any_behind = self.roster.present().any(|(_, peer)| is_behind(peer));
        let named = self.roster.present().filter(|(_, peer)| {
            !self.is_out()
                && if any_behind { is_behind(peer) } else { peer.counted.complete < self.time }
        });
        let named: BTreeMap<&I, u64> = named.map(|(name, peer)| (name.id(), peer.silent)).collect();
        named.into_iter()
    }

    /// The members to evict, in ascending order: those that have held the group back for more than
    /// `patience` of our heartbeats, without progress. Choose at least 20, plus several round trips.
    ///
    /// That is a member which does not answer while anybody waits, which answers but never gets an
    /// operation that we have, or which says that we are out while others do not. It is never one
    /// that catches up slowly or only waits for a third, and silence in a settled group is no fault.
    /// One that cannot receive, and is the only writer, is named only once it stops writing.
    ///
    /// A member that is cut off finds all the others overdue. So let only a server evict, or evict
    /// only while `2 * overdue(patience / 2).count() < members().count()`.
    pub fn overdue(&self, patience: u64) -> vec::IntoIter<&I> {
        // An opaque type would keep `self` borrowed in the body of an `if let`, which evicts.
        let names = self.roster.present().map(|(name, _)| name);
        let named = names.filter(|name| !self.is_out() && self.watch.stalled(name) > patience);
        Vec::from_iter(named.map(Name::id).collect::<BTreeSet<&I>>()).into_iter()
    }

    /// The operations that have arrived and cannot be delivered yet, each with one cause that it
    /// lacks. Invitations and evictions are among them. Repair fetches the causes.
    pub fn held(&self) -> impl Iterator<Item = (&LamportStamp<I>, &LamportStamp<I>)> {
        self.held.with_causes()
    }

    /// Our own operations that are not stable, oldest first. Once we are out, the group may or may
    /// not have each of them: [`rejoin`](Self::rejoin) says when to redo them.
    pub fn in_doubt(&self) -> impl Iterator<Item = (LamportStamp<I>, &T)> {
        let own = self.history.after(self.id(), self.name.time());
        own.filter_map(|operation| Some((operation.stamp(), operation.payload()?)))
    }

    /// The limits, to read or change. Lowering one drops nothing.
    pub fn limits_mut(&mut self) -> &mut Limits {
        &mut self.limits
    }

    /// The peers that are present, and then we.
    fn names(&self) -> impl Iterator<Item = &Name<I>> {
        self.roster.present().map(|(name, _)| name).chain((!self.is_out()).then_some(&self.name))
    }

    fn check_in(&self) -> Result<(), GroupError> {
        if self.is_out() { Err(GroupError::Out) } else { Ok(()) }
    }

    fn check_room(&self) -> Result<(), GroupError> {
        self.check_in()?;
        let capacity = self.limits.log as usize;
        if self.history.len() < capacity { Ok(()) } else { Err(GroupError::LogFull { capacity }) }
    }
}
