//! One clock under many threads, and under panics.

use std::collections::HashSet;
use std::convert::Infallible;
use std::future::ready;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::thread;

use dependency_tracking::DirectClock;
use futures_util::FutureExt;
use http::{Request, Response};
use logical_clock_tower::{
    ClientLayer, LogicalClock, Policy, Received, Sent, ServerLayer, SharedClock, Wire,
};
use tower::{Layer, Service, ServiceExt, service_fn};
use vector_clock::{LamportClock, VectorClock};

use crate::support::{Clock, Process, bloom, bounded, vector};

const THREADS: usize = 4;
const ROUNDS: usize = 500;

/// An event's stamp, and the piggyback that it sent.
type Event<C> = (<C as LogicalClock>::Stamp, Option<Vec<u8>>);

/// A tick, a message by hand and a call to itself: six events.
fn round<C: Clock>(clock: &SharedClock<C>) -> Vec<Event<C>> {
    let on_wire =
        |headers: &_| Some(Policy::new().read::<C::Piggyback>(headers).unwrap()[0].to_bytes());
    let (sent, piggyback) = clock.send().unwrap();
    let mut events = vec![(clock.tick().unwrap(), None), (sent, Some(piggyback.to_bytes()))];

    let handler = service_fn(|mut request: Request<()>| {
        let sent: Sent<C::Stamp> = request.extensions_mut().remove().unwrap();
        let received: Received<C::Stamp> = request.extensions_mut().remove().unwrap();
        events.extend([
            (sent.into_stamp(), on_wire(request.headers())),
            (received.into_stamp(), None),
        ]);
        ready(Ok::<_, Infallible>(Response::new(None)))
    });
    // The client puts its own `Sent` in the reply, so the server's travels as the body.
    let server = ServerLayer::new(clock.clone()).layer(handler).map_response(|mut reply| {
        *reply.body_mut() = reply.extensions_mut().remove::<Sent<C::Stamp>>();
        reply
    });
    let call = ClientLayer::new(clock.clone()).layer(server).oneshot(Request::new(()));
    let (mut head, sent) = call.now_or_never().unwrap().unwrap().into_parts();
    let received: Received<C::Stamp> = head.extensions.remove().unwrap();
    events.extend([
        (sent.unwrap().into_stamp(), on_wire(&head.headers)),
        (received.into_stamp(), None),
    ]);
    events
}

fn stamps_as_one_thread_would<C: Clock>(new_clock: fn(u64) -> C) {
    let (process, start) = (Process::new(new_clock(1)), Barrier::new(THREADS));
    let clock = &process.clock;
    let events: Vec<Event<C>> = thread::scope(|scope| {
        let work = || {
            start.wait();
            (0..ROUNDS).flat_map(|_| round(clock)).collect::<Vec<_>>()
        };
        [(); THREADS]
            .map(|()| scope.spawn(work))
            .into_iter()
            .flat_map(|t| t.join().unwrap())
            .collect()
    });

    // A process learns nothing from itself, so the oracle is a bare clock that only ticks.
    let mut oracle = new_clock(1);
    let expected: Vec<_> = (0..THREADS * ROUNDS * 6)
        .map(|_| (oracle.tick().unwrap().clone(), oracle.piggyback().unwrap().to_bytes()))
        .collect();
    assert!(process.hooked().iter().eq(expected.iter().map(|(stamp, _)| stamp)));

    let stamps: HashSet<_> = events.iter().map(|(stamp, _)| stamp.to_bytes()).collect();
    assert_eq!(stamps, expected.iter().map(|(stamp, _)| stamp.to_bytes()).collect());
    let pairs: HashSet<_> =
        expected.into_iter().map(|(stamp, wire)| (stamp.to_bytes(), wire)).collect();
    for (stamp, wire) in events {
        let whole = wire.is_none_or(|wire| pairs.contains(&(stamp.to_bytes(), wire)));
        assert!(whole, "another event came between {stamp:?} and its piggyback");
    }
}

#[test]
fn no_stamp_is_given_out_twice_or_parted_from_its_piggyback() {
    stamps_as_one_thread_would::<LamportClock>(LamportClock::new);
    stamps_as_one_thread_would(vector);
    stamps_as_one_thread_would(bloom);
    stamps_as_one_thread_would::<DirectClock>(DirectClock::new);
    stamps_as_one_thread_would(bounded);
}

#[test]
fn a_panicking_hook_leaves_its_event_recorded_and_the_clock_usable() {
    let clock = SharedClock::with_hook(vector(1), |stamp| assert!(stamp.get(&1) % 2 == 0));
    assert!(catch_unwind(|| clock.receive(&[(2, 7)].into())).is_err());
    assert_eq!(clock.tick(), Ok([(1, 2), (2, 7)].into()));
    assert!(catch_unwind(|| clock.send()).is_err());
    assert_eq!(clock.send().unwrap().0, [(1, 4), (2, 7)].into());
}

#[test]
fn a_panicking_update_changes_nothing() {
    let clock = SharedClock::new(vector(1));
    let half_done = |clock: &mut VectorClock| {
        clock.recover(&[(1, 9)].into());
        panic!("interrupted");
    };
    assert!(catch_unwind(AssertUnwindSafe(|| clock.update(half_done))).is_err());
    assert_eq!(clock.tick(), Ok([(1, 1)].into()));
}

#[test]
fn a_call_in_flight_can_move_between_threads_and_holds_no_lock() {
    let clock = SharedClock::new(vector(1));
    let stuck = service_fn(|_| std::future::pending::<Result<Response<()>, Infallible>>());
    let stack = (ClientLayer::new(clock.clone()), ServerLayer::new(clock.clone()));
    let mut call = stack.layer(stuck).call(Request::new(()));
    thread::scope(|scope| drop(scope.spawn(|| assert!((&mut call).now_or_never().is_none()))));
    assert_eq!(clock.tick(), Ok([(1, 3)].into()));
    drop(call);
    assert_eq!(clock.tick(), Ok([(1, 4)].into()));
}
