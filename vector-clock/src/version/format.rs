//! A version vector's bytes and serde form.

use logical_clock_core::internal::{Format, Layout, Reader, keyed, tag};
use logical_clock_core::{Buf, Counter, DecodeError, ProcessId, Wire, wire_methods};

use super::VersionVector;

impl<I: ProcessId, C: Counter> Format for VersionVector<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::VERSION_VECTOR);

    #[inline(always)]
    fn body(&self) -> impl Layout {
        keyed::layout(&self.ids, &self.counters)
    }

    #[inline(always)]
    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let (ids, counters) = reader.keyed()?;
        Ok(Self { ids, counters })
    }
}

impl<I: ProcessId, C: Counter> Wire for VersionVector<I, C> {
    wire_methods!();
}

#[cfg(feature = "serde")]
pub(crate) mod map {
    use alloc::vec::Vec;
    use core::fmt;

    use logical_clock_core::internal::id;
    use logical_clock_core::internal::serde::{Count, Id};
    use serde::de::{Error, MapAccess, Visitor};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Counter, ProcessId, VersionVector};

    /// A map from id to counter: in JSON, the `{"id": counter}` of GoVector and ShiViz.
    impl<I: ProcessId, C: Counter> Serialize for VersionVector<I, C> {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            to.collect_map(self.iter().map(|(id, counter)| (Id(id), Count(counter))))
        }
    }

    /// Takes keys in any order, drops zeros, and refuses an id that repeats.
    impl<'de, I: ProcessId, C: Counter> Deserialize<'de> for VersionVector<I, C> {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            WithZeros::deserialize(from).map(|entries| Self::from_sorted(entries.0))
        }
    }

    /// The same map, whose zeros mean something. It is written and read by ascending id.
    pub(crate) struct WithZeros<I, C>(pub Vec<(I, C)>);

    impl<I: ProcessId, C: Counter> FromIterator<(I, C)> for WithZeros<I, C> {
        fn from_iter<T: IntoIterator<Item = (I, C)>>(entries: T) -> Self {
            let mut entries = Vec::from_iter(entries);
            entries.sort_unstable_by(|a, b| id::order(&a.0, &b.0));
            Self(entries)
        }
    }

    impl<I: ProcessId, C: Counter> Serialize for WithZeros<I, C> {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            to.collect_map(self.0.iter().map(|(id, counter)| (Id(id), Count(*counter))))
        }
    }

    impl<'de, I: ProcessId, C: Counter> Deserialize<'de> for WithZeros<I, C> {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            from.deserialize_map(Self(Vec::new()))
        }
    }

    impl<'de, I: ProcessId, C: Counter> Visitor<'de> for WithZeros<I, C> {
        type Value = Self;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a map from process id to counter")
        }

        fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
            // Grown as entries come: the length that the input claims is not trusted.
            while let Some((Id(id), Count(counter))) = map.next_entry()? {
                self.0.push((id, counter));
            }
            let sorted = Self::from_iter(self.0);
            match sorted.0.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                Some(pair) => {
                    Err(Error::custom(format_args!("duplicate id `{}`", id::Text(&pair[0].0))))
                }
                None => Ok(sorted),
            }
        }
    }
}
