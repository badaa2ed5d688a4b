//! Who sent a packet, and what that and a report mean for us.

use alloc::vec::Vec;

use vector_clock::{LamportStamp, ProcessId};

use super::digest::Digest;
use super::operation::Operation;
use super::packet::{Body, Cut, Report};
use super::roster::{Peer, Progress, Waiting};
use super::watch::Hearing;
use super::{GroupError, Name, Packet};
use super::{Member, Status};

/// How far a packet's time may be ahead of ours. A member is ahead by no more than is in the logs.
pub(super) const MAX_LEAP: u64 = 1 << 32;
/// How far a stranger's packet raises our time: too little for the others to refuse us.
const STRANGERS_LEAP: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sender {
    Present,
    /// It is out, or its invitation is lost for good.
    Gone,
    /// Its invitation may yet come.
    Unknown,
    /// We ourselves, on a network that echoes, or a copy of us.
    Own,
}

type Delivered<T, I> = Vec<(LamportStamp<I>, T)>;

impl<T: Clone, I: ProcessId> Member<T, I> {
    /// Takes a packet, and returns the operations to apply now, causes first.
    ///
    /// A packet can also show that this member [is out](Self::is_out), which is no error.
    ///
    /// # Errors
    /// [`GroupError::OtherGroup`], [`GroupError::Invalid`], [`GroupError::BacklogFull`],
    /// [`GroupError::Conflict`] or [`GroupError::Split`]. The member can go on after each.
    pub fn receive(
        &mut self,
        packet: Packet<T, I>,
    ) -> Result<Vec<(LamportStamp<I>, T)>, GroupError> {
        if packet.group != self.group {
            return Err(GroupError::OtherGroup);
        }
        packet.check().map_err(GroupError::Invalid)?;
        if !self.is_out() && packet.time().saturating_sub(self.time) > MAX_LEAP {
            return Err(GroupError::Invalid("its time is over 2^32 ahead of ours"));
        }
        let Packet { sender: name, body, .. } = packet;
        match (self.status, self.classify(&name), body) {
            (Status::Excluded | Status::Stale, ..) => {}
            (_, Sender::Gone, Body::Report(_)) => self.tell_out(name),
            (Status::In, Sender::Gone | Sender::Unknown, Body::Out(out)) if out == self.name => {
                return Err(GroupError::Split);
            }
            // What it sent before its eviction is still welcome from those who pass it on.
            (_, Sender::Gone, _) => {}
            (Status::In, Sender::Present | Sender::Own, body) if self.is_shown_stale(&body) => {
                self.stop(Status::Stale);
            }
            (_, Sender::Own, _) => {}
            (Status::In, Sender::Present, body) => return self.take_from_peer(name, body),
            (Status::In, Sender::Unknown, body) => return self.take_from_stranger(name, body),
            (Status::Leaving | Status::Left, _, body) => self.take_as_leaver(&name, body),
        }
        Ok(Vec::new())
    }

    pub(super) fn classify(&self, name: &Name<I>) -> Sender {
        match self.roster.get(name) {
            Some(peer) if peer.is_present() => Sender::Present,
            None if *name == self.name => Sender::Own,
            None if name.time() > self.complete => Sender::Unknown,
            _ => Sender::Gone,
        }
    }

    fn take_from_peer(
        &mut self,
        name: Name<I>,
        body: Body<T, I>,
    ) -> Result<Delivered<T, I>, GroupError> {
        let mut delivered = Vec::new();
        // What an old copy of a member sends is no sign of life, or it would hide the silence.
        let mut is_alive = true;
        match body {
            Body::Out(out) if out == self.name => return self.take_word(name, true),
            Body::Report(report) if self.is_passed(&report) => return self.take_word(name, false),
            // It is meant for another, so its sender may never report to us.
            Body::Out(_) => is_alive = false,
            Body::Report(report) if self.roster.is_outdated(&name, &report) => {
                let ignores_us = Hearing::Outvoted { is_explicit: true };
                if self.watch.denies(&name) && self.watch.hear(&self.roster, &name) == ignores_us {
                    self.tell_out(name);
                }
                return Ok(delivered);
            }
            Body::Report(report) => self.take_report(&name, &report)?,
            Body::Operation(operation) => {
                is_alive = operation.time > self.stable();
                delivered = self.offer(operation)?;
            }
            Body::Request(cut) => self.repair(&name, &cut),
        }
        if is_alive && !self.watch.denies(&name) {
            self.roster.heard(&name);
        }
        Ok(delivered)
    }

    /// Takes a peer's word that we are out, which it has said explicitly or shown in a report.
    fn take_word(&mut self, name: Name<I>, is_said: bool) -> Result<Delivered<T, I>, GroupError> {
        match (self.watch.hear(&self.roster, &name), is_said) {
            (Hearing::Believed, _) => self.stop(Status::Excluded),
            (Hearing::Open, _) | (Hearing::Outvoted { is_explicit: false }, true) => {
                self.watch.note_denial(&name, is_said);
            }
            // It ignores us, so this can only show it the split, and never put it out.
            (Hearing::Outvoted { is_explicit: true }, false) => self.tell_out(name),
            (Hearing::Outvoted { .. }, _) => return Err(GroupError::Split),
        }
        Ok(Vec::new())
    }

