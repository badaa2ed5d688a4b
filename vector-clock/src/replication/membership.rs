use alloc::vec::Vec;
use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Inline, Layout, Reader, id, keyed, tag};
use logical_clock_core::{Buf, ClockError, Counter, DecodeError, ProcessId, Wire, wire_methods};

use crate::replication::fingerprint::fingerprint;
use crate::{DenseVector, VersionVector};

/// A list of processes that peers share, so that they can send counters without ids.
///
/// The counters carry a 64-bit fingerprint of the list. A receiver with another list
/// gets an error, short of an accident with odds of 2^-64; the fingerprint is no
/// defence against forgery.
///
/// ```
/// use vector_clock::{MemberCounters, Membership, VersionVector, Wire};
///
/// let members: Membership = [u64::MAX, 1 << 60, 1 << 50].into_iter().collect();
/// let vector: VersionVector = [(u64::MAX, 3), (1 << 50, 8)].into();
/// let bytes = members.pack(&vector)?.to_bytes();
/// assert!(bytes.len() < vector.encoded_len());
///
/// let counters: MemberCounters = MemberCounters::from_bytes(&bytes)?;
/// assert_eq!(members.unpack(&counters)?, vector);
/// let others: Membership = [1, 2, 3].into_iter().collect();
/// assert!(others.unpack(&counters).is_err());
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Membership<I = u64> {
    ids: Vec<I>,
    fingerprint: u64,
}

impl<I: ProcessId> Membership<I> {
    fn from_sorted(ids: Inline<I>) -> Self {
        let members = VersionVector { counters: Inline::from_elem(1u8, ids.len()), ids };
        Self { fingerprint: fingerprint(&members.to_bytes()), ids: members.ids.into_vec() }
    }

    /// The members, in ascending order.
    pub fn ids(&self) -> &[I] {
        &self.ids
    }

    /// The counters of `vector`, without its ids. O(n).
    ///
    /// # Errors
    /// [`ClockError::MembershipMismatch`] if `vector` has an id that is no member.
    pub fn pack<C: Counter>(
        &self,
        vector: &VersionVector<I, C>,
    ) -> Result<MemberCounters<C>, ClockError> {
        let mut entries = vector.iter().peekable();
        let counter_of =
            |member| entries.next_if(|&(id, _)| id == member).map_or(C::zero(), |entry| entry.1);
        let counters = DenseVector::from_counters(self.ids.iter().map(counter_of));
        match entries.next() {
            None => Ok(MemberCounters { fingerprint: self.fingerprint, counters }),
            Some(_) => Err(ClockError::MembershipMismatch),
        }
    }

    /// The vector that was packed. O(n).
    ///
    /// # Errors
    /// [`ClockError::MembershipMismatch`] if it was packed with another list.
    pub fn unpack<C: Counter>(
        &self,
        packed: &MemberCounters<C>,
    ) -> Result<VersionVector<I, C>, ClockError> {
        let counters = packed.counters.as_slice();
        if packed.fingerprint != self.fingerprint || counters.len() != self.ids.len() {
            return Err(ClockError::MembershipMismatch);
        }
        Ok(VersionVector::from_sorted(self.ids.iter().cloned().zip(counters.iter().copied())))
    }
}

impl<I: ProcessId> fmt::Display for Membership<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "membership {:016x}:", self.fingerprint)?;
        self.ids.iter().try_for_each(|member| write!(f, " {}", id::Text(member)))
    }
}

/// Order and repeats make no difference.
impl<I: ProcessId> FromIterator<I> for Membership<I> {
    fn from_iter<T: IntoIterator<Item = I>>(ids: T) -> Self {
        let members: VersionVector<I, u8> = ids.into_iter().map(|id| (id, 1)).collect();
        Self::from_sorted(members.ids)
    }
}

impl<I: ProcessId> Format for Membership<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::MEMBERSHIP);

    fn body(&self) -> impl Layout {
        (Varint(self.ids.len() as u64), keyed::ids_layout(&self.ids))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let count = reader.count(1)?;
        Ok(Self::from_sorted(reader.ids(count)?))
    }
}

impl<I: ProcessId> Wire for Membership<I> {
    wire_methods!();
}

logical_clock_core::serde_struct!("Membership", Membership<I: ProcessId>, |members| {
    ids: List<Id<I>> = members.ids.iter().map(Id).collect::<Vec<_>>(),
} => Ok(ids.0.into_iter().map(|id| id.0).collect()));

/// A version vector without its ids, which only its [`Membership`] can read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MemberCounters<C = u64> {
    fingerprint: u64,
    counters: DenseVector<C>,
}

impl<C: Counter> fmt::Display for MemberCounters<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of membership {:016x}", self.counters, self.fingerprint)
    }
}

impl<C: Counter> Format for MemberCounters<C> {
    const TAG: u8 = tag::MEMBER_COUNTERS;

    fn body(&self) -> impl Layout {
        (self.fingerprint.to_le_bytes(), self.counters.body())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Ok(Self { fingerprint: reader.fingerprint()?, counters: Format::read_body(reader)? })
    }
}

impl<C: Counter> Wire for MemberCounters<C> {
    wire_methods!();
}

logical_clock_core::serde_struct!("MemberCounters", MemberCounters<C: Counter>, |packed| {
    fingerprint: Id<[u8; 8]> = Id(&packed.fingerprint.to_le_bytes()),
    counters: List<Count<C>> = Vec::from_iter(packed.counters.as_slice().iter().copied().map(Count)),
} => Ok(Self {
    fingerprint: u64::from_le_bytes(fingerprint.0),
    counters: counters.0.into_iter().map(|counter| counter.0).collect(),
}));
