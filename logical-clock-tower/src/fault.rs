use std::error::Error;
use std::fmt;

use logical_clock_core::{ClockError, DecodeError};

/// Why a piggyback could not be taken in or sent. A [`Policy`](crate::Policy) says what
/// the layers do about it.
///
/// A server puts the fault into the extensions of the reply with which it refuses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// The message has no clock header.
    Missing,
    /// The header does not decode, or holds another shape of clock.
    Malformed(ClockError),
    /// The peer's header, or one of its several values, is larger than the budget.
    Oversized {
        /// The header's size in bytes.
        size: usize,
        /// The most that is allowed.
        budget: usize,
    },
    /// The piggyback would move a counter further than one message may.
    TooFarAhead {
        /// How far it would move.
        lead: u64,
        /// The most that is allowed.
        max_lead: u64,
    },
    /// This process's own header would be larger than the budget.
    OverBudget {
        /// The header's size in bytes.
        size: usize,
        /// The most that is allowed.
        budget: usize,
    },
    /// The clock refused, as with [`ClockError::StaleState`] or [`ClockError::Overflow`].
    /// The next stamp might not be unique, so only
    /// [`Policy::observe_only`](crate::Policy::observe_only) goes on after this.
    Clock(ClockError),
    /// A hybrid stamp is further ahead of our wall clock than the drift allowance. It is
    /// treated and answered like [`TooFarAhead`](Self::TooFarAhead).
    AheadOfWall {
        /// The stamp's time, in milliseconds since 1970.
        remote: u64,
        /// Our wall clock's, likewise.
        wall: u64,
    },
    /// reqwest followed a redirect by itself, so the first reply's piggyback was never seen.
    /// Only [`Policy::observe_only`](crate::Policy::observe_only) goes on after this.
    Redirected,
    /// The policy [reads no piggyback](crate::Policy::ignore_incoming). This refuses nothing, and
    /// is neither logged nor shown to an inspector.
    Ignored,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => f.write_str("the clock header is missing"),
            Self::Malformed(cause) => write!(f, "the piggyback is malformed: {cause}"),
            Self::Oversized { size, budget } => {
                write!(f, "the header takes {size} bytes, but the budget is {budget}")
            }
            Self::TooFarAhead { lead, max_lead } => {
                write!(f, "the piggyback is {lead} ahead, but the bound is {max_lead}")
            }
            Self::OverBudget { size, budget } => {
                write!(f, "the header would grow to {size} bytes, but the budget is {budget}")
            }
            Self::Clock(cause) => cause.fmt(f),
            &Self::AheadOfWall { remote, wall } => ClockError::AheadOfWall { remote, wall }.fmt(f),
            Self::Ignored => f.write_str("the policy ignores incoming clocks"),
            Self::Redirected => f.write_str(
                "the HTTP client followed a redirect by itself and lost a header: \
                 turn its redirects off",
            ),
        }
    }
}

impl Error for Fault {}

impl From<ClockError> for Fault {
    fn from(cause: ClockError) -> Self {
        match cause {
            ClockError::AheadOfWall { remote, wall } => Self::AheadOfWall { remote, wall },
            _ => Self::Clock(cause),
        }
    }
}

impl From<DecodeError> for Fault {
    fn from(cause: DecodeError) -> Self {
        Self::Malformed(cause.into())
    }
}
