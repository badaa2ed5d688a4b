use alloc::vec::Vec;
use core::ops::RangeInclusive;

use logical_clock_core::{ClockError, Counter, ProcessId};

use super::backlog::{Backlog, Held};
use super::frontier::Frontier;
use super::{Envelope, Refused};
use crate::version::internal::check_own;
use crate::{Dot, VersionVector};

/// Causal broadcast: takes messages in any order, and delivers each once, after its causes.
///
/// A message costs O(d log n) for d dependencies and n held messages, whatever the order.
/// With the `serde` feature, a whole buffer can be saved.
///
/// ```
/// use vector_clock::CausalBuffer;
///
/// let mut alice: CausalBuffer<&str> = CausalBuffer::new(1, 1024);
/// let (first, second) = (alice.broadcast()?, alice.broadcast()?);
///
/// let mut bob: CausalBuffer<&str> = CausalBuffer::new(2, 1024);
/// assert!(bob.receive(second, "world")?.is_empty());
/// assert_eq!(bob.missing(), [(1, 1..=1)]);
///
/// let delivered = bob.receive(first, "hello")?;
/// assert!(delivered.iter().map(|(_, text)| *text).eq(["hello", "world"]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct CausalBuffer<T, I = u64, C = u64> {
    id: I,
    pub(super) backlog: Backlog<T, I, C>,
    pub(super) frontier: Frontier<I, C>,
}

/// Messages and their names, causes first.
type Delivered<T, I, C> = Vec<(Dot<I, C>, T)>;

/// Messages and their envelopes, causes first.
type Enveloped<T, I, C> = Vec<(Envelope<I, C>, T)>;

impl<T, I: ProcessId, C: Counter> CausalBuffer<T, I, C> {
    /// The buffer of process `id`, which holds back at most `capacity` messages.
    pub fn new(id: I, capacity: usize) -> Self {
        Self::with_delivered(id, capacity, &VersionVector::new())
    }

    /// A buffer that carries on from [`delivered`](Self::delivered), saved before a
    /// restart or taken with a snapshot. It must hold every broadcast that `id` has made, or
    /// the rest must be [replayed](Self::replay).
    pub fn with_delivered(id: I, capacity: usize, delivered: &VersionVector<I, C>) -> Self {
        Self { id, backlog: Backlog::new(delivered, capacity), frontier: Frontier::new(delivered) }
    }

    /// This buffer's process.
    pub fn id(&self) -> &I {
        &self.id
    }

    /// The envelope for this process's next message, which counts as delivered here.
    /// It names the latest delivered broadcast of every process.
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if the count of broadcasts is at its maximum;
    /// [`ClockError::StaleState`] while a [replay](Self::replay) is unfinished.
    pub fn broadcast(&mut self) -> Result<Envelope<I, C>, ClockError> {
        self.broadcast_after(self.delivered())
    }

    /// As [`broadcast`](Self::broadcast), but the envelope names only the immediate predecessors,
    /// so idle and departed processes drop out. Receivers need not know which was used.
    ///
    /// A snapshot does not say how its broadcasts are ordered, so the first envelope after
    /// [`advance`](Self::advance) or [`with_delivered`](Self::with_delivered) may name all it brought.
    ///
    /// ```
    /// # use vector_clock::CausalBuffer;
    /// let mut ours: CausalBuffer<()> = CausalBuffer::with_delivered(1, 16, &[(2, 9), (3, 4)].into());
    /// assert_eq!(ours.broadcast_frontier()?.to_string(), "1:1 after {2: 9, 3: 4}");
    /// assert_eq!(ours.broadcast_frontier()?.to_string(), "1:2 after {}");
    /// # Ok::<(), vector_clock::ClockError>(())
    /// ```
    ///
    /// # Errors
    /// As [`broadcast`](Self::broadcast).
    pub fn broadcast_frontier(&mut self) -> Result<Envelope<I, C>, ClockError> {
        self.broadcast_after(self.frontier.to_vector())
    }

