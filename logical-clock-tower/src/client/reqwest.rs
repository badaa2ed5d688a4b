//! `ClientLayer` as a reqwest middleware.

use http::{Extensions, Uri};
use logical_clock_core::LogicalClock;
use reqwest_middleware::reqwest::{self, Request, Response};
use reqwest_middleware::{ClientBuilder, ClientWithMiddleware, Error, Middleware, Next};

use super::redirect::FollowRedirects;
use crate::event::Call;
use crate::{ClientLayer, Fault, extension};

impl<C> ClientLayer<C>
where
    C: LogicalClock<Stamp: Send + Sync> + Clone + Send + 'static,
{
    /// The client that `builder` describes, with this layer on every request.
    /// It needs the feature `reqwest`.
    ///
    /// reqwest would follow a redirect out of the layer's sight, so this replaces the builder's
    /// redirect policy. Up to ten redirects within the origin are followed, each as a call of its
    /// own. Any other is returned as the reply, so that no credential goes to another origin.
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
        let client = builder.redirect(reqwest::redirect::Policy::none()).build()?;
        Ok(ClientBuilder::new(client).with(FollowRedirects).with(self).build())
    }
}

/// For a stack of your own. Add the layer last, and build the client with
/// `redirect::Policy::none()`. Otherwise a redirect is [`Fault::Redirected`], or goes unnoticed
/// if it ends at the request's own URL.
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
fn uri_of(url: &reqwest::Url) -> Result<Uri, Error> {
    url.as_str().parse().map_err(Error::middleware)
}
