use std::ops::DerefMut;
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, slice};

use logical_clock_core::{ClockError, LogicalClock, Resumable, Wire};

use crate::event::Step;
use crate::header::Header;
use crate::limit::Limit;
use crate::state::State;
use crate::{Event, EventKind, Fault};

/// A handle to one process's clock, for its layers and its tasks. Clones share the clock.
///
/// Each method takes the lock once and releases it before it returns, so none is held across
/// an await, and no stamp is given out twice. A method that fails leaves the clock unchanged.
/// Each costs the clock's own operation and a copy of the stamp.
///
/// ```
/// use logical_clock_tower::SharedClock;
/// use vector_clock::VectorClock;
///
/// let a: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(1));
/// let b: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(2));
/// let local = a.tick()?;
///
/// let (sent, piggyback) = a.send()?;
/// let received = b.receive(&piggyback)?;
/// assert!(local < sent && sent < received);
/// # Ok::<(), logical_clock_tower::Fault>(())
/// ```
pub struct SharedClock<C: LogicalClock> {
    state: Arc<Mutex<State<C>>>,
    pub(crate) limit: Limit<C>,
}

impl<C: LogicalClock + Clone> SharedClock<C> {
    /// Shares `clock`.
    pub fn new(clock: C) -> Self {
        Self { state: Arc::new(Mutex::new(State::new(clock))), limit: Limit::DEFAULT }
    }