    /// Takes a message, and returns those that can now be delivered, causes first.
    /// A message that has come before is dropped.
    ///
    /// # Errors
    /// The message is handed back, and nothing changes, on:
    /// - [`ClockError::BacklogFull`], only if it would have to wait;
    /// - [`ClockError::ConflictingStamps`], if one is held under its dot with other dependencies;
    /// - [`ClockError::StaleState`], if it knows broadcasts of this process that the buffer does not.
    pub fn receive(
        &mut self,
        envelope: Envelope<I, C>,
        message: T,
    ) -> Result<Delivered<T, I, C>, Refused<T, I, C>> {
        self.accept(self.check_not_stale(&envelope), envelope, message, |dot, _| dot)
    }

    /// As [`receive`](Self::receive), with each message's envelope, for a log or a relay.
    ///
    /// # Errors
    /// As [`receive`](Self::receive).
    pub fn receive_with_envelopes(
        &mut self,
        envelope: Envelope<I, C>,
        message: T,
    ) -> Result<Enveloped<T, I, C>, Refused<T, I, C>> {
        self.accept(self.check_not_stale(&envelope), envelope, message, Envelope::of)
    }

    /// As [`receive_with_envelopes`](Self::receive_with_envelopes), for this replica's own log
    /// after a restart: it also takes this process's broadcasts, and the next follows them.
    ///
    /// # Errors
    /// [`ClockError::BacklogFull`] or [`ClockError::ConflictingStamps`], as in [`receive`](Self::receive).
    pub fn replay(
        &mut self,
        envelope: Envelope<I, C>,
        message: T,
    ) -> Result<Enveloped<T, I, C>, Refused<T, I, C>> {
        self.accept(Ok(()), envelope, message, Envelope::of)
    }

    /// Counts the broadcasts in a merged snapshot as delivered, and returns the held messages that
    /// this frees, causes first. Those that the snapshot covers are dropped.
    ///
    /// `snapshot` is some replica's [`delivered`](Self::delivered). Nothing that we have
    /// delivered or broadcast is undone, whether it has that or not. If it has broadcasts of ours
    /// that a restart lost, the next follows them; if we have broadcast since that restart, dots were
    /// used twice. To notice, compare its entry for this process with `delivered`'s first.
    pub fn advance(&mut self, snapshot: &VersionVector<I, C>) -> Delivered<T, I, C> {
        self.advance_naming(snapshot, |dot, _| dot)
    }

    /// As [`advance`](Self::advance), with each message's envelope.
    pub fn advance_with_envelopes(&mut self, snapshot: &VersionVector<I, C>) -> Enveloped<T, I, C> {
        self.advance_naming(snapshot, Envelope::of)
    }

    /// The broadcasts that have been delivered, this process's own included. O(p log p) in the processes.
    pub fn delivered(&self) -> VersionVector<I, C> {
        self.backlog.all_released()
    }

    /// How many messages are held back.
    pub fn held(&self) -> usize {
        self.backlog.held_count()
    }

    /// The held messages and their envelopes, by ascending dot.
    pub fn held_messages(&self) -> impl Iterator<Item = (Envelope<I, C>, &T)> {
        self.backlog.iter().map(|(dot, held)| (Envelope::of(dot, held), &held.value))
    }

    /// The broadcasts that held messages wait for: what to ask for again. Its cost follows the
    /// processes and the gaps, however many messages are held.
    pub fn missing(&self) -> Vec<(I, RangeInclusive<C>)> {
        self.backlog.missing()
    }

    /// The held messages that can never be delivered, because their envelopes form a
    /// cycle or wait on one. Correct senders make none. Reads the whole backlog.
    pub fn deadlocked(&self) -> Vec<Dot<I, C>> {
        self.backlog.deadlocked()
    }

