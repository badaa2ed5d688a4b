//! Serde forms of ids and counters.

use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use serde::de::{self, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::id::{Form, Raw, Text, from_raw, parse, with_raw};
use crate::{Counter, ProcessId};

/// An id: its text in formats for people, where a number could lose digits.
pub struct Id<I>(pub I);

/// A counter, a time or a limit: a `u64` whatever its width. In formats for people, one that
/// JavaScript would round is written as its decimal text.
pub struct Count<C>(pub C);

/// JavaScript's `Number.MAX_SAFE_INTEGER`.
const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

impl<I: ProcessId> Serialize for Id<&I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() || I::Canonical::TEXT {
            return serializer.collect_str(&Text(self.0));
        }
        with_raw(self.0, |raw| match raw {
            Raw::Integer(value) if I::Canonical::WIDE => serializer.serialize_u128(value),
            Raw::Integer(value) => serializer.serialize_u64(value as u64),
            Raw::Bytes(bytes) => serializer.serialize_bytes(bytes),
        })
    }
}

impl<'de, I: ProcessId> Deserialize<'de> for Id<I> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let visitor = IdVisitor(PhantomData);
        let id = if deserializer.is_human_readable() {
            deserializer.deserialize_any(visitor)
        } else if I::Canonical::WIDE {
            deserializer.deserialize_u128(visitor)
        } else if I::Canonical::INTEGER {
            deserializer.deserialize_u64(visitor)
        } else if I::Canonical::TEXT {
            deserializer.deserialize_str(visitor)
        } else {
            deserializer.deserialize_bytes(visitor)
        };
        id.map(Id)
    }
}

struct IdVisitor<I>(PhantomData<I>);

impl<I: ProcessId> Visitor<'_> for IdVisitor<I> {
    type Value = I;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a process id of type {}", core::any::type_name::<I>())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<I, E> {
        parse(text).ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<I, E> {
        from_raw(Raw::Bytes(bytes)).map_err(E::custom)
    }

    fn visit_u128<E: de::Error>(self, value: u128) -> Result<I, E> {
        from_raw(Raw::Integer(value)).map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<I, E> {
        self.visit_u128(value.into())
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<I, E> {
        match value.try_into() {
            Ok(value) => self.visit_u64(value),
            Err(_) => Err(E::invalid_value(Unexpected::Signed(value), &self)),
        }
    }
}

impl<C: Counter> Serialize for Count<C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.into() {
            count if count > MAX_SAFE_INTEGER && serializer.is_human_readable() => {
                serializer.collect_str(&count)
            }
            count => serializer.serialize_u64(count),
        }
    }
}

impl<'de, C: Counter> Deserialize<'de> for Count<C> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let count = if deserializer.is_human_readable() {
            deserializer.deserialize_any(CountVisitor)
        } else {
            u64::deserialize(deserializer)
        };
        C::narrow(count?).map(Count).map_err(de::Error::custom)
    }
}

struct CountVisitor;

impl Visitor<'_> for CountVisitor {
    type Value = u64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a u64, as a number or in decimal digits")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<u64, E> {
        let count = text.parse().ok().filter(|_| !text.starts_with('+'));
        count.ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }

    fn visit_u64<E: de::Error>(self, count: u64) -> Result<u64, E> {
        Ok(count)
    }

    fn visit_i64<E: de::Error>(self, count: i64) -> Result<u64, E> {
        count.try_into().map_err(|_| E::invalid_value(Unexpected::Signed(count), &self))
    }
}

/// A sequence that grows as items come. A plain `Vec` reserves up to a megabyte on the input's word.
pub struct List<T>(pub Vec<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(List(Vec::new()))
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for List<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: de::SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element()? {
            self.0.push(item);
        }
        Ok(self)
    }
}
