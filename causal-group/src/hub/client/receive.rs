//! How a client takes a download.

use alloc::vec::Vec;

use super::Client;
use super::state::{Change, Number, Trouble};
use crate::ProcessId;
use crate::hub::log::{Entry, Run};
use crate::hub::message::Receipt;
use crate::hub::{Download, HubError, Operation};

impl<I: ProcessId> Client<I> {
    /// Takes a reply or a push. Returns the operations of others that are new, for you to apply in
    /// order. A late, early or repeated download is no error.
    ///
    /// # Errors
    /// [`HubError::OtherDocument`] or [`HubError::Diverged`].
    pub fn receive(&mut self, download: Download<I>) -> Result<Vec<Operation<I>>, HubError> {
        let Download { document, run, is_cut, head, horizon, stable, receipt } = download;
        if document != self.state.document {
            return Err(HubError::OtherDocument);
        }
        self.check_history(&run)?;

        let delivered = self.deliver(&run);
        self.raise(Number::Head, head);
        if let Some(receipt) = receipt.filter(|receipt| self.id() == Some(&receipt.client)) {
            self.take_receipt(receipt);
        }
        if is_cut && self.state.position < run.start {
            self.notice(Trouble::NeedsSnapshot);
        }
        if self.is_forked() && self.state.position == self.state.head {
            self.notice_fork();
        }
        // The hub's times say what can come after its position, and nothing of what lies before.
        if self.state.position == head {
            self.take_times(horizon, stable);
        }
        Ok(delivered)
    }

    fn check_history(&self, run: &Run<I>) -> Result<(), HubError> {
        let state = &self.state;
        let differs = run.digest(state.position).is_some_and(|digest| digest != state.digest);
        // A hub that was restored may have the same log, and yet a lower horizon than it told us.
        let is_too_old = run.after(state.position).any(|entry| entry.stamp.seen < state.horizon);
        if differs || is_too_old { Err(HubError::Diverged) } else { Ok(()) }
    }

    fn deliver(&mut self, run: &Run<I>) -> Vec<Operation<I>> {
        let mut delivered = Vec::new();
        for entry @ Entry { stamp, payload, .. } in run.after(self.state.position) {
            let change = if self.id() != Some(&stamp.author) {
                let (author, unseen) = (stamp.author.clone(), self.state.position - stamp.seen);
                Change::Deliver { author, counter: stamp.counter, unseen, payload: payload.clone() }
            } else if self.is_oldest_unconfirmed(entry) {
                Change::Confirm
            } else {
                self.notice_fork();
                break;
            };
            delivered.extend(self.commit(change));
        }
        delivered
    }

    fn is_oldest_unconfirmed(&self, Entry { stamp, payload, .. }: &Entry<I>) -> bool {
        self.state.unconfirmed.front().is_some_and(|(write, mark)| {
            (mark.counter, write.seen, &write.payload) == (stamp.counter, stamp.seen, payload)
        })
    }

    fn take_receipt(&mut self, Receipt { taken, floor, .. }: Receipt<I>) {
        if taken.counter < self.state.taken {
            return;
        }
        if self.state.mark(taken.counter) != Some(taken) {
            // No snapshot yet: reading on shows which of our writes the hub has.
            return self.notice(Trouble::Forked);
        }
        self.raise(Number::Taken, taken.counter);
        self.raise(Number::Floor, floor);
        if self.state.unsent().next().is_some_and(|write| write.seen < floor) {
            self.notice(Trouble::NeedsSnapshot);
        }
    }

    fn take_times(&mut self, horizon: u64, stable: u64) {
        if self.state.unconfirmed.front().is_some_and(|(write, _)| write.seen < horizon) {
            // We were released, and the hub will never take this write.
            return self.notice(Trouble::NeedsSnapshot);
        }
        self.raise(Number::Horizon, horizon);
        self.raise(Number::Stable, stable);
    }

    fn raise(&mut self, number: Number, to: u64) {
        let rise = to.saturating_sub(*self.state.number(number).0);
        if rise > 0 {
            self.commit(Change::Raise(number, rise));
        }
    }

    fn notice(&mut self, trouble: Trouble) {
        if !self.state.has(trouble) {
            self.commit(Change::Notice(trouble as u8));
        }
    }

    fn notice_fork(&mut self) {
        for trouble in [Trouble::NeedsSnapshot, Trouble::Forked, Trouble::ReadToFork] {
            self.notice(trouble);
        }
    }
}
