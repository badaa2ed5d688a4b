//! Follows redirects outside the clock's middleware, which then sees every reply.
//!
//! Only within the origin: reqwest adds a client's default headers further in, where no
//! middleware could take the credentials among them off a request to another host.

use http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, LOCATION, TRANSFER_ENCODING};
use http::{Extensions, Method, StatusCode};
use reqwest_middleware::reqwest::{Request, Response};
use reqwest_middleware::{Error, Middleware, Next};

/// As reqwest's default.
const MAX_REDIRECTS: usize = 10;

pub(super) struct FollowRedirects;

#[async_trait::async_trait]
impl Middleware for FollowRedirects {
    async fn handle(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<Response, Error> {
        for _ in 0..MAX_REDIRECTS {
            let (copy, is_whole) = copy_of(&mut request);
            let reply = next.clone().run(request, extensions).await?;
            match redirected(copy, is_whole, &reply) {
                Some(following) => request = following,
                None => return Ok(reply),
            }
        }
        next.run(request, extensions).await
    }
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
