use std::fmt;
use std::sync::Arc;

use http::{HeaderMap, HeaderName, Method, Uri};
use logical_clock_core::{ClockError, Wire};

use crate::carrier::Sealed;
use crate::event::Call;
use crate::header::{Alphabet, Header};
use crate::{Event, Fault};

/// What a layer does about a [`Fault`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Action {
    /// Fails the call, and leaves the clock unchanged.
    #[default]
    Refuse,
    /// Records the event and passes the message on without its piggyback. **The dependency
    /// is lost**, so ordered events may then compare as concurrent.
    Proceed,
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Refuse => "refuse",
            Self::Proceed => "proceed",
        })
    }
}

type Inspector = Arc<dyn Fn(Fault, Action) + Send + Sync>;
type SizeInspector = Arc<dyn Fn(usize, usize) + Send + Sync>;
type Exemption = Arc<dyn Fn(&Method, &Uri, &HeaderMap) -> bool + Send + Sync>;

/// The settings of a layer or a [`Stamper`](crate::Stamper): the header, its budget, and what to
/// do about each [`Fault`].
///
/// By default every fault is refused. How far ahead a peer may be is a setting of the
/// handle: see [`SharedClock::with_max_lead`](crate::SharedClock::with_max_lead).
///
/// ```
/// use logical_clock_tower::{Action, Policy, ServerLayer, SharedClock};
/// use vector_clock::VectorClock;
///
/// let policy = Policy::new()
///     .with_budget(2048)
///     .on_missing(Action::Proceed) // browsers have no clock
///     .inspect(|fault, action| eprintln!("{action}: {fault}"));
/// let clock: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(1));
/// let layer = ServerLayer::new(clock).with_policy(policy);
/// ```
#[derive(Clone)]
pub struct Policy {
    pub(crate) header: Header,
    pub(crate) ignores_incoming: bool,
    missing: Action,
    malformed: Action,
    oversized: Action,
    too_far_ahead: Action,
    over_budget: Action,
    /// Whether it goes on even after the faults that have no setting of their own.
    observes_only: bool,
    inspector: Option<Inspector>,
    size_inspector: Option<SizeInspector>,
    exemption: Option<Exemption>,
}

impl Policy {
    /// The header `logical-clock-bin`, a budget of 4096 bytes, and every fault refused.
    pub fn new() -> Self {
        Self {
            header: Header {
                name: HeaderName::from_static("logical-clock-bin"),
                budget: 4096,
                alphabet: Alphabet::Standard,
            },
            ignores_incoming: false,
            missing: Action::Refuse,
            malformed: Action::Refuse,
            oversized: Action::Refuse,
            too_far_ahead: Action::Refuse,
            over_budget: Action::Refuse,
            observes_only: false,
            inspector: None,
            size_inspector: None,
            exemption: None,
        }
    }

    /// For a system that has clocks only for debugging: no fault fails a call. Give it to every
    /// server layer and client layer.
    ///
    /// Every action is [`Action::Proceed`], even after [`Fault::Clock`]. So stamps can miss an
    /// order, and a stale clock can repeat them: let no decision depend on them. Each fault is still
    /// logged and [inspected](Self::inspect). A request with no header is logged at `DEBUG`, beside
    /// the stamps, and any other fault at `WARN`.
    ///
    /// A clock that cannot tick, because a counter is at its maximum or the wall clock is out of
    /// range, leaves the message with no [`Received`](crate::Received) or [`Sent`](crate::Sent). So
    /// let handlers take them as an `Option`. A [`Stamper`](crate::Stamper)'s `send` and `receive`
    /// have no stamp to return then, and still fail.
    ///
    /// ```
    /// use logical_clock_tower::{ClientLayer, Policy, ServerLayer, SharedClock};
    /// use vector_clock::VectorClock;
    ///
    /// let clock: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(1));
    /// let server = ServerLayer::new(clock.clone()).with_policy(Policy::observe_only());
    /// let client = ClientLayer::passive(clock).with_policy(Policy::observe_only());
    /// ```
    pub fn observe_only() -> Self {
        Self {
            missing: Action::Proceed,
            malformed: Action::Proceed,
            oversized: Action::Proceed,
            too_far_ahead: Action::Proceed,
            over_budget: Action::Proceed,
            observes_only: true,
            ..Self::new()
        }
    }

