//! The usual set-up under forged headers and wrong wall clocks, with tonic and with axum.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::routing::get;
use http::{Request, Response};
use hybrid_clock::{HybridVectorClock, WallClock};
use logical_clock_tower::{
    Causality, ClientLayer, Clock, Fault, Policy, Received, ServerLayer, Stamp, Wire,
};
use rpc_example::echo::{EchoClient, EchoServer};
use tonic::transport::{Channel, Server};
use tower::util::BoxCloneSyncService;
use tower::{BoxError, Layer, Service, ServiceExt, layer::layer_fn, service_fn};
use vector_clock::VersionVector;

use crate::support::{FAULT, HEADER, http_client, listen, request, serve};

const NOON: u64 = 1_769_860_800_000;
const YEAR: i64 = 365 * 86_400_000;

/// The true time, which a test moves, and how far this machine is off.
#[derive(Clone)]
struct Wall(Arc<AtomicU64>, i64);

impl WallClock for Wall {
    fn millis(&self) -> u64 {
        self.0.load(Relaxed).saturating_add_signed(self.1)
    }
}

type Inner = HybridVectorClock<u64, Wall>;

#[derive(Clone)]
enum Address {
    Tonic(Channel),
    Axum(std::net::SocketAddr),
}

#[derive(Clone)]
struct Node {
    address: Address,
    handled: Arc<Mutex<Vec<Received<Stamp>>>>,
}

impl Node {
    /// Calls through a client layer, and returns what the handler got, or the server's fault.
    async fn call(&self, layer: &ClientLayer<Inner>) -> Result<Received<Stamp>, BoxError> {
        match self.address.clone() {
            Address::Tonic(channel) => _ = EchoClient::new(layer.layer(channel)).echo(0).await?,
            Address::Axum(address) => {
                let reply = layer.layer(http_client()).oneshot(request(address, "/")).await?;
                reply.headers().get(FAULT).map_or(Ok(()), |word| Err(format!("{word:?}")))?;
            }
        }
        Ok(self.handled.lock().unwrap().last().unwrap().clone())
    }

    /// Sends a header of these entries, and says whether the handler ran.
    async fn forge(&self, entries: impl IntoIterator<Item = (u64, u64)>) -> bool {
        use base64::Engine;
        // A bounded vector is a version vector under another tag, with a floor and a flag.
        let bytes = [&[0x1A], &VersionVector::from_iter(entries).to_bytes()[1..], &[0, 0]].concat();
        let value: http::HeaderValue =
            base64::prelude::BASE64_STANDARD.encode(bytes).parse().unwrap();
        let before = self.handled.lock().unwrap().len();
        match self.address.clone() {
            Address::Tonic(channel) => {
                let forged = channel.map_request(|mut request: Request<_>| {
                    request.headers_mut().insert(HEADER, value.clone());
                    request
                });
                _ = EchoClient::new(forged).echo(0).await;
            }
            Address::Axum(address) => {
                let mut forged = request(address, "/");
                forged.headers_mut().insert(HEADER, value);
                http_client().request(forged).await.unwrap();
            }
        }
        self.handled.lock().unwrap().len() > before
    }
}

struct Fleet {
    tonic: bool,
    now: Arc<AtomicU64>,
}

type Backend = Option<(Node, ClientLayer<Inner>)>;

impl Fleet {
    fn of_each_kind() -> [Self; 2] {
        [true, false].map(|tonic| Self { tonic, now: Arc::new(AtomicU64::new(NOON)) })
    }

    fn clock(&self, error: i64) -> Clock<Wall> {
        Clock::start_with_wall_clock(Wall(Arc::clone(&self.now), error)).unwrap()
    }

    fn client(&self) -> ClientLayer<Inner> {
        ClientLayer::passive(self.clock(0))
    }

    /// The hybrid time so many milliseconds from now.
    fn time_in(&self, millis: u64) -> u64 {
        (self.now.load(Relaxed) + millis) << 16
    }

    fn wait(&self, millis: u64) {
        self.now.fetch_add(millis, Relaxed);
    }

