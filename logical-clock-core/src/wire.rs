use alloc::vec::Vec;
use core::ops::RangeInclusive;

use crate::{Buf, BufMut, ClockError, DecodeError};

/// The tag bytes that this family will never use, kept for other people's clocks.
pub const FOREIGN_TAGS: RangeInclusive<u8> = 0xC0..=0xFF;

/// A value with one canonical encoding.
///
/// An encoding opens with a tag byte for its kind and version, and knows its own
/// length. Equal values have equal bytes, and no other bytes decode, but for the
/// form in which 0.1.0 wrote a causal context with a long run. Decoding
/// never panics, and allocates at most 256 times the input's length plus 128 KiB.
///
/// ```
/// use logical_clock_core::{Buf, BufMut, ClockError, DecodeError, Wire};
///
/// #[derive(Debug, PartialEq)]
/// struct Epoch(u32);
/// const TAG: u8 = 0xC0;
///
/// impl Wire for Epoch {
///     fn encoded_len(&self) -> usize {
///         5
///     }
///
///     fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
///         if out.remaining_mut() < 5 {
///             return Err(ClockError::BufferTooSmall { needed: 5, available: out.remaining_mut() });
///         }
///         out.put_u8(TAG);
///         out.put_u32_le(self.0);
///         Ok(())
///     }
///
///     fn decode(input: &mut impl Buf) -> Result<Self, DecodeError> {
///         match input.chunk() {
///             &[found, ..] if found != TAG => Err(DecodeError::WrongTag { expected: TAG, found }),
///             _ if input.remaining() < 5 => Err(DecodeError::Truncated),
///             _ => {
///                 input.advance(1);
///                 Ok(Epoch(input.get_u32_le()))
///             }
///         }
///     }
/// }
///
/// assert_eq!(Epoch::from_bytes(&Epoch(9).to_bytes()), Ok(Epoch(9)));
/// ```
pub trait Wire: Sized {
    /// The number of bytes that [`encode`](Self::encode) writes. Does not allocate.
    fn encoded_len(&self) -> usize;

    /// Appends the encoding to `out`, for use inside a larger frame.
    ///
    /// # Errors
    /// [`ClockError::BufferTooSmall`], and no other. Nothing is written then.
    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError>;

    /// Reads one value off the front of `input`, and leaves the rest.
    ///
    /// # Errors
    /// If `input` does not open with a canonical encoding of this type. It is then
    /// left as it was, unless the value runs on past the buffer's first chunk:
    /// a [`Buf`] cannot be read beyond that without being consumed.
    fn decode(input: &mut impl Buf) -> Result<Self, DecodeError>;

    /// The encoding, in a new buffer.
    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.encoded_len());
        self.encode(&mut bytes).expect("a Vec has room for any encoding");
        bytes
    }

    /// Decodes the whole of `bytes`.
    ///
    /// # Errors
    /// Those of [`decode`](Self::decode), or [`DecodeError::TrailingBytes`].
    #[inline]
    fn from_bytes(mut bytes: &[u8]) -> Result<Self, DecodeError> {
        let value = Self::decode(&mut bytes)?;
        match bytes.len() {
            0 => Ok(value),
            count => Err(DecodeError::TrailingBytes { count }),
        }
    }
}
