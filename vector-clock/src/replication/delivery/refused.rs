use alloc::boxed::Box;
use core::error::Error;
use core::fmt;

use logical_clock_core::{ClockError, Counter, ProcessId};

use super::Envelope;

/// A message that a [`CausalBuffer`](crate::CausalBuffer) did not take, handed back whole.
#[derive(Clone, PartialEq, Eq)]
pub struct Refused<T, I = u64, C = u64> {
    reason: ClockError,
    parts: Box<(Envelope<I, C>, T)>,
}

impl<T, I, C> Refused<T, I, C> {
    pub(super) fn new(reason: ClockError, envelope: Envelope<I, C>, message: T) -> Self {
        Self { reason, parts: Box::new((envelope, message)) }
    }

    /// Why it was refused.
    pub fn reason(&self) -> ClockError {
        self.reason
    }

    /// The envelope and the message, to be offered again later.
    pub fn into_parts(self) -> (Envelope<I, C>, T) {
        *self.parts
    }
}

// By hand, so that a refusal is an `Error` whatever the message type.
impl<T, I: ProcessId, C: Counter> fmt::Debug for Refused<T, I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Refused");
        fields
            .field("reason", &self.reason)
            .field("envelope", &self.parts.0)
            .finish_non_exhaustive()
    }
}

impl<T, I: ProcessId, C: Counter> fmt::Display for Refused<T, I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "message {} was refused: {}", self.parts.0.dot(), self.reason)
    }
}

impl<T, I: ProcessId, C: Counter> Error for Refused<T, I, C> {}
