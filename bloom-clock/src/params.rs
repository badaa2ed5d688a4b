use core::fmt;

use logical_clock_core::ClockError;

/// What [`tick`](crate::LogicalClock::tick) hashes to choose its cells.
///
/// To hash an event's own bytes, see [`BloomClock::tick_with`](crate::BloomClock::tick_with).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Hashing {
    /// The process and the event's number, as Misra and Kshemkalyani do. Offsets grow
    /// like the square root of the run, so stamps stay small.
    #[default]
    PerEvent,
    /// The process alone, as in the plausible clocks of Torres-Rojas and Ahamad. Far
    /// fewer false positives for its size, but offsets grow in step with the run.
    PerProcess,
}

impl fmt::Display for Hashing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::PerEvent => "per-event",
            Self::PerProcess => "per-process",
        })
    }
}

/// The shape of a Bloom clock, on which all processes of a system must agree.
///
/// ```
/// use bloom_clock::{BloomParams, Hashing};
///
/// let params = BloomParams::new(20, 1)?.with_hashing(Hashing::PerProcess);
/// assert_eq!(params.to_string(), "m = 20, k = 1, per-process");
/// assert!(BloomParams::new(0, 1).is_err());
/// # Ok::<(), bloom_clock::ClockError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BloomParams {
    last_cell: u16,
    k: u8,
    hashing: Hashing,
}

impl BloomParams {
    /// The most cells that a clock can have.
    pub const MAX_M: usize = 65_536;
    /// The most cells that one event can raise.
    pub const MAX_K: usize = 64;

    /// `m` cells, of which each event raises `k`, hashed per event.
    /// `m = 1, k = 1` is the scalar clock.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] unless `1 <= m <= 65_536` and `1 <= k <= 64`.
    pub const fn new(m: usize, k: usize) -> Result<Self, ClockError> {
        if m == 0 || m > Self::MAX_M {
            return Err(ClockError::InvalidArgument("m must be from 1 to 65536"));
        }
        if k == 0 || k > Self::MAX_K {
            return Err(ClockError::InvalidArgument("k must be from 1 to 64"));
        }
        Ok(Self { last_cell: (m - 1) as u16, k: k as u8, hashing: Hashing::PerEvent })
    }

    /// The same shape with another way to hash.
    #[must_use]
    pub const fn with_hashing(self, hashing: Hashing) -> Self {
        Self { hashing, ..self }
    }

    /// The number of cells.
    pub const fn m(self) -> usize {
        self.last_cell as usize + 1
    }

    /// The number of increments in one event. Two may land in one cell.
    pub const fn k(self) -> usize {
        self.k as usize
    }

    /// What a tick hashes.
    pub const fn hashing(self) -> Hashing {
        self.hashing
    }

    #[inline]
    pub(crate) fn check_same(self, other: Self) -> Result<(), ClockError> {
        // As one number, which is one comparison instead of three.
        let word =
            |it: Self| u32::from(it.last_cell) | u32::from(it.k) << 16 | (it.hashing as u32) << 24;
        if word(self) == word(other) { Ok(()) } else { Err(ClockError::ParameterMismatch) }
    }
}

impl fmt::Debug for BloomParams {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BloomParams({self})")
    }
}

impl fmt::Display for BloomParams {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "m = {}, k = {}, {}", self.m(), self.k, self.hashing)
    }
}
