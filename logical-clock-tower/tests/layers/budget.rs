//! No header passes the budget, in either direction.

use std::sync::mpsc;

use bloom_clock::{BloomClock, BloomParams};
use dependency_tracking::{AdaptiveClock, DirectClock};
use http::{HeaderMap, Response, StatusCode};
use logical_clock_tower::{Action, ClientError, Fault, Policy, Sent, Wire};
use vector_clock::{LamportClock, VectorClock, VersionVector};

use crate::support::{
    Clock, HEADER, Process, after, bloom, bounded_vector, crowd, headers, hybrid, reply_with, text,
    vector,
};

/// The size of a header list, by RFC 9113, section 6.5.2.
fn list_size(headers: &HeaderMap) -> usize {
    headers.iter().map(|(name, value)| name.as_str().len() + value.len() + 32).sum()
}

fn holds_to_the_byte<C: Clock>(clock: C) {
    let mut sent = headers(&[]);
    let unlimited = Process::new(clock.clone());
    let _ = unlimited.call(|request| {
        sent = request;
        Response::new(())
    });
    let size = list_size(&sent);
    assert_eq!(Policy::new().header_size(&unlimited.clock.piggyback().unwrap()), size);

    let with_budget =
        |bytes| Process::new(clock.clone()).with_policy(Policy::new().with_budget(bytes));
    assert_eq!(with_budget(size).refuses_reply(&[]), Fault::Missing);

    let (short, budget) = (with_budget(size - 1), size - 1);
    let error = short.call(|_| unreachable!("nothing may be sent")).unwrap_err();
    assert_eq!(error, ClientError::NotSent(Fault::OverBudget { size, budget }));
    assert_eq!((short.clock.save(), short.hooked()), (clock.save(), vec![]));
    let field = sent[HEADER].to_str().unwrap();
    assert_eq!(short.refuses_request(&[field]), Fault::Oversized { size, budget });
}

#[test]
fn the_size_is_known_before_sending_and_held_to_the_byte() {
    holds_to_the_byte::<LamportClock>(LamportClock::new(1));
    holds_to_the_byte(VectorClock::with_vector(1, crowd(0, 100)));
    holds_to_the_byte(bloom(1));
    holds_to_the_byte(bounded_vector(1));
    holds_to_the_byte(hybrid(1));
    holds_to_the_byte::<DirectClock>(DirectClock::new(1));
    holds_to_the_byte::<AdaptiveClock>(AdaptiveClock::new(1));
}

#[test]
fn each_of_several_values_has_the_budget() {
    let [fits, too_long] = [250, 500].map(|processes| text(&crowd(0, processes)));
    let oversized = |field| Fault::Oversized { size: list_size(&headers(&[field])), budget: 4096 };
    let server = Process::new(vector(1));
    assert_eq!(server.refuses_request(&[&fits, &too_long]), oversized(&too_long));
    assert_eq!(server.refuses_request(&[&format!("?,{too_long}")]), oversized(&too_long));
    let too_many = [&*fits; 33].join(",");
    assert_eq!(server.refuses_request(&[&too_many]), oversized(&too_many));
    assert!(server.serve(headers(&[&fits, &fits])).1.is_some());
}

#[test]
fn one_tick_that_widens_every_cell_is_undone() {
    let huge: BloomClock = BloomClock::new(1, BloomParams::new(65_536, 1).unwrap());
    let client = Process::new(huge.clone());
    assert!(client.policy.header_size(&client.clock.piggyback().unwrap()) < 100);
    let error = client.call(|_| unreachable!("nothing may be sent")).unwrap_err();
    assert!(matches!(error, ClientError::NotSent(Fault::OverBudget { .. })));
    assert_eq!(client.clock.snapshot(), huge);
}

#[test]
fn a_growing_vector_turns_newcomers_away_and_still_serves_those_it_knows() {
    let server = Process::new(vector(1));
    let admitted = (0..100).take_while(|&seed| {
        let (reply, seen) = server.serve(headers(&[&text(&crowd(seed, 20))]));
        assert!(list_size(reply.headers()) <= 4096);
        seen.is_some()
    });
    let admitted = admitted.count() as u64;
    assert!((10..100).contains(&admitted));

    let newcomers = text(&crowd(admitted, 20));
    assert!(matches!(server.refuses_request(&[&newcomers]), Fault::OverBudget { .. }));
    assert!(matches!(server.refuses_reply(&[&newcomers]), Fault::OverBudget { .. }));
    assert_eq!(server.serve(headers(&[&text(&crowd(0, 20))])).0.status(), StatusCode::OK);
}

#[test]
fn a_reply_that_outgrows_the_budget_is_withheld() {
    let server = Process::new(vector(1));
    let mut request = headers(&[&after(vector(2), 1)]);
    request.insert("content-type", "application/grpc".parse().unwrap());
    let (reply, seen) = server.serve_with(request, || {
        server.clock.merge(&crowd(0, 1000)).unwrap();
        Response::new(())
    });
    assert_eq!(reply.headers()["logical-clock-fault"], "reply-withheld");
    assert_eq!(reply.headers()["grpc-status"], "13");
    assert_eq!(server.hooked(), [seen.unwrap().into_stamp()]);
    assert_eq!(server.clock.snapshot().vector().get(&1), 1);
}

