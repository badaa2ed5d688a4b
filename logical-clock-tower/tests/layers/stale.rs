//! What stops after `StaleState`, what goes on, and renewal under a new id.

use logical_clock_tower::{Action, ClientError, ClockError, Fault, Policy};
use vector_clock::{Causality, VectorClock, VersionVector};

use crate::support::{
    Clock, Process, after, bounded_vector, headers, hybrid, reply_with, text, vector,
};

/// A server that has had three calls from process 1, and that process after a restart.
fn restarted<C: Clock>(new_clock: fn(u64) -> C) -> (Process<C>, Process<C>) {
    let [before, server] = [1, 2].map(|id| Process::new(new_clock(id)));
    (0..3).for_each(|_| drop(before.visit(&server)));
    (Process::new(new_clock(1)), server)
}

#[track_caller]
fn assert_stopped<C: Clock>(client: &Process<C>) {
    let before = client.clock.save();
    let outcome = client.call(|_| unreachable!("nothing may be sent"));
    let Err(ClientError::NotSent(Fault::Clock(stale @ ClockError::StaleState { .. }))) = outcome
    else {
        panic!("{outcome:?}");
    };
    assert_eq!(client.clock.send().err(), Some(stale));
    assert_eq!(client.stamper().send(&mut Vec::new()), Err(Fault::Clock(stale)));
    assert_eq!(client.stamper().piggyback(&mut Vec::new()), Err(Fault::Clock(stale)));
    assert_eq!(client.clock.save(), before);
}

fn stops_until_mended<C: Clock>(new_clock: fn(u64) -> C) {
    let (client, server) = restarted(new_clock);
    let outcome = client.call(|request| server.serve(request).0);
    assert!(matches!(outcome, Err(ClientError::ReplyRefused(Fault::Clock(_)))));
    (0..20).for_each(|_| assert_stopped(&client));

    client.clock.update(|_| ());
    assert_stopped(&client);
    client.clock.update(|clock| *clock = new_clock(11));
    client.visit(&server);
}

#[test]
fn a_stale_client_sends_nothing_until_its_clock_is_mended() {
    stops_until_mended(vector);
    stops_until_mended(bounded_vector);
}

#[test]
fn recovering_only_part_of_the_way_mends_nothing() {
    let (client, server) = restarted(vector);
    client.call(|request| server.serve(request).0).unwrap_err();
    client.clock.update(|clock| clock.recover(&[(1, 4)].into()));
    assert_eq!(client.clock.send(), Err(ClockError::StaleState { own: 4, remote: 5 }));
    client.clock.update(|clock| clock.recover(&[(1, 5)].into()));
    assert_eq!(client.visit(&server).get(&1), 6);
}

#[test]
fn a_server_does_not_stop_on_a_callers_word() {
    let (server, backend) = (Process::new(vector(1)), Process::new(vector(2)));
    let lie = after(vector(1), 1000);
    server.refuses_request(&[&lie]);
    server.stamper().receive(&lie).unwrap_err();
    server.visit(&backend);

    // Nor when the word comes back through a backend, though its own calls do.
    backend.serve(headers(&[&lie]));
    server.call(|request| backend.serve(request).0).unwrap_err();
    assert_stopped(&server);
    Process::new(vector(3)).visit(&server);
}

fn renews<C: Clock>(new_clock: fn(u64) -> C) {
    let (client, server) = restarted(new_clock);
    let client = client.with_renewal(new_clock, 11);
    let handled = client.visit(&server);
    assert_eq!(C::compare(&handled, &client.hooked()[1]), Ok(Causality::Before));
    client.visit(&server);

    // What a server knew before it renewed must survive.
    let server = Process::new(new_clock(2)).with_renewal(new_clock, 12);
    let other = Process::new(new_clock(3));
    other.visit(&server);
    let handled = client.visit(&server);
    assert!(C::compare(&other.hooked()[0], &handled).unwrap().may_be_before());
}

#[test]
fn clients_and_servers_renew_their_clocks_and_lose_no_order() {
    renews(vector);
    renews(bounded_vector);

    let server = Process::new(vector(1)).with_renewal(vector, 11);
    server.clock.receive(&[(3, 1)].into()).unwrap();
    assert_eq!(server.clock.receive(&[(1, 9)].into()), Ok([(1, 9), (3, 1), (11, 1)].into()));

    let server = Process::new(hybrid(1)).with_renewal(hybrid, 11);
    let seen = server.serve(headers(&[&after(hybrid(1), 5)])).1.unwrap();
    assert_eq!((*seen.stamp().id(), seen.stamp().counter()), (11, 5));
}

#[test]
fn a_renewal_that_does_not_help_changes_nothing() {
    let stale = Fault::Clock(ClockError::StaleState { own: 0, remote: 5 });
    let same_id = Process::new(vector(1)).with_renewal(vector, 1);
    assert_eq!(same_id.refuses_request(&[&after(vector(1), 5)]), stale);
    same_id.call(|_| reply_with(&[&after(vector(1), 5)])).unwrap_err();
    assert_stopped(&same_id);

    // Under the new id this is too far ahead, and to proceed would use the old one.
    let lenient = Policy::new().on_too_far_ahead(Action::Proceed);
    let server: Process<VectorClock> =
        Process::new(vector(1)).with_renewal(vector, 11).with_policy(lenient);
    let wild: VersionVector = [(1, 5), (2, 1 << 60)].into();
    assert_eq!(server.refuses_request(&[&text(&wild)]), stale);
}
