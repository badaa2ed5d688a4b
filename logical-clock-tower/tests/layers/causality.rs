//! Random runs of overlapping calls, held to reachability in the graph of their events.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::convert::Infallible;
use std::future::ready;
use std::pin::Pin;
use std::rc::Rc;

use dependency_tracking::{AdaptiveClock, DependencyStamp, DirectClock, Observer};
use fastrand::Rng;
use futures_util::FutureExt;
use http::{Request, Response};
use logical_clock_core::Causality;
use logical_clock_tower::{
    ClientLayer, ClockError, LogicalClock, Received, Resumable, Sent, ServerLayer,
};
use tower::{BoxError, Layer, Service, service_fn};
use vector_clock::{BoundedVectorClock, LamportClock};

use crate::support::{Clock, Process, bloom, bounded, bounded_vector, hybrid, vector};

const PROCESSES: usize = 5;

type Past = BTreeSet<usize>;
type Pending = Pin<Box<dyn Future<Output = Result<Response<()>, BoxError>>>>;

/// Where a call has got to.
enum Stage {
    Sent(Request<()>),
    Handling(Pending),
    Replied(Response<()>),
}

struct Call {
    client: usize,
    server: usize,
    passive: bool,
    stage: Stage,
    /// All that the latest message of this call follows.
    past: Past,
    reply: Rc<Cell<Option<Response<()>>>>,
    outcome: Pending,
}

struct Run<C: Clock> {
    processes: Vec<Process<C>>,
    knows: Vec<Past>,
    /// Each event's stamp as the application saw it, and the events up to and including it.
    events: Vec<(C::Stamp, Past)>,
}

impl<C: Clock> Run<C> {
    /// With odd seeds, half of the calls are passive if the clock can make them.
    fn play(new_clock: fn(u64) -> C, seed: u64) -> Self {
        let relays = Process::passive(new_clock(0))
            .call(|request| Process::new(new_clock(1)).serve(request).0);
        let some_passive = seed % 2 == 1 && relays.is_ok();
        let processes = (0..PROCESSES as u64).map(new_clock).map(Process::new).collect();
        let mut run = Self { processes, knows: vec![Past::new(); PROCESSES], events: Vec::new() };
        let (mut rng, mut calls) = (Rng::with_seed(seed), Vec::new());
        for _ in 0..150 {
            let (a, b) = (rng.usize(..PROCESSES), rng.usize(..PROCESSES));
            match rng.u8(..10) {
                0 => drop(run.record(a, run.processes[a].clock.tick().unwrap(), &Past::new())),
                1 => run.stream(a, b),
                2 | 3 => run.relay(a, b),
                4.. if !calls.is_empty() && rng.u8(..4) > 0 => {
                    let call = calls.swap_remove(rng.usize(..calls.len()));
                    calls.extend(run.advance(call, rng.choice([200, 404, 500]).unwrap()));
                }
                _ => calls.push(run.start(a, b, some_passive && rng.bool())),
            }
        }
        run
    }

    fn record(&mut self, process: usize, stamp: C::Stamp, learnt: &Past) -> Past {
        self.knows[process].extend(learnt.iter().copied().chain([self.events.len()]));
        self.events.push((stamp, self.knows[process].clone()));
        self.knows[process].clone()
    }

    /// A message stamped by hand at both ends.
    fn stream(&mut self, from: usize, to: usize) {
        let mut field = Vec::new();
        let sent = self.processes[from].stamper().send(&mut field).unwrap();
        let past = self.record(from, sent.into_stamp(), &Past::new());
        let received = self.processes[to].stamper().receive(&field).unwrap();
        self.record(to, received.into_stamp(), &past);
    }

    /// A message that is an event at neither end.
    fn relay(&mut self, from: usize, to: usize) {
        match self.processes[from].clock.piggyback() {
            Ok(piggyback) => {
                self.processes[to].clock.merge(&piggyback).unwrap();
                self.knows[to] = &self.knows[to] | &self.knows[from];
            }
            Err(error) => assert_eq!(error, ClockError::UntickedMerge),
        }
    }

    fn start(&mut self, client: usize, server: usize, passive: bool) -> Call {
        let (mut request, reply) = (None, Rc::new(Cell::new(None)));
        let network = service_fn(|sent: Request<()>| {
            request = Some(sent);
            let reply = Rc::clone(&reply);
            async move { reply.take().ok_or("no reply yet") }
        });
        let new_layer = if passive { ClientLayer::passive } else { ClientLayer::new };
        let layer = new_layer(self.processes[client].clock.clone());
        let outcome = Box::pin(layer.layer(network).call(Request::new(())));
        let mut request = request.unwrap();
        let sent: Option<Sent<C::Stamp>> = request.extensions_mut().remove();
        assert_eq!(sent.is_none(), passive);
        let past = match sent {
            Some(sent) => self.record(client, sent.into_stamp(), &Past::new()),
            None => self.knows[client].clone(),
        };
        Call { client, server, passive, stage: Stage::Sent(request), past, reply, outcome }
    }

