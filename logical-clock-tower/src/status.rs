//! How a refusal is put to an HTTP or a gRPC caller.

use std::fmt::Display;

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderName, HeaderValue, Response, StatusCode};
use logical_clock_core::ClockError;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode, utf8_percent_encode};

use crate::Fault;

/// Names the fault in one word, so that a caller need not parse a message.
const FAULT: HeaderName = HeaderName::from_static("logical-clock-fault");

/// The one word that says that a handler ran. Callers take any other to mean that none did.
const WITHHELD: &str = "reply-withheld";

/// How the text of a `ClientError::NotSent` begins.
pub(crate) const NOT_SENT: &str = "the request was not sent";

const GRPC_STATUS: HeaderName = HeaderName::from_static("grpc-status");
const GRPC_MESSAGE: HeaderName = HeaderName::from_static("grpc-message");
const GRPC_ESCAPED: &AsciiSet = &CONTROLS.add(b'%');

#[derive(Clone, Copy)]
pub(crate) enum GrpcCode {
    InvalidArgument = 3,
    ResourceExhausted = 8,
    FailedPrecondition = 9,
    OutOfRange = 11,
    Internal = 13,
    #[cfg(feature = "session")]
    Unavailable = 14,
}

/// The word in `logical-clock-fault`, and the status for each kind of caller.
type Verdict = (&'static str, StatusCode, GrpcCode);

/// In the extensions of a refusal, until a client layer or the network takes it out. It lets a layer
/// tell an inner layer's refusal from a backend's, which a handler has passed on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refuser {
    Clock,
    Gate,
}

/// A reply of the layer's own. For an HTTP caller it has the reason, to go in the body.
pub(crate) type Refusal = Response<Option<String>>;

/// What the caller speaks.
#[derive(Debug)]
pub(crate) enum Protocol {
    Http,
    Grpc { content_type: HeaderValue },
}

impl Protocol {
    pub fn of(request: &HeaderMap) -> Self {
        const GRPC: &[u8] = b"application/grpc";
        let is_grpc = |value: &&HeaderValue| {
            value.as_bytes().get(..GRPC.len()).is_some_and(|start| start.eq_ignore_ascii_case(GRPC))
        };
        let content_type = request.get(CONTENT_TYPE).filter(is_grpc).cloned();
        content_type.map_or(Self::Http, |content_type| Self::Grpc { content_type })
    }

    /// The answer to a request that the handler has not seen.
    pub fn refuse_request(&self, fault: Fault) -> Refusal {
        use GrpcCode::{
            FailedPrecondition, Internal, InvalidArgument, OutOfRange, ResourceExhausted,
        };
        let verdict = match fault {
            Fault::Missing => ("missing", StatusCode::BAD_REQUEST, InvalidArgument),
            Fault::Malformed(_) => ("malformed", StatusCode::BAD_REQUEST, InvalidArgument),
            Fault::Oversized { .. } => {
                ("oversized", StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, ResourceExhausted)
            }
            Fault::TooFarAhead { .. } | Fault::AheadOfWall { .. } => {
                ("too-far-ahead", StatusCode::BAD_REQUEST, OutOfRange)
            }
            Fault::OverBudget { .. } => {
                ("over-budget", StatusCode::INTERNAL_SERVER_ERROR, ResourceExhausted)
            }
            Fault::Clock(ClockError::StaleState { .. }) => {
                ("stale-state", StatusCode::INTERNAL_SERVER_ERROR, FailedPrecondition)
            }
            Fault::Clock(_) | Fault::Redirected | Fault::Ignored => {
                ("clock", StatusCode::INTERNAL_SERVER_ERROR, Internal)
            }
        };
        with_fault(self.refuse(Refuser::Clock, verdict, &fault), fault)
    }

    /// What replaces a handler's reply that cannot be stamped.
    pub fn withhold_reply(&self, fault: Fault) -> Refusal {
        with_fault(self.withhold(Refuser::Clock, &fault), fault)
    }

    pub fn refuse(&self, by: Refuser, verdict: Verdict, reason: &dyn Display) -> Refusal {
        self.refusal(by, verdict, format!("the server refused the request: {reason}"))
    }

    pub fn withhold(&self, by: Refuser, reason: &dyn Display) -> Refusal {
        let verdict = (WITHHELD, StatusCode::INTERNAL_SERVER_ERROR, GrpcCode::Internal);
        let message = format!("the server handled the request, but withheld its reply: {reason}");
        self.refusal(by, verdict, message)
    }

    fn refusal(&self, by: Refuser, (word, status, code): Verdict, message: String) -> Refusal {
        let mut reply = Response::new(None);
        reply.extensions_mut().insert(by);
        reply.headers_mut().insert(FAULT, HeaderValue::from_static(word));
        match self {
            Self::Http => (*reply.status_mut(), *reply.body_mut()) = (status, Some(message)),
            // Trailers-only: status 200, no body, and the gRPC status among the headers.
            Self::Grpc { content_type } => {
                let message = utf8_percent_encode(&message, GRPC_ESCAPED).to_string();
                reply.headers_mut().extend([
                    (CONTENT_TYPE, content_type.clone()),
                    (GRPC_STATUS, HeaderValue::from(code as u16)),
                    (GRPC_MESSAGE, message.try_into().expect("escaped text is printable ASCII")),
                ]);
            }
        }
        reply
    }
}

fn with_fault(mut refusal: Refusal, fault: Fault) -> Refusal {
    refusal.extensions_mut().insert(fault);
    refusal
}

/// Keeps a refusal that a handler passes on from reading as this server's: its handler has run.
pub(crate) fn disown_refusal(headers: &mut HeaderMap) {
    let refused = headers.remove(FAULT).is_some();
    let Some(message) = headers.get_mut(GRPC_MESSAGE) else { return };
    if refused || percent_decode(message.as_bytes()).take(NOT_SENT.len()).eq(NOT_SENT.bytes()) {
        let marked = [b"passed on from an inner call: ", message.as_bytes()].concat();
        *message = marked.try_into().expect("both parts are header text");
    }
}

/// Makes the refusal of a redirected request say that a handler ran: the one that redirected.
#[cfg(feature = "reqwest")]
pub(crate) fn mark_handled(headers: &mut HeaderMap) {
    if headers.contains_key(FAULT) {
        headers.insert(FAULT, HeaderValue::from_static(WITHHELD));
    }
}

/// Keeps a refusal from saying that no handler ran, where that is not known.
pub(crate) fn unmark_refusal<B>(reply: &mut Response<B>) {
    if reply.headers().get(FAULT).is_some_and(|word| word != WITHHELD) {
        reply.headers_mut().remove(FAULT);
        reply.extensions_mut().remove::<Fault>();
    }
}

/// Whether the head of a reply reports a failure, in HTTP's terms or in gRPC's.
pub(crate) fn is_error(status: StatusCode, headers: &HeaderMap) -> bool {
    status.is_client_error()
        || status.is_server_error()
        || headers.get(GRPC_STATUS).is_some_and(|code| code != "0")
}
