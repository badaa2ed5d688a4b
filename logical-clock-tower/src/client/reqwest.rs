//! `ClientLayer` as a reqwest middleware.

use http::{Extensions, Uri};
use logical_clock_core::LogicalClock;
use reqwest_middleware::reqwest::{self, Request, Response};
use reqwest_middleware::{ClientWithMiddleware, Error, Middleware, Next};

use super::redirect;
use crate::event::Call;
use crate::{ClientLayer, Fault, extension};

impl<C> ClientLayer<C>
where
    C: LogicalClock<Stamp: Send + Sync> + Clone + Send + 'static,
{
    /// The client that `builder` describes, with this layer on every request.
    ///
    /// Needs the feature `reqwest`.
    ///
    /// <div class="warning">
    ///
    /// **Set no `retry` policy on `builder`.** reqwest retries out of the layer's sight, so a retry
    /// on another server compares as concurrent with the attempt that failed. So does one by a
    /// middleware that you add to this client. Retry around `send`, or wrap the client in tower's
    /// `Retry`. reqwest's default policy is safe: it repeats only requests that got no reply.
    ///
    /// </div>
    ///
    /// reqwest would also hide a redirect, so this replaces the builder's redirect policy. Those
    /// within the origin are followed, each as a call of its own and with no `Referer`. Any other
    /// is returned as the reply, so that no credential goes to another origin.
    ///
    /// - As in reqwest, `timeout` covers all hops and the last body, and an eleventh redirect is
    ///   an error for which `is_redirect` holds. Its clock is lost, as after a timeout.
    /// - After a redirect a handler has run. So a server's refusal of a later hop has
    ///   `logical-clock-fault: reply-withheld`, and ours is
    ///   [`NotSentAfterRedirect`](crate::ClientError::NotSentAfterRedirect).
    ///
    /// Every server gets the header, unless you [name yours](Self::with_origins).
    ///
    /// ```
    /// use logical_clock_tower::{ClientLayer, SharedClock};
    /// # use reqwest_middleware::reqwest;
    /// use vector_clock::VectorClock;
    ///
    /// let clock: SharedClock<VectorClock> = SharedClock::new(VectorClock::new(1));
    /// let client = ClientLayer::passive(clock).into_reqwest(reqwest::Client::builder())?;
    /// # Ok::<(), reqwest::Error>(())
    /// ```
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

/// For a stack of your own. Add the layer last, after any retries, and build the client with no
/// `retry` policy and with `redirect::Policy::none()`. Otherwise a redirect takes the header to
/// any origin. It is then [`Fault::Redirected`], or goes unnoticed if it ends at the request's URL.
///
/// What the layer refuses is an `Error::Middleware` that holds a [`ClientError`](crate::ClientError).
#[async_trait::async_trait]
impl<C> Middleware for ClientLayer<C>
where
    C: LogicalClock<Stamp: Send + Sync> + Clone + Send + 'static,
{
    async fn handle(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<Response, Error> {
        let call = Call { method: request.method().clone(), uri: uri_of(request.url())? };
        if self.exempts(&call, request.headers_mut()) {
            return next.run(request, extensions).await;
        }
        let sent = self.send_request(&call, request.headers_mut()).map_err(Error::middleware)?;
        let mut reply = next.run(request, extensions).await?;

        let head = match uri_of(reply.url()) {
            Ok(uri) if uri == call.uri => Ok((reply.status(), reply.headers())),
            _ => Err(Fault::Redirected),
        };
        let received = self.receive_reply(&call, head).map_err(Error::middleware)?;
        extension::insert(reply.extensions_mut(), received);
        extension::insert(reply.extensions_mut(), sent);
        Ok(reply)
    }
}

/// This drops the fragment, as reqwest does from a reply's URL.
pub(crate) fn uri_of(url: &reqwest::Url) -> Result<Uri, Error> {
    url.as_str().parse().map_err(Error::middleware)
}
