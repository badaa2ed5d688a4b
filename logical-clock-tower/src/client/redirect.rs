//! Follows redirects outside our middleware, which then sees every reply.
//!
//! Only within the origin: reqwest adds a client's default headers further in, where no
//! middleware could take the credentials among them off a request to another host.

use std::cell::Cell;
use std::future::poll_fn;
use std::time::{Duration, Instant};

use http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, LOCATION, TRANSFER_ENCODING};
use http::{Extensions, Method, StatusCode};
use reqwest_middleware::reqwest::{self, Request, Response, redirect};
use reqwest_middleware::{ClientBuilder, Error, Middleware, Next};

use super::timeout;
use crate::{ClientError, status};

/// As reqwest's default.
const MAX_REDIRECTS: usize = 10;

thread_local! {
    /// Whether the request that is being polled has used up its redirects.
    static AT_LIMIT: Cell<bool> = const { Cell::new(false) };
}

/// A client that follows redirects outside the middleware that is added to it.
pub(crate) fn followed_outside(builder: reqwest::ClientBuilder) -> reqwest::Result<ClientBuilder> {
    let follow = FollowRedirects { timeout: timeout::of(&builder) };
    Ok(ClientBuilder::new(builder.redirect(policy()).build()?).with(follow))
}

/// The policy of the client inside [`FollowRedirects`]. It follows nothing, but it ends a loop,
/// since only a policy can make an error for which `is_redirect` holds.
fn policy() -> redirect::Policy {
    redirect::Policy::custom(|attempt| {
        if AT_LIMIT.get() { attempt.error("too many redirects") } else { attempt.stop() }
    })
}

struct FollowRedirects {
    /// The client's total timeout, which a request's own overrides.
    timeout: Option<Duration>,
}

#[async_trait::async_trait]
impl Middleware for FollowRedirects {
    async fn handle(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<Response, Error> {
        let (start, timeout) = (Instant::now(), request.timeout().copied().or(self.timeout));
        let mut redirects = 0;
        loop {
            let (copy, is_whole) = copy_of(&mut request);
            let at_limit = redirects == MAX_REDIRECTS;
            let outcome = hop(next.clone(), request, extensions, at_limit).await;
            let reply = if redirects == 0 { outcome } else { after_redirect(outcome) }?;
            match redirected(copy, is_whole, &reply) {
                Some(following) if !at_limit => request = following,
                _ => return Ok(reply),
            }
            *request.timeout_mut() = timeout.map(|total| total.saturating_sub(start.elapsed()));
            redirects += 1;
        }
    }
}

/// Sends one request. [`policy`] is told nothing about it, but runs while it is polled.
async fn hop(
    next: Next<'_>,
    request: Request,
    extensions: &mut Extensions,
    at_limit: bool,
) -> Result<Response, Error> {
    let mut reply = next.run(request, extensions);
    poll_fn(|cx| {
        let outer = AT_LIMIT.replace(at_limit);
        let poll = reply.as_mut().poll(cx);
        AT_LIMIT.set(outer);
        poll
    })
    .await
}

/// Keeps the outcome of a later hop from saying that no handler ran.
fn after_redirect(mut outcome: Result<Response, Error>) -> Result<Response, Error> {
    match &mut outcome {
        Ok(reply) => status::mark_handled(reply.headers_mut()),
        Err(Error::Middleware(error)) => {
            if let Some(error) = error.downcast_mut::<ClientError>() {
                *error = error.after_redirect();
            }
        }
        Err(Error::Reqwest(_)) => {}
    }
    outcome
}

/// A copy of `request`, and whether it is whole: a streamed body is left out.
fn copy_of(request: &mut Request) -> (Request, bool) {
    if let Some(whole) = request.try_clone() {
        return (whole, true);
    }
    let body = request.body_mut().take();
    let head = request.try_clone().expect("only a body can fail to clone");
    *request.body_mut() = body;
    (head, false)
}

/// What `reply` asks for in place of `request`, by RFC 9110, section 15.4.
fn redirected(mut request: Request, is_whole: bool, reply: &Response) -> Option<Request> {
    let drops_body = match reply.status() {
        StatusCode::SEE_OTHER => true,
        StatusCode::MOVED_PERMANENTLY | StatusCode::FOUND => request.method() == Method::POST,
        StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT => false,
        _ => return None,
    };
    let location = str::from_utf8(reply.headers().get(LOCATION)?.as_bytes()).ok()?;
    let url = request.url().join(location).ok()?;
    if url.origin() != request.url().origin() || !(drops_body || is_whole) {
        return None;
    }
    *request.url_mut() = url;
    if drops_body {
        *request.body_mut() = None;
        for name in [CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, TRANSFER_ENCODING] {
            request.headers_mut().remove(name);
        }
        if request.method() != Method::HEAD {
            *request.method_mut() = Method::GET;
        }
    }
    Some(request)
}
