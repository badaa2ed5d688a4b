//! Offsets in the narrowest integers that hold them.

use alloc::vec::Vec;

use logical_clock_core::internal::Word;

use crate::block::Block;
use crate::kernel;

/// Lanes widen rather than clamp: a clamped cell would give false negatives.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Lanes {
    /// The usual stamp: bytes, and few enough for a block.
    Block(Block),
    U8(Vec<u8>),
    U16(Vec<u16>),
    U32(Vec<u32>),
    U64(Vec<u64>),
}

/// Runs `$body` with `$offsets` bound to the storage, whatever its width.
macro_rules! with_lanes {
    ($lanes:expr, $offsets:ident => $body:expr) => {
        match $lanes {
            $crate::lanes::Lanes::Block($offsets) => $body,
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
    pub fn holding(highest: u64, offsets: impl ExactSizeIterator<Item = u64>) -> Self {
        match highest {
            0..=u8::LIMIT => match Block::zeros(offsets.len()) {
                Some(mut block) => {
                    block.iter_mut().zip(offsets).for_each(|(lane, offset)| *lane = offset as u8);
                    Self::Block(block)
                }
                None => Self::U8(offsets.map(u8::low_bits_of).collect()),
            },
            0x100..=u16::LIMIT => Self::U16(offsets.map(u16::low_bits_of).collect()),
            0x1_0000..=u32::LIMIT => Self::U32(offsets.map(u32::low_bits_of).collect()),
            _ => Self::U64(offsets.collect()),
        }
    }

    /// The largest offset that the present width can hold.
    #[inline]
    pub fn limit(&self) -> u64 {
        match self {
            Self::Block(_) | Self::U8(_) => u8::LIMIT,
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

    /// As [`Block::join`], for any widths.
    #[inline]
    pub fn join(&mut self, our_shift: u64, other: &Self, their_shift: u64) -> u64 {
        match (self, other) {
            (Self::Block(ours), Self::Block(theirs)) => {
                ours.join(our_shift, theirs, their_shift).into()
            }
            (ours, theirs) => ours.join_slices(our_shift, theirs, their_shift),
        }
    }

    #[inline(never)]
    fn join_slices(&mut self, our_shift: u64, other: &Self, their_shift: u64) -> u64 {
        if other.limit() > self.limit() {
            let highest = other.highest().saturating_sub(their_shift);
            if highest > self.limit() {
                self.refit(highest);
            }
        }
        let lowest = with_lanes!(&mut *self, ours => {
            let lowest = with_lanes!(other, theirs => kernel::join(ours, our_shift, theirs, their_shift));
            if lowest > 0 {
                kernel::lower(ours, lowest);
            }
            wide(lowest)
        });
        self.narrow(Self::highest);
        lowest
    }

    /// As [`Block::covers`], for any widths.
    #[inline]
    pub fn covers(&self, low: &Self, by: u64) -> bool {
        match (self, low) {
            (Self::Block(high), Self::Block(low)) => high.covers(low, by),
            _ => self.covers_slices(low, by),
        }
    }

    #[inline(never)]
    fn covers_slices(&self, low: &Self, by: u64) -> bool {
        with_lanes!(self, high => with_lanes!(low, low => kernel::covered(low, by, high)))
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
            Self::Block(_) | Self::U8(_) => return,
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
