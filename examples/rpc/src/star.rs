//! One server and its clients, each a process with its own clock and TCP connection.

use std::net::Ipv4Addr;
use std::sync::mpsc;

use bloom_clock::BloomParams;
use logical_clock_tower::{ClientLayer, ServerLayer, SharedClock};
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Endpoint, Server};
use tower::{BoxError, Layer};

use crate::echo::{EchoClient, EchoServer};
use crate::paired::{PairedClock, PairedStamp};

/// The server's id. The clients count from 1.
pub const SERVER: u64 = 0;

/// Has each of `n` clients make `n` calls in turn, and returns the stamps of all
/// 4n² events in the order in which they happened.
///
/// # Errors
/// If there is no free port on loopback, or a call fails.
pub async fn run(n: u64, params: BloomParams) -> Result<Vec<PairedStamp>, BoxError> {
    let (log, events) = mpsc::channel();
    let logged_clock = |id| {
        let log = log.clone();
        // Sending fails only once the run has been given up.
        SharedClock::with_hook(PairedClock::new(id, params), move |stamp| {
            drop(log.send(stamp.clone()))
        })
    };

    let incoming = TcpIncoming::bind((Ipv4Addr::LOCALHOST, 0).into())?.with_nodelay(Some(true));
    let endpoint = Endpoint::from_shared(format!("http://{}", incoming.local_addr()?))?;
    let (stop, stopped) = oneshot::channel::<()>();
    let server = Server::builder()
        .layer(ServerLayer::new(logged_clock(SERVER)))
        .add_service(EchoServer::default())
        .serve_with_incoming_shutdown(incoming, async { drop(stopped.await) });
    let server = tokio::spawn(server);

    let clients: JoinSet<_> =
        (1..=n).map(|id| client(endpoint.clone(), logged_clock(id), n)).collect();
    let outcomes = clients.join_all().await;
    drop(stop);
    server.await??;
    outcomes.into_iter().collect::<Result<(), _>>()?;
    Ok(events.try_iter().collect())
}

async fn client(
    server: Endpoint,
    clock: SharedClock<PairedClock>,
    calls: u64,
) -> Result<(), BoxError> {
    let mut client = EchoClient::new(ClientLayer::new(clock).layer(server.connect().await?));
    for number in 0..calls {
        client.echo(number).await?;
    }
    Ok(())
}
