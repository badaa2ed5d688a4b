//! Helpers that are unsound or pointless in users' hands.
#![allow(clippy::missing_errors_doc)]

use logical_clock_core::{ClockError, Counter, DecodeError, ProcessId};

use super::VersionVector;

/// Refuses a peer that knows more of our own counter than we do.
#[inline]
pub fn check_own<C: Counter>(own: C, remote: C) -> Result<(), ClockError> {
    if remote > own {
        return Err(ClockError::StaleState { own: own.into(), remote: remote.into() });
    }
    Ok(())
}

/// Whether a clock could merge a peer that holds `remote` for its own counter, and then tick.
#[inline]
pub(crate) fn can_receive<C: Counter>(own: C, remote: u64) -> bool {
    (remote..C::LIMIT).contains(&own.into())
}

/// Checks that dependencies leave out their own process, whose counter stands beside them.
#[inline]
pub fn check_foreign<I: ProcessId, C: Counter>(
    own: &I,
    dependencies: &VersionVector<I, C>,
) -> Result<(), DecodeError> {
    match dependencies.position(own) {
        Ok(_) => Err(DecodeError::Invalid("a process is among its own dependencies")),
        Err(_) => Ok(()),
    }
}

/// Empties `vector`, keeping its storage.
#[inline]
pub fn clear<I, C>(vector: &mut VersionVector<I, C>) {
    vector.ids.clear();
    vector.counters.clear();
}
