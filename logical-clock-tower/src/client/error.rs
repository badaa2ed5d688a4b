use std::error::Error;
use std::fmt;

use crate::Fault;
use crate::status::NOT_SENT;

/// A call that a [`ClientLayer`](crate::ClientLayer) failed. With tonic, it is the `source`
/// of the `Status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ClientError {
    /// The request did not leave, and the clock is unchanged.
    NotSent(Fault),
    /// The reply was dropped, and the clock has not taken it in.
    /// **The server may have acted**, as after a timeout.
    ReplyRefused(Fault),
    /// The request did not leave, but the one before it was answered with a redirect.
    /// **The server that redirected may have acted.**
    NotSentAfterRedirect(Fault),
}

impl ClientError {
    /// The same error for a request that follows a redirect.
    pub(super) fn after_redirect(self) -> Self {
        match self {
            Self::NotSent(fault) => Self::NotSentAfterRedirect(fault),
            other => other,
        }
    }
}

impl fmt::Display for ClientError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotSent(fault) => write!(f, "{NOT_SENT}: {fault}"),
            Self::ReplyRefused(fault) => {
                write!(f, "the server may have acted, but its reply was refused: {fault}")
            }
            Self::NotSentAfterRedirect(fault) => {
                write!(f, "the server may have acted, but its redirect was not followed: {fault}")
            }
        }
    }
}

impl Error for ClientError {}