    fn take_from_stranger(
        &mut self,
        name: Name<I>,
        body: Body<T, I>,
    ) -> Result<Delivered<T, I>, GroupError> {
        let mut delivered = Vec::new();
        match body {
            Body::Operation(operation) if self.is_vouched_for(&operation) => {
                delivered = match self.offer(operation) {
                    // The answer to this error is to evict the sender, which is no member.
                    Err(GroupError::Conflict(_)) => Vec::new(),
                    result => result?,
                };
            }
            // An error changes nothing, so the time is raised first.
            Body::Report(report) if self.is_passed(&report) && name.time() > self.time => {}
            Body::Report(report) if self.is_passed(&report) => return Err(GroupError::Split),
            // Its sponsor may have gone before we heard of it.
            Body::Report(report) if !self.history.lacking(&report.delivered).is_empty() => {
                let names = self.watch.stranger.iter().chain([&name]);
                self.watch.stranger = names.min_by_key(|name| self.roster.turn(name)).cloned();
            }
            // Newcomers whose sponsors are gone may know each other only in a ring.
            Body::Request(cut) => self.repair(&name, &cut),
            _ => {}
        }
        // Our complete time must pass its birth before we can tell it that it is out.
        self.time = name.time().clamp(self.time, self.time.saturating_add(STRANGERS_LEAP));
        self.settle();
        Ok(delivered)
    }

    /// Whether a peer that is present had this operation, and so could have sent it just as well.
    /// Anything else may come from an evicted member, by way of a newcomer of its own.
    fn is_vouched_for(&self, operation: &Operation<T, I>) -> bool {
        let is_vouched =
            |author: &Peer<I>| author.is_present() || self.held.awaits(&operation.stamp());
        self.roster.get(&operation.author).is_some_and(is_vouched)
    }

    fn take_as_leaver(&mut self, name: &Name<I>, body: Body<T, I>) {
        match body {
            // A leaver hears of no more newcomers, and they need its last operations too.
            Body::Request(cut) => {
                self.watch.idle = 0;
                self.repair(name, &cut);
            }
            Body::Out(out) if out == self.name => self.status = Status::Left,
            Body::Operation(operation)
                if operation.is_leave() && self.classify(&operation.author) == Sender::Present =>
            {
                self.watch.note_leave(&operation.author);
            }
            _ => {}
        }
    }

    fn tell_out(&mut self, name: Name<I>) {
        self.outbox.push_back((Some(name.id().clone()), Body::Out(name)));
    }

    /// Whether this shows an operation of our id that we lack.
    fn is_shown_stale(&self, body: &Body<T, I>) -> bool {
        let (id, history) = (self.id(), &self.history);
        match body {
            Body::Operation(operation) => {
                let is_foreign = operation.author.id() == id
                    && operation.time > self.stable()
                    && history.get(id, operation.time).map(|ours| ours.digest)
                        != Some(operation.digest);
                is_foreign || !history.contains(id, operation.causes.get(id))
            }
            Body::Report(Report { delivered: cut, .. }) | Body::Request(cut) => {
                !history.contains(id, cut.latest.get(id))
            }
            Body::Out(_) => false,
        }
    }

    /// Whether the sender has gone on without us. While we are a member, nobody's times can pass
    /// what we have reported, so we are complete up to the stable time of any other report.
    fn is_passed(&self, Report { complete, delivered, .. }: &Report<I>) -> bool {
        // Or it would refuse an operation of ours, old or new.
        delivered.floor > self.complete
            || match self.history.after(self.id(), delivered.bound(self.id())).next() {
                Some(lacked) => lacked.time <= *complete,
                None => self.time < *complete,
            }
    }

    fn take_report(&mut self, name: &Name<I>, report: &Report<I>) -> Result<(), GroupError> {
        let Report { time, complete, ref delivered, digest } = *report;
        let birth = self.name.time();
        let has_invitation = birth <= delivered.bound(&self.sponsor);
        let informed = self.roster.is_informed(delivered);
        let (within, shared) = self.history.compare(delivered);
        let waiting = Waiting {
            progress: has_invitation.then_some(Progress { time, complete, informed }),
            lacking: self.history.lacking(delivered),
            digest: digest - within,
        };
        let differs = match waiting.lacking.is_empty() {
            true => waiting.digest != Digest::default(),
            false => self.roster.get(name).is_some_and(|peer| peer.disputed),
        };
        // A floor that passes an invitation which is not stable here may have passed it by.
        let is_comparable = birth.min(delivered.floor) <= self.stable()
            || birth <= delivered.latest.get(&self.sponsor);
        if differs && is_comparable {
            return Err(GroupError::Conflict("the sender has delivered other operations than we"));
        }
        self.time = self.time.max(time);
        self.watch.report(name, shared.min(time), delivered.floor == time, self.time);
        self.roster.report(name, waiting);
        self.settle();
        Ok(())
    }

    fn repair(&mut self, name: &Name<I>, theirs: &Cut<I>) {
        let operations = self.history.outside(theirs, self.limits.repair.max(1) as usize);
        let bodies = operations.into_iter().cloned().map(Body::Operation);
        self.outbox.extend(bodies.map(|body| (Some(name.id().clone()), body)));
    }
}
