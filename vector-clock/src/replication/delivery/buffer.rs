use alloc::boxed::Box;
use alloc::vec::Vec;
use core::error::Error;
use core::fmt;
use core::ops::RangeInclusive;

use logical_clock_core::{ClockError, Counter, ProcessId};

use super::Envelope;
use super::backlog::{Backlog, Held, same_causes};
use crate::version::internal::check_own;
use crate::{Dot, VersionVector};

/// Causal broadcast: takes messages in any order, and delivers each once, after its causes.
///
/// A message costs O(d log n) for d dependencies and n held messages, whatever the order.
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
    backlog: Backlog<T, I, C>,
}

/// Messages and their names, causes first.
type Delivered<T, I, C> = Vec<(Dot<I, C>, T)>;

impl<T, I: ProcessId, C: Counter> CausalBuffer<T, I, C> {
    /// The buffer of process `id`, which holds back at most `capacity` messages.
    pub fn new(id: I, capacity: usize) -> Self {
        Self::with_delivered(id, capacity, &VersionVector::new())
    }

    /// A buffer that carries on from [`delivered`](Self::delivered), saved before a
    /// restart or taken with a snapshot. It must hold every broadcast that `id` has made.
    pub fn with_delivered(id: I, capacity: usize, delivered: &VersionVector<I, C>) -> Self {
        Self { id, backlog: Backlog::new(delivered, capacity) }
    }

    /// This buffer's process.
    pub fn id(&self) -> &I {
        &self.id
    }

    /// The envelope for this process's next message, which counts as delivered here.
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if the count of broadcasts is at its maximum.
    pub fn broadcast(&mut self) -> Result<Envelope<I, C>, ClockError> {
        let delivered = self.delivered();
        let envelope = Envelope::new(delivered.next_dot(self.id.clone())?, delivered)?;
        // Nothing can be waiting for it: `receive` refuses what knows our future.
        self.backlog.skip(envelope.dot());
        Ok(envelope)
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
        let mut delivered = Vec::new();
        match self.is_new(&envelope) {
            Ok(true) => {
                let deliver = |dot, held: Held<T, I, C>| delivered.push((dot, held.value));
                self.backlog.insert(
                    envelope.dot().clone(),
                    envelope.dependencies(),
                    message,
                    deliver,
                );
            }
            Ok(false) => {}
            Err(reason) => return Err(Refused { reason, parts: (envelope, message).into() }),
        }
        Ok(delivered)
    }

    /// The broadcasts that have been delivered, this process's own included. O(p log p) in the processes.
    pub fn delivered(&self) -> VersionVector<I, C> {
        self.backlog.frontier()
    }

    /// How many messages are held back.
    pub fn held(&self) -> usize {
        self.backlog.held_count()
    }

    /// The broadcasts that held messages wait for: what to ask for again. Reads the whole backlog.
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

    fn is_new(&self, envelope: &Envelope<I, C>) -> Result<bool, ClockError> {
        let (dot, dependencies) = (envelope.dot(), envelope.dependencies());
        let known = if dot.id == self.id { dot.counter } else { dependencies.get(&self.id) };
        check_own(self.backlog.released(&self.id), known)?;
        match self.backlog.held(dot) {
            Some(held) if same_causes(&held.causes, dependencies) => Ok(false),
            Some(_) => Err(ClockError::ConflictingStamps),
            None if self.backlog.released(&dot.id) >= dot.counter => Ok(false),
            None => self.backlog.check_room(dot, dependencies).map(|()| true),
        }
    }
}

/// A message that a [`CausalBuffer`] did not take, handed back whole.
#[derive(Clone, PartialEq, Eq)]
pub struct Refused<T, I = u64, C = u64> {
    reason: ClockError,
    parts: Box<(Envelope<I, C>, T)>,
}

impl<T, I, C> Refused<T, I, C> {
    /// Why it was refused.
    pub fn reason(&self) -> ClockError {
        self.reason
    }

    /// The envelope and the message, to be offered again later.
    pub fn into_parts(self) -> (Envelope<I, C>, T) {
        *self.parts
    }
}

// By hand, so that a refusal is an `Error` whatever the message type.
impl<T, I: ProcessId, C: Counter> fmt::Debug for Refused<T, I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Refused");
        fields
            .field("reason", &self.reason)
            .field("envelope", &self.parts.0)
            .finish_non_exhaustive()
    }
}

impl<T, I: ProcessId, C: Counter> fmt::Display for Refused<T, I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "message {} was refused: {}", self.parts.0.dot(), self.reason)
    }
}

impl<T, I: ProcessId, C: Counter> Error for Refused<T, I, C> {}
