//! The bytes of a client's save, and of the changes in its journal.

use alloc::boxed::Box;
use alloc::vec::Vec;

use bytes::Buf;
use logical_clock_core::internal::layout::{Each, Varint};
use logical_clock_core::internal::{Format, Layout, Reader, id_layout, tag};

use super::Client;
use super::state::{Change, Number, State};
use crate::hub::codec::{self, Read, require};
use crate::hub::journal::{self, Journal};
use crate::{DecodeError, ProcessId, Resumable};

impl<I: ProcessId> State<I> {
    fn layout(&self) -> impl Layout {
        let Self { position, head, horizon, stable, floor, confirmed, .. } = *self;
        let id = codec::option(self.id.as_ref().map(id_layout));
        let name = (self.document.to_le_bytes(), id, Varint(self.batch.into()));
        let writes = codec::writes(self.unconfirmed.iter().map(|(write, _)| write), position);
        let own = (codec::mark(confirmed), writes, Varint(self.taken - confirmed.counter));
        let ahead = (Varint(head - position), Varint(head - floor));
        let behind = (Varint(position - horizon), Varint(horizon - stable));
        let gaps = self.positions.iter().scan(horizon, |last, &position| {
            Some(Varint(position - core::mem::replace(last, position) - 1))
        });
        let positions = (codec::count(self.positions.len()), Each(gaps));
        (name, own, (self.digest.to_le_bytes(), ahead, behind, positions), self.troubles)
    }

    fn read(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let document = reader.fingerprint()?;
        let id = if reader.flag()? { Some(reader.author()?) } else { None };
        let mut state = Self::new(document, id, reader.counter()?, reader.mark()?);
        require(state.batch > 0, "a client's batch is 0")?;

        let (writes, position) = reader.writes()?;
        writes.into_iter().for_each(|write| state.push(write));
        let written = state.last_mark().counter;
        require(state.id.is_some() || written == 0, "a viewer has written")?;
        state.taken = reader.above(state.confirmed.counter)?;
        require(state.taken <= written, "the hub has taken more than was written")?;

        (state.position, state.digest) = (position, reader.fingerprint()?);
        state.head = reader.above(position)?;
        state.floor = reader.below(state.head)?;
        state.horizon = reader.below(position)?;
        state.stable = reader.below(state.horizon)?;

        let (count, mut last) = (reader.count(8)?, state.horizon);
        for _ in 0..count {
            last = reader.above(last + 1)?;
            state.positions.push_back(last);
        }
        let are_confirmed = last <= position && count as u64 <= state.confirmed.counter;
        require(are_confirmed, "an operation that is not confirmed has a position")?;
        state.troubles = read_troubles(reader)?;
        Ok(state)
    }
}

fn read_troubles(reader: &mut Reader<'_, impl Buf>) -> Result<u8, DecodeError> {
    let troubles = reader.byte()?;
    require(troubles < 8, "a client has an unknown flag")?;
    Ok(troubles)
}

impl<I: ProcessId> Format for Client<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HUB_CLIENT);

    fn body(&self) -> impl Layout {
        (self.state.layout(), self.journal.layout())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Ok(Self { state: State::read(reader)?, journal: Journal::read(reader)? })
    }
}

/// A save is a checkpoint: drop the journal entries that were taken before it, and replay the rest.
impl<I: ProcessId> Resumable for Client<I> {
    logical_clock_core::resumable_methods!();
}

impl<I: ProcessId> journal::Change for Change<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HUB_CLIENT_ENTRY);

    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Write(payload) => (0, codec::payload(payload)).write(out),
            Self::Confirm => out.push(1),
            Self::Deliver { author, counter, unseen, payload } => {
                let stamp = (id_layout(author), Varint(counter - 1), Varint(*unseen));
                (2, stamp, codec::payload(payload)).write(out);
            }
            Self::Notice(troubles) => (3, *troubles).write(out),
            Self::Restart(state) => (4, state.layout()).write(out),
            Self::Raise(number, rise) => (5 + *number as u8, Varint(*rise)).write(out),
        }
    }

    fn read(reader: &mut Reader<'_, &[u8]>) -> Result<Self, DecodeError> {
        Ok(match reader.byte()? {
            0 => Self::Write(reader.payload()?),
            1 => Self::Confirm,
            2 => Self::Deliver {
                author: reader.author()?,
                counter: reader.above(1)?,
                unseen: reader.number()?,
                payload: reader.payload()?,
            },
            3 => Self::Notice(read_troubles(reader)?),
            4 => Self::Restart(Box::new(State::read(reader)?)),
            5 => Self::Raise(Number::Head, reader.number()?),
            6 => Self::Raise(Number::Horizon, reader.number()?),
            7 => Self::Raise(Number::Stable, reader.number()?),
            8 => Self::Raise(Number::Floor, reader.number()?),
            9 => Self::Raise(Number::Taken, reader.number()?),
            _ => return Err(DecodeError::Invalid("a journal entry has an unknown kind of change")),
        })
    }
}
