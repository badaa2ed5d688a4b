//! One call through both RPC layers in one process.

use std::convert::Infallible;
use std::future::ready;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use clock_benches::{Id, Timer, Workload};
use http::{Request, Response};
use logical_clock_tower::{ClientLayer, Clock, Received, ServerLayer, SharedClock};
use tower::{Layer, Service, service_fn};
use vector_clock::{ProcessId, VectorClock, VersionVector};

fn call<S: Service<Request<()>, Response = Response<()>>>(service: &mut S) -> Response<()> {
    call_with(service, Request::new(()))
}

pub fn call_with<S>(service: &mut S, request: Request<()>) -> Response<()>
where
    S: Service<Request<()>, Response = Response<()>>,
{
    let reply = pin!(service.call(request));
    let Poll::Ready(Ok(reply)) = reply.poll(&mut Context::from_waker(Waker::noop())) else {
        panic!("nothing here waits or fails");
    };
    reply
}

fn measure<I: Id + ProcessId + Send + Sync + 'static>(
    timer: &mut impl Timer,
    ids: &'static str,
    size: usize,
) {
    let entries = Workload::dense(size).base;
    let vector: VersionVector<I> =
        entries.iter().map(|&(id, counter)| (I::of(id), counter)).collect();
    let clock = |at: usize| {
        SharedClock::new(VectorClock::with_vector(I::of(entries[at].0), vector.clone()))
    };
    let handler = service_fn(|_| ready(Ok::<_, Infallible>(Response::new(()))));
    let mut client = ClientLayer::new(clock(0)).layer(ServerLayer::new(clock(1)).layer(handler));
    assert!(
        *call(&mut client).extensions().get::<Received<VersionVector<I>>>().unwrap().stamp()
            > vector
    );
    timer.repeat(("call", ids, size), &[()], |()| call(&mut client));
}

/// Eight passive clients have called 100 servers, and now call the first `busy` of them at random.
/// With 20 the ids in the clocks settle, and with 100 they keep changing.
fn measure_fleet(timer: &mut impl Timer, busy: usize) {
    let handler = service_fn(|_| ready(Ok::<_, Infallible>(Response::new(()))));
    let server = |_| ServerLayer::new(Clock::start().unwrap()).layer(handler);
    let servers = Vec::from_iter((0..100).map(server));
    let clients = (0..8).map(|_| ClientLayer::passive(Clock::start().unwrap()));
    let mut links =
        Vec::from_iter(clients.map(|client| {
            Vec::from_iter(servers.iter().map(|server| client.layer(server.clone())))
        }));
    let mut rng = fastrand::Rng::with_seed(1);
    let mut call_one = |among| {
        let reply = call(&mut links[rng.usize(..8)][rng.usize(..among)]);
        assert!(reply.status().is_success());
    };
    (0..2000).for_each(|_| call_one(100));
    timer.repeat(("call", "usual set-up, busy servers of 100", busy), &[()], |()| call_one(busy));
}

pub fn measure_all(timer: &mut impl Timer) {
    [20, 100].into_iter().for_each(|busy| measure_fleet(timer, busy));
    for size in [16, 128] {
        measure::<u64>(timer, "64-bit ids", size);
        measure::<String>(timer, "text ids", size);
        measure::<Arc<str>>(timer, "shared text ids", size);
    }
}
