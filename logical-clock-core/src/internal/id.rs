//! The order and text that follow from an id's canonical value.

use alloc::vec::Vec;
use core::borrow::Borrow;
use core::cmp::Ordering;
use core::fmt;

use crate::{DecodeError, ProcessId};

/// A canonical value as the wire sees it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Raw<'a> {
    /// Of any width.
    Integer(u128),
    /// Text too.
    Bytes(&'a [u8]),
}

/// Seals `CanonicalId`.
pub trait Form {
    /// Whether the wire sees an integer.
    const INTEGER: bool;
    /// Whether that integer may pass 64 bits.
    const WIDE: bool = false;
    /// Whether the bytes are text, and so their own text form.
    const TEXT: bool = false;

    /// The value as the wire sees it.
    fn raw(&self) -> Raw<'_>;

    /// Hands `raw` to `build` as this type, if it is one.
    fn lend<I>(raw: Raw<'_>, build: impl FnOnce(&Self) -> Option<I>) -> Option<I>;
}

macro_rules! integer_forms {
    ($($integer:ty),*) => {$(
        impl Form for $integer {
            const INTEGER: bool = true;
            const WIDE: bool = <$integer>::BITS > 64;

            #[inline]
            fn raw(&self) -> Raw<'_> {
                Raw::Integer(*self as u128)
            }

            #[inline(always)]
            fn lend<I>(raw: Raw<'_>, build: impl FnOnce(&Self) -> Option<I>) -> Option<I> {
                let Raw::Integer(value) = raw else { return None };
                build(&value.try_into().ok()?)
            }
        }
    )*};
}
integer_forms!(u64, u128);

impl Form for [u8] {
    const INTEGER: bool = false;

    #[inline]
    fn raw(&self) -> Raw<'_> {
        Raw::Bytes(self)
    }

    fn lend<I>(raw: Raw<'_>, build: impl FnOnce(&Self) -> Option<I>) -> Option<I> {
        let Raw::Bytes(bytes) = raw else { return None };
        build(bytes)
    }
}

impl Form for str {
    const INTEGER: bool = false;
    const TEXT: bool = true;

    #[inline]
    fn raw(&self) -> Raw<'_> {
        Raw::Bytes(self.as_bytes())
    }

    fn lend<I>(raw: Raw<'_>, build: impl FnOnce(&Self) -> Option<I>) -> Option<I> {
        <[u8]>::lend(raw, |bytes| build(str::from_utf8(bytes).ok()?))
    }
}

/// Lends the id's canonical value to `look`.
#[inline]
pub fn with_raw<I: ProcessId, R>(id: &I, look: impl FnOnce(Raw<'_>) -> R) -> R {
    look(id.canonical().borrow().raw())
}

/// The id that stands for `raw`.
#[inline(always)]
pub fn from_raw<I: ProcessId>(raw: Raw<'_>) -> Result<I, DecodeError> {
    I::Canonical::lend(raw, I::from_canonical).ok_or(DecodeError::InvalidId)
}

/// An integer id's value, or a byte id's length.
#[inline]
pub(super) fn number<I: ProcessId>(id: &I) -> u128 {
    with_raw(id, |raw| match raw {
        Raw::Integer(value) => value,
        Raw::Bytes(bytes) => bytes.len() as u128,
    })
}

/// How many bytes an id's canonical value has.
#[inline]
pub fn width<I: ProcessId>(id: &I) -> usize {
    size_of_val::<I::Canonical>(id.canonical().borrow())
}

/// The format's order, which the id type's own `Ord` need not match. It is in every merge's loop.
#[inline(always)]
pub fn order<I: ProcessId>(a: &I, b: &I) -> Ordering {
    Ord::cmp(a.canonical().borrow(), b.canonical().borrow())
}

/// The first id in the format's order, if that is zero, empty or all zeros.
pub fn lowest<I: ProcessId>() -> Option<I> {
    let zeros = (0..=256).map(|length| Raw::Bytes(&[0; 256][..length]));
    zeros.chain([Raw::Integer(0)]).find_map(|raw| from_raw(raw).ok())
}

/// The bytes that a hyphen precedes in a UUID's text.
const UUID_GROUPS: [usize; 4] = [4, 6, 8, 10];

/// Displays an id's text form.
pub struct Text<'a, I>(pub &'a I);

impl<I: ProcessId> fmt::Display for Text<'_, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        with_raw(self.0, |raw| match raw {
            Raw::Integer(value) => write!(f, "{value}"),
            Raw::Bytes(text) if I::Canonical::TEXT => {
                f.write_str(str::from_utf8(text).map_err(|_| fmt::Error)?)
            }
            Raw::Bytes(bytes) => bytes.iter().enumerate().try_for_each(|(at, byte)| {
                let hyphen = if I::HYPHENATED && UUID_GROUPS.contains(&at) { "-" } else { "" };
                write!(f, "{hyphen}{byte:02x}")
            }),
        })
    }
}

/// Undoes [`Text`]. Hex may be in either case, and a UUID may lack its hyphens.
pub fn parse<I: ProcessId>(text: &str) -> Option<I> {
    if I::Canonical::TEXT {
        return from_raw(Raw::Bytes(text.as_bytes())).ok();
    }
    if I::Canonical::INTEGER {
        // To their writer, "07" and "+7" may well be other processes than "7".
        if text.len() > 1 && text.starts_with(['0', '+']) {
            return None;
        }
        return from_raw(Raw::Integer(text.parse().ok()?)).ok();
    }
    let mut hex = text.as_bytes().to_vec();
    if I::HYPHENATED && text.contains('-') {
        for at in UUID_GROUPS.map(|byte| 2 * byte) {
            hex.get(at).filter(|&&ascii| ascii == b'-')?;
            hex.remove(at);
        }
    }
    let (pairs, []) = hex.as_chunks::<2>() else { return None };
    let digit = |ascii: u8| char::from(ascii).to_digit(16);
    let byte = |&[high, low]: &[u8; 2]| Some((digit(high)? * 16 + digit(low)?) as u8);
    from_raw(Raw::Bytes(&pairs.iter().map(byte).collect::<Option<Vec<u8>>>()?)).ok()
}
