//! The bounded vector, with hybrid times.

mod save;

use core::fmt;
use core::hash::{Hash, Hasher};
use core::time::Duration;

use logical_clock_core::{BufMut, Causality, ClockError, LogicalClock, ProcessId, Wire};
use vector_clock::internal::bounded::{take_encoded, tick_at, vector_of};
use vector_clock::{BoundedVector, BoundedVectorClock};

use crate::rules::{self, DEFAULT_DRIFT, Rules};
use crate::{SystemClock, WallClock};

/// A [`BoundedVectorClock`] whose times follow the wall clock, for servers that come and go.
///
/// Needs the feature `vector`, which the crate `logical-clocks` always turns on.
///
/// A bounded vector forgets its lowest times. Here those are the processes that have been silent
/// for longest, and not the ones with few events. A peer can also move the clock no further than
/// the drift allowance past its wall clock, so no wild time lasts.
///
/// A time is milliseconds since 1970 times 65,536, plus a counter. That is still a Lamport time,
/// so the stamps, their bytes and their proofs are the bounded vector's. A wrong wall clock can
/// cost an answer, and never makes one wrong.
///
/// ```
/// use hybrid_clock::{Causality, HybridVectorClock, LogicalClock};
///
/// let mut login = HybridVectorClock::with_wall_clock(1u64, 64, || 9_000)?;
/// let mut shop = HybridVectorClock::with_wall_clock(2u64, 64, || 5_000)?;
/// let signed_in = login.tick()?.clone();
/// assert_eq!(signed_in.time() >> 16, 9_000);
///
/// assert_eq!(signed_in.compare(shop.tick()?), Causality::Concurrent);
/// assert_eq!(signed_in.compare(shop.receive(&signed_in)?), Causality::Before);
/// # Ok::<(), hybrid_clock::ClockError>(())
/// ```
pub struct HybridVectorClock<I = u64, W = SystemClock> {
    clock: BoundedVectorClock<I>,
    rules: Rules<W>,
}

#[cfg(feature = "std")]
impl<I: ProcessId> HybridVectorClock<I> {
    /// The clock of process `id` on the system's time, whose stamps have at most `bound` entries.
    ///
    /// Needs the feature `std`.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `bound` is 0.
    pub fn new(id: I, bound: usize) -> Result<Self, ClockError> {
        Self::with_wall_clock(id, bound, SystemClock)
    }
}

impl<I: ProcessId, W: WallClock> HybridVectorClock<I, W> {
    /// The same on a wall clock such as `|| milliseconds_since_1970`.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `bound` is 0.
    pub fn with_wall_clock(id: I, bound: usize, wall: W) -> Result<Self, ClockError> {
        let clock = BoundedVectorClock::new(id, bound)?;
        Ok(Self { clock, rules: Rules::new(wall, DEFAULT_DRIFT) })
    }

    /// Sets how far ahead of our wall clock a received stamp may be. The default is a
    /// minute, and `Duration::MAX` accepts any stamp.
    #[must_use]
    pub fn with_max_drift(mut self, max_drift: Duration) -> Self {
        self.rules.set_max_drift(max_drift);
        self
    }

    /// This clock's process.
    pub fn id(&self) -> &I {
        self.clock.id()
    }

    /// The most entries that its stamps have.
    pub fn bound(&self) -> usize {
        self.clock.bound()
    }

    /// How far this clock's stamps run ahead of its wall clock. Beyond their drift allowance,
    /// peers refuse them: if the wall clock is right by now, carry on with a new clock and id.
    pub fn ahead_of_wall(&self) -> Duration {
        self.rules.ahead_of_wall(self.now())
    }

    /// The drift check of `merge` under another allowance, which an RPC layer may have.
    #[doc(hidden)]
    pub fn check_drift(
        &self,
        remote: &BoundedVector<I>,
        max_drift: Duration,
    ) -> Result<(), ClockError> {
        if remote.time() <= self.now() {
            return Ok(());
        }
        rules::check_drift(remote.time(), self.rules.wall()?, rules::drift_millis(max_drift))
    }

    fn now(&self) -> u64 {
        vector_of(&self.clock).time()
    }
}

