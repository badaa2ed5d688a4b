//! Three services that each write a log, for the walk in `docs/clock-log.md`.
//!
//! Ann signs in and then pays, while Bob's mail is sent. The services run in this one process, so
//! each has a subscriber of its own where a real one would call `tracing_subscriber::fmt::init`.

use std::convert::Infallible;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use http::{Request, Response};
use logical_clock_tower::{ClientLayer, Clock, ServerLayer};
use tower::{BoxError, Layer, ServiceExt, service_fn};
use tracing::instrument::WithSubscriber;
use tracing::{Dispatch, Instrument, Level, info, info_span};

struct Server {
    clock: Clock,
    log: Dispatch,
}

impl Server {
    fn start(folder: &Path, name: &str) -> Result<Self, BoxError> {
        let file = File::create(folder.join(name).with_extension("log"))?;
        let log = tracing_subscriber::fmt().with_max_level(Level::DEBUG).with_ansi(false);
        Ok(Self { clock: Clock::start()?, log: log.with_writer(file).into() })
    }

    /// A call from the passive client whose clock is `caller`.
    async fn post(&self, caller: &Clock, user: &str, path: &str) -> Result<(), BoxError> {
        let handler = service_fn(|_: Request<()>| async {
            info!("done");
            Ok::<_, Infallible>(Response::new(()))
        });
        let server = ServerLayer::new(self.clock.clone()).layer(handler);
        let client = ClientLayer::passive(caller.clone()).layer(server);
        let request = Request::post(path).body(())?;
        // The span's fields go on the layer's lines, and tell one call from another.
        let call = async { client.oneshot(request).instrument(info_span!("call", %user)).await };
        call.with_subscriber(self.log.clone()).await?;
        Ok(())
    }
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("name a folder for the logs")?);
    fs::create_dir_all(&folder)?;
    let start = |name| Server::start(&folder, name);
    let (login, shop, mail) = (start("login")?, start("shop")?, start("mail")?);

    let (ann, bob) = (Clock::start()?, Clock::start()?);
    login.post(&ann, "ann", "/login").await?;
    mail.post(&bob, "bob", "/send").await?;
    shop.post(&ann, "ann", "/pay").await
}
