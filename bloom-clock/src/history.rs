use alloc::collections::VecDeque;

use logical_clock_core::ClockError;

use crate::BloomStamp;

/// A window of one process's latest stamps, after Ramabaja, "The Bloom Clock".
///
/// In time a process's stamp covers every old one, related or not. The earliest stamp that covers
/// a remote one is a bound: the process's events before that one do not follow the remote event.
///
/// ```
/// use bloom_clock::{BloomClock, BloomHistory, BloomParams, LogicalClock};
///
/// let params = BloomParams::new(16, 2)?;
/// let remote = BloomClock::new(1u64, params).tick()?.clone();
///
/// let mut clock: BloomClock = BloomClock::new(2, params);
/// let mut history = BloomHistory::new(100)?;
/// history.record(clock.tick()?)?;
/// let received = clock.receive(&remote)?.clone();
/// history.record(&received)?;
/// history.record(clock.tick()?)?;
/// assert_eq!(history.earliest_covering(&remote)?, Some(&received));
/// # Ok::<(), bloom_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BloomHistory {
    /// Oldest first, each covering the one before.
    stamps: VecDeque<BloomStamp>,
    capacity: usize,
}

impl BloomHistory {
    /// An empty window of at most `capacity` stamps.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `capacity` is 0.
    pub fn new(capacity: usize) -> Result<Self, ClockError> {
        if capacity == 0 {
            return Err(ClockError::InvalidArgument("a history holds at least one stamp"));
        }
        Ok(Self { stamps: VecDeque::new(), capacity })
    }

    /// Adds the process's next stamp, and drops the oldest if the window is full. O(m).
    ///
    /// # Errors
    /// [`ClockError::ParameterMismatch`], or [`ClockError::InvalidArgument`] if it does
    /// not cover the latest, as every stamp of one process would.
    pub fn record(&mut self, stamp: &BloomStamp) -> Result<(), ClockError> {
        if let Some(latest) = self.stamps.back() {
            latest.params.check_same(stamp.params)?;
            if !stamp.covers(latest) {
                return Err(ClockError::InvalidArgument(
                    "a history takes one process's stamps, in order",
                ));
            }
        }
        if self.stamps.len() == self.capacity {
            self.stamps.pop_front();
        }
        self.stamps.push_back(stamp.clone());
        Ok(())
    }

    /// The earliest stamp in the window with no cell below `remote`'s. O(m log capacity).
    ///
    /// If that is the window's oldest, one that has been dropped may have covered it too.
    ///
    /// # Errors
    /// [`ClockError::ParameterMismatch`].
    pub fn earliest_covering(
        &self,
        remote: &BloomStamp,
    ) -> Result<Option<&BloomStamp>, ClockError> {
        if let Some(latest) = self.stamps.back() {
            latest.params.check_same(remote.params)?;
        }
        Ok(self.stamps.get(self.stamps.partition_point(|stamp| !stamp.covers(remote))))
    }

    /// The stamps in the window, oldest first.
    pub fn stamps(
        &self,
    ) -> impl ExactSizeIterator<Item = &BloomStamp> + DoubleEndedIterator + Clone {
        self.stamps.iter()
    }
}
