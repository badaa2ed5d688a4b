use std::pin::Pin;
use std::task::{Context, Poll};

use http::header::CONTENT_TYPE;
use http::{HeaderValue, Response};
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;

use crate::status::{self, Refusal};

pin_project! {
    /// The body of an [`AnyBodyService`](crate::AnyBodyService)'s reply: the handler's own, or
    /// the reason for a refusal. The default is empty.
    ///
    /// Needs the feature `http-body`.
    #[derive(Debug)]
    pub struct ReplyBody<B> {
        #[pin]
        handled: Option<B>,
        reason: Option<String>,
    }
}

impl<B> ReplyBody<B> {
    pub(super) fn handled(reply: Response<B>) -> Response<Self> {
        reply.map(|body| Self { handled: Some(body), reason: None })
    }

    pub(super) fn refusal(mut refusal: Refusal) -> Response<Self> {
        if refusal.body().is_some() {
            let text = HeaderValue::from_static("text/plain; charset=utf-8");
            refusal.headers_mut().insert(CONTENT_TYPE, text);
        }
        refusal.map(|reason| Self { handled: None, reason })
    }
}

impl<B> Default for ReplyBody<B> {
    fn default() -> Self {
        Self { handled: None, reason: None }
    }
}

impl<B: Body<Data: From<String>>> Body for ReplyBody<B> {
    type Data = B::Data;
    type Error = B::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<B::Data>, B::Error>>> {
        let this = self.project();
        let Some(body) = this.handled.as_pin_mut() else {
            return Poll::Ready(this.reason.take().map(|reason| Ok(Frame::data(reason.into()))));
        };
        body.poll_frame(cx).map_ok(|mut frame| {
            // A gRPC stream that fails half way passes its error on here.
            if let Some(trailers) = frame.trailers_mut() {
                status::disown_refusal(trailers);
            }
            frame
        })
    }

    fn is_end_stream(&self) -> bool {
        self.handled.as_ref().map_or(self.reason.is_none(), B::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        match &self.handled {
            Some(body) => body.size_hint(),
            None => SizeHint::with_exact(self.reason.as_ref().map_or(0, String::len) as u64),
        }
    }
}
