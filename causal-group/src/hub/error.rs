use core::error::Error;
use core::fmt;

use crate::DecodeError;

/// Why a call was refused. The hub or the client is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HubError {
    /// The message or the snapshot belongs to another document.
    OtherDocument,
    /// The upload's author was [forgotten](super::Hub::forget), or admitted after the backup that
    /// the hub was restored from, or never. Admit it, and let it
    /// [`start_over`](super::Client::start_over).
    UnknownClient,
    /// The client has a history that the hub does not: the hub was restored from an old backup, or
    /// the message is false. The client can [`start_over`](super::Client::start_over).
    Diverged,
    /// A viewer cannot write, nor take over another client's unsent writes.
    ReadOnly,
    /// A payload or an id is too long.
    TooLarge {
        /// Its length in bytes.
        len: usize,
        /// The most that is allowed.
        max: usize,
    },
    /// The snapshot is older than the client. Fetch another. If that is refused too, the hub was
    /// restored from an old backup, and the client can [`start_over`](super::Client::start_over).
    OldSnapshot,
    /// The client that was given as a snapshot has written since the hub made it.
    UsedSnapshot,
    /// The journal entry has been replayed already, or it was taken before the save.
    RepeatedEntry,
    /// An entry before this one has not been replayed.
    MissingEntry,
    /// The bytes are torn or damaged, or they are another replica's journal entry.
    Decode(DecodeError),
}

impl fmt::Display for HubError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::OtherDocument => "this belongs to another document",
            Self::UnknownClient => "the hub has no record of this client: admit it first",
            Self::Diverged => {
                "the client has a history that the hub does not: \
                 the hub was restored from an old backup, or the message is false"
            }
            Self::ReadOnly => "a viewer cannot write",
            Self::TooLarge { len, max } => {
                return write!(f, "a payload or an id has {len} bytes, and the limit is {max}");
            }
            Self::OldSnapshot => "the snapshot is older than the client",
            Self::UsedSnapshot => "this is no snapshot: it has written since the hub made it",
            Self::RepeatedEntry => {
                "the journal entry was replayed already, or is older than the save"
            }
            Self::MissingEntry => "the journal entry is out of order: an earlier one is missing",
            Self::Decode(cause) => return cause.fmt(f),
        })
    }
}

impl Error for HubError {}

impl From<DecodeError> for HubError {
    fn from(cause: DecodeError) -> Self {
        Self::Decode(cause)
    }
}
