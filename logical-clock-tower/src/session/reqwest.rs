//! A session as a reqwest middleware.

use http::Extensions;
use reqwest_middleware::reqwest::{self, Request, Response};
use reqwest_middleware::{ClientWithMiddleware, Error, Middleware, Next};

use super::Session;
use crate::client::redirect;
use crate::client::reqwest::uri_of;
use crate::{ClientError, Fault};

impl Session {
    /// The client that `builder` describes, with this session on every request.
    ///
    /// Needs the feature `reqwest`.
    ///
    /// The session sees the reply that redirects, so the page that follows a `POST` has its write.
    /// Redirects and retries are as for [`ClientLayer::into_reqwest`](crate::ClientLayer::into_reqwest).
    /// Every server gets the token, so call only your own with it.
    ///
    /// # Errors
    /// Those of reqwest's `ClientBuilder::build`.
    pub fn into_reqwest(
        self,
        builder: reqwest::ClientBuilder,
    ) -> Result<ClientWithMiddleware, reqwest::Error> {
        Ok(redirect::followed_outside(builder)?.with(self).build())
    }
}

/// For sessions that share a client's connections: `ClientBuilder::new(client.clone()).with(session)`.
///
/// Build that client with `redirect::Policy::none()`. Otherwise a redirect hides the first reply's
/// token. That is [`Fault::Redirected`], or goes unnoticed if it ends at the request's URL. A client
/// from [`ClientLayer::into_reqwest`](crate::ClientLayer::into_reqwest) is safe too: pass it to
/// `ClientBuilder::from_client`.
///
/// What the session refuses is an `Error::Middleware` that holds a [`ClientError`].
#[async_trait::async_trait]
impl Middleware for Session {
    async fn handle(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<Response, Error> {
        let uri = uri_of(request.url())?;
        self.send(request.headers_mut())
            .map_err(ClientError::NotSent)
            .map_err(Error::middleware)?;
        let reply = next.run(request, extensions).await?;
        let taken = match uri_of(reply.url()) {
            Ok(answered) if answered == uri => self.receive(reply.headers()),
            _ => Err(Fault::Redirected),
        };
        taken.map(|()| reply).map_err(ClientError::ReplyRefused).map_err(Error::middleware)
    }
}