    /// A server whose handler calls `backend`, and panics if that fails.
    async fn server(&self, layer: ServerLayer<Inner>, backend: Backend) -> Node {
        let handled = Arc::<Mutex<Vec<_>>>::default();
        let shared = (Arc::clone(&handled), backend);
        let address = if self.tonic {
            let (incoming, channel) = listen();
            let handler = layer_fn(move |inner| handle(inner, shared.clone()));
            let server =
                Server::builder().layer((layer, handler)).add_service(EchoServer::default());
            tokio::spawn(server.serve_with_incoming(incoming));
            Address::Tonic(channel)
        } else {
            let handler = layer_fn(move |inner| handle(inner, shared.clone()));
            Address::Axum(serve(Router::new().route("/", get("")).layer((layer, handler))).await)
        };
        Node { address, handled }
    }

    async fn plain_server(&self, clock: Clock<Wall>) -> Node {
        self.server(ServerLayer::new(clock), None).await
    }

    /// Whether a new client's call to `first` is proven to precede its call to `second`.
    async fn proves(&self, first: &Node, second: &Node) -> bool {
        self.wait(1);
        let client = self.client();
        let (a, b) = (first.call(&client).await.unwrap(), second.call(&client).await.unwrap());
        assert!(a.stamp().compare(b.stamp()).allows(Causality::Before));
        a.stamp().compare(b.stamp()) == Causality::Before
    }
}

fn handle<S, In: Send + 'static, Out>(
    inner: S,
    shared: (Arc<Mutex<Vec<Received<Stamp>>>>, Backend),
) -> BoxCloneSyncService<Request<In>, Response<Out>, S::Error>
where
    S: Service<Request<In>, Response = Response<Out>, Future: Send> + Clone + Send + Sync + 'static,
{
    BoxCloneSyncService::new(service_fn(move |request: Request<In>| {
        let (inner, (handled, backend)) = (inner.clone(), shared.clone());
        async move {
            handled.lock().unwrap().push(request.extensions().get().cloned().unwrap());
            if let Some((backend, layer)) = backend {
                backend.call(&layer).await.unwrap();
            }
            inner.oneshot(request).await
        }
    }))
}

#[tokio::test]
async fn a_wild_time_is_refused_or_passes() {
    for fleet in Fleet::of_each_kind() {
        let (login, clock) = (fleet.plain_server(fleet.clock(0)).await, fleet.clock(0));
        let shop = fleet.plain_server(clock.clone()).await;
        for id in [1, *clock.snapshot().id()] {
            for time in [fleet.time_in(60_001), 1 << 63, u64::MAX] {
                assert!(!shop.forge([(id, time)]).await);
            }
        }
        // The first is in 1970, and once locked out every new client of a bounded vector.
        for time in [1 << 48, fleet.time_in(60_000)] {
            assert!(shop.forge([(1, time)]).await);
            assert!(fleet.proves(&login, &shop).await && fleet.proves(&shop, &login).await);
        }
        fleet.wait(60_000);
        assert_eq!(shop.call(&fleet.client()).await.unwrap().stamp().time(), fleet.time_in(0));
    }
}

#[tokio::test]
async fn a_false_entry_for_a_backend_costs_it_only_its_id() {
    for fleet in Fleet::of_each_kind() {
        let (front_clock, back_clock) = (fleet.clock(0), fleet.clock(0));
        let back = fleet.plain_server(back_clock.clone()).await;
        let link = (back.clone(), ClientLayer::passive(front_clock.clone()));
        let front = fleet.server(ServerLayer::new(front_clock.clone()), Some(link)).await;
        for victim in [&back_clock, &front_clock, &back_clock] {
            let earlier = back.call(&fleet.client()).await.unwrap();
            let id = *victim.snapshot().id();
            assert!(front.forge([(id, fleet.time_in(59_000))]).await);
            assert_ne!(*victim.snapshot().id(), id);

            assert!(fleet.proves(&front, &back).await);
            let later = back.call(&fleet.client()).await.unwrap();
            assert_eq!(earlier.stamp().compare(later.stamp()), Causality::Before);
        }
    }
}