    /// Shares `clock`, and calls `hook` once with every stamp: those of the layers, those
    /// of the application, and null stamps.
    ///
    /// The hook runs **under the lock**, so it sees stamps in the clock's order, each before
    /// its message leaves. It should be quick, and must not use this clock, which would
    /// deadlock. If it panics, the event stays recorded and the clock stays usable.
    ///
    /// ```
    /// use dependency_tracking::DirectClock;
    /// use logical_clock_tower::SharedClock;
    ///
    /// let (to_observer, stamps) = std::sync::mpsc::channel();
    /// let clock: SharedClock<DirectClock> = SharedClock::with_hook(DirectClock::new(1), move |stamp| {
    ///     let _ = to_observer.send(stamp.clone());
    /// });
    /// assert_eq!(clock.tick()?, stamps.recv()?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_hook(clock: C, mut hook: impl FnMut(&C::Stamp) + Send + 'static) -> Self {
        Self::with_event_hook(clock, move |stamp, _| hook(stamp))
    }

    /// As [`with_hook`](Self::with_hook), and tells `hook` what each stamp was made for.
    ///
    /// ```
    /// use logical_clock_tower::SharedClock;
    /// use vector_clock::VectorClock;
    ///
    /// let (log, lines) = std::sync::mpsc::channel();
    /// let clock: SharedClock<VectorClock> =
    ///     SharedClock::with_event_hook(VectorClock::new(1), move |stamp, event| {
    ///         let _ = log.send(format!("{stamp} {event}"));
    ///     });
    /// clock.send()?;
    /// assert_eq!(lines.recv()?, "{1: 1} send");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_event_hook(
        clock: C,
        hook: impl FnMut(&C::Stamp, Event<'_>) + Send + 'static,
    ) -> Self {
        Self::new(clock).on_stamp(hook)
    }

    /// Adds a [hook](Self::with_event_hook) to a clock that is already shared, such as the one
    /// from `Clock::start`. It sees every later stamp of every handle, after any earlier hooks.
    ///
    /// ```
    /// # #[cfg(feature = "hybrid")] {
    /// use logical_clock_tower::Clock;
    ///
    /// let (log, lines) = std::sync::mpsc::channel();
    /// let clock = Clock::start()?.on_stamp(move |stamp, event| {
    ///     let _ = log.send((stamp.clone(), event.to_string()));
    /// });
    /// assert_eq!((clock.tick()?, "local".into()), lines.recv()?);
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn on_stamp(self, hook: impl FnMut(&C::Stamp, Event<'_>) + Send + 'static) -> Self {
        self.lock().hooks.push(Box::new(hook));
        self
    }

    /// Carries on under a new id when a piggyback shows [`ClockError::StaleState`], through
    /// this handle or any other to the same clock.
    ///
    /// `renewal` gets the stale clock, and returns a new one with an id that no process has
    /// had. All that the stale clock knew is merged into it, and the message is then taken in
    /// as usual. If that fails, the new clock is dropped and `StaleState` stands. Like the
    /// hook, `renewal` runs under the lock and must not use this clock.
    ///
    /// Stamps given out under the old id since the restart remain duplicates.
    ///
    /// ```
    /// use logical_clock_tower::SharedClock;
    /// use vector_clock::VectorClock;
    /// # fn new_id() -> u64 { 11 }
    ///
    /// let clock: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(1))
    ///     .with_renewal(|_stale| VectorClock::new(new_id()));
    /// let peer = [(1, 40), (2, 7)].into(); // knows 40 events that a restart lost
    /// assert!(peer < clock.receive(&peer)?);
    /// assert_ne!(*clock.snapshot().id(), 1);
    /// # Ok::<(), logical_clock_tower::Fault>(())
    /// ```
    #[must_use]
    pub fn with_renewal(self, renewal: impl FnMut(&C) -> C + Send + 'static) -> Self {
        self.lock().renewal = Some(Box::new(renewal));
        self
    }

    /// Sets the largest [`lead`](LogicalClock::lead) that one message may have, for this handle
    /// and for the clones and layers made from it afterwards.
    ///
    /// The default, 2^48, lets a new process catch up with one that has had a million events a
    /// second for eight years, and is a 65,536th of a `u64`. For a narrower counter
    /// it is half of [`MAX_COUNTER`](LogicalClock::MAX_COUNTER).
    ///
    /// A hybrid clock's lead is in 65,536ths of a millisecond, which makes the default 49 days.
    /// It applies even with that clock's drift allowance off.
    ///
    /// A handle from `Clock::start` or `Clock::with_max_drift` limits the drift instead, and by
    /// default not the lead. Setting one of the two limits leaves the other in force.
    #[must_use]
    pub fn with_max_lead(mut self, max_lead: u64) -> Self {
        self.limit.max_lead = Some(max_lead);
        self
    }

    /// Records an event of the application.
    ///
    /// # Errors
    /// Those of [`LogicalClock::tick`].
    pub fn tick(&self) -> Result<C::Stamp, ClockError> {
        let mut state = self.lock();
        let stamp = state.clock.tick()?.clone();
        state.announce(Some(&stamp), Event::new(EventKind::Local));
        Ok(stamp)
    }

    /// Records an event by a method of the clock's own, such as the Bloom clock's `tick_with`.
    /// `event` runs under the lock, on a copy of the clock, and must tick once.
    ///
    /// # Errors
    /// Those of `event`.
    pub fn tick_by(
        &self,
        event: impl FnOnce(&mut C) -> Result<&C::Stamp, ClockError>,
    ) -> Result<C::Stamp, ClockError> {
        let mut state = self.lock();
        let (stamp, ()) = state.attempt(|clock| event(clock).cloned(), |_| Ok(()))?;
        state.announce(Some(&stamp), Event::new(EventKind::Local));
        Ok(stamp)
    }

    /// Records a send event, and returns its stamp and what the message must carry.
    /// It also costs a copy of the clock. A [`Stamper`](crate::Stamper) does this in bytes.
    ///
    /// # Errors
    /// Those of [`LogicalClock::tick`] and [`LogicalClock::piggyback`], or
    /// [`ClockError::StaleState`] until the clock is [mended](Self::update).
    pub fn send(&self) -> Result<(C::Stamp, C::Piggyback), ClockError> {
        let mut state = self.lock();
        state.check_not_stale()?;
        let (stamp, piggyback) = state.attempt(|clock| clock.tick().cloned(), C::piggyback)?;
        state.announce(Some(&stamp), Event::new(EventKind::Send));
        Ok((stamp, piggyback))
    }

    /// Records a receive event.
    ///
    /// # Errors
    /// [`Fault::TooFarAhead`] or [`Fault::AheadOfWall`]; [`Fault::Malformed`] if the peer has
    /// another shape of clock; [`Fault::Clock`] for the other errors of [`LogicalClock::receive`].
    pub fn receive(&self, remote: &C::Piggyback) -> Result<C::Stamp, Fault> {
        let step = Step::active(EventKind::Receive);
        let stamp = self.lock().take_in(slice::from_ref(remote), step, self.limit, None)?;
        Ok(stamp.expect("an active step has a stamp"))
    }

    /// Takes in what a peer knew, and records no event. A null stamp goes to the hook.
    ///
    /// # Errors
    /// As [`receive`](Self::receive).
    pub fn merge(&self, remote: &C::Piggyback) -> Result<(), Fault> {
        let step = Step::passive(EventKind::Receive);
        self.lock().take_in(slice::from_ref(remote), step, self.limit, None).map(drop)
    }

    /// What to attach to a message whose sending is no event.
    ///
    /// # Errors
    /// Those of [`LogicalClock::piggyback`].
    pub fn piggyback(&self) -> Result<C::Piggyback, ClockError> {
        let mut state = self.lock();
        // A resumed clock may have one waiting.
        state.announce_nulls();
        state.clock.piggyback()
    }

    /// A copy of the clock, to read or serialize. Ticking it would give out stamps twice.
    pub fn snapshot(&self) -> C {
        self.lock().clock.clone()
    }

    /// The clock's whole state, for [`Resumable::resume`].
    pub fn save(&self) -> Vec<u8>
    where
        C: Resumable,
    {
        self.lock().clock.save()
    }

    /// Changes the clock directly, to `recover` or to carry on under a new id.
    ///
    /// Once a server's reply has shown [`ClockError::StaleState`], no request or message is
    /// sent until a change leaves a clock that could take that reply in. A server's own
    /// replies go on.
    ///
    /// `change` runs under the lock, on a copy that replaces the clock unless it panics.
    /// It must not tick, since the hook would not see the stamp: use [`tick_by`](Self::tick_by).
    pub fn update<T>(&self, change: impl FnOnce(&mut C) -> T) -> T {
        let mut state = self.lock();
        let mut clock = state.clock.clone();
        let result = change(&mut clock);
        state.replace(clock);
        result
    }

    /// Takes in the `Wire` bytes of a message's piggybacks as one step, if the clock then still
    /// fits `header`. With none, it takes the step alone.
    pub(crate) fn take_in(
        &self,
        encoded: &[&[u8]],
        step: Step<'_>,
        header: Option<&Header>,
    ) -> Result<Option<C::Stamp>, Fault> {
        if let [bytes] = encoded
            && let Some(stamp) = self.lock().take_in_encoded(bytes, step, self.limit, header)
        {
            return Ok(stamp);
        }
        let remotes = encoded.iter().map(|bytes| C::Piggyback::from_bytes(bytes));
        let remotes = remotes.collect::<Result<Vec<_>, _>>()?;
        self.lock().take_in(&remotes, step, self.limit, header)
    }

    /// Takes a step that sends, and leaves its piggyback in `bytes` if that fits `header`.
    pub(crate) fn send_out(
        &self,
        step: Step<'_>,
        header: &Header,
        bytes: &mut Vec<u8>,
    ) -> Result<Option<C::Stamp>, Fault> {
        self.lock().send_out(step, header, bytes)
    }

    fn lock(&self) -> impl DerefMut<Target = State<C>> {
        // The application's code runs only while the clock is whole, so poison means nothing.
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        #[cfg(feature = "tracing-subscriber")]
        let state = crate::lines::Held::from(state);
        state
    }
}

impl<C: LogicalClock> Clone for SharedClock<C> {
    fn clone(&self) -> Self {
        Self { state: Arc::clone(&self.state), limit: self.limit }
    }
}

/// Leaves the clock out, so that it never waits for the lock.
impl<C: LogicalClock> fmt::Debug for SharedClock<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedClock")
            .field("max_lead", &self.limit.max_lead())
            .field("max_drift", &self.limit.drift.map(|(max_drift, _)| max_drift))
            .finish_non_exhaustive()
    }
}
