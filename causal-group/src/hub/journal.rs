//! The changes to a hub or a client since they were last stored.

use alloc::vec::Vec;

use bytes::Buf;
use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Layout, Reader};

use super::HubError;
use super::codec::{self, Read};
use super::digest::mix;
use crate::DecodeError;

/// One step from a state to the next.
///
/// A live call and a replay apply it with the same code. That code cannot fail, so an entry that
/// passes its checksum is applied whole. It keeps the state valid even if the entry was forged.
pub(super) trait Change: Sized {
    /// Of the entries that hold such changes.
    const TAG: u8;

    fn write(&self, out: &mut Vec<u8>);

    fn read(reader: &mut Reader<'_, &[u8]>) -> Result<Self, DecodeError>;
}

/// It numbers changes and not entries, because a save can fall in the middle of an entry.
#[derive(Clone, Debug)]
pub(super) struct Journal {
    /// How many changes there have been, and the digest of them all.
    count: u64,
    digest: u64,
    /// The changes after the first `stored`.
    pending: Vec<u8>,
    stored: u64,
    /// Whether the last change has yet to go into an entry. A save keeps this, so that the entry
    /// that was taken just after it is no repeat, although the save covers it.
    is_open: bool,
}

impl Journal {
    /// `seed` tells this replica's entries from another's.
    pub fn new(seed: u64) -> Self {
        Self::at(0, seed)
    }

    fn at(count: u64, digest: u64) -> Self {
        Self { count, digest, pending: Vec::new(), stored: count, is_open: false }
    }

    pub fn note(&mut self, change: &impl Change) {
        let start = self.pending.len();
        // Most changes fit, and would otherwise grow the buffer several times.
        self.pending.reserve(128);
        change.write(&mut self.pending);
        self.digest = mix(self.digest, &self.pending[start..]);
        self.count += 1;
        self.is_open = true;
    }

    pub fn take<C: Change>(&mut self) -> Vec<u8> {
        self.is_open = false;
        if self.pending.is_empty() {
            return Vec::new();
        }
        let changes = (codec::count(self.pending.len()), &self.pending[..]);
        let layout = (C::TAG, Varint(self.stored), changes, checksum(self.digest));
        let mut entry = Vec::with_capacity(layout.size());
        layout.write(&mut entry);
        *self = Self::at(self.count, self.digest);
        entry
    }

    /// Moves past `entry`, and returns the changes in it that are new.
    pub fn replay<C: Change>(&mut self, mut entry: &[u8]) -> Result<Vec<C>, HubError> {
        let Some(&found) = entry.first() else { return Ok(Vec::new()) };
        if found != C::TAG {
            return Err(DecodeError::WrongTag { expected: C::TAG, found }.into());
        }
        entry.advance(1);
        let mut count = Reader(&mut entry).number()?;
        let len = Reader(&mut entry).count(8)?;
        let (mut rest, check) = entry.split_at(len);
        match check.len() {
            ..4 => return Err(DecodeError::Truncated.into()),
            4 => {}
            len => return Err(DecodeError::TrailingBytes { count: len - 4 }.into()),
        }
        if count > self.count {
            return Err(HubError::MissingEntry);
        }

        let (mut changes, mut digest) = (Vec::new(), self.digest);
        while !rest.is_empty() {
            let before = rest;
            let change = C::read(&mut Reader(&mut rest))?;
            count += 1;
            if count > self.count {
                digest = mix(digest, &before[..before.len() - rest.len()]);
                changes.push(change);
            }
        }
        if count < self.count || (count == self.count && !self.is_open) {
            return Err(HubError::RepeatedEntry);
        }
        let rule = "a journal entry fails its checksum: it is damaged, or another replica's";
        codec::require(check == checksum(digest), rule)?;
        *self = Self::at(count, digest);
        Ok(changes)
    }

    /// For a save, which covers the pending changes too.
    pub fn layout(&self) -> impl Layout {
        (u8::from(self.is_open), Varint(self.count), self.digest.to_le_bytes())
    }

    pub fn read(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let is_open = reader.flag()?;
        Ok(Self { is_open, ..Self::at(reader.number()?, reader.fingerprint()?) })
    }
}

fn checksum(digest: u64) -> [u8; 4] {
    (digest as u32).to_le_bytes()
}
