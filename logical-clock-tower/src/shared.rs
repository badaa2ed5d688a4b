use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, iter, mem};

use logical_clock_core::{ClockError, LogicalClock, Resumable};

use crate::Fault;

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
/// let [a, b]: [SharedClock<VectorClock>; 2] = [1, 2].map(VectorClock::new).map(SharedClock::new);
/// let local = a.tick()?;
///
/// // A message that the layers do not see, such as one inside a stream.
/// let (sent, piggyback) = a.send()?;
/// let received = b.receive(&piggyback)?;
/// assert!(local < sent && sent < received);
/// # Ok::<(), logical_clock_tower::Fault>(())
/// ```
pub struct SharedClock<C: LogicalClock> {
    state: Arc<Mutex<State<C>>>,
    max_lead: u64,
}

type Hook<S> = Box<dyn FnMut(&S) + Send>;

struct State<C: LogicalClock> {
    clock: C,
    /// Where a change of several steps is tried out. It is kept for `clone_from`, which
    /// lets a clock reuse its storage.
    draft: C,
    hook: Hook<C::Stamp>,
}

impl<C: LogicalClock + Clone> SharedClock<C> {
    /// Shares `clock`.
    pub fn new(clock: C) -> Self {
        Self::with_hook(clock, |_| {})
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
    pub fn with_hook(clock: C, hook: impl FnMut(&C::Stamp) + Send + 'static) -> Self {
        let state = State { draft: clock.clone(), clock, hook: Box::new(hook) };
        Self { state: Arc::new(Mutex::new(state)), max_lead: (C::MAX_COUNTER / 2).min(1 << 48) }
    }

    /// Sets the largest [`lead`](LogicalClock::lead) that one message may have, for this handle
    /// and for the clones and layers made from it afterwards.
    ///
    /// The default, 2^48, lets a new process catch up with one that has had a million events a
    /// second for eight years, and is a 65,536th of a `u64`. For a narrower counter
    /// it is half of [`MAX_COUNTER`](LogicalClock::MAX_COUNTER).
    #[must_use]
    pub fn with_max_lead(self, max_lead: u64) -> Self {
        Self { max_lead, ..self }
    }

    /// Records an event of the application.
    ///
    /// # Errors
    /// Those of [`LogicalClock::tick`].
    pub fn tick(&self) -> Result<C::Stamp, ClockError> {
        let mut state = self.lock();
        let stamp = state.clock.tick()?.clone();
        Ok(state.announce(stamp))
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
        self.attempt(|clock| event(clock).cloned(), |_| Ok(())).map(|(stamp, ())| stamp)
    }

    /// Records a send event, and returns its stamp and what the message must carry.
    /// It also costs a copy of the clock.
    ///
    /// # Errors
    /// Those of [`LogicalClock::tick`] and [`LogicalClock::piggyback`].
    pub fn send(&self) -> Result<(C::Stamp, C::Piggyback), ClockError> {
        self.attempt(|clock| clock.tick().cloned(), C::piggyback)
    }

    /// Records a receive event.
    ///
    /// # Errors
    /// [`Fault::TooFarAhead`]; [`Fault::Malformed`] if the peer has another shape of clock;
    /// [`Fault::Clock`] for the other errors of [`LogicalClock::receive`].
    pub fn receive(&self, remote: &C::Piggyback) -> Result<C::Stamp, Fault> {
        let mut state = self.lock();
        self.check_lead(&state.clock, remote)?;
        let stamp = state.clock.receive(remote)?.clone();
        Ok(state.announce(stamp))
    }

    /// Takes in what a peer knew, and records no event. A null stamp goes to the hook.
    ///
    /// # Errors
    /// As [`receive`](Self::receive).
    pub fn merge(&self, remote: &C::Piggyback) -> Result<(), Fault> {
        let mut state = self.lock();
        self.check_lead(&state.clock, remote)?;
        state.clock.merge(remote)?;
        state.announce_nulls();
        Ok(())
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
    /// `change` runs under the lock, on a copy that replaces the clock unless it panics.
    /// It must not tick, since the hook would not see the stamp: use [`tick_by`](Self::tick_by).
    pub fn update<T>(&self, change: impl FnOnce(&mut C) -> T) -> T {
        let mut state = self.lock();
        let mut clock = state.clock.clone();
        let result = change(&mut clock);
        state.clock = clock;
        result
    }

    /// Records one receive event for all of `remotes`, if the clock then passes `check`.
    pub(crate) fn receive_all(
        &self,
        remotes: &[C::Piggyback],
        check: impl FnOnce(&C) -> Result<(), Fault>,
    ) -> Result<C::Stamp, Fault> {
        let event = |clock: &mut C| {
            // All before any merge, or a staircase of values could climb past the bound.
            remotes.iter().try_for_each(|remote| self.check_lead(clock, remote))?;
            let (last, others) = remotes.split_last().ok_or(Fault::Missing)?;
            others.iter().try_for_each(|remote| clock.merge(remote))?;
            Ok(clock.receive(last)?.clone())
        };
        self.attempt(event, check).map(|(stamp, ())| stamp)
    }

    /// Records `event` and reads the clock after it: both or neither.
    ///
    /// No clock can undo an event or foretell its size after one, so this takes a copy.
    pub(crate) fn attempt<T, E>(
        &self,
        event: impl FnOnce(&mut C) -> Result<C::Stamp, E>,
        read: impl FnOnce(&C) -> Result<T, E>,
    ) -> Result<(C::Stamp, T), E> {
        let State { clock, draft, hook } = &mut *self.lock();
        draft.clone_from(clock);
        let stamp = event(draft)?;
        let nulls: Vec<_> = iter::from_fn(|| draft.take_null_stamp()).collect();
        let value = read(draft)?;
        mem::swap(clock, draft);
        nulls.iter().chain([&stamp]).for_each(hook);
        Ok((stamp, value))
    }

    fn check_lead(&self, clock: &C, remote: &C::Piggyback) -> Result<(), Fault> {
        let max_lead = self.max_lead;
        match clock.lead(remote).map_err(Fault::Malformed)? {
            lead if lead <= max_lead => Ok(()),
            // Stale state comes first: to proceed from it would give out stamps twice.
            lead => match clock.clone().merge(remote) {
                Err(stale @ ClockError::StaleState { .. }) => Err(Fault::Clock(stale)),
                _ => Err(Fault::TooFarAhead { lead, max_lead }),
            },
        }
    }

    fn lock(&self) -> MutexGuard<'_, State<C>> {
        // The application's code runs only while the clock is whole, so poison means nothing.
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<C: LogicalClock> State<C> {
    fn announce(&mut self, stamp: C::Stamp) -> C::Stamp {
        self.announce_nulls();
        (self.hook)(&stamp);
        stamp
    }

    fn announce_nulls(&mut self) {
        while let Some(null) = self.clock.take_null_stamp() {
            (self.hook)(&null);
        }
    }
}

impl<C: LogicalClock> Clone for SharedClock<C> {
    fn clone(&self) -> Self {
        Self { state: Arc::clone(&self.state), max_lead: self.max_lead }
    }
}

/// Leaves the clock out, so that it never waits for the lock.
impl<C: LogicalClock> fmt::Debug for SharedClock<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedClock").field("max_lead", &self.max_lead).finish_non_exhaustive()
    }
}
