mod receive;
mod restart;
mod saved;
mod state;

use alloc::vec::Vec;

use bytes::Bytes;

pub use self::restart::Restart;
pub(super) use self::state::State;
use self::state::{Change, Trouble};
use super::digest::{mix, mix_id};
use super::journal::Journal;
use super::limits::{MAX_PAYLOAD, MAX_WEIGHT, check_len, weight};
use super::message::Offer;
use super::{HubError, Operation, Upload};
use crate::ProcessId;

/// One device's side of a document. It comes from [`Hub::admit`](super::Hub::admit), or from
/// [`Hub::watch`](super::Hub::watch) if it only reads.
///
/// Send it to the device with [`Resumable`](crate::Resumable), and store that first save. From then
/// on, store what [`take_journal`](Self::take_journal) returns.
#[derive(Clone, Debug)]
pub struct Client<I = u64> {
    state: State<I>,
    journal: Journal,
}

impl<I: ProcessId> Client<I> {
    pub(super) fn new(state: State<I>) -> Self {
        let seed = mix(state.document, &state.digest.to_le_bytes());
        let journal = Journal::new(state.id.iter().fold(seed, mix_id));
        Self { state, journal }
    }

    /// Its id, or `None` for a viewer.
    pub fn id(&self) -> Option<&I> {
        self.state.id.as_ref()
    }

    /// How many of the hub's operations it has.
    pub fn position(&self) -> u64 {
        self.state.position
    }

    /// Every operation that it receives or writes from now on follows all those whose
    /// [time](super::Stamp::time) is at most this. Apply what [`receive`](Self::receive) returned
    /// before you act on it.
    pub fn stable(&self) -> u64 {
        self.state.stable
    }

    /// How many of its writes have yet to come back from the hub.
    pub fn unconfirmed(&self) -> usize {
        self.state.unconfirmed.len()
    }

    /// Whether it has a reason to call the hub: it [needs to now](Self::needs_sync_now), or it has
    /// not reported what it has read.
    ///
    /// It cannot know what the hub has taken since they last spoke. Poll for that with an
    /// [`upload`](Self::upload), or have the server [push](super::Hub::since).
    pub fn needs_sync(&self) -> bool {
        let State { id, position, floor, .. } = &self.state;
        self.needs_sync_now() || (id.is_some() && floor < position)
    }

    /// Whether a user is waiting for it to call the hub: it has unconfirmed writes, it knows that
    /// it is behind, or it [needs a snapshot](Self::needs_snapshot).
    ///
    /// If only [`needs_sync`](Self::needs_sync) is true, all that it has to send is a report of
    /// what it has read. That can wait for minutes, which delays the stable time and the trimming
    /// of the hub's log. So ask this after a push, or every client will answer every push.
    pub fn needs_sync_now(&self) -> bool {
        self.unconfirmed() > 0 || self.state.position < self.state.head || self.needs_snapshot()
    }

    /// Whether downloads can no longer bring it up to date. Fetch a snapshot, and
    /// [`restart`](Self::restart). It can go on writing until then.
    ///
    /// This happens when the hub's log has dropped operations that it lacks, when it was released
    /// and has writes that are too old, or when it [is forked](Self::is_forked).
    pub fn needs_snapshot(&self) -> bool {
        self.state.has(Trouble::NeedsSnapshot)
    }

    /// Whether the hub has writes under its id that it did not make. It was restored from an old
    /// backup, or a second client runs under its id, or the id was forgotten and admitted again.
    ///
    /// It will need a snapshot. Ask for that under a new id, if the other client may still run.
    pub fn is_forked(&self) -> bool {
        self.state.has(Trouble::Forked)
    }

    /// Records a write, online or not. Apply the operation to your own data now: it is not
    /// delivered to its author.
    ///
    /// # Errors
    /// [`HubError::ReadOnly`] for a viewer. [`HubError::TooLarge`] beyond [`MAX_PAYLOAD`].
    pub fn write(&mut self, payload: impl Into<Bytes>) -> Result<Operation<I>, HubError> {
        let payload = payload.into();
        check_len(payload.len(), MAX_PAYLOAD)?;
        let written = self.id().is_some().then(|| self.commit(Change::Write(payload)));
        written.flatten().ok_or(HubError::ReadOnly)
    }

    /// What to send to the hub, once you have stored the [journal](Self::take_journal). It holds
    /// the oldest writes that the hub is not known to have, up to a batch, and asks for what is
    /// new.
    ///
    /// If no reply comes, make and send another.
    pub fn upload(&self) -> Upload<I> {
        let state = &self.state;
        let offer = state.id.clone().map(|author| {
            let mut total = 0;
            let batch = state.unsent().take(state.batch as usize).take_while(|write| {
                total += weight(&author, &write.payload);
                total <= MAX_WEIGHT
            });
            let writes: Vec<_> = batch.cloned().collect();
            let floor = state.unsent().nth(writes.len()).map_or(state.position, |left| left.seen);
            let base = state.mark(state.taken).unwrap_or(state.confirmed);
            Offer { author, base, writes, floor }
        });
        Upload { document: state.document, offer, position: state.position, digest: state.digest }
    }

    /// What has changed since the last call, as one entry, or no bytes if nothing has.
    ///
    /// Store it before an upload leaves the process. If that fails, drop this client and resume
    /// from what is stored. Changes gather in memory until they are taken, so call this even if you
    /// store only saves.
    #[must_use = "the entry is the only record of these changes"]
    pub fn take_journal(&mut self) -> Vec<u8> {
        self.journal.take::<Change<I>>()
    }

    /// Repeats the changes of one journal entry, on a client resumed from an earlier save. Returns
    /// the operations that it wrote and received then, for data that is as old as the save.
    ///
    /// **An entry records a [`restart`](Self::restart), but not the snapshot's data.** Replaying it
    /// moves the client to the snapshot and returns the operations to reapply. Over older data,
    /// that loses operations with no error, since this cannot see your data. So all the steps of a
    /// restart are one transaction, and nothing is appended or sent before it commits.
    ///
    /// # Errors
    /// [`HubError::Decode`], [`HubError::RepeatedEntry`] or [`HubError::MissingEntry`].
    pub fn replay(&mut self, entry: &[u8]) -> Result<Vec<Operation<I>>, HubError> {
        let mut operations = Vec::new();
        for change in self.journal.replay(entry)? {
            let is_restart = matches!(change, Change::Restart(_));
            operations.extend(self.state.apply(change));
            if is_restart {
                operations.extend(self.state.own_after(self.state.confirmed.counter));
            }
        }
        Ok(operations)
    }

    fn commit(&mut self, change: Change<I>) -> Option<Operation<I>> {
        self.journal.note(&change);
        self.state.apply(change)
    }
}
