//! The bytes of a hub's save, and of the changes in its journal.

use alloc::vec::Vec;

use bytes::Buf;
use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, id_layout, tag};

use super::roster::Roster;
use super::{Change, Hub};
use crate::hub::Limits;
use crate::hub::codec::{self, Budget, Read};
use crate::hub::journal::{self, Journal};
use crate::hub::log::Log;
use crate::{DecodeError, ProcessId, Resumable};

fn limits_layout(limits: Limits) -> impl Layout {
    let Limits { log, tail, batch, log_bytes } = limits;
    (Varint(log.into()), Varint(tail.into()), Varint(batch.into()), Varint(log_bytes))
}

fn read_limits(reader: &mut Reader<'_, impl Buf>) -> Result<Limits, DecodeError> {
    let (log, tail, batch) = (reader.counter()?, reader.counter()?, reader.counter()?);
    Ok(Limits { log, tail, batch, log_bytes: reader.varint()? })
}

impl<I: ProcessId> Format for Hub<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HUB);

    fn body(&self) -> impl Layout {
        let limits = (limits_layout(self.limits), u8::from(self.has_new_limits));
        let times = (
            Varint(self.position() - self.noted_position),
            Varint(self.noted_position - self.noted_horizon),
            Varint(self.noted_horizon - self.stable),
        );
        let history = (self.log.run.layout(), self.roster.layout(self.position()), times);
        (self.document.to_le_bytes(), limits, history, self.journal.layout())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let document = reader.fingerprint()?;
        let (limits, has_new_limits) = (read_limits(reader)?, reader.flag()?);
        let log = Log::read(reader, Budget::UNLIMITED)?;
        let roster = Roster::read(reader, log.run.end)?;
        let noted_position = reader.below(log.run.end)?;
        let noted_horizon = reader.below(noted_position)?;
        let (stable, journal) = (reader.below(noted_horizon)?, Journal::read(reader)?);
        let hub = Self {
            document,
            limits,
            has_new_limits,
            log,
            roster,
            stable,
            noted_horizon,
            noted_position,
            journal,
        };
        codec::require(noted_horizon <= hub.horizon(), "a floor is below an earlier horizon")?;
        Ok(hub)
    }
}

/// A save is a checkpoint: drop the journal entries that were taken before it, and replay the rest.
impl<I: ProcessId> Resumable for Hub<I> {
    logical_clock_core::resumable_methods!();
}

impl<I: ProcessId> journal::Change for Change<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HUB_ENTRY);

    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Admit(id) => (0, id_layout(id)).write(out),
            Self::Release(id) => (1, id_layout(id)).write(out),
            Self::Forget(id) => (2, id_layout(id)).write(out),
            Self::Take { author, writes, floor } => {
                (3, id_layout(author), codec::writes(writes.iter(), *floor)).write(out);
            }
            Self::Limits(limits) => (4, limits_layout(*limits)).write(out),
        }
    }

    fn read(reader: &mut Reader<'_, &[u8]>) -> Result<Self, DecodeError> {
        Ok(match reader.byte()? {
            0 => Self::Admit(reader.author()?),
            1 => Self::Release(reader.author()?),
            2 => Self::Forget(reader.author()?),
            3 => {
                let author = reader.author()?;
                let (writes, floor) = reader.writes()?;
                Self::Take { author, writes, floor }
            }
            4 => Self::Limits(read_limits(reader)?),
            _ => return Err(DecodeError::Invalid("a journal entry has an unknown kind of change")),
        })
    }
}
