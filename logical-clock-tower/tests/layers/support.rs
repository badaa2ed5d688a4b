use std::convert::Infallible;
use std::fmt::Debug;
use std::future::ready;
use std::sync::mpsc::{self, Receiver};

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use bloom_clock::{BloomClock, BloomParams};
use dependency_tracking::AdaptiveClock;
use futures_util::FutureExt;
use http::{HeaderMap, Request, Response};
use hybrid_clock::{HybridClock, WallClock};
use logical_clock_tower::{
    Action, ClientError, ClientLayer, Fault, LogicalClock, Policy, Received, Resumable,
    ServerLayer, SharedClock, Stamper, Wire,
};
use tower::{Layer, ServiceExt, service_fn};
use vector_clock::{BoundedVectorClock, VectorClock, VersionVector};

pub const HEADER: &str = "logical-clock-bin";

/// What the tests ask of a clock.
pub trait Clock:
    LogicalClock<Stamp: Debug + PartialEq + Send + Sync> + Resumable + Clone + Send + 'static
{
}

impl<C> Clock for C where
    C: LogicalClock<Stamp: Debug + PartialEq + Send + Sync> + Resumable + Clone + Send + 'static
{
}

pub fn vector(id: u64) -> VectorClock {
    VectorClock::new(id)
}

pub fn bloom(id: u64) -> BloomClock {
    BloomClock::new(id, BloomParams::new(16, 2).unwrap())
}

pub fn bounded(id: u64) -> AdaptiveClock {
    AdaptiveClock::bounded(id, 2).unwrap()
}

pub fn bounded_vector(id: u64) -> BoundedVectorClock {
    BoundedVectorClock::new(id, 3).unwrap()
}

/// A wall clock that stands still, at so many milliseconds since 1970.
#[derive(Clone, Default)]
pub struct Wall(pub u64);

impl WallClock for Wall {
    fn millis(&self) -> u64 {
        self.0
    }
}

pub const NOON: u64 = 1_769_860_800_000;

/// Processes differ in their wall clocks by up to nine milliseconds.
pub fn hybrid(id: u64) -> HybridClock<u64, Wall> {
    HybridClock::with_wall_clock(id, Wall(NOON + id % 10))
}

/// A vector of ids that do not compress.
pub fn crowd(seed: u64, processes: usize) -> VersionVector {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..processes).map(|_| (rng.u64(..), 1)).collect()
}

/// `policy`, and the faults that it reports.
pub fn inspected(policy: Policy) -> (Policy, Receiver<(Fault, Action)>) {
    let (sender, reports) = mpsc::channel();
    (policy.inspect(move |fault, action| sender.send((fault, action)).unwrap()), reports)
}

pub fn text(piggyback: &impl Wire) -> String {
    BASE64_STANDARD_NO_PAD.encode(piggyback.to_bytes())
}

/// One clock header line for each of `fields`.
pub fn headers(fields: &[&str]) -> HeaderMap {
    fields.iter().map(|field| (HEADER.parse().unwrap(), field.parse().unwrap())).collect()
}

pub fn reply_with(fields: &[&str]) -> Response<()> {
    let mut reply = Response::new(());
    *reply.headers_mut() = headers(fields);
    reply
}

/// The header of `clock` after `events` more events.
pub fn after<C: Clock>(mut clock: C, events: usize) -> String {
    for _ in 0..events {
        clock.tick().unwrap();
    }
    text(&clock.piggyback().unwrap())
}

/// A clock, a policy, and all that the hook has seen.
pub struct Process<C: Clock> {
    pub clock: SharedClock<C>,
    pub policy: Policy,
    passive: bool,
    stamps: Receiver<C::Stamp>,
}

impl<C: Clock> Process<C> {
    pub fn new(clock: C) -> Self {
        let (sender, stamps) = mpsc::channel();
        let clock = SharedClock::with_hook(clock, move |stamp| sender.send(stamp.clone()).unwrap());
        Self { clock, policy: Policy::new(), passive: false, stamps }
    }

    /// A process that calls as a passive client.
    pub fn passive(clock: C) -> Self {
        Self { passive: true, ..Self::new(clock) }
    }