/// The time of the event that receives a `remote` time, if the rules allow both.
#[inline]
fn time_after<W>(rules: &Rules<W>, remote: u64, now: u64, wall: u64) -> Result<u64, ClockError> {
    if remote > now {
        rules.check_drift(remote, wall)?;
    }
    rules.next(now.max(remote), wall)
}

// The drift is checked before the entries, so that a wild claim about us does not pass for stale state.
impl<I: ProcessId, W: WallClock> LogicalClock for HybridVectorClock<I, W> {
    type Stamp = BoundedVector<I>;
    type Piggyback = BoundedVector<I>;

    #[inline]
    fn tick(&mut self) -> Result<&Self::Stamp, ClockError> {
        let time = self.rules.next(self.now(), self.rules.wall()?)?;
        Ok(tick_at(&mut self.clock, time))
    }

    #[inline]
    fn merge(&mut self, remote: &Self::Piggyback) -> Result<(), ClockError> {
        if remote.time() > self.now() {
            self.rules.check_drift(remote.time(), self.rules.wall()?)?;
        }
        self.clock.merge(remote)
    }

    #[inline]
    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Result<Causality, ClockError> {
        Ok(a.compare(b))
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.clock.encode(out)
    }

    fn piggyback(&self) -> Result<Self::Piggyback, ClockError> {
        self.clock.piggyback()
    }

    fn receive(&mut self, remote: &Self::Piggyback) -> Result<&Self::Stamp, ClockError> {
        let time = time_after(&self.rules, remote.time(), self.now(), self.rules.wall()?)?;
        self.clock.merge(remote)?;
        Ok(tick_at(&mut self.clock, time))
    }

    fn receive_encoded(&mut self, bytes: &[u8]) -> Result<&Self::Stamp, ClockError> {
        if self.receive_within(bytes, true, u64::MAX, usize::MAX).is_some() {
            return Ok(vector_of(&self.clock));
        }
        self.receive(&Wire::from_bytes(bytes)?)
    }

    /// In 65,536ths of a millisecond, from the later of our time and our wall clock.
    fn lead(&self, remote: &Self::Piggyback) -> Result<u64, ClockError> {
        Ok(self.rules.lead(self.now(), remote.time()))
    }

    /// It holds `max_lead` against the distance from the wall clock, which is at least the lead.
    /// So one number vouches for both of an RPC layer's limits, on the lead and on the drift.
    fn receive_within(
        &mut self,
        bytes: &[u8],
        ticks: bool,
        max_lead: u64,
        max_len: usize,
    ) -> Option<&Self::Stamp> {
        let (now, wall) = (self.now(), self.rules.wall().ok()?);
        take_encoded(&mut self.clock, bytes, ticks, max_len, |remote| {
            let next = time_after(&self.rules, remote, now, wall).ok();
            next.filter(|_| remote <= now || remote.saturating_sub(wall) <= max_lead)
        })
    }
}

impl<I: Clone, W: Clone> Clone for HybridVectorClock<I, W> {
    fn clone(&self) -> Self {
        Self { clock: self.clock.clone(), rules: self.rules.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.clock.clone_from(&source.clock);
        self.rules.clone_from(&source.rules);
    }
}

/// By all but the wall clock.
impl<I: ProcessId, W> PartialEq for HybridVectorClock<I, W> {
    fn eq(&self, other: &Self) -> bool {
        self.clock == other.clock && self.rules.max_drift == other.rules.max_drift
    }
}

impl<I: ProcessId, W> Eq for HybridVectorClock<I, W> {}

impl<I: ProcessId, W> Hash for HybridVectorClock<I, W> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.clock, self.rules.max_drift).hash(state);
    }
}

impl<I: ProcessId, W> fmt::Debug for HybridVectorClock<I, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HybridVectorClock")
            .field("clock", &self.clock)
            .field("max_drift", &Duration::from_millis(self.rules.max_drift))
            .finish_non_exhaustive()
    }
}

impl<I: ProcessId, W> fmt::Display for HybridVectorClock<I, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.clock.fmt(f)
    }
}