    /// Uses another header, as two clocks on one service must.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] unless gRPC allows `name` for binary metadata: letters,
    /// digits and `-_.`, ending in `-bin` and not starting with `grpc-`.
    pub fn with_header(mut self, name: HeaderName) -> Result<Self, ClockError> {
        let text = name.as_str();
        let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        if !plain || !text.ends_with("-bin") || text.starts_with("grpc-") {
            return Err(ClockError::InvalidArgument(
                "a clock header's name is letters, digits and `-_.`, \
                 ends in `-bin` and does not start with `grpc-`",
            ));
        }
        self.header.name = name;
        Ok(self)
    }

    /// Sets the largest header to send or accept, counted as [`header_size`](Self::header_size)
    /// does. The default is half of the 8 KiB that gRPC suggests for all headers together.
    ///
    /// A peer may send up to 32 values, and each is counted as a header of its own.
    #[must_use]
    pub fn with_budget(mut self, bytes: usize) -> Self {
        self.header.budget = bytes;
        self
    }

    /// Reads no piggyback, for a server whose callers must not move its clock at all. Each message
    /// is still an event, with [`Fault::Ignored`], and replies still carry the header.
    ///
    /// **A caller's earlier calls to other servers then compare as concurrent with this one.**
    #[must_use]
    pub fn ignore_incoming(self) -> Self {
        Self { ignores_incoming: true, ..self }
    }

    /// Sets the action for [`Fault::Missing`].
    ///
    /// A client always proceeds with an *error* reply that has no header. That is a proxy's
    /// answer or a server's refusal, and the caller needs its status.
    #[must_use]
    pub fn on_missing(self, action: Action) -> Self {
        Self { missing: action, ..self }
    }

    /// Sets the action for [`Fault::Malformed`].
    #[must_use]
    pub fn on_malformed(self, action: Action) -> Self {
        Self { malformed: action, ..self }
    }

    /// Sets the action for [`Fault::Oversized`].
    #[must_use]
    pub fn on_oversized(self, action: Action) -> Self {
        Self { oversized: action, ..self }
    }

    /// Sets the action for [`Fault::TooFarAhead`] and [`Fault::AheadOfWall`].
    #[must_use]
    pub fn on_too_far_ahead(self, action: Action) -> Self {
        Self { too_far_ahead: action, ..self }
    }

    /// Sets the action for [`Fault::OverBudget`].
    ///
    /// To refuse also turns away a peer's piggyback that would make the clock too large to
    /// send, since every later call would fail. To proceed takes that piggyback in, and sends
    /// no header for as long as the clock is too large.
    #[must_use]
    pub fn on_over_budget(self, action: Action) -> Self {
        Self { over_budget: action, ..self }
    }

    /// Calls `inspector` with every fault and what is done about it, for logs and metrics.
    /// It replaces an earlier inspector, and runs outside the clock's lock.
    #[must_use]
    pub fn inspect(self, inspector: impl Fn(Fault, Action) + Send + Sync + 'static) -> Self {
        Self { inspector: Some(Arc::new(inspector)), ..self }
    }

    /// Calls `inspector` with the size of every header that is sent, and the budget, so that an
    /// alarm can go off before calls fail. It replaces an earlier one, and runs outside the lock.
    #[must_use]
    pub fn inspect_size(self, inspector: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self { size_inspector: Some(Arc::new(inspector)), ..self }
    }

    /// Lets the requests that `predicate` picks pass a layer with no event and no clock header,
    /// and their replies too. It replaces an earlier predicate.
    ///
    /// A client that calls such a route must exempt it as well, or it misses the reply's header.
    ///
    /// ```
    /// use http::Method;
    /// use logical_clock_tower::Policy;
    ///
    /// let policy = Policy::new().exempt(|method, uri, _headers| {
    ///     method == Method::OPTIONS || uri.path().starts_with("/grpc.health.v1.Health/")
    /// });
    /// ```
    #[must_use]
    pub fn exempt(
        self,
        predicate: impl Fn(&Method, &Uri, &HeaderMap) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self { exemption: Some(Arc::new(predicate)), ..self }
    }

