//! The usual set-up, with the feature `hybrid`.

use std::io;
use std::time::Duration;

use hybrid_clock::{BoundedVector, HybridVectorClock, SystemClock, WallClock};

use crate::{ClientService, SharedClock};

/// Whatever its ids and times, such a stamp makes a header of under 1,500 bytes.
const BOUND: usize = 64;
const MAX_DRIFT: Duration = Duration::from_secs(60);

/// The clock that most services want. [`Clock::start`] makes one.
///
/// Needs the feature `hybrid`, which is `rpc` in the crate `logical-clocks`.
pub type Clock<W = SystemClock> = SharedClock<HybridVectorClock<u64, W>>;

/// The stamp of a [`Clock`]. A handler finds one in `Received<Stamp>`.
///
/// Needs the feature `hybrid`, which is `rpc` in the crate `logical-clocks`.
pub type Stamp = BoundedVector<u64>;

/// A client's channel or connection `S`, inside a [`ClientLayer`](crate::ClientLayer) of a [`Clock`].
///
/// Needs the feature `hybrid`, which is `rpc` in the crate `logical-clocks`.
pub type WithClock<S, W = SystemClock> = ClientService<S, HybridVectorClock<u64, W>>;

impl Clock {
    /// Starts this process's clock: a [`HybridVectorClock`] of the 64 processes that were active
    /// last, under a random id. Call it once at every start, and give each layer a clone.
    ///
    /// Needs the feature `hybrid`, which is `rpc` in the crate `logical-clocks`.
    ///
    /// Nothing needs saving, and the header passes stock nginx. A message is refused if it is more
    /// than a minute ahead of the wall clock. If one claims an event that this process has not
    /// had, the clock takes a new id and carries on.
    ///
    /// The limit belongs to the handle, and not to a save or snapshot of the clock. Give a handle
    /// that you make from one its own [`with_max_drift`](Self::with_max_drift).
    ///
    /// **Call it after a fork, not before.** A child process would get a copy of the clock with the
    /// same id, and the two would give out each other's stamps.
    ///
    /// ```
    /// use logical_clock_tower::{Causality, Clock};
    ///
    /// let (shop, bank) = (Clock::start()?, Clock::start()?);
    /// let (ordered, message) = shop.send()?;
    /// assert_eq!(ordered.compare(&bank.tick()?), Causality::Concurrent);
    /// assert_eq!(ordered.compare(&bank.receive(&message)?), Causality::Before);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the system has no random numbers.
    pub fn start() -> io::Result<Self> {
        Self::start_with_wall_clock(SystemClock::default())
    }
}

impl<W: WallClock + Clone + Send + 'static> Clock<W> {
    /// As [`start`](Clock::start), on a wall clock such as `|| milliseconds_since_1970`.
    ///
    /// Needs the feature `hybrid`, which is `rpc` in the crate `logical-clocks`.
    ///
    /// # Errors
    /// If the system has no random numbers.
    pub fn start_with_wall_clock(wall: W) -> io::Result<Self> {
        let fresh = move || {
            let clock = HybridVectorClock::with_wall_clock(getrandom::u64()?, BOUND, wall.clone());
            // The handles hold the allowance, so that each can have its own.
            io::Result::Ok(clock.map_err(io::Error::other)?.with_max_drift(Duration::MAX))
        };
        let clock = Self::new(fresh()?).with_max_drift(MAX_DRIFT);
        // With no new id to be had, the message is refused as stale.
        Ok(clock.with_renewal(move |stale| fresh().unwrap_or_else(|_| stale.clone())))
    }

    /// Sets how far ahead of our wall clock a message may be, for this handle and for the clones
    /// and layers made from it afterwards. Beyond that it is
    /// [`Fault::AheadOfWall`](crate::Fault::AheadOfWall).
    ///
    /// Needs the feature `hybrid`, which is `rpc` in the crate `logical-clocks`.
    ///
    /// A server that faces the public gives its `ServerLayer` less than the servers behind it have,
    /// so that they never refuse what it let in. A client that trusts its servers, and not its own
    /// wall clock, takes `Duration::MAX`.
    ///
    /// A limit that you set by [`with_max_lead`](Self::with_max_lead) stays in force beside this
    /// one. So does the own allowance of a clock that was given to [`new`](Self::new).
    ///
    /// ```
    /// use logical_clock_tower::{ClientLayer, Clock, ServerLayer};
    /// use std::time::Duration;
    ///
    /// let clock = Clock::start()?;
    /// let public = ServerLayer::new(clock.clone().with_max_drift(Duration::from_secs(5)));
    /// let backends = ClientLayer::passive(clock);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[must_use]
    pub fn with_max_drift(mut self, max_drift: Duration) -> Self {
        self.limit.drift = Some((max_drift, HybridVectorClock::check_drift));
        self
    }
}
