//! What a client knows, and the steps by which that changes.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use core::num::NonZeroU64;

use bytes::Bytes;

use crate::ProcessId;
use crate::hub::codec::MAX_NUMBER;
use crate::hub::digest::{self, Mark};
use crate::hub::operation::Write;
use crate::hub::{Operation, Stamp};

/// Always `stable <= horizon <= position <= head`, and `floor <= head`.
#[derive(Clone, Debug)]
pub(in crate::hub) struct State<I> {
    pub document: u64,
    pub id: Option<I>,
    pub batch: u32,
    pub position: u64,
    /// Of the log, up to the position.
    pub digest: u64,
    /// The highest position that the hub is known to have.
    pub head: u64,
    pub horizon: u64,
    pub stable: u64,
    /// The floor that the hub is known to have for us.
    pub floor: u64,
    /// Our last operation within the position.
    pub confirmed: Mark,
    /// The positions of our confirmed operations above the horizon, since the last snapshot.
    pub positions: VecDeque<u64>,
    /// Our later operations, each with the mark that it leads to.
    pub unconfirmed: VecDeque<(Write, Mark)>,
    /// The counter up to which the hub is known to have our operations, confirmed or not.
    pub taken: u64,
    /// A set of [`Trouble`]s. Only a snapshot clears it.
    pub troubles: u8,
}

#[derive(Clone, Copy)]
pub(super) enum Trouble {
    NeedsSnapshot = 1,
    Forked = 2,
    /// We have read up to where the copy's writes begin, so the hub has no unconfirmed one of ours.
    ReadToFork = 4,
}

/// The numbers of a [`State`] that a download can raise.
#[derive(Clone, Copy)]
pub(super) enum Number {
    Head,
    Horizon,
    Stable,
    Floor,
    Taken,
}

pub(super) enum Change<I> {
    Write(Bytes),
    /// The next position holds our oldest unconfirmed operation.
    Confirm,
    /// The next position holds another's, which had not seen the last `unseen` before it.
    Deliver {
        author: I,
        counter: u64,
        unseen: u64,
        payload: Bytes,
    },
    Notice(u8),
    Restart(Box<State<I>>),
    Raise(Number, u64),
}

impl<I: ProcessId> State<I> {
    pub fn new(document: u64, id: Option<I>, batch: u32, confirmed: Mark) -> Self {
        Self {
            document,
            id,
            batch,
            position: 0,
            digest: 0,
            head: 0,
            horizon: 0,
            stable: 0,
            floor: 0,
            confirmed,
            positions: VecDeque::new(),
            unconfirmed: VecDeque::new(),
            taken: confirmed.counter,
            troubles: 0,
        }
    }

    pub(super) fn has(&self, trouble: Trouble) -> bool {
        self.troubles & trouble as u8 != 0
    }

    pub(super) fn last_mark(&self) -> Mark {
        self.unconfirmed.back().map_or(self.confirmed, |&(_, mark)| mark)
    }

    /// Our mark at `counter`, from the confirmed one on.
    pub(super) fn mark(&self, counter: u64) -> Option<Mark> {
        match usize::try_from(counter.checked_sub(self.confirmed.counter)?).ok()? {
            0 => Some(self.confirmed),
            count => self.unconfirmed.get(count - 1).map(|&(_, mark)| mark),
        }
    }

    /// The unconfirmed writes with a higher counter.
    pub(super) fn writes_after(&self, counter: u64) -> impl Iterator<Item = &(Write, Mark)> {
        self.unconfirmed.range(self.unconfirmed.partition_point(|it| it.1.counter <= counter)..)
    }

    pub(super) fn unsent(&self) -> impl Iterator<Item = &Write> {
        self.writes_after(self.taken).map(|(write, _)| write)
    }

    /// The unconfirmed operations with a higher counter, as `write` returned them.
    pub(super) fn own_after(&self, counter: u64) -> impl Iterator<Item = Operation<I>> {
        self.writes_after(counter).filter_map(|(write, mark)| {
            let stamp = Stamp::new(self.id.clone()?, mark.counter, write.seen, 0);
            Some(Operation::new(stamp, write.payload.clone()))
        })
    }

    pub(super) fn push(&mut self, write: Write) {
        let mark = self.last_mark().then(&write);
        self.unconfirmed.push_back((write, mark));
    }

    /// A number, and the most that it can be.
    pub(super) fn number(&mut self, number: Number) -> (&mut u64, u64) {
        let written = self.last_mark().counter;
        match number {
            Number::Head => (&mut self.head, MAX_NUMBER),
            Number::Horizon => (&mut self.horizon, self.position),
            Number::Stable => (&mut self.stable, self.horizon),
            Number::Floor => (&mut self.floor, self.head),
            Number::Taken => (&mut self.taken, written),
        }
    }

    /// Returns the operation that the application must apply, if the change has one.
    pub(super) fn apply(&mut self, change: Change<I>) -> Option<Operation<I>> {
        match change {
            Change::Write(payload) => {
                let (author, seen) = (self.id.clone()?, self.position);
                self.push(Write { seen, payload: payload.clone() });
                let stamp = Stamp::new(author, self.last_mark().counter, seen, 0);
                return Some(Operation::new(stamp, payload));
            }
            Change::Confirm => {
                let (author, (write, mark)) = (self.id.clone()?, self.unconfirmed.pop_front()?);
                self.advance(&Stamp::new(author, mark.counter, write.seen, 0), &write.payload);
                self.positions.push_back(self.position);
                (self.confirmed, self.taken) = (mark, self.taken.max(mark.counter));
                give_back(&mut self.unconfirmed);
            }
            Change::Deliver { author, counter, unseen, payload } => {
                let seen = self.position.saturating_sub(unseen);
                let stamp = Stamp::new(author, counter, seen, self.position + 1);
                self.advance(&stamp, &payload);
                let ours_unseen = self.positions.len() - self.own_within(seen);
                let counter = NonZeroU64::new(self.confirmed.counter - ours_unseen as u64);
                let follows_own = counter.and_then(|counter| Some((self.id.clone()?, counter)));
                return Some(Operation { stamp, payload, follows_own });
            }
            Change::Notice(troubles) => self.troubles |= troubles,
            Change::Restart(state) => *self = *state,
            Change::Raise(number, rise) => {
                let (value, most) = self.number(number);
                *value += rise.min(most.saturating_sub(*value));
                // Whatever comes now has seen these.
                self.positions.drain(..self.own_within(self.horizon));
                give_back(&mut self.positions);
            }
        }
        None
    }

    fn advance(&mut self, stamp: &Stamp<I>, payload: &[u8]) {
        self.digest = digest::of_log(self.digest, stamp, payload);
        self.position += 1;
        self.head = self.head.max(self.position);
    }

    /// How many of `positions` are at most `position`.
    fn own_within(&self, position: u64) -> usize {
        self.positions.partition_point(|&own| own <= position)
    }
}

/// Frees the memory of a backlog that has drained.
fn give_back<T>(queue: &mut VecDeque<T>) {
    if queue.capacity() > 4 * queue.len() + 64 {
        queue.shrink_to(2 * queue.len());
    }
}
