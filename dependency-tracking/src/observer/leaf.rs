//! The numbers in a few neighbouring lanes, each as narrow as they allow.

use alloc::boxed::Box;
use core::array;

/// A leaf then fills about a hundred bytes.
pub(super) const LANES: usize = 32;

/// What a leaf's offsets start from. It moves in steps, so that the leaves of a join mostly have
/// the same. Offset 0 stands for 0, so that an absent process does not widen the lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Base(u32);

impl Base {
    const STEP: u64 = 1 << 14;

    fn offset(self, value: u64) -> u64 {
        value.saturating_sub(u64::from(self.0) * Self::STEP)
    }

    fn value(self, offset: u64) -> u64 {
        if offset == 0 { 0 } else { u64::from(self.0) * Self::STEP + offset }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Leaf {
    Narrow { base: Base, offsets: [u16; LANES] },
    Medium { base: Base, offsets: Box<[u32; LANES]> },
    Wide(Box<[u64; LANES]>),
}

/// The larger of each pair of lanes.
pub(super) enum Joined {
    Both,
    Ours,
    Theirs,
    New(Leaf),
}

impl Leaf {
    pub const EMPTY: Self = Self::Narrow { base: Base(0), offsets: [0; LANES] };

    fn new(values: [u64; LANES]) -> Self {
        let below = values.iter().map(|value| value.wrapping_sub(1)).fold(u64::MAX, u64::min);
        let base = Base((below / Base::STEP).try_into().unwrap_or(u32::MAX));
        let offsets = values.map(|value| base.offset(value));
        match offsets.iter().fold(0, |all, offset| all | offset) {
            0..=0xFFFF => Self::Narrow { base, offsets: offsets.map(|offset| offset as u16) },
            0x1_0000..=0xFFFF_FFFF => {
                Self::Medium { base, offsets: Box::new(offsets.map(|offset| offset as u32)) }
            }
            _ => Self::Wide(Box::new(values)),
        }
    }

    #[inline]
    pub fn get(&self, at: usize) -> u64 {
        match self {
            Self::Narrow { base, offsets } => base.value(offsets[at].into()),
            Self::Medium { base, offsets } => base.value(offsets[at].into()),
            Self::Wide(values) => values[at],
        }
    }

    pub fn set(&mut self, at: usize, value: u64) {
        if let Self::Narrow { base, offsets } = self
            && let Ok(offset @ 1..) = base.offset(value).try_into()
        {
            offsets[at] = offset;
        } else {
            let mut values = self.values();
            values[at] = value;
            *self = Self::new(values);
        }
    }

    #[inline]
    pub fn join(&self, other: &Self) -> Joined {
        match (self, other) {
            (
                Self::Narrow { base, offsets: ours },
                Self::Narrow { base: same, offsets: theirs },
            ) if base == same => {
                join(ours, theirs, |offsets| Self::Narrow { base: *base, offsets })
            }
            (
                Self::Medium { base, offsets: ours },
                Self::Medium { base: same, offsets: theirs },
            ) if base == same => {
                join(ours, theirs, |offsets| Self::Medium { base: *base, offsets: offsets.into() })
            }
            _ => join(&self.values(), &other.values(), Self::new),
        }
    }

    fn values(&self) -> [u64; LANES] {
        array::from_fn(|at| self.get(at))
    }
}

fn join<T: Copy + Ord>(
    ours: &[T; LANES],
    theirs: &[T; LANES],
    leaf: impl FnOnce([T; LANES]) -> Leaf,
) -> Joined {
    let joined = array::from_fn(|at| ours[at].max(theirs[at]));
    match (joined == *ours, joined == *theirs) {
        (true, true) => Joined::Both,
        (true, false) => Joined::Ours,
        (false, true) => Joined::Theirs,
        (false, false) => Joined::New(leaf(joined)),
    }
}
