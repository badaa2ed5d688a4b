//! The layers as tonic's own client and server see them, over TCP.

use std::error::Error;
use std::net::Ipv4Addr;

use logical_clock_tower::{
    ClientError, ClientLayer, ClientService, Fault, Policy, Received, ServerLayer, SharedClock,
    Wire,
};
use rpc_example::echo::{EchoClient, EchoServer};
use tonic::metadata::MetadataValue;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Channel, Endpoint, Server};
use tonic::{Code, Request, Response, Status};
use tower::{Layer, ServiceExt};
use vector_clock::{VectorClock, VersionVector};

use crate::support::{Clock, clock, listen};

/// Answers with what the request's stamp holds for the process asked about, which must be known.
fn counter_of(request: Request<u64>) -> Result<Response<u64>, Status> {
    let received = request.extensions().get::<Received<VersionVector>>().unwrap();
    match received.stamp().get(request.get_ref()) {
        0 => Err(Status::not_found("no such process")),
        counter => Ok(Response::new(counter)),
    }
}

/// A channel to a server that stops with the test's runtime.
fn serve(clock: Clock) -> Channel {
    let (incoming, channel) = listen();
    let router =
        Server::builder().layer(ServerLayer::new(clock)).add_service(EchoServer(counter_of));
    tokio::spawn(router.serve_with_incoming(incoming));
    channel
}

fn client(clock: Clock, channel: Channel) -> EchoClient<ClientService<Channel, VectorClock>> {
    EchoClient::new(ClientLayer::new(clock).layer(channel))
}

#[tokio::test]
async fn a_reply_and_an_error_status_both_carry_the_clock() {
    let ours = clock(1);
    let mut client = client(ours.clone(), serve(clock(2)));

    let reply = client.echo(1).await.unwrap();
    let received = reply.extensions().get::<Received<VersionVector>>().unwrap();
    assert_eq!((*reply.get_ref(), received.stamp()), (1, &[(1, 2), (2, 2)].into()));

    assert_eq!(client.echo(9).await.unwrap_err().code(), Code::NotFound);
    assert_eq!(ours.snapshot().vector(), &[(1, 4), (2, 4)].into());
}

#[tokio::test]
async fn the_header_is_plain_binary_metadata() {
    let by_hand = |mut request: Request<()>| {
        for vector in [VersionVector::<u64>::from([(7, 300)]), [(8, 1)].into()] {
            let value = MetadataValue::from_bytes(&vector.to_bytes());
            request.metadata_mut().append_bin("logical-clock-bin", value);
        }
        Ok(request)
    };
    let channel = InterceptedService::new(serve(clock(2)), by_hand);
    let channel = channel.map_response(|reply| reply.map(tonic::body::Body::new));
    let reply = EchoClient::new(channel).echo(7).await.unwrap();
    let bytes = reply.metadata().get_bin("logical-clock-bin").unwrap().to_bytes().unwrap();
    assert_eq!(<VersionVector>::from_bytes(&bytes), Ok([(2, 2), (7, 300), (8, 1)].into()));
}

#[tokio::test]
async fn a_caller_reads_why_the_server_refused() {
    let theirs = clock(2).with_max_lead(10);
    let channel = serve(theirs.clone());

    let status = EchoClient::new(channel.clone()).echo(1).await.unwrap_err();
    assert_eq!(status.code(), Code::InvalidArgument);
    assert_eq!(status.message(), "the server refused the request: the clock header is missing");

    for (seen, code, word) in [
        ((3, 11), Code::OutOfRange, "too-far-ahead"),
        ((2, 1), Code::FailedPrecondition, "stale-state"),
    ] {
        let ours = SharedClock::new(VectorClock::with_vector(1, [seen].into()));
        let status = client(ours, channel.clone()).echo(1).await.unwrap_err();
        assert_eq!(status.code(), code);
        assert_eq!(status.metadata().get("logical-clock-fault").unwrap(), word);
    }
    assert_eq!(theirs.snapshot(), VectorClock::new(2));
}

#[tokio::test]
async fn a_caller_reads_why_its_own_layer_refused() {
    let cause = |status: Status| status.source().unwrap().downcast_ref::<ClientError>().copied();
    let channel = serve(clock(2));

    let status = client(clock(1).with_max_lead(1), channel.clone()).echo(1).await.unwrap_err();
    let too_far = Fault::TooFarAhead { lead: 2, max_lead: 1 };
    assert_eq!(
        (status.code(), cause(status)),
        (Code::Unknown, Some(ClientError::ReplyRefused(too_far)))
    );

    let no_room = ClientLayer::new(clock(3)).with_policy(Policy::new().with_budget(0));
    let status = EchoClient::new(no_room.layer(channel)).echo(3).await.unwrap_err();
    assert!(matches!(cause(status), Some(ClientError::NotSent(Fault::OverBudget { .. }))));
}

#[tokio::test]
async fn a_failure_to_connect_keeps_its_code() {
    // Bound, so that the port is ours, but not listening.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
    let nobody = Endpoint::from_shared(format!("http://{}", socket.local_addr().unwrap())).unwrap();
    let status = client(clock(1), nobody.connect_lazy()).echo(1).await.unwrap_err();
    assert_eq!(status.code(), Code::Unavailable);
}