    pub fn with_renewal(self, new_clock: fn(u64) -> C, id: u64) -> Self {
        Self { clock: self.clock.with_renewal(move |_| new_clock(id)), ..self }
    }

    pub fn stamper(&self) -> Stamper<C> {
        Stamper::new(self.clock.clone()).with_policy(self.policy.clone())
    }

    pub fn with_policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    pub fn with_max_lead(self, max_lead: u64) -> Self {
        Self { clock: self.clock.with_max_lead(max_lead), ..self }
    }

    /// The stamps that the hook has seen since the last call.
    pub fn hooked(&self) -> Vec<C::Stamp> {
        self.stamps.try_iter().collect()
    }

    /// The server's reply, and what its handler saw if it ran.
    pub fn serve(&self, headers: HeaderMap) -> (Response<()>, Option<Received<C::Stamp>>) {
        self.serve_with(headers, || Response::new(()))
    }

    pub fn serve_with(
        &self,
        headers: HeaderMap,
        handle: impl Fn() -> Response<()>,
    ) -> (Response<()>, Option<Received<C::Stamp>>) {
        self.serve_erased(headers, &handle)
    }

    /// The closures here and below are `dyn`, so that the layers are compiled once for each clock.
    fn serve_erased(
        &self,
        headers: HeaderMap,
        handle: &dyn Fn() -> Response<()>,
    ) -> (Response<()>, Option<Received<C::Stamp>>) {
        let mut seen = None;
        let handler = service_fn(|mut request: Request<()>| {
            seen = Some(request.extensions_mut().remove().expect("a handler gets a stamp"));
            ready(Ok::<_, Infallible>(handle()))
        });
        let mut request = Request::new(());
        *request.headers_mut() = headers;
        let layer = ServerLayer::new(self.clock.clone()).with_policy(self.policy.clone());
        let Ok(reply) = layer.layer(handler).oneshot(request).now_or_never().unwrap();
        (reply, seen)
    }

    /// Calls a peer that answers a request's headers with `answer`.
    pub fn call(
        &self,
        mut answer: impl FnMut(HeaderMap) -> Response<()>,
    ) -> Result<Response<()>, ClientError> {
        self.call_erased(&mut answer)
    }

    /// Calls `server`, and returns the event at which its handler ran.
    #[track_caller]
    pub fn visit(&self, server: &Self) -> C::Stamp {
        let mut seen = None;
        let outcome = self.call(|request| {
            let reply;
            (reply, seen) = server.serve(request);
            reply
        });
        assert_eq!(outcome.unwrap().status(), 200);
        seen.unwrap().into_stamp()
    }

    fn call_erased(
        &self,
        answer: &mut dyn FnMut(HeaderMap) -> Response<()>,
    ) -> Result<Response<()>, ClientError> {
        let peer = service_fn(|request: Request<()>| {
            ready(Ok::<_, Infallible>(answer(request.headers().clone())))
        });
        let new_layer = if self.passive { ClientLayer::passive } else { ClientLayer::new };
        let layer = new_layer(self.clock.clone()).with_policy(self.policy.clone());
        let outcome = layer.layer(peer).oneshot(Request::new(())).now_or_never().unwrap();
        outcome.map_err(|error| *error.downcast().unwrap())
    }

    /// Why the server refuses `fields`, having checked that the refusal left no trace.
    #[track_caller]
    pub fn refuses_request(&self, fields: &[&str]) -> Fault {
        let (before, _) = (self.clock.save(), self.hooked());
        let (reply, seen) = self.serve(headers(fields));
        assert_eq!(seen, None, "the handler ran");
        assert_eq!((self.clock.save(), self.hooked()), (before, vec![]));
        *reply.extensions().get().unwrap()
    }

    /// Why the client refuses `fields`, having checked that only the send was recorded.
    #[track_caller]
    pub fn refuses_reply(&self, fields: &[&str]) -> Fault {
        let (mut expected, _) = (self.clock.snapshot(), self.hooked());
        let sent = expected.tick().unwrap().clone();
        let Err(ClientError::ReplyRefused(fault)) = self.call(|_| reply_with(fields)) else {
            panic!("the reply was not refused");
        };
        assert_eq!((self.clock.save(), self.hooked()), (expected.save(), vec![sent]));
        fault
    }
}