    fn advance(&mut self, mut call: Call, status: u16) -> Option<Call> {
        call.stage = match call.stage {
            Stage::Sent(request) => {
                let mut received: Option<Received<C::Stamp>> = None;
                let handler = service_fn(|mut request: Request<()>| {
                    received = request.extensions_mut().remove();
                    ready(Ok::<_, Infallible>(Response::builder().status(status).body(()).unwrap()))
                });
                let layer = ServerLayer::new(self.processes[call.server].clock.clone());
                let handling = layer.layer(handler).call(request);
                self.record(call.server, received.unwrap().into_stamp(), &call.past);
                Stage::Handling(Box::pin(async { Ok(handling.await?) }))
            }
            Stage::Handling(handling) => {
                let mut reply = handling.now_or_never().unwrap().unwrap();
                let sent: Sent<C::Stamp> = reply.extensions_mut().remove().unwrap();
                call.past = self.record(call.server, sent.into_stamp(), &Past::new());
                Stage::Replied(reply)
            }
            Stage::Replied(reply) => {
                call.reply.set(Some(reply));
                let mut reply = call.outcome.now_or_never().unwrap().unwrap();
                let received: Option<Received<C::Stamp>> = reply.extensions_mut().remove();
                assert_eq!(received.is_none(), call.passive);
                match received {
                    Some(event) => drop(self.record(call.client, event.into_stamp(), &call.past)),
                    None => self.knows[call.client].extend(call.past),
                }
                return None;
            }
        };
        Some(call)
    }

    fn check(&self, holds: impl Fn(&C::Stamp, &C::Stamp, Causality) -> bool) {
        for (i, (a, past_a)) in self.events.iter().enumerate() {
            for (j, (b, past_b)) in self.events.iter().enumerate() {
                let truth = match (past_b.contains(&i), past_a.contains(&j)) {
                    (true, true) => Causality::Equal,
                    (true, false) => Causality::Before,
                    (false, true) => Causality::After,
                    (false, false) => Causality::Concurrent,
                };
                assert!(holds(a, b, truth), "{a:?} and {b:?} are {truth}");
            }
        }
    }
}

#[test]
fn vector_stamps_give_the_true_order() {
    for seed in 0..10 {
        Run::play(vector, seed).check(|a, b, truth| a.compare(b) == truth);
        Run::play(|id| BoundedVectorClock::new(id, PROCESSES).unwrap(), seed)
            .check(|a, b, truth| a.compare(b) == truth);
    }
}

#[test]
fn inexact_stamps_never_rule_out_the_true_order() {
    for seed in 0..10 {
        Run::<LamportClock>::play(LamportClock::new, seed)
            .check(|a, b, truth| a.compare(b).allows(truth));
        Run::play(hybrid, seed).check(|a, b, truth| a.compare(b).allows(truth));
        Run::play(bounded_vector, seed).check(|a, b, truth| a.compare(b).allows(truth));
        Run::play(bloom, seed).check(|a, b, truth| a.compare(b).unwrap().allows(truth));
    }
}

/// Feeds an observer from the hooks alone, and returns how many null stamps they saw.
fn observe<C: Clock<Stamp = DependencyStamp>>(new_clock: fn(u64) -> C, seed: u64) -> usize {
    let run = Run::play(new_clock, seed);
    let (mut observer, mut nulls) = (Observer::new(), 0);
    for process in &run.processes {
        for (counter, stamp) in (1..).zip(process.hooked()) {
            assert_eq!(stamp.dot().counter(), counter, "the hook sees each stamp once, in order");
            nulls += usize::from(stamp.is_null());
            observer.insert(&stamp).unwrap();
        }
    }
    assert_eq!((observer.events().len(), observer.held()), (run.events.len(), 0));
    run.check(|a, b, truth| observer.compare(&a.dot(), &b.dot()) == Ok(truth));
    nulls
}

#[test]
fn the_hooks_give_an_observer_the_true_order() {
    for seed in 0..10 {
        assert_eq!(observe(DirectClock::new, seed), 0);
        assert_eq!(observe(DirectClock::forgetting, seed), 0);
        assert_eq!(observe(AdaptiveClock::new, seed), 0);
        assert!(observe(bounded, seed) > 0);
    }
}

#[test]
fn a_null_stamp_that_waited_across_a_restart_reaches_the_hook() {
    let mut relay = bounded(9);
    for mut sender in [bounded(1), bounded(2)] {
        sender.tick().unwrap();
        relay.merge(&sender.piggyback().unwrap()).unwrap();
    }
    let relay: Process<AdaptiveClock> = Process::new(Resumable::resume(&relay.save()).unwrap());
    assert_eq!(relay.clock.piggyback().unwrap().entry_count(), 1);
    assert!(matches!(&relay.hooked()[..], [stamp] if stamp.is_null()));
}

#[test]
fn an_event_of_the_clocks_own_kind_reaches_the_hook() {
    let process = Process::new(bloom(1));
    let stamp = process.clock.tick_by(|clock| clock.tick_with(b"event")).unwrap();
    assert_eq!(Ok(&stamp), bloom(1).tick_with(b"event"));
    assert_eq!((process.clock.snapshot().event_count(), process.hooked()), (1, vec![stamp]));
}
