//! Who sent a packet, and what that and a report mean for us.

use alloc::vec::Vec;

use vector_clock::{LamportStamp, ProcessId};

use super::digest::Digest;
use super::packet::{Body, Cut, Report};
use super::roster::{Progress, Waiting};
use super::{GroupError, Name, Packet};
use super::{Member, Status};

#[derive(Clone, Copy, PartialEq)]
enum Sender {
    Present,
    /// It is out, or its invitation is lost for good.
    Gone,
    /// Its invitation may yet come. Or it is we ourselves, on a network that echoes.
    Unknown,
}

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
        let Packet { sender: name, body, .. } = packet;
        let (sender, mut delivered) = (self.classify(&name), Vec::new());
        if !self.is_out()
            && sender != Sender::Gone
            && let Some(status) = self.shown_out(&body)
        {
            self.stop(status);
        }
        match (self.status, sender, body) {
            (Status::Excluded | Status::Stale, ..) => {}
            (_, Sender::Gone, Body::Report(_)) => {
                self.outbox.push_back((Some(name.id().clone()), Body::Out(name)));
            }
            (Status::In, Sender::Gone, Body::Out(out)) if out == self.name => {
                return Err(GroupError::Split);
            }
            // What it sent before its eviction is still welcome from those who pass it on.
            (_, Sender::Gone, _) => {}
            // It is no sign of life, or an old copy of a member could keep it from being evicted.
            (_, _, Body::Report(report)) if self.roster.is_outdated(&name, &report) => {}
            (Status::In, Sender::Present, body) => {
                match body {
                    Body::Operation(operation) => delivered = self.offer(operation)?,
                    Body::Report(report) => self.take_report(&name, &report)?,
                    Body::Request(cut) => self.repair(&name, &cut),
                    // It is meant for another, so its sender may never report to us.
                    Body::Out(_) => return Ok(delivered),
                }
                self.roster.heard(&name);
            }
            (Status::In, Sender::Unknown, body) => {
                // Newcomers whose sponsors are gone may know each other only in a ring.
                if let Body::Request(cut) = body
                    && name != self.name
                {
                    self.repair(&name, &cut);
                }
                // Our complete time must pass its birth before we can tell it that it is out.
                self.time = self.time.max(name.time());
                self.settle();
            }
            // A leaver hears of no more newcomers, and they need its last operations too.
            (_, _, Body::Request(cut)) => self.repair(&name, &cut),
            (_, _, Body::Out(out)) if out == self.name => self.status = Status::Left,
            _ => {}
        }
        Ok(delivered)
    }

    fn classify(&self, name: &Name<I>) -> Sender {
        match self.roster.get(name) {
            Some(peer) if peer.is_present() => Sender::Present,
            None if name.time() > self.complete || *name == self.name => Sender::Unknown,
            _ => Sender::Gone,
        }
    }

    /// Our new status, if this shows that we cannot go on.
    fn shown_out(&self, body: &Body<T, I>) -> Option<Status> {
        let (id, history) = (self.id(), &self.history);
        let (is_stale, is_out) = match body {
            Body::Operation(operation) => {
                let is_foreign = operation.author.id() == id
                    && operation.time > self.stable()
                    && history.get(id, operation.time).map(|ours| ours.digest)
                        != Some(operation.digest);
                (is_foreign || !history.contains(id, operation.causes.get(id)), false)
            }
            // While we are a member, nobody's times can pass what we have reported. So we are
            // complete up to the stable time of every report that gets further than this.
            Body::Report(Report { complete, delivered, .. }) => (
                !history.contains(id, delivered.latest.get(id)),
                delivered.floor > self.complete || self.is_passed(*complete, delivered),
            ),
            Body::Request(cut) => (!history.contains(id, cut.latest.get(id)), false),
            Body::Out(name) => (false, *name == self.name),
        };
        is_stale.then_some(Status::Stale).or(is_out.then_some(Status::Excluded))
    }

    /// Whether a member that is complete up to there would refuse an operation of ours, old or new.
    fn is_passed(&self, complete: u64, delivered: &Cut<I>) -> bool {
        match self.history.after(self.id(), delivered.bound(self.id())).next() {
            Some(lacked) => lacked.time <= complete,
            None => self.time < complete,
        }
    }

    fn take_report(&mut self, name: &Name<I>, report: &Report<I>) -> Result<(), GroupError> {
        let Report { time, complete, ref delivered, digest } = *report;
        let birth = self.name.time();
        let has_invitation = birth <= delivered.bound(&self.sponsor);
        let informed = self.roster.is_informed(delivered);
        let waiting = Waiting {
            progress: has_invitation.then_some(Progress { time, complete, informed }),
            lacking: self.history.lacking(delivered),
            digest: digest - self.history.digest_within(delivered),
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
