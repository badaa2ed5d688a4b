use core::fmt;

use logical_clock_core::internal::{Format, Layout, Reader, tag};
use logical_clock_core::{
    Buf, ClockError, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods,
};

use crate::VersionVector;
use crate::replication::fingerprint::fingerprint;

/// What changed in a version vector since a base version that both sides know.
///
/// Ids that the base has are sent as their positions in it. As with a
/// [`Membership`](crate::Membership), a 64-bit fingerprint turns the wrong base into an error.
///
/// ```
/// use vector_clock::{VectorDelta, VersionVector};
///
/// let base: VersionVector = [(1, 10), (2, 20)].into();
/// let now: VersionVector = [(1, 10), (2, 23), (3, 1)].into();
/// let delta = VectorDelta::between(&base, &now)?;
/// assert_eq!(delta.apply(&base)?, now);
/// assert!(delta.apply(&now).is_err());
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct VectorDelta<I = u64, C = u64> {
    fingerprint: u64,
    /// How far each changed entry rose, by its position in the base.
    raised: VersionVector<u64, C>,
    added: VersionVector<I, C>,
}

impl<I: ProcessId, C: Counter> VectorDelta<I, C> {
    /// What turns `base` into `later`. O(n log n).
    ///
    /// # Errors
    /// [`ClockError::BaseMismatch`] unless `base <= later`.
    pub fn between(
        base: &VersionVector<I, C>,
        later: &VersionVector<I, C>,
    ) -> Result<Self, ClockError> {
        if !base.le(later) {
            return Err(ClockError::BaseMismatch);
        }
        let raised = (0..).zip(base).map(|(at, (id, counter))| (at, later.get(id) - counter));
        let added = later.iter().filter(|(id, _)| base.position(id).is_err());
        Ok(Self {
            fingerprint: fingerprint(&base.to_bytes()),
            raised: VersionVector::from_sorted(raised),
            added: VersionVector::from_sorted(added.map(|(id, counter)| (id.clone(), counter))),
        })
    }

    /// The later vector. O(n).
    ///
    /// # Errors
    /// [`ClockError::BaseMismatch`] if the delta was not made from `base`, or
    /// [`ClockError::Overflow`] if a counter does not fit.
    pub fn apply(&self, base: &VersionVector<I, C>) -> Result<VersionVector<I, C>, ClockError> {
        if fingerprint(&base.to_bytes()) != self.fingerprint {
            return Err(ClockError::BaseMismatch);
        }
        let mut later = base.clone();
        for (&at, rise) in &self.raised {
            let counter = usize::try_from(at).ok().and_then(|at| later.counters.get_mut(at));
            let counter = counter.ok_or(ClockError::BaseMismatch)?;
            *counter = counter.checked_add(&rise).ok_or(ClockError::Overflow)?;
        }
        later.join(&self.added);
        if later.len() != base.len() + self.added.len() {
            return Err(ClockError::BaseMismatch);
        }
        Ok(later)
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for VectorDelta<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "base {:016x}, raised by {}, with {}", self.fingerprint, self.raised, self.added)
    }
}

impl<I: ProcessId, C: Counter> Format for VectorDelta<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::VECTOR_DELTA);

    fn body(&self) -> impl Layout {
        (self.fingerprint.to_le_bytes(), self.raised.body(), self.added.body())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let fingerprint = reader.fingerprint()?;
        Ok(Self {
            fingerprint,
            raised: Format::read_body(reader)?,
            added: Format::read_body(reader)?,
        })
    }
}

impl<I: ProcessId, C: Counter> Wire for VectorDelta<I, C> {
    wire_methods!();
}

serde_struct!("VectorDelta", VectorDelta<I: ProcessId, C: Counter>, |delta| {
    fingerprint: Id<[u8; 8]> = Id(&delta.fingerprint.to_le_bytes()),
    raised: VersionVector<u64, C> = delta.raised,
    added: VersionVector<I, C> = delta.added,
} => Ok(Self { fingerprint: u64::from_le_bytes(fingerprint.0), raised, added }));
