//! One call through both RPC layers in one process.

use std::convert::Infallible;
use std::future::ready;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use clock_benches::{Id, Timer, Workload};
use http::{Request, Response};
use logical_clock_tower::{ClientLayer, Received, ServerLayer, SharedClock};
use tower::{Layer, Service, service_fn};
use vector_clock::{ProcessId, VectorClock, VersionVector};

fn call<S: Service<Request<()>, Response = Response<()>>>(service: &mut S) -> Response<()> {
    let reply = pin!(service.call(Request::new(())));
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

pub fn measure_all(timer: &mut impl Timer) {
    for size in [16, 128] {
        measure::<u64>(timer, "64-bit ids", size);
        measure::<String>(timer, "text ids", size);
        measure::<Arc<str>>(timer, "shared text ids", size);
    }
}
