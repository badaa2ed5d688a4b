//! An id and a number as bytes that sort as the pair does.

use alloc::vec::Vec;

use smallvec::SmallVec;

use crate::internal::id::{Form, Raw, from_raw, with_raw};
use crate::{CanonicalId, DecodeError, ProcessId};

/// The key of a value with ids of type `I`.
pub type Key<I> = <<I as ProcessId>::Canonical as CanonicalId>::Key;

/// What ends a byte id that a number follows. A zero inside the id is `ZERO`, which sorts later.
const END: [u8; 2] = [0, 0];
const ZERO: [u8; 2] = [0, 0xFF];

/// Sorts by number, then by id.
pub fn number_first<I: ProcessId>(number: u64, id: &I) -> Key<I> {
    with_bytes(id, |id| concat::<I>(&[&number.to_be_bytes(), id]))
}

/// Undoes [`number_first`].
pub fn read_number_first<I: ProcessId>(key: &[u8]) -> Result<(u64, I), DecodeError> {
    let (number, id) = key.split_first_chunk().ok_or(DecodeError::Truncated)?;
    Ok((u64::from_be_bytes(*number), from_bytes(id)?))
}

/// Sorts by id, then by number.
pub fn id_first<I: ProcessId>(id: &I, number: u64) -> Key<I> {
    with_bytes(id, |id| {
        if I::Canonical::INTEGER {
            return concat::<I>(&[id, &number.to_be_bytes()]);
        }
        let escaped = id.split(|&byte| byte == 0).collect::<Vec<_>>().join(&ZERO[..]);
        concat::<I>(&[&escaped, &END, &number.to_be_bytes()])
    })
}

/// Undoes [`id_first`].
pub fn read_id_first<I: ProcessId>(key: &[u8]) -> Result<(I, u64), DecodeError> {
    const MALFORMED: DecodeError = DecodeError::Invalid("a key's id is not escaped and ended");
    let (id, number) = key.split_last_chunk().ok_or(DecodeError::Truncated)?;
    let number = u64::from_be_bytes(*number);
    if I::Canonical::INTEGER {
        return Ok((from_bytes(id)?, number));
    }
    let mut pieces = id.strip_suffix(&END).ok_or(MALFORMED)?.split(|&byte| byte == 0);
    let mut id = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        id.push(0);
        id.extend(piece.strip_prefix(&ZERO[1..]).ok_or(MALFORMED)?);
    }
    Ok((from_bytes(&id)?, number))
}

/// The bytes of an integer id of this type in a key.
pub const fn integer_width<I: ProcessId>() -> usize {
    if I::Canonical::WIDE { 16 } else { 8 }
}

fn with_bytes<I: ProcessId, R>(id: &I, look: impl FnOnce(&[u8]) -> R) -> R {
    with_raw(id, |raw| match raw {
        Raw::Integer(value) => look(&value.to_be_bytes()[16 - integer_width::<I>()..]),
        Raw::Bytes(bytes) => look(bytes),
    })
}

fn from_bytes<I: ProcessId>(bytes: &[u8]) -> Result<I, DecodeError> {
    if !I::Canonical::INTEGER {
        return from_raw(Raw::Bytes(bytes));
    }
    match bytes.len().checked_sub(integer_width::<I>()) {
        None => Err(DecodeError::Truncated),
        Some(0) => {
            from_raw(Raw::Integer(bytes.iter().fold(0, |id, &byte| id << 8 | u128::from(byte))))
        }
        Some(count) => Err(DecodeError::TrailingBytes { count }),
    }
}

fn concat<I: ProcessId>(parts: &[&[u8]]) -> Key<I> {
    let mut bytes = SmallVec::<[u8; 32]>::new();
    parts.iter().for_each(|part| bytes.extend_from_slice(part));
    Key::<I>::try_from(&bytes).ok().expect("a fixed-size key holds its integer and a number")
}
