use std::error::Error;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use http::{Request, Response};
use logical_clock_core::LogicalClock;
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use crate::endpoint::Endpoint;
use crate::{Fault, Policy, Sent, SharedClock, status};

/// Records a send event for each request, and a receive event for each reply, errors included.
///
/// The caller finds both stamps in the reply's extensions, as a [`Sent`] and a
/// [`Received`](crate::Received). What this layer refuses is a [`ClientError`]; what the
/// server refuses is an error reply like any other.
///
/// Each event costs a copy and an encoding of the clock, besides the clock's own operation.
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
    endpoint: Endpoint<C>,
}

impl<C: LogicalClock + Clone> ClientLayer<C> {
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

impl<S, C: LogicalClock + Clone> Layer<S> for ClientLayer<C> {
    type Service = ClientService<S, C>;

    fn layer(&self, inner: S) -> Self::Service {
        ClientService { inner, endpoint: self.endpoint.clone() }
    }
}

/// A service wrapped in a [`ClientLayer`].
///
/// Its error is a box that holds a [`ClientError`], or the inner service's error as it was.
#[derive(Clone, Debug)]
pub struct ClientService<S, C: LogicalClock> {
    inner: S,
    endpoint: Endpoint<C>,
}

impl<S, C, Out, In> Service<Request<Out>> for ClientService<S, C>
where
    S: Service<Request<Out>, Response = Response<In>, Error: Into<Box<dyn Error + Send + Sync>>>,
    C: LogicalClock<Stamp: Send + Sync + 'static> + Clone,
{
    type Response = Response<In>;
    type Error = Box<dyn Error + Send + Sync>;
    type Future = ClientFuture<S::Future, C>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.inner.poll_ready(cx).map_err(Into::into)
    }

    fn call(&mut self, mut request: Request<Out>) -> Self::Future {
        let state = match self.endpoint.send(request.headers_mut()) {
            Ok(sent) => {
                request.extensions_mut().insert(sent.clone());
                let reply = self.inner.call(request);
                State::Waiting { reply, sent: Some(sent), endpoint: self.endpoint.clone() }
            }
            Err(fault) => State::NotSent { fault },
        };
        ClientFuture { state }
    }
}

pin_project! {
    /// The reply to a [`ClientService`].
    #[must_use = "futures do nothing unless polled"]
    pub struct ClientFuture<F, C: LogicalClock> {
        #[pin]
        state: State<F, C>,
    }
}

pin_project! {
    #[project = Pinned]
    enum State<F, C: LogicalClock> {
        Waiting { #[pin] reply: F, sent: Option<Sent<C::Stamp>>, endpoint: Endpoint<C> },
        NotSent { fault: Fault },
    }
}

impl<F, C, In, E> Future for ClientFuture<F, C>
where
    F: Future<Output = Result<Response<In>, E>>,
    C: LogicalClock<Stamp: Send + Sync + 'static> + Clone,
    E: Into<Box<dyn Error + Send + Sync>>,
{
    type Output = Result<Response<In>, Box<dyn Error + Send + Sync>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        match self.project().state.project() {
            Pinned::NotSent { fault } => Poll::Ready(Err(ClientError::NotSent(*fault).into())),
            Pinned::Waiting { reply, sent, endpoint } => {
                let mut reply = ready!(reply.poll(cx)).map_err(Into::into)?;
                let received = endpoint.receive(reply.headers(), status::is_error(&reply));
                reply.extensions_mut().insert(received.map_err(ClientError::ReplyRefused)?);
                if let Some(sent) = sent.take() {
                    reply.extensions_mut().insert(sent);
                }
                Poll::Ready(Ok(reply))
            }
        }
    }
}

impl<F, C: LogicalClock> fmt::Debug for ClientFuture<F, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientFuture").finish_non_exhaustive()
    }
}

/// A call that a [`ClientLayer`] failed. With tonic, it is the `source` of the `Status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ClientError {
    /// The request did not leave, and the clock is unchanged.
    NotSent(Fault),
    /// The reply was dropped, and the clock holds the send event alone.
    /// **The server may have acted**, as after a timeout.
    ReplyRefused(Fault),
}

impl fmt::Display for ClientError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotSent(fault) => write!(f, "the request was not sent: {fault}"),
            Self::ReplyRefused(fault) => {
                write!(f, "the server may have acted, but its reply was refused: {fault}")
            }
        }
    }
}

impl Error for ClientError {}
