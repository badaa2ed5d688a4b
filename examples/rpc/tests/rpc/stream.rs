//! A bidirectional gRPC stream with each message stamped.

use logical_clock_tower::{ClientLayer, ServerLayer, Stamper};
use rpc_example::chat::{ChatClient, ChatServer, Note};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;
use tonic::transport::Server;
use tower::Layer;

use crate::support::{FAULT, clock, listen};

#[tokio::test]
async fn each_message_follows_the_one_before_and_a_late_error_is_no_refusal() {
    let (theirs, (incoming, channel)) = (clock(2), listen());
    let stamper = Stamper::new(theirs.clone());
    let answer = move |mut note: Note| {
        stamper.receive(&note.clock).map_err(|fault| {
            // As a backend's refusal looks when a gateway passes it on.
            let mut status = Status::invalid_argument(fault.to_string());
            status.metadata_mut().insert(FAULT, "missing".parse().unwrap());
            status
        })?;
        stamper.send(&mut note.clock).unwrap();
        Ok(note)
    };
    let layer = ServerLayer::new(theirs).for_any_body();
    let server = Server::builder().layer(layer).add_service(ChatServer(answer));
    tokio::spawn(server.serve_with_incoming(incoming));

    let (ours, (outbox, notes)) = (clock(1), mpsc::channel(1));
    let mut client = ChatClient::new(ClientLayer::new(ours.clone()).layer(channel));
    let mut inbox = client.chat(ReceiverStream::new(notes)).await.unwrap().into_inner();
    let stamper = Stamper::new(ours);
    // The heads of the request and the reply were round 1.
    for round in 2..=20 {
        let mut note = Note::default();
        stamper.send(&mut note.clock).unwrap();
        outbox.send(note).await.unwrap();
        let received = stamper.receive(&inbox.message().await.unwrap().unwrap().clock).unwrap();
        assert_eq!(received.stamp(), &[(1, 2 * round), (2, 2 * round)].into());
    }

    outbox.send(Note::default()).await.unwrap();
    let status = inbox.message().await.unwrap_err();
    assert_eq!(status.message(), "passed on from an inner call: the clock header is missing");
    assert_eq!(status.metadata().get(FAULT), None);
}
