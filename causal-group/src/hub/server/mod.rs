mod roster;
mod saved;

use alloc::vec::Vec;

use logical_clock_core::internal::id::width;

use self::roster::{Record, Roster};
use super::client::State;
use super::digest::Mark;
use super::journal::Journal;
use super::limits::{MAX_ID, check_len};
use super::log::Log;
use super::message::{Offer, Receipt};
use super::operation::Write;
use super::{Client, Download, HubError, Limits, Operation, Stamp, Upload};
use crate::ProcessId;

/// The server's side of one document. It orders the clients' operations, and finds what is stable.
///
/// Store a first save with [`Resumable`](crate::Resumable), and from then on what
/// [`take_journal`](Self::take_journal) returns.
///
/// It never reads a payload, and it writes nothing itself. A server that edits the document admits
/// a [`Client`] of its own. The data that goes into snapshots must still come only from what
/// [`receive`](Self::receive) returns, and never from that client's `write`, whose stamps lack the
/// position that [`follows`](Operation::follows) needs on other replicas.
#[derive(Clone, Debug)]
pub struct Hub<I = u64> {
    document: u64,
    limits: Limits,
    /// Whether the journal has yet to hear of the limits.
    has_new_limits: bool,
    log: Log<I>,
    roster: Roster<I>,
    stable: u64,
    /// The next stable time: a horizon, and the position that the hub had then. Each operation
    /// below that horizon is within that position, so all follow it once the horizon gets there.
    noted_horizon: u64,
    noted_position: u64,
    journal: Journal,
}

enum Change<I> {
    Admit(I),
    Release(I),
    Forget(I),
    Take { author: I, writes: Vec<Write>, floor: u64 },
    Limits(Limits),
}

impl<I: ProcessId> Hub<I> {
    /// A hub with no operations and no clients.
    ///
    /// `document` marks its messages, so that no other document takes them. Never use one twice: a
    /// random number will do, or a database key that is not reused.
    pub fn new(document: u64) -> Self {
        Self {
            document,
            limits: Limits::default(),
            has_new_limits: false,
            log: Log::new(0, 0),
            roster: Roster::new(0),
            stable: 0,
            noted_horizon: 0,
            noted_position: 0,
            journal: Journal::new(document),
        }
    }

    /// How much it keeps and sends.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Changes that. The next journal entry records the change.
    pub fn limits_mut(&mut self) -> &mut Limits {
        self.has_new_limits = true;
        &mut self.limits
    }

    /// How many operations it has taken.
    pub fn position(&self) -> u64 {
        self.log.run.end
    }

    /// Every operation that it takes from now on follows all those whose [time](Stamp::time) is at
    /// most this. Apply what [`receive`](Self::receive) returned before you act on it.
    pub fn stable(&self) -> u64 {
        self.stable
    }

    /// The clients that hold the stable time back, each with the position that it has reported.
    /// The furthest behind comes first.
    pub fn waiting_for(&self) -> impl Iterator<Item = (&I, u64)> {
        self.roster.awaited().take_while(|&(_, floor)| floor < self.position())
    }

    /// Makes a client that can write, and waits for it from now on. Send it to the device with a
    /// copy of your data as it is now.
    ///
    /// Call it again with the same id when that client [needs a snapshot](Client::needs_snapshot).
    /// Give each device, and each tab, an id of its own. Whoever gets the result can write under
    /// that id, so check the caller's credentials first.
    ///
    /// # Errors
    /// [`HubError::TooLarge`] if the id is longer than 255 bytes.
    pub fn admit(&mut self, id: I) -> Result<Client<I>, HubError> {
        check_len(width(&id), MAX_ID)?;
        let record = self.record_on_admission(&id);
        if !self.roster.awaits(&id, record.floor) {
            self.commit(Change::Admit(id.clone()));
        }
        Ok(self.snapshot(Some(id), record))
    }

    /// Makes a client that only reads. The hub keeps no record of it, and never waits for it.
    pub fn watch(&self) -> Client<I> {
        self.snapshot(None, Record { taken: Mark::default(), floor: self.position() })
    }

