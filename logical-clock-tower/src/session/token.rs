//! A session, and its token as text and as a header.

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use base64::display::Base64Display;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use http::{HeaderMap, HeaderName, HeaderValue};
use logical_clock_core::{ClockError, DecodeError, Wire};
use vector_clock::VersionVector;

use crate::Fault;
use crate::carrier::Sealed;
use crate::header::{Alphabet, Header, with_buffer};

/// From a log's name to a position in it.
pub(super) type Token = VersionVector<u64, u64>;

/// Its name does not end in `-bin`, so that gRPC libraries pass the text on as it is.
pub(super) static HEADER: Header = Header {
    name: HeaderName::from_static("logical-clock-session"),
    budget: 4096,
    alphabet: Alphabet::UrlSafe,
};

/// What one user has written and read so far. Clones share it.
///
/// It is a [`Layer`](tower_layer::Layer) for a client's channel, which sends its token with every
/// request and takes in that of every reply. Behind a [`GateLayer`](super::GateLayer), a handler
/// finds its caller's session in the request's extensions.
///
/// Its text is the token, in letters, digits, `-` and `_`, so it can go in a cookie or a URL as it
/// is. Parse that to carry on after a restart.
///
/// ```
/// use logical_clock_tower::session::Session;
///
/// let session = Session::new();
/// session.record(1, 300);
/// assert_eq!(session.to_string(), "BAEBrAI");
///
/// let later: Session = "BAEBrAI".parse()?;
/// assert_eq!(later.position(1), 300);
/// # Ok::<(), logical_clock_tower::DecodeError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Session(Arc<Mutex<Token>>);

impl Session {
    /// A session that has seen nothing, and so waits for nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Notes that this session depends on `log` up to `position`. A lower one changes nothing.
    ///
    /// A handler calls it with the position of what it wrote, or of what it may have read.
    pub fn record(&self, log: u64, position: u64) {
        self.token().raise(&log, position);
    }

    /// Makes this session follow all that `other` has written or read so far.
    pub fn join(&self, other: &Self) {
        // A copy, since both may be one session.
        let theirs = other.token().clone();
        self.token().join(&theirs);
    }

    /// How much of `log` a server must have applied to serve this session, or 0.
    pub fn position(&self, log: u64) -> u64 {
        self.token().get(&log)
    }

    pub(super) fn with_token(token: Token) -> Self {
        Self(Arc::new(Mutex::new(token)))
    }

    pub(super) fn token(&self) -> MutexGuard<'_, Token> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds our token to a request. One that it has already, from a caller, must count too.
    pub(super) fn send(&self, request: &mut HeaderMap) -> Result<(), Fault> {
        let token = self.token();
        if !token.is_empty() {
            request.append(&HEADER.name, to_value(&token)?);
        }
        Ok(())
    }

    pub(super) fn receive(&self, reply: &HeaderMap) -> Result<(), Fault> {
        read(reply).map(|token| self.token().join(&token))
    }
}

impl fmt::Display for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.token().to_bytes();
        Base64Display::new(&bytes, &BASE64_URL_SAFE_NO_PAD).fmt(f)
    }
}

/// Takes a token, or several with commas between them, which it joins.
impl FromStr for Session {
    type Err = DecodeError;

    fn from_str(text: &str) -> Result<Self, DecodeError> {
        if text.is_empty() {
            return Err(DecodeError::Truncated);
        }
        read(text).map(Self::with_token).map_err(|fault| match fault {
            Fault::Malformed(ClockError::Decode(cause)) => cause,
            _ => DecodeError::Invalid("a session's token is too long for its header"),
        })
    }
}

/// All the tokens in `carrier`, joined. With none, that is the empty token.
pub(super) fn read(carrier: &(impl Sealed + ?Sized)) -> Result<Token, Fault> {
    let mut joined = Token::new();
    let outcome = carrier.read_piggybacks(&HEADER, &mut |encoded| {
        for bytes in encoded {
            match Token::from_bytes(bytes)? {
                token if joined.is_empty() => joined = token,
                token => joined.join(&token),
            }
        }
        // Several values may each fit where their join does not.
        if encoded.len() > 1 {
            HEADER.admit(HEADER.size_for(joined.encoded_len()))?;
        }
        Ok(())
    });
    match outcome {
        Ok(()) | Err(Fault::Missing) => Ok(joined),
        Err(fault) => Err(fault),
    }
}

pub(super) fn to_value(token: &Token) -> Result<HeaderValue, Fault> {
    with_buffer(|bytes| {
        bytes.clear();
        token.encode(bytes)?;
        HEADER.check_own(bytes.len()).map(|()| HEADER.to_value(bytes))
    })
}