#[test]
fn proceeding_over_budget_takes_the_peer_in_and_sends_no_header() {
    let server = Process::new(VectorClock::with_vector(1, crowd(0, 1000)))
        .with_policy(Policy::new().on_over_budget(Action::Proceed));
    let (reply, seen) =
        server.serve_with(headers(&[&after(vector(2), 7)]), || reply_with(&["passed on"]));
    let sent: &Sent<VersionVector> = reply.extensions().get().unwrap();
    assert!(reply.status().is_success() && reply.headers().is_empty());
    assert!(matches!(sent.fault(), Some(Fault::OverBudget { .. })));
    assert_eq!((sent.stamp().get(&1), sent.stamp().get(&2)), (2, 7));
    assert_eq!(seen.unwrap().fault(), None);
}

#[test]
fn a_reply_that_cannot_fit_is_refused_before_the_handler_even_with_no_header() {
    let lenient = Policy::new().on_missing(Action::Proceed).on_malformed(Action::Proceed);
    let full = Process::new(VectorClock::with_vector(1, crowd(0, 1000))).with_policy(lenient);
    assert!(matches!(full.refuses_request(&[]), Fault::OverBudget { .. }));
    assert!(matches!(full.refuses_request(&["?"]), Fault::OverBudget { .. }));
}

#[test]
fn an_operator_sees_the_header_approach_its_budget() {
    let (sender, sizes) = mpsc::channel();
    let watched =
        Policy::new().inspect_size(move |size, budget| sender.send((size, budget)).unwrap());
    let server = Process::new(vector(1)).with_policy(watched);
    let replies = (0..100).map(|seed| server.serve(headers(&[&text(&crowd(seed, 20))])).0);
    let on_wire: Vec<_> = replies
        .take_while(|reply| reply.status().is_success())
        .map(|reply| (list_size(reply.headers()), 4096))
        .collect();
    assert!(on_wire.last().unwrap().0 > 3800);
    assert!(sizes.try_iter().eq(on_wire));
}

#[test]
fn a_full_vector_is_rescued_clients_first() {
    let mut rng = fastrand::Rng::with_seed(0);
    let server = Process::new(vector(rng.u64(..)));
    let is_served = |client: &Process<VectorClock>, server: &Process<VectorClock>| {
        client.call(|request| server.serve(request).0).unwrap().status().is_success()
    };
    let regular = Process::new(vector(rng.u64(..)));
    regular.visit(&server);
    assert!((0..1000).any(|_| !is_served(&Process::new(vector(rng.u64(..))), &server)));
    // Every call that passes adds to the counters, until not even a known client is served.
    let refused = || {
        let outcome = regular.call(|request| server.serve(request).0);
        !outcome.is_ok_and(|reply| reply.status().is_success())
    };
    assert!((0..10_000).any(|_| refused()) && refused());

    // The new clients work with a server that still has the old budget.
    let larger = Policy::new().with_budget(6144);
    let mut new_client = || Process::passive(vector(rng.u64(..))).with_policy(larger.clone());
    new_client().visit(&Process::new(vector(0)));

    let server = server.with_policy(larger.clone());
    let entries = server.clock.snapshot().vector().len();
    (0..1000).for_each(|_| drop(new_client().visit(&server)));
    assert_eq!(server.clock.snapshot().vector().len(), entries);

    // Had the server gone first, an old client would fail after its handler ran.
    let outcome = Process::passive(vector(0)).call(|request| server.serve(request).0);
    assert!(matches!(outcome, Err(ClientError::ReplyRefused(Fault::Oversized { .. }))));
}

/// How many of `entries` a vector can hold within `budget`.
fn capacity<V: Wire + FromIterator<E>, E: Clone>(entries: &[E], budget: usize) -> usize {
    let size = |count: usize| Policy::new().header_size(&V::from_iter(entries[..count].to_vec()));
    Vec::from_iter(1..=entries.len()).partition_point(|&count| size(count) <= budget)
}

#[test]
fn a_vector_holds_as_many_random_ids_as_the_manual_says() {
    let mut rng = fastrand::Rng::with_seed(0);
    let table = [10, 20, 32].map(|bits| {
        let entries: Vec<_> = (0..500).map(|_| (rng.u128(..), rng.u64(1..1 << bits))).collect();
        let short: Vec<_> = entries.iter().map(|&(id, counter)| (id as u64, counter)).collect();
        let long: Vec<_> = entries.iter().map(|&(id, count)| (id.to_le_bytes(), count)).collect();
        [4096, 3072].map(|budget| {
            [
                capacity::<VersionVector, _>(&short, budget),
                capacity::<VersionVector<[u8; 16]>, _>(&long, budget),
            ]
        })
    });
    assert_eq!(
        table,
        [[[351, 175], [262, 131]], [[306, 163], [228, 122]], [[265, 151], [196, 112]]]
    );
}