    /// Stops waiting for a client, so that the stable time can move on without it.
    ///
    /// The client loses nothing. If it returns with writes that the stable time may have passed,
    /// [`restart`](Client::restart) hands them back to be written again. Otherwise it just syncs,
    /// and the hub waits for it again once it has caught up.
    pub fn release(&mut self, id: &I) {
        if self.roster.get(id).is_some_and(|record| self.roster.awaits(id, record.floor)) {
            self.commit(Change::Release(id.clone()));
        }
    }

    /// Releases a client, and also drops the record of which of its writes the hub has.
    ///
    /// Its uploads then fail with [`HubError::UnknownClient`]. The id can be admitted again, but a
    /// client that returns may find its last writes [in doubt](super::Restart::in_doubt).
    ///
    /// So that the id never repeats a [counter](Stamp::counter), every client that is new from now
    /// on starts counting above this one's last.
    pub fn forget(&mut self, id: &I) {
        if self.roster.get(id).is_some() {
            self.commit(Change::Forget(id.clone()));
        }
    }

    /// Takes the operations of an upload that are new. Returns them for you to apply in order,
    /// and the reply to send once you have stored the [journal](Self::take_journal).
    ///
    /// A late or repeated upload is no error. Nor is one whose writes the hub cannot take, because
    /// their author was released or has a copy: the reply tells that client to fetch a snapshot.
    ///
    /// # Errors
    /// [`HubError::OtherDocument`], [`HubError::Diverged`] or [`HubError::UnknownClient`].
    pub fn receive(
        &mut self,
        upload: Upload<I>,
    ) -> Result<(Vec<Operation<I>>, Download<I>), HubError> {
        let Upload { document, offer, position, digest } = upload;
        if document != self.document {
            return Err(HubError::OtherDocument);
        }
        if position > self.position()
            || self.log.run.digest(position).is_some_and(|it| it != digest)
        {
            return Err(HubError::Diverged);
        }
        let Some(offer) = offer else { return Ok((Vec::new(), self.since(position))) };
        let record = self.roster.get(&offer.author).ok_or(HubError::UnknownClient)?;
        if offer.base.counter > record.taken.counter {
            return Err(HubError::Diverged);
        }

        let client = offer.author.clone();
        let taken = self.news(offer, record).map_or(Vec::new(), |change| self.commit(change));
        let record = self.roster.get(&client).unwrap_or(record);
        let receipt = Receipt { client, taken: record.taken, floor: record.floor };
        Ok((taken, Download { receipt: Some(receipt), ..self.since(position) }))
    }

    /// The operations after `position`, up to a batch, and the stable time.
    ///
    /// It is the same for every client, so you can encode it once and push it to all. A client
    /// that has missed an earlier push takes nothing from it, and then
    /// [needs to sync](Client::needs_sync_now).
    pub fn since(&self, position: u64) -> Download<I> {
        let log = &self.log.run;
        let is_cut = position < log.start;
        let batch = if is_cut { 0 } else { self.batch() };
        Download {
            document: self.document,
            run: log.slice(position.clamp(log.start, log.end), batch),
            is_cut,
            head: log.end,
            horizon: self.horizon(),
            stable: self.stable,
            receipt: None,
        }
    }

    /// What has changed since the last call, as one entry, or no bytes if nothing has.
    ///
    /// Store it before any download or snapshot leaves the process. If that fails, drop this hub
    /// and resume from what is stored. Changes gather in memory until they are taken, so call this
    /// even if you store only saves.
    #[must_use = "the entry is the only record of these changes"]
    pub fn take_journal(&mut self) -> Vec<u8> {
        self.commit_limits();
        self.journal.take::<Change<I>>()
    }

    /// Repeats the changes of one journal entry, on a hub resumed from an earlier save. Returns
    /// the operations that it took then, for data that is as old as the save.
    ///
    /// # Errors
    /// [`HubError::Decode`], [`HubError::RepeatedEntry`] or [`HubError::MissingEntry`].
    pub fn replay(&mut self, entry: &[u8]) -> Result<Vec<Operation<I>>, HubError> {
        let changes = self.journal.replay(entry)?;
        Ok(changes.into_iter().flat_map(|change| self.apply(change)).collect())
    }

    fn batch(&self) -> u32 {
        self.limits.batch.max(1)
    }

