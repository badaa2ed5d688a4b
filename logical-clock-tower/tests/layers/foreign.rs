//! A client with no clock library, which follows the rules in docs/rpc-header.md.

use fastrand::Rng;
use vector_clock::{BoundedVector, BoundedVectorClock};

use crate::support::{HEADER, Process, headers};

type Server = Process<BoundedVectorClock>;

/// Servers whose headers are as large as a bound of 64 lets them be.
fn fleet(rng: &mut Rng) -> Vec<Server> {
    let mut new_clock = || BoundedVectorClock::new(rng.u64(..), 64).unwrap();
    let servers: Vec<_> = (0..64).map(|_| Process::new(new_clock())).collect();
    let tourist = Process::passive(new_clock());
    servers.iter().chain(&servers).for_each(|server| drop(tourist.visit(server)));
    servers
}

/// The handler's stamp, and the reply's header.
fn call(server: &Server, values: &[String]) -> (BoundedVector, String) {
    let (reply, seen) = server.serve(headers(&[&values.join(", ")]));
    assert_eq!(reply.status(), 200);
    (seen.unwrap().into_stamp(), reply.headers()[HEADER].to_str().unwrap().into())
}

/// Makes `calls` overlapping calls and one more, with at most `room` values in a request.
fn overlap(calls: usize, room: usize) {
    let mut rng = Rng::with_seed(calls as u64);
    let servers = fleet(&mut rng);
    let mut any_server = || &servers[rng.usize(..servers.len())];

    let (stamps, mut kept): (Vec<_>, Vec<_>) =
        (0..calls).map(|_| call(any_server(), &["GgAAAA".into()])).unzip();
    assert!(kept.concat().len() > 4096, "together they must be over the budget");
    while kept.len() > room {
        let carried: Vec<_> = kept.drain(..room).collect();
        kept.push(call(any_server(), &carried).1);
    }
    let (last, _) = call(any_server(), &kept);
    assert!(stamps.iter().all(|stamp| stamp.compare(&last).is_before()));
}

#[test]
fn the_headers_of_up_to_32_overlapping_calls_are_served_at_once() {
    overlap(6, 6);
    overlap(32, 32);
}

#[test]
fn any_number_of_headers_fold_into_a_few() {
    overlap(60, 32);
    overlap(320, 2);
}
