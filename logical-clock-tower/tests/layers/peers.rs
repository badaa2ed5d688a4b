//! Peers that are far ahead, and peers that know more of us than we do.

use bloom_clock::{BloomClock, BloomParams, BloomStamp};
use dependency_tracking::{AdaptiveClock, DirectClock};
use logical_clock_tower::{ClockError, Fault, LogicalClock, Resumable, Wire};
use vector_clock::{DenseClock, LamportClock, LamportStamp, VectorClock, VersionVector};

use crate::support::{
    Clock, Process, after, bloom, bounded, bounded_vector, headers, reply_with, text, vector,
};

fn lamport_at(time: u64) -> LamportStamp {
    LamportStamp::new(2, time)
}

fn vector_at(counter: u64) -> VersionVector {
    [(2, counter)].into()
}

fn bloom_at(cell: u64) -> BloomStamp {
    BloomStamp::from_cells(bloom(2).params(), &[cell; 16]).unwrap()
}

fn bounds_the_lead<C: Clock>(clock: C, at: fn(u64) -> C::Piggyback) {
    let (wild, max_lead) = (u64::MAX - 1, 1 << 48);
    let process = Process::new(clock.clone());
    let too_far = Fault::TooFarAhead { lead: wild, max_lead };
    assert_eq!(process.refuses_request(&[&text(&at(wild))]), too_far);
    assert_eq!(process.clock.receive(&at(wild)), Err(too_far));
    assert_eq!(process.clock.merge(&at(wild)), Err(too_far));
    assert_eq!(process.clock.save(), clock.save());
    assert!(matches!(process.refuses_reply(&[&text(&at(wild))]), Fault::TooFarAhead { .. }));

    // A new process catches up with eight years of a million events a second.
    let veteran = text(&at(8 * 366 * 86_400 * 1_000_000));
    assert!(Process::new(clock.clone()).serve(headers(&[&veteran])).1.is_some());
    assert!(Process::new(clock.clone()).call(|_| reply_with(&[&veteran])).is_ok());

    let strict = Process::new(clock).with_max_lead(100);
    let just_over = Fault::TooFarAhead { lead: 101, max_lead: 100 };
    assert_eq!(strict.refuses_request(&[&text(&at(101))]), just_over);
    let staircase = [text(&at(100)), text(&at(101))].join(",");
    assert_eq!(strict.refuses_request(&[&staircase]), just_over);
    assert!(strict.serve(headers(&[&text(&at(100))])).1.is_some());
}

#[test]
fn a_counter_near_the_maximum_is_refused() {
    bounds_the_lead(LamportClock::new(1), lamport_at);
    bounds_the_lead(vector(1), vector_at);
    bounds_the_lead(bloom(1), bloom_at);
}

#[test]
fn a_narrow_counter_is_protected_by_default() {
    let server = Process::new(LamportClock::<u64, u32>::new(1));
    let wild = text(&lamport_at(u64::from(u32::MAX) - 1));
    assert!(matches!(
        server.refuses_request(&[&wild]),
        Fault::TooFarAhead { max_lead: 0x7FFF_FFFF, .. }
    ));
    assert!(matches!(server.refuses_request(&[&text(&lamport_at(1 << 32))]), Fault::Malformed(_)));
}

#[test]
fn no_peer_moves_a_dependency_clock() {
    // Process 2 with the counter 2^64 - 2, as a direct and as an adaptive piggyback.
    let wild = [2, 0xFE, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 1];
    let direct: Process<DirectClock> = Process::new(DirectClock::new(1)).with_max_lead(0);
    let adaptive = Process::new(bounded(1)).with_max_lead(0);
    let stamps = [
        direct.clock.receive(&Wire::from_bytes(&[&[0x14], &wild[..]].concat()).unwrap()),
        adaptive.clock.receive(&Wire::from_bytes(&[&[0x16], &wild[..], &[0]].concat()).unwrap()),
    ];
    for stamp in stamps.map(Result::unwrap) {
        assert_eq!((stamp.dot().counter(), stamp.dependencies().get(&2)), (1, u64::MAX - 1));
    }
}

#[test]
fn an_overflow_is_refused_even_with_no_bound() {
    let server = Process::new(LamportClock::<u64>::new(1)).with_max_lead(u64::MAX);
    let at_maximum = text(&lamport_at(u64::MAX));
    assert_eq!(server.refuses_request(&[&at_maximum]), Fault::Clock(ClockError::Overflow));
}

