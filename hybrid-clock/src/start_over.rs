//! The way back for a clock that ran on a wall clock far in the future.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;
use core::time::Duration;

use logical_clock_core::{ClockError, ProcessId};

use crate::reservation::Reservation;
use crate::rules::{check_drift, drift_millis};
use crate::{HybridClock, HybridStamp, WallClock};

impl<I: ProcessId, W: WallClock> HybridClock<I, W> {
    /// Carries on from the wall clock's time, under an id that no clock has had. Call it only
    /// when the wall clock is known to be right, and peers refuse this clock's stamps.
    ///
    /// `stamps` are all those in your store, and each peer's latest even if its write has lost: the
    /// clock forgets what it has merged. The result gives a new stamp for each that is beyond the
    /// [drift allowance](Self::with_max_drift), whoever wrote it. The new ones keep their order,
    /// and follow all the others. If your peers allow less drift than this clock does, call
    /// [`start_over_within`](Self::start_over_within) instead.
    ///
    /// Replace them in the store in one transaction, then call [`ensure_saved`](Self::ensure_saved),
    /// then send those writes again. After a crash in between, the old save is still ahead: start
    /// over once more, under yet another id.
    ///
    /// ```
    /// # use hybrid_clock::{HybridClock, HybridStamp, LogicalClock};
    /// let stored = [HybridStamp::new(1u64, 4_000, 0)?, HybridStamp::new(1, 999_000, 0)?];
    /// let mut clock = HybridClock::with_wall_clock(1, || 5_000);
    /// clock.recover(&stored[1]);
    ///
    /// let restamped = clock.start_over(2, &stored)?;
    /// assert_eq!(restamped, [(stored[1], HybridStamp::new(2, 5_000, 0)?)].into());
    /// assert_eq!(clock.tick()?, &HybridStamp::new(2, 5_000, 1)?);
    /// # Ok::<(), hybrid_clock::ClockError>(())
    /// ```
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `id` is this clock's or in one of the stamps. Those of
    /// a tick.
    pub fn start_over<'a>(
        &mut self,
        id: I,
        stamps: impl IntoIterator<Item = &'a HybridStamp<I>>,
    ) -> Result<BTreeMap<HybridStamp<I>, HybridStamp<I>>, ClockError>
    where
        I: 'a,
    {
        self.start_over_within(id, stamps, Duration::from_millis(self.rules.max_drift))
    }

    /// As [`start_over`](Self::start_over), for peers whose drift allowance is `max_drift`. This
    /// clock keeps its own.
    ///
    /// A phone that accepts stamps from a day ahead sees nothing wrong with its own from twelve
    /// hours ahead, but its server refuses them. So it starts over within the server's allowance.
    ///
    /// ```
    /// # use core::time::Duration;
    /// # use hybrid_clock::{HybridClock, HybridStamp};
    /// let (minute, day) = (Duration::from_secs(60), Duration::from_secs(86_400));
    /// let stored = [HybridStamp::new(1u64, 43_200_000, 0)?];
    /// let mut phone = HybridClock::with_wall_clock(1, || 0).with_max_drift(day);
    ///
    /// let restamped = phone.start_over_within(2, &stored, minute)?;
    /// assert_eq!(restamped[&stored[0]].millis(), 0);
    /// # Ok::<(), hybrid_clock::ClockError>(())
    /// ```
    ///
    /// # Errors
    /// As [`start_over`](Self::start_over).
    pub fn start_over_within<'a>(
        &mut self,
        id: I,
        stamps: impl IntoIterator<Item = &'a HybridStamp<I>>,
        max_drift: Duration,
    ) -> Result<BTreeMap<HybridStamp<I>, HybridStamp<I>>, ClockError>
    where
        I: 'a,
    {
        const USED: ClockError = ClockError::InvalidArgument("starting over takes a new id");
        if id == *self.id() {
            return Err(USED);
        }
        let wall = self.rules.wall()?;
        let is_accepted = |time| check_drift(time, wall, drift_millis(max_drift)).is_ok();
        // A clock that is not too far ahead has nothing to take back.
        let mut now = if is_accepted(self.now.time) { self.now.time } else { 0 };
        let mut refused = BTreeSet::new();
        for stamp in stamps {
            if stamp.id == id {
                return Err(USED);
            } else if is_accepted(stamp.time) {
                now = now.max(stamp.time);
            } else {
                refused.insert(stamp);
            }
        }
        let mut restamped = Vec::with_capacity(refused.len());
        for old in refused {
            now = self.rules.next(now, wall)?;
            restamped.push((old.clone(), HybridStamp { time: now, id: id.clone() }));
        }
        // Past 0 even with no stamps, so that the next `ensure_saved` replaces the old save.
        self.now = HybridStamp { time: now.max(wall), id };
        self.saved = Reservation::new(0);
        Ok(restamped.into_iter().collect())
    }
}