#[tokio::test]
async fn invented_ids_cost_proofs_only_for_the_allowance() {
    for fleet in Fleet::of_each_kind() {
        let login = fleet.plain_server(fleet.clock(0)).await;
        let sizes = Policy::new().inspect_size(|size, _| assert!(size < 1500));
        let shop = fleet.server(ServerLayer::new(fleet.clock(0)).with_policy(sizes), None).await;
        let mut rng = fastrand::Rng::with_seed(1);
        // First the widest times that there are, and then enough late ones to push all else out.
        assert!(shop.forge((0..60).map(|at| (rng.u64(..), 1 + at * fleet.time_in(0) / 60))).await);
        assert!(shop.forge((0..300).map(|_| (rng.u64(..), fleet.time_in(60_000)))).await);

        assert!(!fleet.proves(&login, &shop).await);
        fleet.wait(60_000);
        assert!(fleet.proves(&login, &shop).await);
    }
}

#[tokio::test]
async fn what_a_wary_front_lets_in_is_not_refused_behind_it() {
    for fleet in Fleet::of_each_kind() {
        let (clock, back) = (fleet.clock(0), fleet.plain_server(fleet.clock(-50_000)).await);
        let link = (back.clone(), ClientLayer::passive(clock.clone()));
        let wary = ServerLayer::new(clock.clone().with_max_drift(Duration::from_secs(5)));
        let front = fleet.server(wary, Some(link)).await;
        assert!(front.forge([(1, fleet.time_in(5_000))]).await);
        // It does not count from the time that was just let in.
        assert!(!front.forge([(1, fleet.time_in(5_001))]).await);
        assert!(fleet.proves(&front, &back).await);

        // Its own backends may still be further ahead.
        let fast = fleet.plain_server(fleet.clock(9_000)).await;
        fast.call(&ClientLayer::passive(clock.clone())).await.unwrap();
        assert_eq!(clock.snapshot().ahead_of_wall(), Duration::from_secs(9));
    }
}

#[tokio::test]
async fn a_front_that_ignores_its_callers_takes_nothing_from_them() {
    for fleet in Fleet::of_each_kind() {
        let (clock, back) = (fleet.clock(0), fleet.plain_server(fleet.clock(0)).await);
        let policy = Policy::new().ignore_incoming().inspect(|fault, _| panic!("{fault}"));
        let link = (back.clone(), ClientLayer::passive(clock.clone()));
        let front =
            fleet.server(ServerLayer::new(clock.clone()).with_policy(policy), Some(link)).await;
        let id = *clock.snapshot().id();
        for entry in [(1, u64::MAX), (1, fleet.time_in(1_000)), (id, fleet.time_in(1_000))] {
            assert!(front.forge([entry]).await);
        }
        let received = front.call(&fleet.client()).await.unwrap();
        assert_eq!(received.fault(), Some(Fault::Ignored));
        assert_eq!((received.stamp().iter().len(), received.stamp().time() >> 16), (2, NOON));
        assert!(fleet.proves(&front, &back).await);
    }
}

#[tokio::test]
async fn a_client_with_a_wrong_wall_clock_has_a_setting() {
    for fleet in Fleet::of_each_kind() {
        let login = fleet.plain_server(fleet.clock(0)).await;
        let shop = fleet.plain_server(fleet.clock(0)).await;
        assert!(login.call(&ClientLayer::passive(fleet.clock(-YEAR))).await.is_err());
        assert!(login.call(&ClientLayer::new(fleet.clock(YEAR))).await.is_err());

        let trusting = |error| fleet.clock(error).with_max_drift(Duration::MAX);
        for phone in [
            ClientLayer::passive(trusting(-YEAR)),
            ClientLayer::passive(trusting(YEAR)),
            ClientLayer::new(trusting(i64::MIN)),
        ] {
            let (first, second) =
                (login.call(&phone).await.unwrap(), shop.call(&phone).await.unwrap());
            assert_eq!(first.stamp().compare(second.stamp()), Causality::Before);
        }
    }
}
