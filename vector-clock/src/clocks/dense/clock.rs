use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Inline, Layout, Reader, tag};
use logical_clock_core::{
    Buf, BufMut, Causality, ClockError, Counter, DecodeError, ExactClock, LogicalClock, Resumable,
    Wire, resumable_methods, serde_struct,
};

use super::DenseVector;
use crate::version::internal::{can_receive, check_own};
use crate::version::kernel;

const INDEX_IN_RANGE: &str = "a dense clock's index is below its number of processes";

/// The exact clock for a fixed membership, in which each process is an index.
///
/// It is the fastest and smallest exact clock, but only the length tells two
/// memberships apart. Where lists may differ, see [`Membership`](crate::Membership).
/// A tick is O(1), and the rest O(n).
///
/// ```
/// use vector_clock::{DenseClock, LogicalClock};
///
/// let mut a: DenseClock<u32> = DenseClock::new(0, 3)?;
/// let mut c: DenseClock<u32> = DenseClock::new(2, 3)?;
/// assert_eq!(c.receive(a.tick()?)?.as_slice(), [1, 0, 1]);
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DenseClock<C = u64> {
    index: usize,
    vector: DenseVector<C>,
}

impl<C: Counter> DenseClock<C> {
    /// The clock of process `index` among `processes`, before its first event.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] unless `index < processes <= 2^24`.
    pub fn new(index: usize, processes: usize) -> Result<Self, ClockError> {
        if processes > 1 << 24 {
            return Err(ClockError::InvalidArgument("a dense clock has at most 2^24 processes"));
        }
        Self::with_vector(index, DenseVector { counters: Inline::from_elem(C::zero(), processes) })
    }

    /// The clock of process `index`, having seen `vector`, which must hold all its own events.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if `vector` has no such index.
    pub fn with_vector(index: usize, vector: DenseVector<C>) -> Result<Self, ClockError> {
        if index >= vector.counters.len() {
            return Err(ClockError::InvalidArgument(INDEX_IN_RANGE));
        }
        Ok(Self { index, vector })
    }

    /// This clock's process.
    pub fn index(&self) -> usize {
        self.index
    }

    /// All that this clock has seen.
    pub fn vector(&self) -> &DenseVector<C> {
        &self.vector
    }

    /// As [`VectorClock::recover`](crate::VectorClock::recover), with the same precondition.
    ///
    /// # Errors
    /// [`ClockError::MembershipMismatch`] if the lengths differ.
    pub fn recover(&mut self, remote: &DenseVector<C>) -> Result<(), ClockError> {
        self.vector.join(remote)
    }
}

impl<C: Counter> LogicalClock for DenseClock<C> {
    type Stamp = DenseVector<C>;
    type Piggyback = DenseVector<C>;

    const MAX_COUNTER: u64 = C::LIMIT;

    #[inline]
    fn tick(&mut self) -> Result<&Self::Stamp, ClockError> {
        let own = &mut self.vector.counters[self.index];
        *own = own.successor()?;
        Ok(&self.vector)
    }

    #[inline]
    fn merge(&mut self, remote: &Self::Piggyback) -> Result<(), ClockError> {
        self.vector.check_length(remote)?;
        check_own(self.vector.counters[self.index], remote.counters[self.index])?;
        self.vector.join(remote)
    }

    #[inline]
    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Result<Causality, ClockError> {
        a.compare(b)
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.vector.encode(out)
    }

    fn piggyback(&self) -> Result<Self::Piggyback, ClockError> {
        Ok(self.vector.clone())
    }

    fn receive(&mut self, remote: &Self::Piggyback) -> Result<&Self::Stamp, ClockError> {
        // No merge moves our own counter, so this decides the tick.
        self.vector.counters[self.index].successor()?;
        self.merge(remote)?;
        self.tick()
    }

    fn receive_encoded(&mut self, bytes: &[u8]) -> Result<&Self::Stamp, ClockError> {
        match self.vector.counters_in(bytes) {
            Some(remote)
                if can_receive(self.vector.counters[self.index], remote.get(self.index)) =>
            {
                remote.raise(&mut self.vector.counters);
                self.tick()
            }
            // For the same error as the plain way gives.
            _ => self.receive(&Wire::from_bytes(bytes)?),
        }
    }

    fn lead(&self, remote: &Self::Piggyback) -> Result<u64, ClockError> {
        self.vector.check_length(remote)?;
        Ok(kernel::lead(&self.vector.counters, &remote.counters).into())
    }
}

impl<C: Counter> ExactClock for DenseClock<C> {}

impl<C: Counter> fmt::Display for DenseClock<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.index, self.vector)
    }
}

impl<C: Counter> Format for DenseClock<C> {
    const TAG: u8 = tag::DENSE_CLOCK;

    fn body(&self) -> impl Layout {
        (Varint(self.index as u64), self.vector.body())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let index = reader.varint()?.try_into().unwrap_or(usize::MAX);
        Self::with_vector(index, Format::read_body(reader)?)
            .map_err(|_| DecodeError::Invalid(INDEX_IN_RANGE))
    }
}

impl<C: Counter> Resumable for DenseClock<C> {
    resumable_methods!();
}

serde_struct!("DenseClock", DenseClock<C: Counter>, |clock| {
    index: usize = clock.index,
    vector: DenseVector<C> = clock.vector,
} => Self::with_vector(index, vector));
