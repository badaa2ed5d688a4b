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
mod map {
    use alloc::vec::Vec;
    use core::fmt;
    use core::marker::PhantomData;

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
            from.deserialize_map(MapVisitor(PhantomData))
        }
    }

    struct MapVisitor<I, C>(PhantomData<(I, C)>);

    impl<'de, I: ProcessId, C: Counter> Visitor<'de> for MapVisitor<I, C> {
        type Value = VersionVector<I, C>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a map from process id to counter")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            // Grown as entries come: the length that the input claims is not trusted.
            let mut entries: Vec<(I, C)> = Vec::new();
            while let Some((Id(id), Count(counter))) = map.next_entry()? {
                entries.push((id, counter));
            }
            entries.sort_unstable_by(|a, b| id::order(&a.0, &b.0));
            match entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                Some(pair) => {
                    Err(Error::custom(format_args!("duplicate id `{}`", id::Text(&pair[0].0))))
                }
                None => Ok(VersionVector::from_sorted(entries)),
            }
        }
    }
}
