//! How the observer names and counts events.

/// A released event: its process's index, and the counter of its dot.
// Packed, so that it fits beside a tree node's tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(4))]
pub(super) struct Event {
    pub process: u32,
    pub counter: u64,
}

impl Event {
    /// The owner of a tree that is no event's past.
    pub const NONE: Self = Self { process: 0, counter: 0 };
}

/// The first events of a process, by kind.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Count {
    /// Those that are not null.
    pub rank: u64,
    pub nulls: u64,
}

impl Count {
    /// The counter of the last of them.
    pub fn counter(self) -> u64 {
        self.rank + self.nulls
    }
}

/// Where a tree keeps one half of a process's [`Count`]. The lanes of null events lie together
/// at the top, so a run that has none pays nothing for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Lane(pub u32);

impl Lane {
    /// How many processes have lanes.
    pub const PROCESSES: u32 = 1 << 31;

    pub fn rank(process: u32) -> Self {
        Self(process)
    }

    pub fn nulls(process: u32) -> Self {
        Self(Self::PROCESSES + process)
    }

    pub fn process(self) -> u32 {
        self.0 % Self::PROCESSES
    }

    pub fn counts_nulls(self) -> bool {
        self.0 >= Self::PROCESSES
    }
}
