//! The parts that messages, saves and journal entries share.
//!
//! Where one number cannot be below another, their difference is written. That is short, and
//! leaves no way to write them in the wrong order.

use alloc::vec::Vec;

use bytes::{Buf, BufMut, Bytes};
use logical_clock_core::internal::id::width;
use logical_clock_core::internal::layout::{Each, Varint};
use logical_clock_core::internal::{Layout, Reader};

use super::digest::Mark;
use super::limits::{MAX_ID, MAX_PAYLOAD, MAX_WEIGHT};
use super::operation::Write;
use crate::{DecodeError, ProcessId};

/// No position or counter above this is read, so counting on from one never overflows.
pub(super) const MAX_NUMBER: u64 = 1 << 62;

pub(super) fn require(holds: bool, rule: &'static str) -> Result<(), DecodeError> {
    if holds { Ok(()) } else { Err(DecodeError::Invalid(rule)) }
}

pub(super) fn count(count: usize) -> Varint {
    Varint(count as u64)
}

pub(super) fn payload(payload: &[u8]) -> impl Layout {
    (count(payload.len()), payload)
}

pub(super) fn mark(mark: Mark) -> impl Layout {
    (Varint(mark.counter), mark.digest.to_le_bytes())
}

/// A flag, and the value if there is one.
pub(super) fn option(value: Option<impl Layout>) -> impl Layout {
    (u8::from(value.is_some()), value)
}

/// One author's writes, and then a position that is at least the seen of each.
pub(super) fn writes<'a>(
    writes: impl ExactSizeIterator<Item = &'a Write> + Clone,
    bound: u64,
) -> impl Layout {
    let (len, last) = (writes.len(), writes.clone().last().map_or(0, |write| write.seen));
    let each = writes.scan(0, |seen, write| {
        let rise = write.seen - core::mem::replace(seen, write.seen);
        Some((Varint(rise), payload(&write.payload)))
    });
    (count(len), Each(each), Varint(bound - last))
}

/// Stops a decoder at more operations than a sender puts in one message. Counting bytes would not
/// do, since an operation can take 2 on the wire and 40 in memory.
pub(super) struct Budget(u64);

impl Budget {
    pub const UNLIMITED: Self = Self(u64::MAX);
    pub const MESSAGE: Self = Self(MAX_WEIGHT);

    pub fn spend(&mut self, weight: u64) -> Result<(), DecodeError> {
        require(weight <= self.0, "a message holds more than 8 MiB of operations")?;
        self.0 -= weight;
        Ok(())
    }
}

/// Undoes the layouts above.
pub(super) trait Read {
    /// A number that was written as its distance above `base`.
    fn above(&mut self, base: u64) -> Result<u64, DecodeError>;
    /// A number that was written as its distance below `top`.
    fn below(&mut self, top: u64) -> Result<u64, DecodeError>;
    fn author<I: ProcessId>(&mut self) -> Result<I, DecodeError>;
    fn payload(&mut self) -> Result<Bytes, DecodeError>;
    fn mark(&mut self) -> Result<Mark, DecodeError>;
    /// `check` sees each payload, and can stop the reading.
    fn checked_writes(
        &mut self,
        check: impl FnMut(&[u8]) -> Result<(), DecodeError>,
    ) -> Result<(Vec<Write>, u64), DecodeError>;

    fn writes(&mut self) -> Result<(Vec<Write>, u64), DecodeError> {
        self.checked_writes(|_| Ok(()))
    }

    fn number(&mut self) -> Result<u64, DecodeError> {
        self.above(0)
    }
}

impl<B: Buf> Read for Reader<'_, B> {
    fn above(&mut self, base: u64) -> Result<u64, DecodeError> {
        let sum = base.checked_add(self.varint()?).filter(|&sum| sum <= MAX_NUMBER);
        sum.ok_or(DecodeError::CounterTooLarge { max: MAX_NUMBER })
    }

    fn below(&mut self, top: u64) -> Result<u64, DecodeError> {
        top.checked_sub(self.varint()?).ok_or(DecodeError::Invalid("a position is below zero"))
    }

    fn author<I: ProcessId>(&mut self) -> Result<I, DecodeError> {
        let id = self.id()?;
        require(width(&id) <= MAX_ID, "an id is longer than 255 bytes")?;
        Ok(id)
    }

    fn payload(&mut self) -> Result<Bytes, DecodeError> {
        let len = self.count(8)?;
        require(len <= MAX_PAYLOAD, "a payload is longer than 1 MiB")?;
        // A copy, since a slice of the input would keep all of the input alive.
        let mut payload = Vec::with_capacity(len);
        payload.put((&mut *self.0).take(len));
        Ok(payload.into())
    }

    fn mark(&mut self) -> Result<Mark, DecodeError> {
        Ok(Mark { counter: self.number()?, digest: self.fingerprint()? })
    }

    fn checked_writes(
        &mut self,
        mut check: impl FnMut(&[u8]) -> Result<(), DecodeError>,
    ) -> Result<(Vec<Write>, u64), DecodeError> {
        let (mut writes, mut seen) = (Vec::new(), 0);
        for _ in 0..self.count(16)? {
            seen = self.above(seen)?;
            let payload = self.payload()?;
            check(&payload)?;
            writes.push(Write { seen, payload });
        }
        Ok((writes, self.above(seen)?))
    }
}