    fn horizon(&self) -> u64 {
        self.roster.awaited().next().map_or(self.position(), |(_, floor)| floor)
    }

    /// A known client is awaited from as low as is safe, so that its unsent writes may still fit.
    fn record_on_admission(&self, id: &I) -> Record {
        match self.roster.get(id) {
            Some(known) => Record { floor: known.floor.max(self.horizon()), ..known },
            None => Record { taken: self.roster.first_mark(), floor: self.position() },
        }
    }

    fn snapshot(&self, id: Option<I>, record: Record) -> Client<I> {
        let position = self.position();
        let mut state = State::new(self.document, id, self.batch(), record.taken);
        (state.position, state.head) = (position, position);
        state.digest = self.log.run.digest(position).unwrap_or_default();
        (state.floor, state.horizon, state.stable) = (record.floor, self.horizon(), self.stable);
        Client::new(state)
    }

    /// What an offer changes, if anything.
    fn news(&self, offer: Offer<I>, record: Record) -> Option<Change<I>> {
        let Offer { author, base, mut writes, mut floor } = offer;
        // An offer that does not lead to our record is late, or from a copy. Only the client can
        // tell which, from the receipt.
        let known = usize::try_from(record.taken.counter - base.counter).ok()?;
        if writes.get(..known)?.iter().fold(base, Mark::then) != record.taken {
            return None;
        }
        writes.drain(..known);
        if let Some(first_left) = writes.get(self.batch() as usize) {
            floor = first_left.seen;
            writes.truncate(self.batch() as usize);
        }
        let is_news = !writes.is_empty() || !self.roster.awaits(&author, floor);
        (is_news && self.can_take(record, &writes, floor)).then_some(Change::Take {
            author,
            writes,
            floor,
        })
    }

    /// Safety rests on this check, and on no client.
    fn can_take(&self, record: Record, writes: &[Write], floor: u64) -> bool {
        let lowest = writes.first().map_or(floor, |first| first.seen);
        lowest >= self.horizon() && lowest >= record.floor && floor <= self.position()
    }

    fn commit_limits(&mut self) {
        if core::mem::take(&mut self.has_new_limits) {
            self.commit(Change::Limits(self.limits));
        }
    }

    fn commit(&mut self, change: Change<I>) -> Vec<Operation<I>> {
        self.commit_limits();
        self.journal.note(&change);
        self.apply(change)
    }

    fn apply(&mut self, change: Change<I>) -> Vec<Operation<I>> {
        let mut taken = Vec::new();
        match change {
            Change::Admit(id) => self.roster.await_from(self.record_on_admission(&id), id),
            Change::Release(id) => self.roster.release(&id),
            Change::Forget(id) => self.roster.forget(&id),
            Change::Take { author, writes, floor } => taken = self.take(author, writes, floor),
            Change::Limits(limits) => (self.limits, self.has_new_limits) = (limits, false),
        }
        self.settle();
        taken
    }

    fn take(&mut self, author: I, writes: Vec<Write>, floor: u64) -> Vec<Operation<I>> {
        let record = self.roster.get(&author).filter(|&it| self.can_take(it, &writes, floor));
        let Some(Record { mut taken, .. }) = record else { return Vec::new() };
        let mut operations = Vec::with_capacity(writes.len());
        for write in writes {
            taken = taken.then(&write);
            let stamp = Stamp::new(author.clone(), taken.counter, write.seen, self.position() + 1);
            self.log.push(stamp.clone(), write.payload.clone());
            operations.push(Operation::new(stamp, write.payload));
        }
        self.roster.await_from(Record { taken, floor }, author);
        operations
    }

    /// Moves the stable time and the start of the log, after the horizon may have moved.
    fn settle(&mut self) {
        let (position, horizon) = (self.position(), self.horizon());
        if horizon >= self.noted_position {
            self.stable = if horizon == position { horizon } else { self.noted_horizon };
            (self.noted_position, self.noted_horizon) = (position, horizon);
        }
        let all_but = |kept: u32| position.saturating_sub(kept.into());
        let start = horizon.min(all_but(self.limits.tail)).max(all_but(self.limits.log));
        self.log.trim(start, self.limits.log_bytes);
    }
}
