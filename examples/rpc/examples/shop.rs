//! A stale cache, as three services log it. `docs/clock-log.md` finds its cause.
//!
//! Ann looks at her balance and pays at the same time, and is then shown her old balance. The
//! services run in this one process, so each has a subscriber of its own where a real one would
//! call `init`.

use std::convert::Infallible;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use http::{Request, Response};
use logical_clocks::rpc::{ClientLayer, Clock, Policy, ServerLayer};
use tokio::sync::Notify;
use tower::{BoxError, Layer, ServiceExt, service_fn};
use tracing::instrument::WithSubscriber;
use tracing::{Dispatch, Instrument, Level, info, info_span};

struct Service {
    clock: Clock,
    log: Dispatch,
}

impl Service {
    fn start(folder: &Path, name: &str) -> Result<Self, BoxError> {
        let clock = Clock::start()?;
        let file = File::create(folder.join(name).with_extension("log"))?;
        let log = tracing_subscriber::fmt().with_max_level(Level::DEBUG).with_ansi(false);
        Ok(Self { log: log.with_writer(clock.stamp_lines(file)).into(), clock })
    }

    /// Serves the request `id`, such as `GET /ann`, from a `caller` by running `handler`.
    async fn call<T>(
        &self,
        caller: &Clock,
        id: &str,
        line: &str,
        handler: impl Future<Output = T>,
    ) -> T {
        let mut handler = Some(handler);
        let handler = service_fn(|_: Request<()>| {
            let handler = handler.take().expect("one request");
            async { Ok::<_, Infallible>(Response::new(Some(handler.await))) }
        });
        let server = ServerLayer::new(self.clock.clone()).with_policy(Policy::observe_only());
        let client = ClientLayer::passive(caller.clone()).layer(server.layer(handler));
        let (method, path) = line.split_once(' ').expect("a method and a path");
        let request = Request::builder().method(method).uri(path).body(()).expect("a valid path");
        // The span's field goes on every line, and tells one request from another.
        let call = async { client.oneshot(request).instrument(info_span!("request", %id)).await };
        let reply = call.with_subscriber(self.log.clone()).await;
        reply.expect("no fault fails a call").into_body().expect("the handler ran")
    }
}

struct Shop {
    api: Service,
    cache: Service,
    db: Service,
    row: Mutex<u32>,
    cached: Mutex<Option<u32>>,
    /// Holds up the filling of the cache, as a pause or a busy thread would.
    pause: Notify,
}

impl Shop {
    async fn balance(&self, browser: &Clock, id: &str) {
        let read = async {
            let balance = *self.row.lock().unwrap();
            info!(user = %"ann", balance, "row read");
            balance
        };
        let look_up = async {
            if let Some(balance) = *self.cached.lock().unwrap() {
                info!(user = %"ann", balance, "cache hit");
                return balance;
            }
            let balance = self.db.call(&self.cache.clock, id, "GET /rows/ann", read).await;
            self.pause.notified().await;
            *self.cached.lock().unwrap() = Some(balance);
            info!(user = %"ann", balance, "cache filled");
            balance
        };
        let show = async {
            let balance = self.cache.call(&self.api.clock, id, "GET /keys/ann", look_up).await;
            info!(user = %"ann", balance, "balance shown");
        };
        self.api.call(browser, id, "GET /balance", show).await;
    }

    async fn pay(&self, browser: &Clock, id: &str) {
        let write = async {
            let mut balance = self.row.lock().unwrap();
            *balance -= 50;
            info!(user = %"ann", balance = *balance, "row committed");
        };
        let invalidate = async {
            *self.cached.lock().unwrap() = None;
            info!(user = %"ann", "cache invalidated");
        };
        let pay = async {
            self.db.call(&self.api.clock, id, "PUT /rows/ann", write).await;
            self.cache.call(&self.api.clock, id, "DELETE /keys/ann", invalidate).await;
        };
        self.api.call(browser, id, "POST /pay", pay).await;
    }
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("name a folder for the logs")?);
    fs::create_dir_all(&folder)?;
    let start = |name| Service::start(&folder, name);
    let (api, cache, db) = (start("api")?, start("cache")?, start("db")?);
    let shop = Shop { api, cache, db, row: 100.into(), cached: None.into(), pause: Notify::new() };

    let (phone, laptop) = (Clock::start()?, Clock::start()?);
    tokio::join!(shop.balance(&phone, "look1"), async {
        shop.pay(&laptop, "pay").await;
        shop.pause.notify_one();
    });
    shop.balance(&laptop, "look2").await;
    Ok(())
}
