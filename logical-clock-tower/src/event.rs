use std::fmt;

use http::{Method, Uri};

/// What a stamp was made for, as [`SharedClock::with_event_hook`] is told.
///
/// It displays as a line for a log, such as `receive request POST /star.Echo/Echo`.
///
/// [`SharedClock::with_event_hook`]: crate::SharedClock::with_event_hook
#[derive(Clone, Copy, Debug)]
pub struct Event<'a> {
    kind: EventKind,
    call: Option<&'a Call>,
}

impl<'a> Event<'a> {
    pub(crate) fn new(kind: EventKind) -> Self {
        Self { kind, call: None }
    }

    /// The kind of event.
    pub fn kind(&self) -> EventKind {
        self.kind
    }

    /// The request's method, for the four events of a call.
    pub fn method(&self) -> Option<&'a Method> {
        self.call.map(|call| &call.method)
    }

    /// The request's path without its query, for the four events of a call. In gRPC it names
    /// the service and its method.
    pub fn path(&self) -> Option<&'a str> {
        self.call.map(|call| call.uri.path())
    }
}

impl fmt::Display for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.kind)?;
        self.call.map_or(Ok(()), |call| write!(f, " {} {}", call.method, call.uri.path()))
    }
}

/// The kind of an [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EventKind {
    /// The application called `tick` or `tick_by`.
    Local,
    /// The clock made a [null stamp](crate::LogicalClock::take_null_stamp).
    Null,
    /// A message left by a [`Stamper`](crate::Stamper) or a [`SharedClock`](crate::SharedClock).
    Send,
    /// A message came in likewise.
    Receive,
    /// A client sent a request.
    SendRequest,
    /// A server received a request.
    ReceiveRequest,
    /// A server sent a reply.
    SendReply,
    /// A client received a reply.
    ReceiveReply,
}

impl fmt::Display for EventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Local => "local",
            Self::Null => "null",
            Self::Send => "send",
            Self::Receive => "receive",
            Self::SendRequest => "send request",
            Self::ReceiveRequest => "receive request",
            Self::SendReply => "send reply",
            Self::ReceiveReply => "receive reply",
        })
    }
}

/// What a layer keeps of a request, to describe the events of its call.
#[derive(Debug)]
pub(crate) struct Call {
    pub method: Method,
    pub uri: Uri,
}

impl Call {
    pub fn of<B>(request: &http::Request<B>) -> Self {
        Self { method: request.method().clone(), uri: request.uri().clone() }
    }

    pub fn step(&self, kind: EventKind, passive: bool) -> Step<'_> {
        Step { event: Event { kind, call: Some(self) }, passive }
    }
}

/// A message coming in or going out.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub event: Event<'a>,
    /// The piggyback travels, but the event is not recorded and gets no stamp.
    pub passive: bool,
}

impl Step<'_> {
    pub fn active(kind: EventKind) -> Self {
        Self { event: Event::new(kind), passive: false }
    }

    pub fn passive(kind: EventKind) -> Self {
        Self { event: Event::new(kind), passive: true }
    }
}
