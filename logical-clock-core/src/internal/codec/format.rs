//! From one description of a type's bytes to its `Wire` or `Resumable` methods.

use alloc::vec::Vec;

use super::Reader;
use super::layout::Layout;
use crate::{Buf, BufMut, ClockError, DecodeError};

/// A type's tag, and what follows it. One type's body can be a part of another's.
pub trait Format: Sized {
    /// From [`tag`](super::tag).
    const TAG: u8;

    /// The bytes after the tag.
    fn body(&self) -> impl Layout;

    /// Undoes [`body`](Self::body), and accepts nothing else.
    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError>;

    /// The tag of this value, for a type that has a second layout.
    fn tag(&self) -> u8 {
        Self::TAG
    }

    /// Reads that second layout, if `tag` is its tag.
    fn read_other(
        _tag: u8,
        _reader: &mut Reader<'_, impl Buf>,
    ) -> Option<Result<Self, DecodeError>> {
        None
    }
}

/// Writes a tag and a body: all of it or nothing.
#[inline(always)]
pub fn encode(tag: u8, body: impl Layout, out: &mut impl BufMut) -> Result<(), ClockError> {
    put((tag, body), out)
}

/// Writes all of `layout` or nothing.
#[inline(always)]
pub fn put(layout: impl Layout, out: &mut impl BufMut) -> Result<(), ClockError> {
    let (needed, available) = (layout.size(), out.remaining_mut());
    if needed > available {
        return Err(ClockError::BufferTooSmall { needed, available });
    }
    layout.write(out);
    Ok(())
}

/// The tag and body in a new buffer.
pub fn to_bytes<T: Format>(value: &T) -> Vec<u8> {
    let layout = (value.tag(), value.body());
    let mut bytes = Vec::with_capacity(layout.size());
    layout.write(&mut bytes);
    bytes
}

#[inline(always)]
fn read<T: Format>(input: &mut impl Buf) -> Result<T, DecodeError> {
    let mut reader = Reader(input);
    match reader.byte()? {
        found if found == T::TAG => T::read_body(&mut reader),
        found => T::read_other(found, &mut reader)
            .unwrap_or(Err(DecodeError::WrongTag { expected: T::TAG, found })),
    }
}

/// Reads one value, from a view of the first chunk if it can, so that a failure consumes nothing.
pub fn decode<T: Format>(input: &mut impl Buf) -> Result<T, DecodeError> {
    let mut rest = input.chunk();
    let chunk = rest.len();
    match read(&mut rest) {
        Ok(value) => {
            input.advance(chunk - rest.len());
            Ok(value)
        }
        Err(DecodeError::Truncated) if input.remaining() > chunk => read(input),
        Err(error) => Err(error),
    }
}

/// Reads one value that fills `bytes`.
#[inline]
pub fn from_bytes<T: Format>(mut bytes: &[u8]) -> Result<T, DecodeError> {
    let value = read(&mut bytes)?;
    match bytes.len() {
        0 => Ok(value),
        count => Err(DecodeError::TrailingBytes { count }),
    }
}

/// The body of an `impl Wire` for a [`Format`].
#[doc(hidden)]
#[macro_export]
macro_rules! wire_methods {
    () => {
        fn encoded_len(&self) -> usize {
            1 + $crate::internal::Layout::size(&$crate::internal::Format::body(self))
        }

        fn encode(&self, out: &mut impl $crate::BufMut) -> Result<(), $crate::ClockError> {
            use $crate::internal::Format;
            $crate::internal::format::encode(Format::tag(self), Format::body(self), out)
        }

        fn decode(input: &mut impl $crate::Buf) -> Result<Self, $crate::DecodeError> {
            $crate::internal::format::decode(input)
        }

        fn to_bytes(&self) -> alloc::vec::Vec<u8> {
            $crate::internal::format::to_bytes(self)
        }

        fn from_bytes(bytes: &[u8]) -> Result<Self, $crate::DecodeError> {
            $crate::internal::format::from_bytes(bytes)
        }
    };
}

/// The body of an `impl Resumable` for a [`Format`].
#[doc(hidden)]
#[macro_export]
macro_rules! resumable_methods {
    () => {
        fn save(&self) -> alloc::vec::Vec<u8> {
            $crate::internal::format::to_bytes(self)
        }

        fn resume(saved: &[u8]) -> Result<Self, $crate::DecodeError> {
            $crate::internal::format::from_bytes(saved)
        }
    };
}
