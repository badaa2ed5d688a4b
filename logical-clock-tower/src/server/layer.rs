use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use http::response::Parts;
use http::{Request, Response};
use logical_clock_core::LogicalClock;
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use crate::event::Call;
use crate::inner::Inner;
use crate::status::{self, Protocol, Refusal, Refuser};
use crate::{EventKind, Fault, Policy, SharedClock, Stamper, extension};

/// Records a receive event for each request, and a send event for each reply, errors included.
///
/// The handler finds a [`Received`](crate::Received) in the request's extensions, and outer
/// layers a [`Sent`](crate::Sent) in the reply's. A refused request never reaches the handler:
/// the caller gets an HTTP error or a gRPC status, which the header `logical-clock-fault` names.
///
/// The reply's body must be `Default`, as axum's and tonic's are. For any other, see
/// `for_any_body`, with the feature `http-body`.
///
/// Each event costs the clock's own operation and a copy of the stamp. One that might pass the
/// budget is first tried on a copy of the clock.
///
/// ```
/// use http::{Request, Response, StatusCode};
/// use logical_clock_tower::{ServerLayer, SharedClock};
/// use tower::{Layer, ServiceExt, service_fn};
/// use vector_clock::VectorClock;
/// # futures_util::FutureExt::now_or_never(async {
///
/// let clock: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(1));
/// let handler = service_fn(async |_| Ok::<_, std::convert::Infallible>(Response::new(())));
/// let server = ServerLayer::new(clock.clone()).layer(handler);
///
/// let Ok(reply) = server.oneshot(Request::new(())).await;
/// assert_eq!(reply.status(), StatusCode::BAD_REQUEST);
/// assert_eq!(reply.headers()["logical-clock-fault"], "missing");
/// assert!(clock.snapshot().vector().is_empty());
/// # }).unwrap();
/// ```
#[derive(Clone, Debug)]
pub struct ServerLayer<C: LogicalClock> {
    stamper: Stamper<C>,
}

impl<C: LogicalClock + Clone> ServerLayer<C> {
    /// The layer for `clock`, with the default [`Policy`].
    pub fn new(clock: SharedClock<C>) -> Self {
        Self { stamper: Stamper::new(clock) }
    }

    /// The same layer with other settings.
    #[must_use]
    pub fn with_policy(self, policy: Policy) -> Self {
        Self { stamper: self.stamper.with_policy(policy) }
    }
}

impl<S, C: LogicalClock + Clone> Layer<S> for ServerLayer<C> {
    type Service = ServerService<S, C>;

    fn layer(&self, inner: S) -> Self::Service {
        ServerService { inner: Inner::new(inner), stamper: self.stamper.clone() }
    }
}

/// A service wrapped in a [`ServerLayer`].
///
/// Its only errors are the inner service's. They are not replies, so they record no event.
///
/// A refused request gives back what the inner service reserved for it, such as the permit of a
/// `ConcurrencyLimit`, if this service is a clone or has been cloned. Otherwise the permit is kept
/// for its next call, so share a limit by cloning this service, or put the limit outside it.
#[derive(Clone, Debug)]
pub struct ServerService<S, C: LogicalClock> {
    pub(super) inner: Inner<S>,
    stamper: Stamper<C>,
}

impl<S, C: LogicalClock<Stamp: Send + Sync + 'static> + Clone> ServerService<S, C> {
    /// `call`, whatever the reply's body.
    pub(super) fn start<In>(&mut self, mut request: Request<In>) -> ServerFuture<S::Future, C>
    where
        S: Service<Request<In>>,
    {
        let protocol = Protocol::of(request.headers());
        let call = Some(Call::of(&request))
            .filter(|call| !self.stamper.policy.exempts(call, request.headers()));
        if let Some(call) = &call {
            let step = call.step(EventKind::ReceiveRequest, false);
            match self.stamper.take_in(request.headers(), step, false) {
                Ok(received) => extension::insert(request.extensions_mut(), received),
                Err(fault) => {
                    self.inner.release();
                    return ServerFuture { state: State::Refused { fault }, protocol };
                }
            }
        }
        let (reply, stamper) = (self.inner.service.call(request), self.stamper.clone());
        ServerFuture { state: State::Handling { reply, call, stamper }, protocol }
    }
}

impl<S, C, In, Out> Service<Request<In>> for ServerService<S, C>
where
    S: Service<Request<In>, Response = Response<Out>>,
    C: LogicalClock<Stamp: Send + Sync + 'static> + Clone,
    Out: Default,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = ServerFuture<S::Future, C>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.service.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        self.start(request)
    }
}

pin_project! {
    /// The reply of a [`ServerService`].
    #[must_use = "futures do nothing unless polled"]
    pub struct ServerFuture<F, C: LogicalClock> {
        #[pin]
        state: State<F, C>,
        protocol: Protocol,
    }
}

pin_project! {
    #[project = Pinned]
    enum State<F, C: LogicalClock> {
        // An exempt request has no `call`.
        Handling { #[pin] reply: F, call: Option<Call>, stamper: Stamper<C> },
        Refused { fault: Fault },
    }
}

impl<F, C, Out, E> ServerFuture<F, C>
where
    F: Future<Output = Result<Response<Out>, E>>,
    C: LogicalClock<Stamp: Send + Sync + 'static> + Clone,
{
    /// The handler's reply, stamped, or the layer's own in its place.
    pub(super) fn poll_reply(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Result<Response<Out>, Refusal>, E>> {
        let this = self.project();
        Poll::Ready(Ok(match this.state.project() {
            Pinned::Refused { fault } => Err(this.protocol.refuse_request(*fault)),
            Pinned::Handling { reply, call, stamper } => {
                let (mut head, body) = ready!(reply.poll(cx))?.into_parts();
                match stamp_reply(stamper, call.as_ref(), &mut head) {
                    Ok(()) => Ok(Response::from_parts(head, body)),
                    Err(fault) => Err(this.protocol.withhold_reply(fault)),
                }
            }
        }))
    }
}

fn stamp_reply<C: LogicalClock<Stamp: Send + Sync + 'static> + Clone>(
    stamper: &Stamper<C>,
    call: Option<&Call>,
    reply: &mut Parts,
) -> Result<(), Fault> {
    if reply.extensions.get() != Some(&Refuser::Gate) {
        status::disown_refusal(&mut reply.headers);
        reply.extensions.remove::<Refuser>();
    }
    reply.extensions.remove::<Fault>();
    let Some(call) = call else {
        reply.headers.remove(&stamper.policy.header.name);
        return Ok(());
    };
    let sent = stamper.send_out(&mut reply.headers, call.step(EventKind::SendReply, false))?;
    extension::insert(&mut reply.extensions, sent);
    Ok(())
}

impl<F, C, Out, E> Future for ServerFuture<F, C>
where
    F: Future<Output = Result<Response<Out>, E>>,
    C: LogicalClock<Stamp: Send + Sync + 'static> + Clone,
    Out: Default,
{
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        self.poll_reply(cx)
            .map_ok(|reply| reply.unwrap_or_else(|refusal| refusal.map(|_| Out::default())))
    }
}

impl<F, C: LogicalClock> fmt::Debug for ServerFuture<F, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ServerFuture").finish_non_exhaustive()
    }
}
