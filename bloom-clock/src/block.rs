//! The usual stamp's offsets: up to 64 bytes, worked on as one block of fixed size.
//!
//! The loops here have no length to look at and no remainder, so each compiles to a few vector
//! instructions that every processor has, and needs no dispatch.

use core::ops::{Deref, DerefMut};

use crate::kernel::capped;

/// The most cells in a block.
pub(crate) const SIZE: usize = 64;

/// 0 for a cell and 255 for padding, in a window that starts `SIZE - len` bytes in.
const PADDING: [[u8; SIZE]; 2] = [[0; SIZE], [u8::MAX; SIZE]];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Block {
    /// Those from `len` on are 0, which no join raises and no comparison notices.
    bytes: [u8; SIZE],
    len: u8,
}

impl Block {
    /// `None` if `len` cells do not fit.
    #[inline]
    pub fn zeros(len: usize) -> Option<Self> {
        (len <= SIZE).then_some(Self { bytes: [0; SIZE], len: len as u8 })
    }

    /// Sets each offset to the larger of the pair, once both are lowered. Then lowers the results
    /// to start at 0, and returns by how much.
    #[inline]
    pub fn join(&mut self, our_shift: u64, other: &Self, their_shift: u64) -> u8 {
        let (our_shift, their_shift) = (capped::<u8>(our_shift), capped::<u8>(their_shift));
        let padding = &PADDING.as_flattened()[SIZE - self.len()..][..SIZE];
        let mut lowest = u8::MAX;
        for ((ours, theirs), padding) in self.bytes.iter_mut().zip(&other.bytes).zip(padding) {
            *ours = ours.saturating_sub(our_shift).max(theirs.saturating_sub(their_shift));
            lowest = lowest.min(*ours | padding);
        }
        if lowest > 0 {
            self.bytes.iter_mut().for_each(|offset| *offset = offset.saturating_sub(lowest));
        }
        lowest
    }

    /// Whether each offset of `low`, lowered by `by`, is at most its twin here.
    #[inline]
    pub fn covers(&self, low: &Self, by: u64) -> bool {
        let by = capped::<u8>(by);
        let excess = |(low, &high): (&u8, _)| low.saturating_sub(by).saturating_sub(high);
        low.bytes.iter().zip(&self.bytes).map(excess).fold(0, |all, bits| all | bits) == 0
    }
}

impl Deref for Block {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}

impl DerefMut for Block {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..usize::from(self.len)]
    }
}
