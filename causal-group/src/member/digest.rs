use core::hash::{Hash, Hasher};
use core::iter::Sum;
use core::ops::{Add, Sub};

use twox_hash::XxHash64;

/// Tells two groups, operations or sets of operations apart. A set's is the sum of its members'.
///
/// Only the founder or the author hashes, and the others copy the result. So machines need not
/// agree on how a value hashes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Digest(pub u64);

impl Digest {
    pub fn of(value: impl Hash) -> Self {
        let mut hasher = XxHash64::with_seed(0);
        value.hash(&mut hasher);
        Self(hasher.finish())
    }
}

impl Add for Digest {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl Sub for Digest {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.wrapping_sub(other.0))
    }
}

impl Sum for Digest {
    fn sum<D: Iterator<Item = Self>>(digests: D) -> Self {
        digests.fold(Self(0), Add::add)
    }
}

/// As a fingerprint: bytes, which no JSON reader rounds.
#[cfg(feature = "serde")]
impl serde::Serialize for Digest {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        super::serde_with::id::serialize(&self.0.to_le_bytes(), to)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Digest {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        super::serde_with::id::deserialize(from).map(|bytes| Self(u64::from_le_bytes(bytes)))
    }
}
