//! Serde forms of fields.

/// An id, in the form that the clocks give it.
pub(crate) mod id {
    use logical_clock_core::ProcessId;
    use logical_clock_core::internal::serde::Id;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<I: ProcessId, S: Serializer>(id: &I, to: S) -> Result<S::Ok, S::Error> {
        Id(id).serialize(to)
    }

    pub fn deserialize<'de, I: ProcessId, D: Deserializer<'de>>(from: D) -> Result<I, D::Error> {
        Id::deserialize(from).map(|Id(id)| id)
    }
}

/// A map as a sequence of pairs, because a stamp cannot be a key in JSON.
pub(crate) mod pairs {
    use alloc::collections::BTreeMap;

    use logical_clock_core::internal::serde::List;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<K: Serialize, V: Serialize, S: Serializer>(
        map: &BTreeMap<K, V>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        to.collect_seq(map)
    }

    pub fn deserialize<
        'de,
        K: Deserialize<'de> + Ord,
        V: Deserialize<'de>,
        D: Deserializer<'de>,
    >(
        from: D,
    ) -> Result<BTreeMap<K, V>, D::Error> {
        let List(pairs) = List::<(K, V)>::deserialize(from)?;
        if !pairs.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(Error::custom("stamps are repeated or out of order"));
        }
        Ok(pairs.into_iter().collect())
    }
}
