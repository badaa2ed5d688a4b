//! Clients that carry the order and record no events.

use dependency_tracking::{AdaptiveClock, DirectClock};
use logical_clock_tower::{Action, ClientError, ClockError, Fault, Policy, Resumable};
use vector_clock::{Causality, LamportClock};

use crate::support::{
    Clock, Process, after, bloom, bounded_vector, hybrid, inspected, reply_with, vector,
};

#[test]
fn calls_to_two_servers_are_ordered_exactly_and_take_no_entry() {
    let [a, b] = [1, 2].map(|id| Process::new(vector(id)));
    let client = Process::passive(vector(3));
    let first = client.visit(&a);
    let unrelated = Process::passive(vector(4)).visit(&b);
    let second = client.visit(&b);
    assert_eq!(first.compare(&unrelated), Causality::Concurrent);
    assert_eq!(second, [(1, 2), (2, 3)].into());
    assert_eq!(client.hooked(), []);
}

/// The first server is ahead, so that only the token can put the second after it.
fn a_token_carries_the_order<C: Clock>(new_clock: fn(u64) -> C, is_before: fn(Causality) -> bool) {
    let [a, b] = [9, 1].map(|id| Process::new(new_clock(id)));
    (0..20).for_each(|_| drop(a.clock.tick()));
    let (before, mut token) = (Process::passive(new_clock(100)), String::new());
    let first = before.visit(&a);
    before.stamper().piggyback(&mut token).unwrap();

    let later = Process::passive(new_clock(200));
    later.stamper().merge(token.as_str()).unwrap();
    let second = later.visit(&b);
    assert!(is_before(C::compare(&first, &second).unwrap()), "{first:?}, {second:?}");
    assert_eq!((before.hooked(), later.hooked()), (vec![], vec![]));

    // Clients may share an id for as long as they hear only from servers.
    Process::passive(new_clock(200)).visit(&b);
}

#[test]
fn another_client_takes_a_token_back() {
    a_token_carries_the_order(vector, Causality::is_before);
    a_token_carries_the_order(bounded_vector, Causality::is_before);
    a_token_carries_the_order::<AdaptiveClock>(AdaptiveClock::new, Causality::is_before);
    a_token_carries_the_order::<LamportClock>(LamportClock::new, Causality::may_be_before);
    a_token_carries_the_order(hybrid, Causality::may_be_before);
    a_token_carries_the_order(bloom, Causality::may_be_before);
}

#[test]
fn a_token_under_our_own_id_is_refused_but_stops_nothing() {
    let (server, mut token) = (Process::new(hybrid(9)), String::new());
    let maker = Process::passive(hybrid(100));
    maker.visit(&server);
    maker.stamper().piggyback(&mut token).unwrap();

    let twin = Process::passive(hybrid(100));
    assert!(matches!(
        twin.stamper().merge(&token),
        Err(Fault::Clock(ClockError::StaleState { .. }))
    ));
    twin.visit(&server);
    assert_eq!(
        Process::passive(hybrid(100)).with_renewal(hybrid, 200).stamper().merge(&token),
        Ok(())
    );
}

#[test]
fn the_direct_clock_fails_before_its_first_call() {
    let (policy, reports) = inspected(Policy::new());
    let client = Process::<DirectClock>::passive(DirectClock::new(1)).with_policy(policy);
    let error = client.call(|_| unreachable!("nothing may be sent")).unwrap_err();
    let fault = Fault::Clock(ClockError::UntickedMerge);
    assert_eq!(error, ClientError::NotSent(fault));
    assert!(reports.try_iter().eq([(fault, Action::Refuse)]));
}

#[test]
fn a_bad_reply_leaves_a_passive_clock_unchanged() {
    let good = after(vector(2), 1);
    for action in [Action::Refuse, Action::Proceed] {
        let (policy, reports) = inspected(Policy::new().on_too_far_ahead(action));
        let client = Process::passive(vector(1)).with_max_lead(3).with_policy(policy);
        let outcome = client.call(|_| reply_with(&[&good, &after(vector(3), 4)]));
        assert_eq!(outcome.is_ok(), action == Action::Proceed);
        assert_eq!(client.clock.save(), vector(1).save());
        assert!(reports.try_iter().eq([(Fault::TooFarAhead { lead: 4, max_lead: 3 }, action)]));
    }
}
