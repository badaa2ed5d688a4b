use std::net::{Ipv4Addr, SocketAddr};

use axum::Router;
use axum::body::Body;
use http::Request;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use logical_clock_tower::{ClientError, SharedClock};
use tokio::net::TcpListener;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Endpoint};
use vector_clock::VectorClock;

pub const HEADER: &str = "logical-clock-bin";
pub const FAULT: &str = "logical-clock-fault";

pub type Clock = SharedClock<VectorClock>;

pub fn clock(id: u64) -> Clock {
    SharedClock::new(VectorClock::new(id))
}

/// Starts a server that stops with the test's runtime.
pub async fn serve(router: Router) -> SocketAddr {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, router).into_future());
    address
}

/// A port for a gRPC server, and a channel to it.
pub fn listen() -> (TcpIncoming, Channel) {
    let incoming = TcpIncoming::bind((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
    let endpoint = Endpoint::from_shared(format!("http://{}", incoming.local_addr().unwrap()));
    (incoming.with_nodelay(Some(true)), endpoint.unwrap().connect_lazy())
}

/// A client with connections of its own.
pub fn http_client() -> Client<HttpConnector, Body> {
    Client::builder(TokioExecutor::new()).build_http()
}

/// Why the client layer failed a call through reqwest.
pub fn cause(error: reqwest_middleware::Error) -> ClientError {
    let reqwest_middleware::Error::Middleware(error) = error else { panic!("{error}") };
    error.downcast().unwrap()
}

pub fn request(server: SocketAddr, path: &str) -> Request<Body> {
    Request::get(format!("http://{server}{path}")).body(Body::empty()).unwrap()
}
