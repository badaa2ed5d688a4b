//! A stamp's text, and its serde form.

use core::fmt;
use core::str::FromStr;

use logical_clock_core::internal::calendar::{self, Date};
use logical_clock_core::internal::id::{self, Form, Raw};
use logical_clock_core::internal::key::integer_width;
use logical_clock_core::{DecodeError, ProcessId};

use crate::HybridStamp;

/// `2026-01-31T12:00:00.000Z-0001-0000000000000007`, which sorts as the stamps do up to the
/// year 9999. An integer id is hex of fixed width; any other is its usual text.
impl<I: ProcessId> fmt::Display for HybridStamp<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:04X}-", Date(self.millis()), self.counter())?;
        id::with_raw(&self.id, |raw| match raw {
            Raw::Integer(value) => write!(f, "{value:00$x}", 2 * integer_width::<I>()),
            Raw::Bytes(_) => id::Text(&self.id).fmt(f),
        })
    }
}

impl<I: ProcessId> fmt::Debug for HybridStamp<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Undoes `Display`. Hex may be in either case.
impl<I: ProcessId> FromStr for HybridStamp<I> {
    type Err = DecodeError;

    fn from_str(text: &str) -> Result<Self, DecodeError> {
        let mut text = Fields(text);
        let (millis, counter) = text.time().ok_or(DecodeError::Invalid(
            "a hybrid stamp opens with a date from 1970 on and a counter, \
             as in 2026-01-31T12:00:00.000Z-0001-",
        ))?;
        Self::decoded(text.id().ok_or(DecodeError::InvalidId)?, millis, counter)
    }
}

/// What is left of a text.
struct Fields<'a>(&'a str);

impl Fields<'_> {
    fn time(&mut self) -> Option<(u64, u16)> {
        let year = match self.0.strip_prefix('+') {
            Some(rest) => {
                self.0 = rest;
                self.decimal(6, "-").filter(|&year| year > 9999)?
            }
            None => self.decimal(4, "-")?,
        };
        let days = calendar::days_of(year, self.decimal(2, "-")?, self.decimal(2, "T")?)?;
        let mut millis = days;
        for (digits, limit, then) in [(2, 24, ":"), (2, 60, ":"), (2, 60, "."), (3, 1000, "Z-")] {
            millis = millis * limit + self.decimal(digits, then).filter(|&part| part < limit)?;
        }
        Some((millis, self.number(4, 16, "-")? as u16))
    }

    fn id<I: ProcessId>(mut self) -> Option<I> {
        if !I::Canonical::INTEGER {
            return id::parse(self.0);
        }
        let value = self.number(2 * integer_width::<I>(), 16, "").filter(|_| self.0.is_empty())?;
        id::from_raw(Raw::Integer(value)).ok()
    }

    fn decimal(&mut self, digits: usize, then: &str) -> Option<u64> {
        self.number(digits, 10, then).map(|value| value as u64)
    }

    /// Takes exactly so many digits, and the separator after them.
    fn number(&mut self, digits: usize, radix: u32, then: &str) -> Option<u128> {
        let (number, rest) = self.0.split_at_checked(digits)?;
        self.0 = rest.strip_prefix(then)?;
        u128::from_str_radix(number, radix).ok().filter(|_| !number.starts_with('+'))
    }
}

#[cfg(feature = "serde")]
mod form {
    use core::fmt;
    use core::marker::PhantomData;

    use serde::de::{Error, Visitor};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{HybridStamp, ProcessId};

    /// The text in formats for people, where a number could lose digits, and the key in others.
    impl<I: ProcessId> Serialize for HybridStamp<I> {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            if to.is_human_readable() {
                return to.collect_str(self);
            }
            to.serialize_bytes(self.to_key().as_ref())
        }
    }

    impl<'de, I: ProcessId> Deserialize<'de> for HybridStamp<I> {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            if from.is_human_readable() {
                return from.deserialize_any(TextOrKey(PhantomData));
            }
            from.deserialize_bytes(TextOrKey(PhantomData))
        }
    }

    struct TextOrKey<I>(PhantomData<I>);

    impl<I: ProcessId> Visitor<'_> for TextOrKey<I> {
        type Value = HybridStamp<I>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a hybrid stamp's text or key")
        }

        fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
            text.parse().map_err(E::custom)
        }

        fn visit_bytes<E: Error>(self, key: &[u8]) -> Result<Self::Value, E> {
            HybridStamp::from_key(key).map_err(E::custom)
        }
    }
}
