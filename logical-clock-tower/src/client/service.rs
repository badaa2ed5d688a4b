use std::error::Error;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use http::{Request, Response};
use logical_clock_core::LogicalClock;
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use crate::event::Call;
use crate::{ClientError, ClientLayer, Sent, extension};

impl<S, C: LogicalClock + Clone> Layer<S> for ClientLayer<C> {
    type Service = ClientService<S, C>;

    fn layer(&self, inner: S) -> Self::Service {
        ClientService { inner, layer: self.clone() }
    }
}

/// A service wrapped in a [`ClientLayer`].
///
/// Its error is a box that holds a [`ClientError`], or the inner service's error as it was.
#[derive(Clone, Debug)]
pub struct ClientService<S, C: LogicalClock> {
    inner: S,
    layer: ClientLayer<C>,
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
        let call = Call::of(&request);
        if self.layer.exempts(&call, request.headers_mut()) {
            return ClientFuture { state: State::Exempt { reply: self.inner.call(request) } };
        }
        let state = match self.layer.send_request(&call, request.headers_mut()) {
            Ok(sent) => {
                extension::insert(request.extensions_mut(), sent.clone());
                let reply = self.inner.call(request);
                State::Waiting { reply, sent, call, layer: self.layer.clone() }
            }
            Err(error) => State::NotSent { error },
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
        Waiting { #[pin] reply: F, sent: Option<Sent<C::Stamp>>, call: Call, layer: ClientLayer<C> },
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
        match self.project().state.project() {
            Pinned::NotSent { error } => Poll::Ready(Err((*error).into())),
            Pinned::Exempt { reply } => reply.poll(cx).map_err(Into::into),
            Pinned::Waiting { reply, sent, call, layer } => {
                let mut reply = ready!(reply.poll(cx)).map_err(Into::into)?;
                let received = layer.receive_reply(call, Ok((reply.status(), reply.headers())))?;
                extension::insert(reply.extensions_mut(), received);
                extension::insert(reply.extensions_mut(), sent.take());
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
