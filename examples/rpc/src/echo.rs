//! A gRPC service with one method. It is written out in the shape that `tonic-prost-build`
//! generates, so that building needs no `protoc`, and it knows nothing of clocks.
//!
//! ```proto
//! package star;
//! service Echo {
//!   rpc Echo(google.protobuf.UInt64Value) returns (google.protobuf.UInt64Value);
//! }
//! ```

use std::convert::Infallible;
use std::future::ready;
use std::task::{Context, Poll};

use http::uri::PathAndQuery;
use tonic::body::Body;
use tonic::client::GrpcService;
use tonic::codegen::BoxFuture;
use tonic::server::NamedService;
use tonic::{Request, Response, Status, client, server};
use tonic_prost::ProstCodec;
use tower::{BoxError, Service, service_fn};

const PATH: &str = "/star.Echo/Echo";

/// The service, around the handler of its method.
#[derive(Clone, Copy, Debug)]
pub struct EchoServer(pub fn(Request<u64>) -> Result<Response<u64>, Status>);

impl Default for EchoServer {
    /// Answers each number with itself.
    fn default() -> Self {
        Self(|request| Ok(Response::new(request.into_inner())))
    }
}

impl NamedService for EchoServer {
    const NAME: &'static str = "star.Echo";
}

impl Service<http::Request<Body>> for EchoServer {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let Self(handler) = *self;
        Box::pin(async move {
            if request.uri().path() != PATH {
                return Ok(Status::unimplemented("no such method").into_http());
            }
            let method = service_fn(move |request| ready(handler(request)));
            Ok(server::Grpc::new(ProstCodec::default()).unary(method, request).await)
        })
    }
}

/// A client of the service, over a `Channel` or any layers around one.
#[derive(Clone, Debug)]
pub struct EchoClient<T>(client::Grpc<T>);

impl<T: GrpcService<Body, ResponseBody = Body>> EchoClient<T> {
    /// The client that calls through `channel`.
    pub fn new(channel: T) -> Self {
        Self(client::Grpc::new(channel))
    }

    /// Calls the method.
    ///
    /// # Errors
    /// The server's status, or one made from the channel's error.
    pub async fn echo(&mut self, number: u64) -> Result<Response<u64>, Status> {
        until_ready(&mut self.0).await?;
        let path = PathAndQuery::from_static(PATH);
        self.0.unary(Request::new(number), path, ProstCodec::default()).await
    }
}

pub(crate) async fn until_ready(
    client: &mut client::Grpc<impl GrpcService<Body>>,
) -> Result<(), Status> {
    client.ready().await.map_err(|error| Status::from_error(Into::<BoxError>::into(error)))
}
