//! What a member does on its timer.

use vector_clock::ProcessId;

use super::packet::{Body, Report};
use super::receive::Sender;
use super::watch::GRACE;
use super::{Member, Status};

impl<T: Clone, I: ProcessId> Member<T, I> {
    /// Reports to the others, and asks one of them for what we lack. Call it on a timer, at about
    /// the same rate on every member.
    pub fn heartbeat(&mut self) {
        match self.status {
            Status::In => {
                self.roster.heartbeat();
                self.watch.heartbeat(&self.roster, self.stable() < self.time);
                self.probe();
                self.report();
                self.ask();
            }
            Status::Leaving | Status::Left => {
                self.report();
                self.take_leave();
            }
            Status::Excluded | Status::Stale => {}
        }
    }

    fn report(&mut self) {
        let report = Report {
            time: self.time,
            complete: self.complete,
            delivered: self.history.cut(self.stable()),
            digest: self.history.digest(),
        };
        self.outbox.push_back((None, Body::Report(report)));
    }

    fn ask(&mut self) {
        let stranger = self.watch.stranger.take();
        let stranger = stranger.filter(|name| self.classify(name) == Sender::Unknown);
        let asked = self.roster.next_to_ask(stranger.as_ref());
        if let Some(peer) = asked {
            let request = Body::Request(self.history.cut(self.complete));
            self.outbox.push_back((Some(peer.id().clone()), request));
        }
        self.watch.stranger = stranger.filter(|name| Some(name) != asked);
    }

    /// A peer that has stopped receiving may look like one that waits for a third. Only the second
    /// repeats a new time, so we take one when operations are stuck and nobody is to blame.
    fn probe(&mut self) {
        let is_stuck = self.history.len() > 0;
        self.watch.idle = if is_stuck { self.watch.idle.saturating_add(1) } else { 0 };
        if self.watch.idle >= 2 * GRACE && self.watch.is_nobody_behind(&self.roster, self.time) {
            self.time = self.time.saturating_add(1);
            self.watch.idle = 0;
        }
    }

    /// Leavers ask for no repair, so they learn of each other only if the leave is repeated.
    fn take_leave(&mut self) {
        let leave = self.history.get(self.name.id(), self.previous);
        self.outbox.extend(leave.map(|leave| (None, Body::Operation(leave.clone()))));
        // A newcomer that we have not heard of may stay, and shows that by asking for repair.
        if self.status == Status::Leaving && self.watch.have_all_left(&self.roster) {
            self.watch.idle = self.watch.idle.saturating_add(1);
            if self.watch.idle >= GRACE {
                self.status = Status::Left;
            }
        }
    }
}
