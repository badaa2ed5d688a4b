//! How a client goes on from a snapshot.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::Client;
use super::state::{Change, State, Trouble};
use crate::ProcessId;
use crate::hub::operation::Write;
use crate::hub::{HubError, Operation};

/// A client's own writes that a snapshot lacks, oldest first. At most one of the lists has any.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use = "the snapshot's data lacks these writes"]
#[non_exhaustive]
pub struct Restart<I = u64> {
    /// Apply these to the snapshot's data. They keep their stamps, and the client will send them.
    pub reapply: Vec<Operation<I>>,
    /// The client has dropped these, since the hub can no longer take them as they are. Write each
    /// again, to suit the snapshot's data, in which the tombstones that they refer to may be gone.
    ///
    /// If you write one for each, in order, a client that was only released gives them the
    /// [counters](crate::hub::Stamp::counter) that they had.
    pub redo: Vec<Operation<I>>,
    /// How many at the front of `redo` the hub may have after all. It is 0 unless the client has a
    /// copy, was forgotten or takes a new id.
    pub in_doubt: usize,
}

impl<I: ProcessId> Client<I> {
    /// Goes on from a snapshot, under that snapshot's id.
    ///
    /// Replace your data with the snapshot's, put back the writes that this returns, and store the
    /// result. **All of that is one transaction: append no journal entry and send no upload before
    /// it commits.** The journal records the restart but not the snapshot's data, so an entry
    /// stored by itself would [replay](Self::replay) over the old data, and lose operations in
    /// silence.
    ///
    /// If you keep your data in checkpoints, store a new one and discard the entry. If you keep it
    /// in tables, replace those in the transaction that appends the entry. If anything fails, drop
    /// this client and resume from what is stored.
    ///
    /// # Errors
    /// [`HubError::OldSnapshot`] if it is older than this client. [`HubError::Diverged`] if it
    /// shows another history. [`HubError::OtherDocument`] or [`HubError::UsedSnapshot`].
    /// [`HubError::ReadOnly`] if it is a viewer's, and there are writes to redo.
    pub fn restart(&mut self, snapshot: Self) -> Result<Restart<I>, HubError> {
        let (old, mut new) = (&self.state, self.check_snapshot(snapshot)?);
        if is_older(&new, old) {
            return Err(HubError::OldSnapshot);
        }
        if new.position == old.position && new.digest != old.digest {
            return Err(HubError::Diverged);
        }
        if !has_own_writes_only(&new, old) {
            let (had, is_exact) = (old.taken, old.has(Trouble::ReadToFork));
            return self.redo_after(had, is_exact, new);
        }
        let had = new.confirmed.counter;
        let lacking = || old.writes_after(had).map(|(write, _)| write);
        // The hub has raised the floor of a client that it had released to its horizon.
        if lacking().next().is_some_and(|first| first.seen < new.floor) {
            return self.redo_after(had, true, new);
        }
        lacking().for_each(|write| new.push(Write::clone(write)));
        let reapply = new.own_after(had).collect();
        self.commit(Change::Restart(Box::new(new)));
        Ok(Restart { reapply, redo: Vec::new(), in_doubt: 0 })
    }

    /// Like [`restart`](Self::restart), and in one transaction too, for a hub that was restored
    /// from an old backup or has forgotten this client. Call it after [`HubError::Diverged`] or
    /// [`HubError::UnknownClient`], with a snapshot that you fetched after that error.
    ///
    /// It returns the unconfirmed writes to redo. **What a restored hub had confirmed since its
    /// backup is lost**, whoever wrote it, and stamps from that time mean nothing now. Only your
    /// old data still holds those writes, so keep it if you want to compare the two.
    ///
    /// # Errors
    /// [`HubError::OtherDocument`] or [`HubError::UsedSnapshot`]. [`HubError::ReadOnly`] if it is
    /// a viewer's, and there are writes to redo.
    pub fn start_over(&mut self, snapshot: Self) -> Result<Restart<I>, HubError> {
        let new = self.check_snapshot(snapshot)?;
        let is_exact = has_own_writes_only(&new, &self.state);
        self.redo_after(if is_exact { new.confirmed.counter } else { 0 }, is_exact, new)
    }

    fn check_snapshot(&self, Self { state, .. }: Self) -> Result<State<I>, HubError> {
        if state.document != self.state.document {
            return Err(HubError::OtherDocument);
        }
        let is_unused = state.unconfirmed.is_empty() && state.positions.is_empty();
        if is_unused { Ok(state) } else { Err(HubError::UsedSnapshot) }
    }

    /// The hub has our writes up to the counter `had`, and if `is_exact` no others.
    fn redo_after(
        &mut self,
        had: u64,
        is_exact: bool,
        new: State<I>,
    ) -> Result<Restart<I>, HubError> {
        let redo: Vec<_> = self.state.own_after(had).collect();
        if new.id.is_none() && !redo.is_empty() {
            return Err(HubError::ReadOnly);
        }
        let in_doubt = match is_exact {
            true => 0,
            false if new.id != self.state.id => redo.len(),
            false => redo.partition_point(|it| it.stamp.counter <= new.confirmed.counter),
        };
        self.commit(Change::Restart(Box::new(new)));
        Ok(Restart { reapply: Vec::new(), redo, in_doubt })
    }
}

fn is_older<I: ProcessId>(new: &State<I>, old: &State<I>) -> bool {
    let lacks_writes = new.id == old.id && new.confirmed.counter < old.taken;
    new.position < old.position || new.horizon < old.horizon || lacks_writes
}

/// Whether all that the hub has under the snapshot's id is what the old client wrote.
fn has_own_writes_only<I: ProcessId>(new: &State<I>, old: &State<I>) -> bool {
    new.id == old.id && old.mark(new.confirmed.counter) == Some(new.confirmed)
}
