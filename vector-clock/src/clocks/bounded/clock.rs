//! What a bounded clock holds, and how it is saved.

use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, id, id_layout, tag};
use logical_clock_core::{
    Buf, ClockError, DecodeError, ProcessId, Resumable, resumable_methods, serde_struct,
};

use super::vector::{BoundedVector, TAIL};
use crate::clocks::id_bytes::IdBytes;
use crate::clocks::size;

/// A vector clock with at most so many entries, for processes that come and go.
///
/// It forgets the processes heard from longest ago, and knows what it has forgotten. So it is
/// exact while no more processes have had events than its bound, and about recent events
/// after that. About older ones it may answer "before or concurrent". Peers may have
/// different bounds. A merge is O(n) in the entries.
///
/// ```
/// use vector_clock::{BoundedVectorClock, Causality, LogicalClock};
///
/// let mut server: BoundedVectorClock = BoundedVectorClock::new(0, 3)?;
/// let mut calls = Vec::new();
/// for id in 1..=100 {
///     let mut client = BoundedVectorClock::new(id, 3)?;
///     client.merge(&server.piggyback()?)?;
///     calls.push(client.tick()?.clone());
///     server.receive(&client.piggyback()?)?;
/// }
/// let now = server.tick()?;
/// assert_eq!(calls[98].compare(now), Causality::Before);
/// assert_eq!(calls[0].compare(now), Causality::BeforeOrConcurrent);
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(PartialEq, Eq, Hash)]
pub struct BoundedVectorClock<I = u64> {
    pub(super) id: I,
    bound: usize,
    /// The time of our latest event, which outlasts our entry.
    pub(super) last_event: u64,
    pub(super) vector: BoundedVector<I>,
    /// Where our own entry is, if there is one.
    pub(super) own: Option<usize>,
    pub(super) id_bytes: IdBytes,
}

impl<I: ProcessId> BoundedVectorClock<I> {
    /// The clock of process `id`, whose stamps have at most `bound` entries.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `bound` is 0.
    pub fn new(id: I, bound: usize) -> Result<Self, ClockError> {
        if bound == 0 {
            return Err(ClockError::InvalidArgument("a bounded vector keeps at least one entry"));
        }
        let (vector, id_bytes) = (BoundedVector::new(), IdBytes::default());
        Ok(Self { id, bound, last_event: 0, vector, own: None, id_bytes })
    }

    /// The largest bound whose stamps always encode to at most `bytes`, whatever their times,
    /// if every id is `id_bytes` wide: 8 for a `u64`, 16 for a UUID. `None` if no stamp need fit.
    ///
    /// It allows eight bytes for each time, where real times take two or three.
    ///
    /// ```
    /// use vector_clock::BoundedVectorClock;
    ///
    /// assert_eq!(BoundedVectorClock::<u64>::largest_bound(1024, 8), Some(62));
    /// assert_eq!(BoundedVectorClock::<[u8; 16]>::largest_bound(1024, 16), Some(41));
    /// ```
    pub fn largest_bound(bytes: usize, id_bytes: usize) -> Option<usize> {
        let fits = |entries| size::longest::<I>(entries, id_bytes) + TAIL as u128 <= bytes as u128;
        let (mut fitting, mut too_many) = (0, bytes / 8 + 1);
        while too_many - fitting > 1 {
            let middle = fitting + (too_many - fitting) / 2;
            *(if fits(middle) { &mut fitting } else { &mut too_many }) = middle;
        }
        (fitting > 0).then_some(fitting)
    }

    /// This clock's process.
    pub fn id(&self) -> &I {
        &self.id
    }

    /// The most entries that its stamps have.
    pub fn bound(&self) -> usize {
        self.bound
    }

    fn resumed(
        id: I,
        bound: u64,
        last_event: u64,
        vector: BoundedVector<I>,
    ) -> Result<Self, DecodeError> {
        let bound =
            usize::try_from(bound).ok().filter(|&bound| bound >= vector.entries.len().max(1));
        let bound = bound.ok_or(DecodeError::Invalid("the bound is 0, too large or exceeded"))?;
        let own = vector.entries.position(&id).ok();
        let listed = vector.entries.get(&id);
        let agrees = (listed..=listed.max(vector.floor)).contains(&last_event);
        if !agrees || (vector.event.is_some() && vector.event != own) {
            return Err(DecodeError::Invalid("a clock's vector contradicts its own latest event"));
        }
        Ok(Self { id, bound, last_event, vector, own, id_bytes: IdBytes::default() })
    }

    /// Brings the vector back within its bound, after its ids changed.
    pub(super) fn settle(&mut self) {
        self.id_bytes.clear();
        self.vector.truncate(self.bound);
        self.own = self.vector.entries.position(&self.id).ok();
    }
}

impl<I: Clone> Clone for BoundedVectorClock<I> {
    fn clone(&self) -> Self {
        let (id, vector, id_bytes) = (self.id.clone(), self.vector.clone(), self.id_bytes.clone());
        Self { id, vector, id_bytes, ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.id.clone_from(&source.id);
        self.vector.clone_from(&source.vector);
        self.id_bytes.clone_from(&source.id_bytes);
        (self.bound, self.last_event, self.own) = (source.bound, source.last_event, source.own);
    }
}

impl<I: fmt::Debug> fmt::Debug for BoundedVectorClock<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BoundedVectorClock")
            .field("id", &self.id)
            .field("bound", &self.bound)
            .field("last_event", &self.last_event)
            .field("vector", &self.vector)
            .finish()
    }
}

impl<I: ProcessId> fmt::Display for BoundedVectorClock<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", id::Text(&self.id), self.vector)
    }
}

impl<I: ProcessId> Format for BoundedVectorClock<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::BOUNDED_CLOCK);

    fn body(&self) -> impl Layout {
        (
            id_layout(&self.id),
            Varint(self.bound as u64),
            Varint(self.last_event),
            self.vector.body(),
        )
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::resumed(reader.id()?, reader.varint()?, reader.varint()?, Format::read_body(reader)?)
    }
}

impl<I: ProcessId> Resumable for BoundedVectorClock<I> {
    resumable_methods!();
}

serde_struct!("BoundedVectorClock", BoundedVectorClock<I: ProcessId>, |clock| {
    id: Id<I> = Id(&clock.id),
    bound: Count<u64> = Count(clock.bound as u64),
    last_event: Count<u64> = Count(clock.last_event),
    vector: BoundedVector<I> = clock.vector,
} => Self::resumed(id.0, bound.0, last_event.0, vector).map_err(Into::into));
