//! A gRPC service with one bidirectional stream, written out like [`echo`](crate::echo).
//!
//! ```proto
//! package star;
//! message Note {
//!   string text = 1;
//!   bytes clock = 2;
//! }
//! service Chat {
//!   rpc Chat(stream Note) returns (stream Note);
//! }
//! ```

use std::convert::Infallible;
use std::future::ready;
use std::task::{Context, Poll};

use http::uri::PathAndQuery;
use tonic::body::Body;
use tonic::client::GrpcService;
use tonic::codegen::tokio_stream::{Stream, StreamExt};
use tonic::codegen::{BoxFuture, BoxStream};
use tonic::server::NamedService;
use tonic::{Request, Response, Status, Streaming, client, server};
use tonic_prost::ProstCodec;
use tower::{Service, service_fn};

use crate::echo::until_ready;

/// A message of the stream.
#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Note {
    /// What the application has to say.
    #[prost(string, tag = "1")]
    pub text: String,
    /// The sender's piggyback.
    #[prost(bytes = "vec", tag = "2")]
    pub clock: Vec<u8>,
}

/// The service, around a handler that answers each note with one of its own.
#[derive(Clone, Debug)]
pub struct ChatServer<F>(pub F);

impl<F> NamedService for ChatServer<F> {
    const NAME: &'static str = "star.Chat";
}

impl<F> Service<http::Request<Body>> for ChatServer<F>
where
    F: Fn(Note) -> Result<Note, Status> + Clone + Send + 'static,
{
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let answer = self.0.clone();
        let method = service_fn(move |request: Request<Streaming<Note>>| {
            let answer = answer.clone();
            let notes: BoxStream<Note> =
                Box::pin(request.into_inner().map(move |note| answer(note?)));
            ready(Ok(Response::new(notes)))
        });
        Box::pin(async {
            Ok(server::Grpc::new(ProstCodec::default()).streaming(method, request).await)
        })
    }
}

/// A client of the service, over a `Channel` or any layers around one.
#[derive(Clone, Debug)]
pub struct ChatClient<T>(client::Grpc<T>);

impl<T: GrpcService<Body, ResponseBody = Body>> ChatClient<T> {
    /// The client that calls through `channel`.
    pub fn new(channel: T) -> Self {
        Self(client::Grpc::new(channel))
    }

    /// Opens the stream.
    ///
    /// # Errors
    /// The server's status, or one made from the channel's error.
    pub async fn chat(
        &mut self,
        notes: impl Stream<Item = Note> + Send + 'static,
    ) -> Result<Response<Streaming<Note>>, Status> {
        until_ready(&mut self.0).await?;
        let path = PathAndQuery::from_static("/star.Chat/Chat");
        self.0.streaming(Request::new(notes), path, ProstCodec::default()).await
    }
}
