//! What the replicas send each other.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use logical_clocks::lamport::LamportStamp;
use serde::{Deserialize, Serialize};

/// Names a write. Its stamp alone would not: a replica that is restored from an old backup gives
/// new writes the stamps of those that it has forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Version {
    pub(crate) stamp: LamportStamp,
    tag: u64,
}

/// Replaces the values that its writer had read. With no value, it only deletes them.
///
/// It travels as bytes, so that a later version can append fields which this one passes on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Write {
    pub key: String,
    pub value: Option<String>,
    pub replaces: Vec<Version>,
    /// A hash of the rest and of the writer's previous write, which only the writer computes.
    tag: u64,
}

impl Write {
    pub fn new(
        key: &str,
        value: Option<&str>,
        replaces: Vec<Version>,
        previous: Option<&Version>,
    ) -> Self {
        let tag =
            BuildHasherDefault::<DefaultHasher>::new().hash_one((key, value, &replaces, previous));
        Self { key: key.into(), value: value.map(String::from), replaces, tag }
    }

    pub fn encode(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("every field has a postcard form")
    }

    /// Bytes that are no write are skipped, by every replica alike.
    pub fn decode(stamp: LamportStamp, bytes: &[u8]) -> Option<(Version, Self)> {
        let write: Self = postcard::from_bytes(bytes).ok()?;
        Some((Version { stamp, tag: write.tag }, write))
    }
}
