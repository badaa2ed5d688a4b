use core::fmt::{Debug, Display};
use core::hash::Hash;

use num_traits::{PrimInt, Unsigned};

use crate::{ClockError, DecodeError};

/// The width of a clock's counters: `u8`, `u16`, `u32` or `u64`.
///
/// The width changes memory use and speed, never the bytes. A counter that does
/// not fit is an error: none wraps, saturates or is cut short.
///
/// Sealed. The methods of its hidden supertrait are not public API.
pub trait Counter:
    Word + Copy + Ord + Hash + Default + Debug + Display + Into<u64> + Send + Sync + 'static
{
}

/// Seals [`Counter`], and holds the arithmetic that the clock crates need.
#[doc(hidden)]
#[allow(clippy::missing_errors_doc)]
pub trait Word: PrimInt + Unsigned + Into<u64> {
    /// The largest value.
    const LIMIT: u64;

    /// The low bits of `value`, for callers that check the range themselves.
    fn low_bits_of(value: u64) -> Self;

    /// `value`, if it fits.
    #[inline]
    fn narrow(value: u64) -> Result<Self, DecodeError> {
        if value > Self::LIMIT {
            return Err(DecodeError::CounterTooLarge { max: Self::LIMIT });
        }
        Ok(Self::low_bits_of(value))
    }

    /// All ones if `self > other`, from the borrow of `other - self`. Before AVX-512, x86 cannot
    /// compare unsigned 64-bit lanes: a plain `>` there compiles to scalars, and a plain `max` to
    /// slow masked stores.
    #[inline]
    fn above(self, other: Self) -> Self {
        let (a, b): (u64, u64) = (self.into(), other.into());
        Self::low_bits_of(
            (((a & !b) | (!(a ^ b) & b.wrapping_sub(a))).cast_signed() >> 63).cast_unsigned(),
        )
    }

    /// `saturating_sub`, in a form that vectorises.
    #[inline]
    fn excess(self, other: Self) -> Self {
        if Self::LIMIT < u64::MAX {
            return self.saturating_sub(other);
        }
        Self::low_bits_of(self.into().wrapping_sub(other.into())) & self.above(other)
    }

    /// `max`, in a form that vectorises.
    #[inline]
    fn larger(self, other: Self) -> Self {
        if Self::LIMIT < u64::MAX { self.max(other) } else { other + self.excess(other) }
    }

    /// The next value, if there is one.
    #[inline]
    fn successor(self) -> Result<Self, ClockError> {
        self.checked_add(&Self::one()).ok_or(ClockError::Overflow)
    }
}

macro_rules! counters {
    ($($width:ty),*) => {$(
        impl Counter for $width {}

        impl Word for $width {
            const LIMIT: u64 = <$width>::MAX as u64;

            #[inline]
            fn low_bits_of(value: u64) -> Self {
                value as Self
            }
        }
    )*};
}
counters!(u8, u16, u32, u64);
