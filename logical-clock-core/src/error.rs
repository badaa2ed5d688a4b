use core::error::Error;
use core::fmt;

use crate::internal::calendar::{Date, Span};

/// Why an operation was refused. Whatever it was applied to is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ClockError {
    /// A counter is at its maximum.
    Overflow,
    /// A peer knows of events of this process that its own clock does not: it
    /// restarted from stale state, or two processes share an id.
    ///
    /// Carry on under a new id. The Lamport, vector and hybrid clocks can also `recover`.
    StaleState {
        /// This clock's own counter. A hybrid clock's is its milliseconds times 65,536, plus its counter.
        own: u64,
        /// What the peer holds for it.
        remote: u64,
    },
    /// A direct-dependency piggyback was asked for after a merge, with no tick since.
    UntickedMerge,
    /// A null stamp waits for [`take_null_stamp`](crate::LogicalClock::take_null_stamp).
    NullStampPending,
    /// Two stamps contradict each other: they differ for one event, or each
    /// claims to follow the other.
    ConflictingStamps,
    /// Two Bloom stamps have different parameters.
    ParameterMismatch,
    /// Two sides have different membership lists.
    MembershipMismatch,
    /// A delta was made from, or applied to, the wrong base version.
    BaseMismatch,
    /// Two sides have retired different processes, or in a different order.
    RetirementMismatch,
    /// A process that was retired, or marked as ended, has an event beyond its last.
    RetiredProcess,
    /// A process cannot be retired, because some replica has not seen its last event.
    NotStable,
    /// No more can be held back until the missing causes arrive.
    BacklogFull {
        /// How many may be held.
        capacity: usize,
    },
    /// The observer has released no such event.
    NotReleased,
    /// An argument is out of range. The text gives the rule that it breaks.
    InvalidArgument(&'static str),
    /// The output buffer is too small.
    BufferTooSmall {
        /// The length of the encoding.
        needed: usize,
        /// The room in the buffer.
        available: usize,
    },
    /// Bytes did not decode.
    Decode(DecodeError),
    /// A hybrid stamp is further ahead of our wall clock than the clock allows. Either the
    /// sender's wall clock is fast, or ours is slow.
    AheadOfWall {
        /// The stamp's time, in milliseconds since 1970.
        remote: u64,
        /// Our wall clock's, likewise.
        wall: u64,
    },
    /// The observer has forgotten this event.
    Forgotten,
    /// The observer has this event, but the answer depends on events that it has forgotten.
    PastForgotten,
    /// The observer takes no more events until it forgets some.
    ObserverFull {
        /// How many it may retain.
        capacity: usize,
    },
    /// A hybrid clock's own next stamp would be further ahead of its wall clock than its limit.
    ///
    /// If the wall clock is slow, correct it. If it is right, the clock ran while it was fast:
    /// wait for it to catch up, or `start_over` under a new id.
    OwnClockAhead {
        /// The time that the stamp would have, in milliseconds since 1970.
        own: u64,
        /// Our wall clock's, likewise.
        wall: u64,
    },
}

impl fmt::Display for ClockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Overflow => "a counter is at its maximum",
            Self::StaleState { own, remote } => {
                return write!(
                    f,
                    "a peer knows event {remote} of this process, whose clock is at {own}: \
                     it restarted from stale state or shares its id"
                );
            }
            Self::UntickedMerge => {
                "a piggyback after a merge with no tick between them would lose a \
                 dependency (the NIVI condition): tick first, or use an adaptive clock"
            }
            Self::NullStampPending => "a null stamp must be taken for the observer before sending",
            Self::ConflictingStamps => {
                "two stamps differ for one event, or each claims to follow the other"
            }
            Self::ParameterMismatch => "the Bloom stamps have different parameters",
            Self::MembershipMismatch => "the two sides have different membership lists",
            Self::BaseMismatch => "the delta does not belong to this base version",
            Self::RetirementMismatch => "the two sides have different lists of retired processes",
            Self::RetiredProcess => "a retired or ended process has an event beyond its last",
            Self::NotStable => "the process's last event has not reached every replica",
            Self::BacklogFull { capacity } => {
                return write!(f, "the backlog is at its capacity of {capacity}");
            }
            Self::NotReleased => "the observer has released no such event",
            Self::Forgotten => "the observer has forgotten this event",
            Self::PastForgotten => "the answer depends on events that the observer has forgotten",
            Self::ObserverFull { capacity } => {
                return write!(f, "the observer is at its limit of {capacity} events: forget some");
            }
            Self::InvalidArgument(rule) => rule,
            Self::BufferTooSmall { needed, available } => {
                return write!(
                    f,
                    "the encoding takes {needed} bytes, but the buffer has room for {available}"
                );
            }
            Self::Decode(cause) => return cause.fmt(f),
            Self::AheadOfWall { remote, wall } => {
                return write!(
                    f,
                    "a stamp from {} is {} ahead of our wall clock at {}: \
                     either the sender's clock or ours may be wrong",
                    Date(*remote),
                    Span(remote.saturating_sub(*wall)),
                    Date(*wall),
                );
            }
            Self::OwnClockAhead { own, wall } => {
                return write!(
                    f,
                    "this clock at {} is {} ahead of its wall clock at {}: either may be wrong, \
                     so correct the wall clock, or start over under a new id if it is right",
                    Date(*own),
                    Span(own.saturating_sub(*wall)),
                    Date(*wall),
                );
            }
        })
    }
}

impl Error for ClockError {}

impl From<DecodeError> for ClockError {
    fn from(cause: DecodeError) -> Self {
        Self::Decode(cause)
    }
}

/// Why bytes are not the encoding of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecodeError {
    /// The input ends inside the value, or is too short for the entries that it claims.
    Truncated,
    /// The input goes on after the value.
    TrailingBytes {
        /// How many bytes are left over.
        count: usize,
    },
    /// The first byte marks another kind of value, another kind of id, or a later version.
    WrongTag {
        /// The tag of the type asked for.
        expected: u8,
        /// The first byte of the input.
        found: u8,
    },
    /// A counter does not fit the counter type.
    CounterTooLarge {
        /// The largest that fits.
        max: u64,
    },
    /// An id is no value of the id type.
    InvalidId,
    /// The value is written in a form other than its canonical one. The text says how.
    NotCanonical(&'static str),
    /// The bytes describe no possible value. The text says why.
    Invalid(&'static str),
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truncated => f.write_str("the input ends before the value does"),
            Self::TrailingBytes { count } => write!(f, "bytes left over after the value: {count}"),
            Self::WrongTag { expected, found } => write!(
                f,
                "expected tag {expected:#04x}, found {found:#04x}: \
                 another kind of value or id, or a later version"
            ),
            Self::CounterTooLarge { max } => write!(f, "a counter exceeds the maximum of {max}"),
            Self::InvalidId => f.write_str("an id does not fit the id type"),
            Self::NotCanonical(how) => write!(f, "not the canonical encoding: {how}"),
            Self::Invalid(why) => write!(f, "invalid value: {why}"),
        }
    }
}

impl Error for DecodeError {}
