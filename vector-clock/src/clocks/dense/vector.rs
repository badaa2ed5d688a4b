use core::cmp::Ordering;
use core::fmt;

use logical_clock_core::internal::column::{self, MinWidth, Packed};
use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Inline, Layout, Reader, clone_inline, tag};
use logical_clock_core::{Buf, Causality, ClockError, Counter, DecodeError, Wire, wire_methods};

use crate::version::kernel;

/// One counter for each process of a fixed membership, and no ids: the stamp of a
/// [`DenseClock`](crate::DenseClock). Operations are O(n).
///
/// Vectors of two lengths belong to two systems, so whatever combines them fails.
///
/// ```
/// use vector_clock::{Causality, DenseVector};
///
/// let a: DenseVector = DenseVector::from_counters([1, 0, 2]);
/// assert_eq!(a.compare(&DenseVector::from_counters([1, 3, 2]))?, Causality::Before);
/// assert!(a.compare(&DenseVector::from_counters([1, 0])).is_err());
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct DenseVector<C = u64> {
    pub(super) counters: Inline<C, 4>,
}

impl<C: Counter> DenseVector<C> {
    /// The vector with these counters, by process index.
    pub fn from_counters(counters: impl IntoIterator<Item = C>) -> Self {
        Self { counters: counters.into_iter().collect() }
    }

    /// The counters, by process index.
    pub fn as_slice(&self) -> &[C] {
        &self.counters
    }

    /// The exact relation of the two.
    ///
    /// # Errors
    /// [`ClockError::MembershipMismatch`] if the lengths differ.
    #[inline]
    pub fn compare(&self, other: &Self) -> Result<Causality, ClockError> {
        self.check_length(other)?;
        Ok(Causality::from_exact(kernel::compare(&self.counters, &other.counters)))
    }

    /// A total order that puts causes first, for sorting and tie-breaks: lexicographic.
    ///
    /// # Errors
    /// [`ClockError::MembershipMismatch`] if the lengths differ.
    pub fn total_cmp(&self, other: &Self) -> Result<Ordering, ClockError> {
        self.check_length(other)?;
        Ok(self.counters.cmp(&other.counters))
    }

    /// Takes in all that `other` has seen.
    ///
    /// # Errors
    /// [`ClockError::MembershipMismatch`] if the lengths differ.
    #[inline]
    pub fn join(&mut self, other: &Self) -> Result<(), ClockError> {
        self.check_length(other)?;
        kernel::join(&mut self.counters, &other.counters);
        Ok(())
    }

    /// Keeps only what `other` has seen too: their common past.
    ///
    /// # Errors
    /// [`ClockError::MembershipMismatch`] if the lengths differ.
    pub fn meet(&mut self, other: &Self) -> Result<(), ClockError> {
        self.check_length(other)?;
        for (ours, &theirs) in self.counters.iter_mut().zip(&other.counters) {
            *ours = theirs.min(*ours);
        }
        Ok(())
    }

    /// The counters in `bytes`, if they are a valid vector of this length.
    #[inline]
    pub(super) fn counters_in<'a>(&self, bytes: &'a [u8]) -> Option<Packed<'a>> {
        let (mut rest, length) = (bytes.strip_prefix(&[Self::TAG])?, self.counters.len());
        Reader(&mut rest).varint().ok().filter(|&count| count == length as u64)?;
        Packed::take::<C>(&mut rest, length, MinWidth::One).filter(|_| rest.is_empty())
    }

    #[inline]
    pub(super) fn check_length(&self, other: &Self) -> Result<(), ClockError> {
        if self.counters.len() != other.counters.len() {
            return Err(ClockError::MembershipMismatch);
        }
        Ok(())
    }
}

impl<C: Counter> FromIterator<C> for DenseVector<C> {
    fn from_iter<T: IntoIterator<Item = C>>(counters: T) -> Self {
        Self::from_counters(counters)
    }
}

impl<C: Clone> Clone for DenseVector<C> {
    #[inline]
    fn clone(&self) -> Self {
        Self { counters: clone_inline(&self.counters) }
    }

    fn clone_from(&mut self, source: &Self) {
        self.counters.clone_from(&source.counters);
    }
}

impl<C: Counter> fmt::Display for DenseVector<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(&self.counters).finish()
    }
}

impl<C: Counter> Format for DenseVector<C> {
    const TAG: u8 = tag::DENSE_VECTOR;

    #[inline(always)]
    fn body(&self) -> impl Layout {
        let counters = column::layout(&self.counters, 0, MinWidth::One);
        (Varint(self.counters.len() as u64), counters)
    }

    #[inline(always)]
    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let count = reader.count(1)?;
        let head = reader.column_head(count, MinWidth::One)?;
        Ok(Self { counters: reader.column_values(head)? })
    }
}

impl<C: Counter> Wire for DenseVector<C> {
    wire_methods!();
}

#[cfg(feature = "serde")]
mod sequence {
    use logical_clock_core::internal::serde::List;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Counter, DenseVector};

    /// A sequence of counters. They are always numbers, so the format need not describe itself.
    impl<C: Counter> Serialize for DenseVector<C> {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            to.collect_seq(self.counters.iter().map(|&counter| -> u64 { counter.into() }))
        }
    }

    impl<'de, C: Counter> Deserialize<'de> for DenseVector<C> {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            let List(counters) = List::deserialize(from)?;
            counters.into_iter().map(|counter| C::narrow(counter).map_err(Error::custom)).collect()
        }
    }
}