    /// How much of the budget `piggyback` takes: as HTTP/2 counts a field, the name, the
    /// base64 text and 32 bytes more.
    pub fn header_size(&self, piggyback: &impl Wire) -> usize {
        self.header.size_for(piggyback.encoded_len())
    }

    /// The piggybacks in `headers`, as a layer reads them: at least one. It touches no clock,
    /// and is linear in the header's size. Use it to learn what a peer knew, as `recover` needs.
    ///
    /// ```
    /// use logical_clock_tower::Policy;
    /// use vector_clock::LamportStamp;
    ///
    /// let mut headers = http::HeaderMap::new();
    /// headers.insert("logical-clock-bin", "AgcB, AgisAg==".parse()?);
    /// let piggybacks: Vec<LamportStamp> = Policy::new().read(&headers)?;
    /// assert_eq!(piggybacks, [LamportStamp::new(7, 1), LamportStamp::new(8, 300)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Fault::Missing`], [`Fault::Oversized`] or [`Fault::Malformed`], whatever their actions.
    pub fn read<P: Wire>(&self, headers: &HeaderMap) -> Result<Vec<P>, Fault> {
        let mut piggybacks = Vec::new();
        headers.read_piggybacks(&self.header, &mut |encoded| {
            piggybacks = encoded.iter().copied().map(P::from_bytes).collect::<Result<_, _>>()?;
            Ok(())
        })?;
        Ok(piggybacks)
    }

    pub(crate) fn exempts(&self, call: &Call, headers: &HeaderMap) -> bool {
        self.exemption.as_ref().is_some_and(|exempts| exempts(&call.method, &call.uri, headers))
    }

    /// The header that the clock must still fit after a message has come in, if any.
    pub(crate) fn enforced_header(&self) -> Option<&Header> {
        (self.over_budget == Action::Refuse).then_some(&self.header)
    }

    pub(crate) fn action(&self, fault: Fault) -> Action {
        match fault {
            Fault::Missing => self.missing,
            Fault::Malformed(_) => self.malformed,
            Fault::Oversized { .. } => self.oversized,
            Fault::TooFarAhead { .. } | Fault::AheadOfWall { .. } => self.too_far_ahead,
            Fault::OverBudget { .. } => self.over_budget,
            Fault::Ignored => Action::Proceed,
            Fault::Clock(_) | Fault::Redirected if self.observes_only => Action::Proceed,
            Fault::Clock(_) | Fault::Redirected => Action::Refuse,
        }
    }

    #[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
    pub(crate) fn report(&self, fault: Fault, action: Action, event: Event<'_>) {
        if fault == Fault::Ignored {
            return;
        }
        #[cfg(feature = "tracing")]
        {
            let is_ordinary = self.observes_only
                && (fault, action) == (Fault::Missing, Action::Proceed)
                && event.kind() != crate::EventKind::ReceiveReply;
            crate::trace::fault(event, fault, action, is_ordinary);
        }
        if let Some(inspector) = &self.inspector {
            inspector(fault, action);
        }
    }

    pub(crate) fn report_size(&self, piggyback_len: usize) {
        if let Some(inspector) = &self.size_inspector {
            inspector(self.header.size_for(piggyback_len), self.header.budget);
        }
    }
}

impl Default for Policy {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Policy")
            .field("header", &self.header.name)
            .field("budget", &self.header.budget)
            .field("ignore_incoming", &self.ignores_incoming)
            .field("on_missing", &self.missing)
            .field("on_malformed", &self.malformed)
            .field("on_oversized", &self.oversized)
            .field("on_too_far_ahead", &self.too_far_ahead)
            .field("on_over_budget", &self.over_budget)
            .field("observe_only", &self.observes_only)
            .finish_non_exhaustive()
    }
}
