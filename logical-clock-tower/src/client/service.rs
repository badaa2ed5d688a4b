use std::error::Error;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use http::{Request, Response};
use logical_clock_core::LogicalClock;
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use super::next_hop::{Hop, NextHop};
use crate::inner::Inner;
use crate::{ClientError, ClientLayer, Sent, extension};

impl<S, C: LogicalClock + Clone> Layer<S> for ClientLayer<C> {
    type Service = ClientService<S, C>;

    fn layer(&self, inner: S) -> Self::Service {
        ClientService {
            inner: Inner::new(inner),
            layer: self.clone(),
            next_hop: NextHop::default(),
        }
    }
}

/// A service wrapped in a [`ClientLayer`].
///
/// Its error is a box that holds a [`ClientError`], or the inner service's error as it was.
///
/// After a redirect, a call to its `Location` is taken for the next hop, and never says that no
/// handler ran: a server's refusal loses its `logical-clock-fault`, and ours is
/// [`ClientError::NotSentAfterRedirect`]. That is this service's next call, or the first such call
/// of a clone made since, which is how tower-http follows a redirect.
///
/// A refused request gives back what the inner service reserved for it, such as the permit of a
/// `ConcurrencyLimit`, if this service is a clone or has been cloned. Otherwise the permit is kept
/// for its next call, so share a limit by cloning this service, or put the limit outside it.
#[derive(Clone, Debug)]
pub struct ClientService<S, C: LogicalClock> {
    inner: Inner<S>,
    layer: ClientLayer<C>,
    next_hop: NextHop,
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
        self.inner.service.poll_ready(cx).map_err(Into::into)
    }

    fn call(&mut self, mut request: Request<Out>) -> Self::Future {
        let hop = self.next_hop.start(&request);
        if self.layer.exempts(&hop.call, request.headers_mut()) {
            let state = State::Exempt { reply: self.inner.service.call(request) };
            return ClientFuture { state, hop };
        }
        let state = match self.layer.send_request(&hop.call, request.headers_mut()) {
            Ok(sent) => {
                extension::insert(request.extensions_mut(), sent.clone());
                let reply = self.inner.service.call(request);
                State::Waiting { reply, sent, layer: self.layer.clone() }
            }
            Err(error) => {
                self.inner.release();
                State::NotSent { error: hop.qualify(error) }
            }
        };
        ClientFuture { state, hop }
    }
}

pin_project! {
    /// The reply to a [`ClientService`].
    #[must_use = "futures do nothing unless polled"]
    pub struct ClientFuture<F, C: LogicalClock> {
        #[pin]
        state: State<F, C>,
        hop: Hop,
    }
}

pin_project! {
    #[project = Pinned]
    enum State<F, C: LogicalClock> {
        Waiting { #[pin] reply: F, sent: Option<Sent<C::Stamp>>, layer: ClientLayer<C> },
        Exempt { #[pin] reply: F },
        NotSent { error: ClientError },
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
        let this = self.project();
        let mut reply = match this.state.project() {
            Pinned::NotSent { error } => return Poll::Ready(Err((*error).into())),
            Pinned::Exempt { reply } => ready!(reply.poll(cx)).map_err(Into::into)?,
            Pinned::Waiting { reply, sent, layer } => {
                let mut reply = ready!(reply.poll(cx)).map_err(Into::into)?;
                let received =
                    layer.receive_reply(&this.hop.call, Ok((reply.status(), reply.headers())))?;
                extension::insert(reply.extensions_mut(), received);
                extension::insert(reply.extensions_mut(), sent.take());
                reply
            }
        };
        this.hop.finish(&mut reply);
        Poll::Ready(Ok(reply))
    }
}

impl<F, C: LogicalClock> fmt::Debug for ClientFuture<F, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientFuture").finish_non_exhaustive()
    }
}
