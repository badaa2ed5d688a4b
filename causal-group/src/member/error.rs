use core::error::Error;
use core::fmt;

/// Why a call was refused. The member is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GroupError {
    /// The packet or the invitation belongs to another group.
    OtherGroup,
    /// No member could have sent this packet, or its time is absurdly far ahead of ours. The text
    /// gives the rule that it breaks.
    Invalid(&'static str),
    /// The sender's history contradicts ours: some member ran from an old save, or twice at once.
    /// The text says what differs. Evict the [sender](crate::Packet::sender), which can
    /// [`rejoin`](crate::Member::rejoin).
    Conflict(&'static str),
    /// The sender says that we are out, but it is no member that we know, or more members still
    /// count us than deny it. Unless the packet is a late one, there are two groups now, and the
    /// members of one must [`rejoin`](crate::Member::rejoin) the other. Do not evict for it.
    Split,
    /// This member [is out](crate::Member::is_out).
    Out,
    /// The id to invite belongs to a member, or to one that has only just gone. Or what was passed
    /// to [`rejoin`](crate::Member::rejoin) is a clone of a member.
    IdInUse,
    /// The id to evict belongs to no member. Another may have evicted it first.
    NotMember,
    /// Too many operations are not stable yet. Try again later, or evict the members that are
    /// [`overdue`](crate::Member::overdue).
    LogFull {
        /// [`Limits::log`](crate::Limits::log).
        capacity: usize,
    },
    /// Too many operations wait for their causes. Drop the packet: repair brings it again.
    BacklogFull {
        /// [`Limits::held`](crate::Limits::held).
        capacity: usize,
    },
    /// The Lamport time is at its maximum.
    Overflow,
}

impl fmt::Display for GroupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::OtherGroup => "this belongs to another group",
            Self::Invalid(rule) => return write!(f, "invalid packet: {rule}"),
            Self::Conflict(what) => {
                return write!(f, "{what}: a member ran from an old save, or twice at once");
            }
            Self::Split => {
                "the group has split: the sender counts us as out, and is not of our side"
            }
            Self::Out => "this member is out of the group, and needs a new invitation",
            Self::IdInUse => "this id is in use: invite a new one",
            Self::NotMember => "no member has this id",
            Self::LogFull { capacity } => {
                return write!(
                    f,
                    "the log is at its limit of {capacity} operations that are not stable: \
                     wait, or evict the members that hold it back"
                );
            }
            Self::BacklogFull { capacity } => {
                return write!(f, "the limit of {capacity} held operations is reached");
            }
            Self::Overflow => "the Lamport time is at its maximum",
        })
    }
}

impl Error for GroupError {}

/// Names the rule that does not hold.
pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(rule) }
}
