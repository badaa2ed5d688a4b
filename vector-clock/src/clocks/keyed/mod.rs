//! The vector clock that names processes by id, after Fidge and Mattern.

mod settled;

use core::fmt;

use logical_clock_core::internal::column::{self, MinWidth};
use logical_clock_core::internal::{Format, Layout, Reader, format, id, id_layout, tag};
use logical_clock_core::{
    Buf, BufMut, Causality, ClockError, Counter, DecodeError, ExactClock, LogicalClock, ProcessId,
    Resumable, Wire, resumable_methods, serde_struct,
};

use super::id_bytes::IdBytes;
use crate::VersionVector;
use crate::version::internal::check_own;

/// The exact clock, for membership that is not known in advance.
///
/// A tick is O(1); merge, compare and encode are O(n) in the processes seen. While
/// messages name the same processes as the clock, [`receive_encoded`](LogicalClock::receive_encoded)
/// and `encode` only compare and copy the ids' bytes, of which the clock keeps a copy.
///
/// ```
/// use vector_clock::{Causality, LogicalClock, VectorClock};
///
/// let (mut a, mut b): (VectorClock, VectorClock) = (VectorClock::new(1), VectorClock::new(2));
/// let sent = a.tick()?.clone();
/// assert_eq!(sent.compare(b.tick()?), Causality::Concurrent);
/// assert_eq!(sent.compare(b.receive(&sent)?), Causality::Before);
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(PartialEq, Eq, Hash)]
pub struct VectorClock<I = u64, C = u64> {
    id: I,
    vector: VersionVector<I, C>,
    /// Where our own entry is, once there is one.
    own: Option<usize>,
    id_bytes: IdBytes,
}

impl<I: ProcessId, C: Counter> VectorClock<I, C> {
    /// The clock of process `id`, before its first event.
    pub fn new(id: I) -> Self {
        Self::with_vector(id, VersionVector::new())
    }

    /// The clock of process `id`, having seen `vector`.
    ///
    /// `vector` must hold every event that `id` has had, as it does for a new id.
    pub fn with_vector(id: I, vector: VersionVector<I, C>) -> Self {
        let mut id_bytes = IdBytes::default();
        id_bytes.fill(vector.tag(), &vector.ids);
        Self { own: vector.position(&id).ok(), id, vector, id_bytes }
    }

    /// This clock's process.
    pub fn id(&self) -> &I {
        &self.id
    }

    /// All that this clock has seen.
    pub fn vector(&self) -> &VersionVector<I, C> {
        &self.vector
    }

    /// Merges `remote` even if it knows events of this process that a restart lost.
    ///
    /// Stamps stay unique only once the clock has passed the last one given out
    /// before the restart, so recover from *every* peer and store before the next
    /// tick. If that is not possible, take a new id.
    #[inline]
    pub fn recover(&mut self, remote: &VersionVector<I, C>) {
        let before = self.vector.len();
        self.vector.join(remote);
        if self.vector.len() != before {
            self.note_new_ids();
        }
    }

    fn note_new_ids(&mut self) {
        self.own = self.vector.position(&self.id).ok();
        self.id_bytes.clear();
    }

    #[inline]
    fn own_counter(&self) -> C {
        self.own.map_or(C::zero(), |at| self.vector.counters[at])
    }

    #[cold]
    fn first_tick(&mut self) {
        self.vector.raise(&self.id, C::one());
        self.note_new_ids();
    }
}

impl<I: Clone, C: Clone> Clone for VectorClock<I, C> {
    fn clone(&self) -> Self {
        let (id, vector, id_bytes) = (self.id.clone(), self.vector.clone(), self.id_bytes.clone());
        Self { id, vector, own: self.own, id_bytes }
    }

    fn clone_from(&mut self, source: &Self) {
        self.id.clone_from(&source.id);
        self.own = source.own;
        // Text ids are far quicker to compare as bytes than to copy.
        if self.id_bytes.get().is_some_and(|ours| Some(ours) == source.id_bytes.get()) {
            return self.vector.counters.clone_from(&source.vector.counters);
        }
        self.vector.clone_from(&source.vector);
        self.id_bytes.clone_from(&source.id_bytes);
    }
}

