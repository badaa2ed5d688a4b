//! Counts stale reads from a PostgreSQL replica that lags by 30 ms, with and without a gate.
//!
//! `cargo run -p rpc-example --example replica` needs PostgreSQL's server programs. It starts a
//! primary and a streaming replica of its own, in a temporary folder, and removes them again.

mod cluster;
mod service;

use std::fmt;

use logical_clocks::session::Session;
use reqwest_middleware::ClientWithMiddleware;
use tokio::net::TcpListener;
use tower::BoxError;

use crate::cluster::Cluster;
use crate::service::Database;

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let cluster = Cluster::start("30ms")?;
    let database = Database::connect(cluster.primary(), cluster.replica()).await?;
    let ungated = serve(database.routes(false)).await?;
    let gated = serve(database.routes(true)).await?;
    let client = || Session::new().into_reqwest(reqwest::Client::builder().no_proxy());

    let without = write_and_read(&client()?, &ungated, 40).await?;
    println!("without the gate: {without}");
    let with = write_and_read(&client()?, &gated, 40).await?;
    println!("with the gate:    {with}");
    database.pause_replica().await?;
    let paused = write_and_read(&client()?, &gated, 5).await?;
    println!("replica paused:   {paused}");

    if without.stale == 0 || with.stale + paused.stale > 0 || with.from_primary == with.reads {
        return Err(
            "expected stale reads without the gate, and fresh ones from the replica with it".into(),
        );
    }
    Ok(())
}

#[derive(Default)]
struct Tally {
    reads: u32,
    stale: u32,
    from_primary: u32,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { reads, stale, from_primary } = self;
        write!(f, "{stale} of {reads} reads were stale, and {from_primary} went to the primary")
    }
}

/// Reads the balance after each deposit: from the replica, or from the primary if that refuses.
async fn write_and_read(
    client: &ClientWithMiddleware,
    url: &str,
    reads: u32,
) -> Result<Tally, BoxError> {
    let mut tally = Tally { reads, ..Tally::default() };
    for _ in 0..reads {
        let deposit = client.post(format!("{url}/deposit")).send().await?;
        let written = deposit.error_for_status()?.text().await?;

        let mut reply = client.get(format!("{url}/replica/balance")).send().await?;
        if reply.headers().get("logical-clock-fault").is_some_and(|word| word == "behind") {
            tally.from_primary += 1;
            reply = client.get(format!("{url}/primary/balance")).send().await?;
        }
        tally.stale += u32::from(reply.error_for_status()?.text().await? != written);
    }
    Ok(tally)
}

async fn serve(routes: axum::Router) -> Result<String, BoxError> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    tokio::spawn(axum::serve(listener, routes).into_future());
    Ok(url)
}
