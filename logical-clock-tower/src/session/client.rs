//! A session as a tower layer.

use std::error::Error;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use http::{Request, Response};
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use super::Session;
use crate::ClientError;
use crate::client::next_hop::{Hop, NextHop};
use crate::inner::Inner;

impl<S> Layer<S> for Session {
    type Service = SessionService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        let (inner, next_hop) = (Inner::new(inner), NextHop::default());
        SessionService { inner, session: self.clone(), next_hop }
    }
}

/// A client's channel or connection `S`, inside a [`Session`].
///
/// Its error is a box that holds the inner service's error as it was, or a [`ClientError`]: for a
/// reply whose token is bad, or a session that has outgrown its header. A reply with no token is
/// no error, and leaves the session as it was.
///
/// It must see every reply, so put retries outermost, then redirects, and then the session.
#[derive(Clone, Debug)]
pub struct SessionService<S> {
    inner: Inner<S>,
    session: Session,
    next_hop: NextHop,
}

impl<S, Out, In> Service<Request<Out>> for SessionService<S>
where
    S: Service<Request<Out>, Response = Response<In>, Error: Into<Box<dyn Error + Send + Sync>>>,
{
    type Response = Response<In>;
    type Error = Box<dyn Error + Send + Sync>;
    type Future = SessionFuture<S::Future>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.inner.service.poll_ready(cx).map_err(Into::into)
    }

    fn call(&mut self, mut request: Request<Out>) -> Self::Future {
        let hop = self.next_hop.start(&request);
        let state = match self.session.send(request.headers_mut()) {
            Ok(()) => {
                let reply = self.inner.service.call(request);
                State::Waiting { reply, session: self.session.clone() }
            }
            Err(fault) => {
                self.inner.release();
                State::NotSent { error: hop.qualify(ClientError::NotSent(fault)) }
            }
        };
        SessionFuture { state, hop }
    }
}

pin_project! {
    /// The reply to a [`SessionService`].
    #[must_use = "futures do nothing unless polled"]
    pub struct SessionFuture<F> {
        #[pin]
        state: State<F>,
        hop: Hop,
    }
}

pin_project! {
    #[project = Pinned]
    enum State<F> {
        Waiting { #[pin] reply: F, session: Session },
        NotSent { error: ClientError },
    }
}

impl<F, In, E> Future for SessionFuture<F>
where
    F: Future<Output = Result<Response<In>, E>>,
    E: Into<Box<dyn Error + Send + Sync>>,
{
    type Output = Result<Response<In>, Box<dyn Error + Send + Sync>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        match this.state.project() {
            Pinned::NotSent { error } => Poll::Ready(Err((*error).into())),
            Pinned::Waiting { reply, session } => {
                let mut reply = ready!(reply.poll(cx)).map_err(Into::into)?;
                session.receive(reply.headers()).map_err(ClientError::ReplyRefused)?;
                this.hop.finish(&mut reply);
                Poll::Ready(Ok(reply))
            }
        }
    }
}

impl<F> fmt::Debug for SessionFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SessionFuture").finish_non_exhaustive()
    }
}
