//! Offsets in the narrowest integers that hold them.

use alloc::vec::Vec;

use logical_clock_core::internal::Word;
use smallvec::SmallVec;

use crate::kernel;

/// Lanes widen rather than clamp: a clamped cell would give false negatives.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Lanes {
    U8(SmallVec<[u8; 64]>),
    U16(Vec<u16>),
    U32(Vec<u32>),
    U64(Vec<u64>),
}

/// Runs `$body` with `$offsets` bound to the storage, whatever its width.
macro_rules! with_lanes {
    ($lanes:expr, $offsets:ident => $body:expr) => {
        match $lanes {
            $crate::lanes::Lanes::U8($offsets) => $body,
            $crate::lanes::Lanes::U16($offsets) => $body,
            $crate::lanes::Lanes::U32($offsets) => $body,
            $crate::lanes::Lanes::U64($offsets) => $body,
        }
    };
}
pub(crate) use with_lanes;

/// `u64::from`, which a macro can also apply to a `u64`.
#[inline]
pub(crate) fn wide(offset: impl Word) -> u64 {
    offset.into()
}

impl Lanes {
    /// `offsets`, in the narrowest lanes that hold `highest`.
    pub fn holding(highest: u64, offsets: impl Iterator<Item = u64>) -> Self {
        match highest {
            0..=u8::LIMIT => Self::U8(offsets.map(u8::low_bits_of).collect()),
            0x100..=u16::LIMIT => Self::U16(offsets.map(u16::low_bits_of).collect()),
            0x1_0000..=u32::LIMIT => Self::U32(offsets.map(u32::low_bits_of).collect()),
            _ => Self::U64(offsets.collect()),
        }
    }

    /// The largest offset that the present width can hold.
    #[inline]
    pub fn limit(&self) -> u64 {
        match self {
            Self::U8(_) => u8::LIMIT,
            Self::U16(_) => u16::LIMIT,
            Self::U32(_) => u32::LIMIT,
            Self::U64(_) => u64::LIMIT,
        }
    }

    #[inline]
    pub fn get(&self, at: usize) -> u64 {
        with_lanes!(self, offsets => wide(offsets[at]))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = u64> + DoubleEndedIterator + Clone {
        (0..with_lanes!(self, offsets => offsets.len())).map(|at| self.get(at))
    }

    pub fn highest(&self) -> u64 {
        with_lanes!(self, offsets => wide(kernel::range(offsets).1))
    }

    /// Moves to the width that `highest` needs.
    #[cold]
    pub fn refit(&mut self, highest: u64) {
        *self = Self::holding(highest, self.iter());
    }

    /// Moves to a narrower width, if one will do. `highest` is asked only if there is one.
    #[inline]
    pub fn narrow(&mut self, highest: impl FnOnce(&Self) -> u64) {
        let narrower = match self {
            Self::U8(_) => return,
            Self::U16(_) => u8::LIMIT,
            Self::U32(_) => u16::LIMIT,
            Self::U64(_) => u32::LIMIT,
        };
        let highest = highest(self);
        if highest <= narrower {
            self.refit(highest);
        }
    }
}

impl Clone for Lanes {
    #[inline]
    fn clone(&self) -> Self {
        match self {
            Self::U8(offsets) => Self::U8(SmallVec::from_slice(offsets)),
            Self::U16(offsets) => Self::U16(offsets.clone()),
            Self::U32(offsets) => Self::U32(offsets.clone()),
            Self::U64(offsets) => Self::U64(offsets.clone()),
        }
    }
}
