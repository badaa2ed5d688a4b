use core::fmt;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, tag};
use logical_clock_core::{Buf, Counter, DecodeError, ProcessId, Wire, serde_struct, wire_methods};

use crate::VersionVector;

/// A version vector without the entries of retired processes. Only its
/// [`Retirements`](crate::Retirements) can read, join or compare it.
///
/// It has no causal order of its own, since a missing entry no longer means zero:
///
/// ```compile_fail,E0369
/// fn older(a: &vector_clock::PrunedVector, b: &vector_clock::PrunedVector) -> bool {
///     a < b
/// }
/// ```
///
/// `==` tells whether two have the same bytes. One vector, pruned before and after a
/// further retirement, gives two unequal values that `Retirements` compares as equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PrunedVector<I = u64, C = u64> {
    /// It has seen the last events of this many retirements, from the first.
    pub(super) retired: u64,
    /// Names those retirements. 0 if there are none.
    pub(super) fingerprint: u64,
    pub(super) rest: VersionVector<I, C>,
}

impl<I: ProcessId, C: Counter> PrunedVector<I, C> {
    /// How many entries it still holds.
    pub fn entry_count(&self) -> usize {
        self.rest.len()
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for PrunedVector<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} + {} retired", self.rest, self.retired)
    }
}

impl<I: ProcessId, C: Counter> Format for PrunedVector<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::PRUNED_VECTOR);

    fn body(&self) -> impl Layout {
        let fingerprint = (self.retired > 0).then(|| self.fingerprint.to_le_bytes());
        (Varint(self.retired), fingerprint, self.rest.body())
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let retired = reader.varint()?;
        let fingerprint = if retired > 0 { reader.fingerprint()? } else { 0 };
        Ok(Self { retired, fingerprint, rest: Format::read_body(reader)? })
    }
}

impl<I: ProcessId, C: Counter> Wire for PrunedVector<I, C> {
    wire_methods!();
}

serde_struct!("PrunedVector", PrunedVector<I: ProcessId, C: Counter>, |pruned| {
    retired: u64 = pruned.retired,
    fingerprint: Id<[u8; 8]> = Id(&pruned.fingerprint.to_le_bytes()),
    rest: VersionVector<I, C> = pruned.rest,
} => match (retired, u64::from_le_bytes(fingerprint.0)) {
    (0, 1..) => Err(DecodeError::Invalid("the fingerprint of no retirements is 0").into()),
    (_, fingerprint) => Ok(Self { retired, fingerprint, rest }),
});
