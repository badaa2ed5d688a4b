use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use http::{Request, Response};
use logical_clock_core::LogicalClock;
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use crate::endpoint::Endpoint;
use crate::status::{FAULT, Protocol};
use crate::{Fault, Policy, SharedClock};

/// Records a receive event for each request, and a send event for each reply, errors included.
///
/// The handler finds a [`Received`](crate::Received) in the request's extensions, and outer
/// layers a [`Sent`](crate::Sent) in the reply's. A refused request never reaches the handler:
/// the caller gets an HTTP error or a gRPC status, which the header `logical-clock-fault` names.
///
/// Each event costs a copy and an encoding of the clock, besides the clock's own operation.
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
    endpoint: Endpoint<C>,
}

impl<C: LogicalClock + Clone> ServerLayer<C> {
    /// The layer for `clock`, with the default [`Policy`].
    pub fn new(clock: SharedClock<C>) -> Self {
        Self { endpoint: Endpoint::new(clock) }
    }

    /// The same layer with other settings.
    #[must_use]
    pub fn with_policy(self, policy: Policy) -> Self {
        Self { endpoint: self.endpoint.with_policy(policy) }
    }
}

impl<S, C: LogicalClock + Clone> Layer<S> for ServerLayer<C> {
    type Service = ServerService<S, C>;

    fn layer(&self, inner: S) -> Self::Service {
        ServerService { inner, endpoint: self.endpoint.clone() }
    }
}

/// A service wrapped in a [`ServerLayer`].
///
/// Its only errors are the inner service's. They are not replies, so they record no event.
#[derive(Clone, Debug)]
pub struct ServerService<S, C: LogicalClock> {
    inner: S,
    endpoint: Endpoint<C>,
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
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, mut request: Request<In>) -> Self::Future {
        let protocol = Protocol::of(request.headers());
        let state = match self.endpoint.receive(request.headers(), false) {
            Ok(received) => {
                request.extensions_mut().insert(received);
                State::Handling { reply: self.inner.call(request), endpoint: self.endpoint.clone() }
            }
            Err(fault) => State::Refused { fault },
        };
        ServerFuture { state, protocol }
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
        Handling { #[pin] reply: F, endpoint: Endpoint<C> },
        Refused { fault: Fault },
    }
}

impl<F, C, Out, E> Future for ServerFuture<F, C>
where
    F: Future<Output = Result<Response<Out>, E>>,
    C: LogicalClock<Stamp: Send + Sync + 'static> + Clone,
    Out: Default,
{
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        let (mut reply, endpoint) = match this.state.project() {
            Pinned::Handling { reply, endpoint } => (ready!(reply.poll(cx))?, endpoint),
            Pinned::Refused { fault } => {
                return Poll::Ready(Ok(this.protocol.refuse_request(*fault)));
            }
        };
        // A refusal passed on from another server must not read as ours: our handler has run.
        reply.headers_mut().remove(FAULT);
        match endpoint.send(reply.headers_mut()) {
            Ok(sent) => _ = reply.extensions_mut().insert(sent),
            Err(fault) => reply = this.protocol.withhold_reply(fault),
        }
        Poll::Ready(Ok(reply))
    }
}

impl<F, C: LogicalClock> fmt::Debug for ServerFuture<F, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ServerFuture").finish_non_exhaustive()
    }
}
