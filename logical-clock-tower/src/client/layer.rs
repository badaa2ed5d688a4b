use std::sync::Arc;

use http::{HeaderMap, StatusCode, Uri};
use logical_clock_core::{ClockError, LogicalClock};

use super::origin::Origin;
use crate::event::Call;
use crate::{ClientError, EventKind, Fault, Policy, Received, Sent, SharedClock, Stamper, status};

/// Records a send event for each request, and a receive event for each reply, errors included.
///
/// The caller finds both stamps in the reply's extensions, as a [`Sent`] and a
/// [`Received`]. What this layer refuses is a [`ClientError`]; what the server refuses is an
/// error reply like any other. Most callers want the [`passive`](Self::passive) form.
///
/// Each event costs the clock's own operation and a copy of the stamp. One that might pass the
/// budget is first tried on a copy of the clock.
///
/// ```
/// use http::{Request, Response};
/// use logical_clock_tower::{ClientError, ClientLayer, Fault, SharedClock};
/// use tower::{BoxError, Layer, ServiceExt, service_fn};
/// use vector_clock::VectorClock;
/// # futures_util::FutureExt::now_or_never(async {
///
/// let clock: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(1));
/// let no_clock = service_fn(async |_| Ok::<_, BoxError>(Response::new(())));
/// let client = ClientLayer::new(clock).layer(no_clock);
///
/// let error = client.oneshot(Request::new(())).await.unwrap_err();
/// assert_eq!(error.downcast_ref(), Some(&ClientError::ReplyRefused(Fault::Missing)));
/// # }).unwrap();
/// ```
#[derive(Clone, Debug)]
pub struct ClientLayer<C: LogicalClock> {
    stamper: Stamper<C>,
    mode: Mode,
    /// `None` stands for all.
    origins: Option<Arc<[Origin]>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    Active,
    Passive,
    /// Passive, with a clock that cannot send after a merge.
    Impossible,
}

impl<C: LogicalClock + Clone> ClientLayer<C> {
    /// The layer for `clock`, with the default [`Policy`].
    pub fn new(clock: SharedClock<C>) -> Self {
        Self { stamper: Stamper::new(clock), mode: Mode::Active, origins: None }
    }

    /// A layer that carries what each reply knew into later requests, and records no events.
    ///
    /// Its calls to different servers are ordered as an ordinary client's are, but it takes no
    /// entry in their vectors, so any number of such clients can come and go. Having no events,
    /// it puts no [`Sent`] or [`Received`] in the extensions.
    ///
    /// The clock's id must be no server's: take a random one. The direct clock cannot send
    /// after a merge, so with it every call is [`ClientError::NotSent`], for
    /// [`ClockError::UntickedMerge`]. A bounded adaptive clock still makes its null stamps.
    ///
    /// ```
    /// use http::{Request, Response};
    /// use logical_clock_tower::{ClientLayer, ServerLayer, SharedClock};
    /// use tower::{BoxError, Layer, ServiceExt, service_fn};
    /// use vector_clock::VectorClock;
    /// # futures_util::FutureExt::now_or_never(async {
    ///
    /// let handler = service_fn(async |_| Ok::<_, BoxError>(Response::new(())));
    /// let server = ServerLayer::new(SharedClock::new(<VectorClock>::new(1))).layer(handler);
    ///
    /// let clock: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(2));
    /// ClientLayer::passive(clock.clone()).layer(server).oneshot(Request::new(())).await?;
    /// assert_eq!(clock.piggyback()?.to_string(), "{1: 2}");
    /// # Ok::<(), BoxError>(()) }).unwrap().unwrap();
    /// ```
    pub fn passive(clock: SharedClock<C>) -> Self {
        // Found out on a copy now, or the first call would work and only the second fail.
        let mut probe = clock.snapshot();
        let relayed = probe.piggyback().and_then(|own| probe.merge(&own));
        let mode = match relayed.and_then(|()| probe.piggyback()) {
            Err(ClockError::UntickedMerge) => Mode::Impossible,
            _ => Mode::Passive,
        };
        Self { mode, ..Self::new(clock) }
    }

    /// The same layer with other settings.
    #[must_use]
    pub fn with_policy(self, policy: Policy) -> Self {
        Self { stamper: self.stamper.with_policy(policy), ..self }
    }

    /// The same layer, for calls to `origins` alone. It replaces an earlier list.
    ///
    /// A call to any other origin is [exempt](Policy::exempt): a third party neither sees the
    /// clock nor moves it, and needs no header in its reply. A request whose URI has no host, as
    /// on a tonic channel, goes where the inner service was told to send it, and keeps its header.
    ///
    /// Two spellings of one IP address are one host. Names are not resolved, so `localhost` and
    /// `127.0.0.1` are two.
    ///
    /// ```
    /// use logical_clock_tower::{ClientLayer, SharedClock};
    /// use vector_clock::VectorClock;
    ///
    /// let clock: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(1));
    /// let ours = ["https://shop.example", "http://login.example:8080"];
    /// let layer = ClientLayer::passive(clock).with_origins(ours)?;
    /// # Ok::<(), logical_clock_tower::ClockError>(())
    /// ```
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if there is no origin, or one is anything but `http://` or
    /// `https://`, a host and perhaps a port.
    pub fn with_origins(
        self,
        origins: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, ClockError> {
        let origins = origins.into_iter().map(|origin| Origin::parse(origin.as_ref()));
        let origins: Arc<[Origin]> = origins.collect::<Result<_, _>>()?;
        if origins.is_empty() {
            return Err(ClockError::InvalidArgument("a client needs at least one origin"));
        }
        Ok(Self { origins: Some(origins), ..self })
    }

    fn is_third_party(&self, uri: &Uri) -> bool {
        self.origins.as_ref().is_some_and(|origins| {
            uri.authority().is_some() && !Origin::of(uri).is_some_and(|it| origins.contains(&it))
        })
    }

    /// Whether `call` is exempt, in which case it loses any clock header that it had.
    pub(super) fn exempts(&self, call: &Call, request: &mut HeaderMap) -> bool {
        let policy = &self.stamper.policy;
        let exempt = self.is_third_party(&call.uri) || policy.exempts(call, request);
        if exempt {
            request.remove(&policy.header.name);
        }
        exempt
    }

    pub(super) fn send_request(
        &self,
        call: &Call,
        request: &mut HeaderMap,
    ) -> Result<Option<Sent<C::Stamp>>, ClientError> {
        let step = call.step(EventKind::SendRequest, self.mode != Mode::Active);
        match self.mode {
            Mode::Impossible => {
                self.stamper.send_without(ClockError::UntickedMerge.into(), request, step)
            }
            _ => self.stamper.send_out(request, step),
        }
        .map_err(ClientError::NotSent)
    }

    /// `reply` is its status and headers, or why they cannot be used.
    pub(super) fn receive_reply(
        &self,
        call: &Call,
        reply: Result<(StatusCode, &HeaderMap), Fault>,
    ) -> Result<Option<Received<C::Stamp>>, ClientError> {
        let step = call.step(EventKind::ReceiveReply, self.mode != Mode::Active);
        match reply {
            Ok((code, headers)) => {
                self.stamper.take_in(headers, step, status::is_error(code, headers))
            }
            Err(fault) => {
                let stamp = self.stamper.settle(fault, self.stamper.policy.action(fault), step);
                stamp.map(|stamp| Some(Received::new(stamp?).with_fault(fault)))
            }
        }
        .map_err(ClientError::ReplyRefused)
    }
}
