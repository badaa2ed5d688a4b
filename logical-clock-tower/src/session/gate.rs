//! The server's side: holds a request until its token is covered, and gives the reply a new one.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use http::header::RETRY_AFTER;
use http::{HeaderMap, HeaderValue, Request, Response, StatusCode};
use tower_layer::Layer;
use tower_service::Service;

use super::token::{self, HEADER, Token};
use super::{Applied, Session};
use crate::Fault;
use crate::status::{self, GrpcCode, Protocol, Refusal, Refuser};

/// Holds each request until this server has [`Applied`] what its session has seen.
///
/// A request with no token passes at once. The handler finds its caller's [`Session`] in the
/// request's extensions. The reply's token is that session, joined with `Applied` as it is when the
/// handler returns. So a handler that has written, or has read from a store that may be ahead of
/// `Applied`, passes that position to [`Session::record`] before it returns. [`Applied::advance`]
/// does the job too, but only if this server can itself read all up to there. **Never advance a
/// replica's `Applied` for a write that was made elsewhere**, which would let every read through.
///
/// A refused request never reaches the handler, and its reply has no token.
///
/// | when | `logical-clock-fault` | HTTP | gRPC |
/// |---|---|---|---|
/// | the wait timed out, or too many wait | `behind` | 503, with `Retry-After: 1` | `UNAVAILABLE` |
/// | the token does not decode | `malformed-session` | 400 | `INVALID_ARGUMENT` |
/// | its header is over 4096 bytes | `oversized-session` | 431 | `RESOURCE_EXHAUSTED` |
///
/// The reply's body must be `Default`, as axum's and tonic's are. A request that waits needs a
/// tokio runtime with its timer on.
#[derive(Clone, Debug)]
pub struct GateLayer {
    applied: Applied,
    timeout: Duration,
    max_waiting: usize,
}

impl GateLayer {
    /// The gate that waits up to `timeout` for `applied`. With a zero timeout it refuses at once.
    pub fn new(applied: Applied, timeout: Duration) -> Self {
        Self { applied, timeout, max_waiting: 10_000 }
    }

    /// The gate of a server that cannot be behind, such as a primary or a gateway. It follows no
    /// log and holds no request, but gives handlers their [`Session`] and replies their token.
    pub fn open() -> Self {
        Self::new(Applied::following([]), Duration::ZERO)
    }

    /// Sets how many requests may wait for the same `Applied`. The default is 10,000.
    ///
    /// When one more comes, the request that asks for the highest position is refused as `behind`,
    /// in the log that most are waiting for. So tokens with far-off positions, which would never be
    /// freed, do not crowd out honest ones.
    #[must_use]
    pub fn with_max_waiting(self, max_waiting: usize) -> Self {
        Self { max_waiting, ..self }
    }

    async fn admit(&self, request: &HeaderMap) -> Result<Token, Refused> {
        let token = token::read(request).map_err(Refused::Token)?;
        if !self.applied.covers(&token) {
            if self.timeout.is_zero() {
                return Err(Refused::Behind);
            }
            // Boxed, so that the requests that need not wait do not pay for a timer's room.
            let reached = self.applied.reach(&token, self.max_waiting);
            let reached = Box::pin(tokio::time::timeout(self.timeout, reached)).await;
            reached.ok().flatten().ok_or(Refused::Behind)?;
        }
        Ok(token)
    }

    /// The reply may have a token already, from an inner gate or from a backend.
    fn give_token(&self, session: &Session, reply: &mut HeaderMap) -> Result<(), Fault> {
        session.receive(reply)?;
        let mut token = session.token();
        self.applied.add_to(&mut token);
        reply.insert(&HEADER.name, token::to_value(&token)?);
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Refused {
    Behind,
    Token(Fault),
}

impl Refused {
    fn reply(self, protocol: &Protocol) -> Refusal {
        use GrpcCode::{InvalidArgument, ResourceExhausted, Unavailable};
        let (verdict, reason) = match self {
            Self::Behind => (
                ("behind", StatusCode::SERVICE_UNAVAILABLE, Unavailable),
                "it has not yet applied all that the session has seen".into(),
            ),
            Self::Token(fault @ Fault::Oversized { .. }) => (
                (
                    "oversized-session",
                    StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
                    ResourceExhausted,
                ),
                describe(fault),
            ),
            Self::Token(fault) => {
                (("malformed-session", StatusCode::BAD_REQUEST, InvalidArgument), describe(fault))
            }
        };
        let mut reply = protocol.refuse(Refuser::Gate, verdict, &reason);
        if let Self::Behind = self {
            reply.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("1"));
        }
        reply
    }
}

fn describe(fault: Fault) -> String {
    match fault {
        Fault::Oversized { size, budget } | Fault::OverBudget { size, budget } => {
            format!("the session's header takes {size} bytes, but the limit is {budget}")
        }
        Fault::Malformed(cause) => format!("the session's token is malformed: {cause}"),
        other => other.to_string(),
    }
}

impl<S> Layer<S> for GateLayer {
    type Service = GateService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        GateService { inner, gate: self.clone() }
    }
}

/// A service wrapped in a [`GateLayer`].
///
/// It is always ready. Only once a request has passed does it wait for a clone of the inner
/// service to be ready, so a request that waits holds no permit of a `ConcurrencyLimit` inside.
#[derive(Clone, Debug)]
pub struct GateService<S> {
    inner: S,
    gate: GateLayer,
}

impl<S, In, Out> Service<Request<In>> for GateService<S>
where
    S: Service<Request<In>, Response = Response<Out>, Future: Send> + Clone + Send + 'static,
    In: Send + 'static,
    Out: Default,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Response<Out>, S::Error>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, mut request: Request<In>) -> Self::Future {
        let Self { mut inner, gate } = self.clone();
        Box::pin(async move {
            let protocol = Protocol::of(request.headers());
            let session = match gate.admit(request.headers()).await {
                Ok(token) => Session::with_token(token),
                Err(refused) => return Ok(refused.reply(&protocol).map(|_| Out::default())),
            };
            request.extensions_mut().insert(session.clone());
            poll_fn(|cx| inner.poll_ready(cx)).await?;
            let (mut head, body) = inner.call(request).await?.into_parts();

            if head.extensions.get::<Refuser>().is_none() {
                status::disown_refusal(&mut head.headers);
            }
            Ok(match gate.give_token(&session, &mut head.headers) {
                Ok(()) => Response::from_parts(head, body),
                Err(fault) => {
                    protocol.withhold(Refuser::Gate, &describe(fault)).map(|_| Out::default())
                }
            })
        })
    }
}