#[test]
fn another_shape_of_clock_is_malformed() {
    let larger: BloomClock = BloomClock::new(2, BloomParams::new(32, 2).unwrap());
    let joined = [after(bloom(3), 1), after(larger, 1)].join(",");
    let fault = Process::new(bloom(1)).refuses_request(&[&joined]);
    assert_eq!(fault, Fault::Malformed(ClockError::ParameterMismatch));

    let dense = |index, processes| DenseClock::<u64>::new(index, processes).unwrap();
    let fault = Process::new(dense(0, 2)).refuses_reply(&[&after(dense(1, 3), 1)]);
    assert_eq!(fault, Fault::Malformed(ClockError::MembershipMismatch));
}

fn notices_a_stale_restart<C: Clock>(new_clock: fn(u64) -> C, knows_event_5: &str) {
    let stale = |own| Fault::Clock(ClockError::StaleState { own, remote: 5 });
    let restarted = Process::new(new_clock(1));
    assert_eq!(restarted.refuses_request(&[knows_event_5]), stale(0));
    // The first value would merge, and must not stay.
    let fault = restarted.refuses_request(&[&after(new_clock(3), 2), knows_event_5]);
    assert!(matches!(fault, Fault::Clock(ClockError::StaleState { remote: 5, .. })));
    assert_eq!(restarted.refuses_reply(&[knows_event_5]), stale(1));
    let strict = Process::new(new_clock(1)).with_max_lead(1);
    assert_eq!(strict.refuses_request(&[knows_event_5]), stale(0));

    restarted.clock.update(|clock| *clock = new_clock(10));
    assert!(restarted.serve(headers(&[knows_event_5])).1.is_some());
}

#[test]
fn a_restart_from_stale_state_is_a_distinct_fault_that_a_new_id_ends() {
    let (mut lost, mut relay): (AdaptiveClock, AdaptiveClock) =
        (AdaptiveClock::new(1), AdaptiveClock::new(2));
    for _ in 0..5 {
        lost.tick().unwrap();
    }
    relay.merge(&lost.piggyback().unwrap()).unwrap();
    notices_a_stale_restart::<AdaptiveClock>(AdaptiveClock::new, &after(relay, 0));
    notices_a_stale_restart(vector, &text(&VersionVector::<u64>::from([(1, 5), (2, 1)])));

    // These carry one process's counter, so only a piggyback under our own id gives it away.
    notices_a_stale_restart::<LamportClock>(LamportClock::new, "AgEF");
    notices_a_stale_restart::<DirectClock>(DirectClock::new, "FAEF");
}

#[test]
fn a_stale_clock_recovers_from_the_header_that_it_refused() {
    let (before, server) = (Process::new(vector(1)), Process::new(vector(2)));
    before.call(|request| server.serve(request).0).unwrap();
    before.clock.tick().unwrap();
    let last_seen = server.clock.receive(&before.clock.send().unwrap().1).unwrap();

    let (restarted, mut refused) = (Process::new(vector(1)), headers(&[]));
    let outcome = restarted.call(|request| {
        let reply = server.serve(request).0;
        refused = reply.headers().clone();
        reply
    });
    assert!(outcome.is_err());
    for remote in restarted.policy.read(&refused).unwrap() {
        restarted.clock.update(|clock: &mut VectorClock| clock.recover(&remote));
    }
    assert!(last_seen < restarted.clock.tick().unwrap());
    assert!(restarted.call(|request| server.serve(request).0).is_ok());
}

fn resumes<C: Clock>(new_clock: fn(u64) -> C) {
    let [client, server] = [1, 2].map(|id| Process::new(new_clock(id)));
    client.call(|request| server.serve(request).0).unwrap();
    let resumed = Process::new(<C as Resumable>::resume(&server.clock.save()).unwrap());
    server.hooked();

    let request = text(&client.clock.send().unwrap().1);
    let [kept, back] = [server, resumed].map(|process| {
        assert!(process.serve(headers(&[&request])).1.is_some());
        process.hooked()
    });
    assert_eq!(kept, back);
}

#[test]
fn a_resumed_server_stamps_as_if_it_had_never_stopped() {
    resumes::<LamportClock>(LamportClock::new);
    resumes(vector);
    resumes(bloom);
    resumes(bounded_vector);
    resumes::<DirectClock>(DirectClock::new);
    resumes(bounded);
}
