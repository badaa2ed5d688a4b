use crate::internal::Word;
use crate::{Buf, DecodeError};

const PADDED: DecodeError = DecodeError::NotCanonical("a varint is padded");
pub(super) const TOO_LONG: DecodeError =
    DecodeError::Invalid("a varint is too large for its field");

/// Reads the pieces of an encoding, and never past the end of its input.
pub struct Reader<'a, B>(pub &'a mut B);

macro_rules! varint_readers {
    ($($name:ident -> $integer:ty),*) => {$(
        /// Unsigned LEB128, in its shortest form only.
        #[inline(always)]
        pub fn $name(&mut self) -> Result<$integer, DecodeError> {
            let (mut value, mut shift) = (0, 0);
            while shift < <$integer>::BITS {
                let byte = self.byte()?;
                let bits = <$integer>::from(byte & 0x7F);
                value |= bits << shift;
                if byte < 0x80 {
                    return match bits {
                        0 if shift > 0 => Err(PADDED),
                        _ if value >> shift != bits => Err(TOO_LONG),
                        _ => Ok(value),
                    };
                }
                shift += 7;
            }
            Err(TOO_LONG)
        }
    )*};
}

impl<B: Buf> Reader<'_, B> {
    varint_readers!(varint -> u64, wide_varint -> u128);

    /// One byte.
    #[inline(always)]
    pub fn byte(&mut self) -> Result<u8, DecodeError> {
        let &byte = self.0.chunk().first().ok_or(DecodeError::Truncated)?;
        self.0.advance(1);
        Ok(byte)
    }

    /// A byte that is 0 or 1.
    pub fn flag(&mut self) -> Result<bool, DecodeError> {
        match self.byte()? {
            0 => Ok(false),
            1 => Ok(true),
            _ => Err(DecodeError::Invalid("a flag is neither 0 nor 1")),
        }
    }

    /// Eight bytes, little-endian.
    pub fn fingerprint(&mut self) -> Result<u64, DecodeError> {
        self.0.try_get_u64_le().map_err(|_| DecodeError::Truncated)
    }

    /// A varint that fits the counter type.
    #[inline]
    pub fn counter<C: Word>(&mut self) -> Result<C, DecodeError> {
        C::narrow(self.varint()?)
    }

    /// A varint that counts items of at least `bits_each` bits, which the input
    /// must be long enough to hold. This is what bounds allocation.
    #[inline(always)]
    pub fn count(&mut self, bits_each: u64) -> Result<usize, DecodeError> {
        let count = self.varint()?;
        let bytes = (u128::from(count) * u128::from(bits_each)).div_ceil(8);
        if bytes > self.0.remaining() as u128 {
            return Err(DecodeError::Truncated);
        }
        count.try_into().map_err(|_| DecodeError::Truncated)
    }

    /// Lends the next `length` bytes to `read`, copying them only if they span chunks.
    #[inline(always)]
    pub(super) fn take<T>(
        &mut self,
        length: usize,
        read: impl FnOnce(&[u8]) -> Result<T, DecodeError>,
    ) -> Result<T, DecodeError> {
        if length > self.0.remaining() {
            return Err(DecodeError::Truncated);
        }
        if length > self.0.chunk().len() {
            let mut copy = alloc::vec![0; length];
            self.0.copy_to_slice(&mut copy);
            return read(&copy);
        }
        let value = read(&self.0.chunk()[..length]);
        self.0.advance(length);
        value
    }
}