    /// Takes a held message out undelivered, as if it had never come.
    pub fn discard(&mut self, dot: &Dot<I, C>) -> Option<T> {
        self.backlog.remove(dot).map(|held| held.value)
    }

    /// As [`discard`](Self::discard), with the envelope, so that it can be received later.
    pub fn take(&mut self, dot: &Dot<I, C>) -> Option<(Envelope<I, C>, T)> {
        self.backlog.remove(dot).map(|held| (Envelope::of(dot.clone(), &held), held.value))
    }

    fn broadcast_after(
        &mut self,
        causes: VersionVector<I, C>,
    ) -> Result<Envelope<I, C>, ClockError> {
        let own = self.backlog.released(&self.id);
        check_own(own, self.backlog.latest_pending(&self.id).unwrap_or(own))?;
        let envelope =
            Envelope::new(Dot { id: self.id.clone(), counter: own.successor()? }, causes)?;
        // Nothing waits for it, as was just checked.
        self.backlog.advance(core::slice::from_ref(envelope.dot()), |_, _| {});
        self.frontier.clear();
        Ok(envelope)
    }

    fn check_not_stale(&self, envelope: &Envelope<I, C>) -> Result<(), ClockError> {
        let dot = envelope.dot();
        let known =
            if dot.id == self.id { dot.counter } else { envelope.dependencies().get(&self.id) };
        check_own(self.backlog.released(&self.id), known)
    }

    fn is_new(&self, envelope: &Envelope<I, C>) -> Result<bool, ClockError> {
        let (dot, dependencies) = (envelope.dot(), envelope.dependencies());
        match self.backlog.held(dot) {
            Some(held) if held.has_causes(dependencies) => Ok(false),
            Some(_) => Err(ClockError::ConflictingStamps),
            None if self.backlog.released(&dot.id) >= dot.counter => Ok(false),
            None => self.backlog.check_room(dot, dependencies).map(|()| true),
        }
    }

    fn accept<N>(
        &mut self,
        checked: Result<(), ClockError>,
        envelope: Envelope<I, C>,
        message: T,
        name: impl Fn(Dot<I, C>, &Held<T, I, C>) -> N,
    ) -> Result<Vec<(N, T)>, Refused<T, I, C>> {
        let mut delivered = Vec::new();
        match checked.and_then(|()| self.is_new(&envelope)) {
            Ok(true) => {
                let deliver = deliver(&mut self.frontier, &mut delivered, name);
                self.backlog.insert(
                    envelope.dot().clone(),
                    envelope.dependencies(),
                    message,
                    deliver,
                );
            }
            Ok(false) => {}
            Err(reason) => return Err(Refused::new(reason, envelope, message)),
        }
        Ok(delivered)
    }

    fn advance_naming<N>(
        &mut self,
        snapshot: &VersionVector<I, C>,
        name: impl Fn(Dot<I, C>, &Held<T, I, C>) -> N,
    ) -> Vec<(N, T)> {
        let news = snapshot.iter().filter(|&(id, counter)| counter > self.backlog.released(id));
        let news: Vec<_> = news.map(|(id, counter)| Dot { id: id.clone(), counter }).collect();
        news.iter().for_each(|last| self.frontier.push(last, &[]));
        let mut delivered = Vec::new();
        self.backlog.advance(&news, deliver(&mut self.frontier, &mut delivered, name));
        delivered
    }
}

/// What to do with each message that the backlog lets go.
fn deliver<N, T, I: ProcessId, C: Counter>(
    frontier: &mut Frontier<I, C>,
    delivered: &mut Vec<(N, T)>,
    name: impl Fn(Dot<I, C>, &Held<T, I, C>) -> N,
) -> impl FnMut(Dot<I, C>, Held<T, I, C>) {
    move |dot, held| {
        frontier.push(&dot, &held.causes);
        delivered.push((name(dot, &held), held.value));
    }
}
