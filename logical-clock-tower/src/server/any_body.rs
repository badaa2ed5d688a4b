use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use http::{Request, Response};
use logical_clock_core::LogicalClock;
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use crate::{ReplyBody, ServerFuture, ServerLayer, ServerService};

impl<C: LogicalClock + Clone> ServerLayer<C> {
    /// The same layer for a service whose reply body is not `Default`, such as one inside
    /// tower-http's `TraceLayer` or tonic's `InterceptorLayer`, or hyper's client.
    /// Needs the feature `http-body`.
    ///
    /// Its refusals also give an HTTP caller the reason, as a body of plain text.
    ///
    /// ```
    /// use logical_clock_tower::{ServerLayer, SharedClock};
    /// use vector_clock::VectorClock;
    ///
    /// let clock: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(1));
    /// let layer = ServerLayer::new(clock).for_any_body();
    /// ```
    pub fn for_any_body(self) -> AnyBodyLayer<C> {
        AnyBodyLayer(self)
    }
}

/// A [`ServerLayer`] whose replies have a [`ReplyBody`], from [`ServerLayer::for_any_body`].
///
/// Needs the feature `http-body`.
#[derive(Clone, Debug)]
pub struct AnyBodyLayer<C: LogicalClock>(ServerLayer<C>);

impl<S, C: LogicalClock + Clone> Layer<S> for AnyBodyLayer<C> {
    type Service = AnyBodyService<S, C>;

    fn layer(&self, inner: S) -> Self::Service {
        AnyBodyService(self.0.layer(inner))
    }
}

/// A service wrapped in an [`AnyBodyLayer`].
///
/// Needs the feature `http-body`.
#[derive(Clone, Debug)]
pub struct AnyBodyService<S, C: LogicalClock>(ServerService<S, C>);

impl<S, C, In, Out> Service<Request<In>> for AnyBodyService<S, C>
where
    S: Service<Request<In>, Response = Response<Out>>,
    C: LogicalClock<Stamp: Send + Sync + 'static> + Clone,
{
    type Response = Response<ReplyBody<Out>>;
    type Error = S::Error;
    type Future = AnyBodyFuture<S::Future, C>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.0.inner.service.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        AnyBodyFuture { inner: self.0.start(request) }
    }
}

pin_project! {
    /// The reply of an [`AnyBodyService`].
    ///
    /// Needs the feature `http-body`.
    #[must_use = "futures do nothing unless polled"]
    pub struct AnyBodyFuture<F, C: LogicalClock> {
        #[pin]
        inner: ServerFuture<F, C>,
    }
}

impl<F, C, Out, E> Future for AnyBodyFuture<F, C>
where
    F: Future<Output = Result<Response<Out>, E>>,
    C: LogicalClock<Stamp: Send + Sync + 'static> + Clone,
{
    type Output = Result<Response<ReplyBody<Out>>, E>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let reply = self.project().inner.poll_reply(cx);
        reply.map_ok(|reply| reply.map_or_else(ReplyBody::refusal, ReplyBody::handled))
    }
}

impl<F, C: LogicalClock> fmt::Debug for AnyBodyFuture<F, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnyBodyFuture").finish_non_exhaustive()
    }
}
