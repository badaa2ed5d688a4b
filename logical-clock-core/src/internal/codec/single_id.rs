//! One id on the wire.

use super::layout::{Varint, WideVarint};
use super::reader::TOO_LONG;
use crate::internal::id::{Form, Raw, from_raw, number, with_raw};
use crate::internal::{Layout, Reader};
use crate::{Buf, BufMut, DecodeError, ProcessId};

/// A byte id's bytes alone. Nothing for an integer id.
pub(super) struct IdBytes<'a, I>(pub &'a I);

impl<I: ProcessId> Layout for IdBytes<'_, I> {
    #[inline]
    fn size(&self) -> usize {
        if I::Canonical::INTEGER { 0 } else { number(self.0) as usize }
    }

    #[inline]
    fn write(&self, out: &mut impl BufMut) {
        with_raw(self.0, |raw| {
            if let Raw::Bytes(bytes) = raw {
                out.put_slice(bytes);
            }
        });
    }
}

/// One id on the wire.
#[inline(always)]
pub fn id_layout<I: ProcessId>(id: &I) -> impl Layout {
    let (number, wide) = (number(id), I::Canonical::WIDE);
    (wide.then_some(WideVarint(number)), (!wide).then_some(Varint(number as u64)), IdBytes(id))
}

impl<B: Buf> Reader<'_, B> {
    /// Undoes [`id_layout`].
    #[inline(always)]
    pub fn id<I: ProcessId>(&mut self) -> Result<I, DecodeError> {
        if I::Canonical::INTEGER {
            return match if I::Canonical::WIDE {
                self.wide_varint()
            } else {
                self.varint().map(u128::from)
            } {
                Err(error) if error == TOO_LONG => Err(DecodeError::InvalidId),
                value => from_raw(Raw::Integer(value?)),
            };
        }
        let length = self.count(8)?;
        self.take(length, |bytes| from_raw(Raw::Bytes(bytes)))
    }
}
