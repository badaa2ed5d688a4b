use alloc::vec::Vec;

use bytes::Buf;
use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, id_layout, tag};

use super::codec::{self, Budget, Read};
use super::digest::Mark;
use super::limits::weight;
use super::log::{Log, Run};
use super::operation::Write;
use crate::{DecodeError, ProcessId, Wire};

/// From a client to the hub: its new writes, and how far it has read. Send it with [`Wire`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Upload<I = u64> {
    pub(super) document: u64,
    /// A viewer makes none.
    pub(super) offer: Option<Offer<I>>,
    pub(super) position: u64,
    /// Of the log, up to the position.
    pub(super) digest: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Offer<I> {
    pub author: I,
    /// What the writes come after.
    pub base: Mark,
    pub writes: Vec<Write>,
    pub floor: u64,
}

impl<I: ProcessId> Upload<I> {
    /// The document that it is for.
    pub fn document(&self) -> u64 {
        self.document
    }

    /// The client that it claims to be from, or `None` for a viewer.
    ///
    /// The hub believes this. Check that the sender may use the id before you pass the upload on.
    /// A viewer's upload asks for the log too, so check that its sender may read the document.
    pub fn author(&self) -> Option<&I> {
        self.offer.as_ref().map(|offer| &offer.author)
    }
}

impl<I: ProcessId> Format for Upload<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HUB_UPLOAD);

    fn body(&self) -> impl Layout {
        let offer = self.offer.as_ref().map(|Offer { author, base, writes, floor }| {
            (id_layout(author), codec::mark(*base), codec::writes(writes.iter(), *floor))
        });
        let position = Varint(self.position - self.offer.as_ref().map_or(0, |offer| offer.floor));
        (self.document.to_le_bytes(), codec::option(offer), position, self.digest.to_le_bytes())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let document = reader.fingerprint()?;
        let mut offer = None;
        if reader.flag()? {
            let (author, base) = (reader.author()?, reader.mark()?);
            let mut budget = Budget::MESSAGE;
            let (writes, floor) = reader.checked_writes(|it| budget.spend(weight(&author, it)))?;
            offer = Some(Offer { author, base, writes, floor });
        }
        let position = reader.above(offer.as_ref().map_or(0, |offer| offer.floor))?;
        let digest = reader.fingerprint()?;
        Ok(Self { document, offer, position, digest })
    }
}

impl<I: ProcessId> Wire for Upload<I> {
    logical_clock_core::wire_methods!();
}

/// From the hub to a client: a run of operations, and what is stable. Send it with [`Wire`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Download<I = u64> {
    pub(super) document: u64,
    pub(super) run: Run<I>,
    /// Whether more was asked for, and the log has nothing before the run.
    pub(super) is_cut: bool,
    /// The hub's position.
    pub(super) head: u64,
    pub(super) horizon: u64,
    pub(super) stable: u64,
    pub(super) receipt: Option<Receipt<I>>,
}

/// The hub's record of the client that it replies to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Receipt<I> {
    pub client: I,
    pub taken: Mark,
    pub floor: u64,
}

impl<I: ProcessId> Download<I> {
    /// The document that it is for.
    pub fn document(&self) -> u64 {
        self.document
    }
}

impl<I: ProcessId> Format for Download<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HUB_DOWNLOAD);

    fn body(&self) -> impl Layout {
        let Self { head, horizon, stable, .. } = *self;
        let times = (Varint(head - self.run.end), Varint(head - horizon), Varint(horizon - stable));
        let receipt = self.receipt.as_ref().map(|Receipt { client, taken, floor }| {
            (id_layout(client), codec::mark(*taken), Varint(head - floor))
        });
        let run = (self.run.layout(), u8::from(self.is_cut));
        (self.document.to_le_bytes(), run, times, codec::option(receipt))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let document = reader.fingerprint()?;
        let (run, is_cut) = (Log::read(reader, Budget::MESSAGE)?.run, reader.flag()?);
        let head = reader.above(run.end)?;
        let horizon = reader.below(head)?;
        let stable = reader.below(horizon)?;
        let mut receipt = None;
        if reader.flag()? {
            let (client, taken) = (reader.author()?, reader.mark()?);
            receipt = Some(Receipt { client, taken, floor: reader.below(head)? });
        }
        Ok(Self { document, run, is_cut, head, horizon, stable, receipt })
    }
}

impl<I: ProcessId> Wire for Download<I> {
    logical_clock_core::wire_methods!();
}