impl<I: ProcessId, C: Counter> LogicalClock for VectorClock<I, C> {
    type Stamp = VersionVector<I, C>;
    type Piggyback = VersionVector<I, C>;

    const MAX_COUNTER: u64 = C::LIMIT;

    #[inline]
    fn tick(&mut self) -> Result<&Self::Stamp, ClockError> {
        match self.own {
            Some(at) => {
                let own = &mut self.vector.counters[at];
                *own = own.successor()?;
            }
            None => self.first_tick(),
        }
        Ok(&self.vector)
    }

    #[inline]
    fn merge(&mut self, remote: &Self::Piggyback) -> Result<(), ClockError> {
        check_own(self.own_counter(), remote.get_near(self.own.unwrap_or(0), &self.id))?;
        self.recover(remote);
        Ok(())
    }

    #[inline]
    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Result<Causality, ClockError> {
        Ok(a.compare(b))
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        let Some(ids) = self.id_bytes.get() else { return self.vector.encode(out) };
        format::put((ids, column::layout(&self.vector.counters, 0, MinWidth::One)), out)
    }

    fn piggyback(&self) -> Result<Self::Piggyback, ClockError> {
        Ok(self.vector.clone())
    }

    fn receive(&mut self, remote: &Self::Piggyback) -> Result<&Self::Stamp, ClockError> {
        // No merge moves our own counter, so this decides the tick.
        self.own_counter().successor()?;
        self.merge(remote)?;
        self.tick()
    }

    fn receive_encoded(&mut self, bytes: &[u8]) -> Result<&Self::Stamp, ClockError> {
        if self.merge_settled(bytes, |_, _| true).is_some() {
            return self.tick();
        }
        let before = self.vector.len();
        self.receive(&Wire::from_bytes(bytes)?)?;
        // Not while ids keep coming, each of which would waste it.
        if self.vector.len() == before {
            self.id_bytes.fill(self.vector.tag(), &self.vector.ids);
        }
        Ok(&self.vector)
    }

    fn lead(&self, remote: &Self::Piggyback) -> Result<u64, ClockError> {
        Ok(self.vector.lead_of(remote).into())
    }

    fn receive_within(
        &mut self,
        bytes: &[u8],
        ticks: bool,
        max_lead: u64,
        max_len: usize,
    ) -> Option<&Self::Stamp> {
        self.id_bytes.fill(self.vector.tag(), &self.vector.ids);
        self.merge_settled(bytes, |clock, remote| {
            let ceiling = remote.head.ceiling();
            ceiling <= max_lead
                && clock.longest_with(ceiling).is_some_and(|longest| longest <= max_len)
        })?;
        if ticks { self.tick().ok() } else { Some(&self.vector) }
    }
}

impl<I: ProcessId, C: Counter> ExactClock for VectorClock<I, C> {}

impl<I: fmt::Debug, C: fmt::Debug> fmt::Debug for VectorClock<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VectorClock").field("id", &self.id).field("vector", &self.vector).finish()
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for VectorClock<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", id::Text(&self.id), self.vector)
    }
}

impl<I: ProcessId, C: Counter> Format for VectorClock<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::VECTOR_CLOCK);

    fn body(&self) -> impl Layout {
        (id_layout(&self.id), self.vector.body())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Ok(Self::with_vector(reader.id()?, Format::read_body(reader)?))
    }
}

impl<I: ProcessId, C: Counter> Resumable for VectorClock<I, C> {
    resumable_methods!();
}

serde_struct!("VectorClock", VectorClock<I: ProcessId, C: Counter>, |clock| {
    id: Id<I> = Id(&clock.id),
    vector: VersionVector<I, C> = clock.vector,
} => Ok(Self::with_vector(id.0, vector)));
