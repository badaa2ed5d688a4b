//! Peers whose wall clocks are wrong.

use std::time::Duration;

use hybrid_clock::HybridClock;
use logical_clock_tower::{Action, Fault, Policy};

use crate::support::{NOON, Process, Wall, after, headers, hybrid, reply_with};

const DAY: u64 = 86_400_000;

fn peer_at(millis: u64) -> String {
    after(HybridClock::with_wall_clock(2u64, Wall(millis)), 1)
}

#[test]
fn a_stamp_past_the_drift_allowance_is_the_callers_fault() {
    // The second is past the bound on the lead as well.
    for remote in [NOON + DAY, NOON + 100 * DAY] {
        let (process, wild) = (Process::new(hybrid(0)), peer_at(remote));
        let fault = Fault::AheadOfWall { remote, wall: NOON };
        assert_eq!(process.refuses_request(&[&wild]), fault);
        assert_eq!(process.refuses_reply(&[&wild]), fault);
        let piggyback = process.policy.read(&headers(&[&wild])).unwrap().remove(0);
        assert_eq!(process.clock.receive(&piggyback), Err(fault));
        assert_eq!(process.clock.merge(&piggyback), Err(fault));

        let mut request = headers(&[&wild]);
        let reply = process.serve(request.clone()).0;
        assert_eq!(reply.headers()["logical-clock-fault"], "too-far-ahead");
        assert_eq!(reply.status(), 400);
        request.insert("content-type", "application/grpc".parse().unwrap());
        let reply = process.serve(request).0;
        assert_eq!(reply.headers()["grpc-status"], "11");
        let message = reply.headers()["grpc-message"].to_str().unwrap();
        assert!(
            message.contains("2026-01-31T12:00:00.000Z") && message.contains(&fault.to_string())
        );

        assert!(process.serve(headers(&[&peer_at(NOON - DAY)])).1.is_some());
    }
}

#[test]
fn the_policy_for_too_far_ahead_covers_it() {
    let lenient = Policy::new().on_too_far_ahead(Action::Proceed);
    let server = Process::new(hybrid(0)).with_policy(lenient);
    let seen = server.serve(headers(&[&peer_at(NOON + DAY)])).1.unwrap();
    assert_eq!(seen.stamp().millis(), NOON);
    assert_eq!(seen.fault(), Some(Fault::AheadOfWall { remote: NOON + DAY, wall: NOON }));
}

#[test]
fn with_no_drift_allowance_the_bound_on_the_lead_is_49_days() {
    let trusting = || Process::passive(hybrid(0).with_max_drift(Duration::MAX));
    assert!(trusting().call(|_| reply_with(&[&peer_at(NOON + 49 * DAY)])).is_ok());
    let far = peer_at(NOON + 50 * DAY);
    let fault = Fault::TooFarAhead { lead: (50 * DAY) << 16, max_lead: 1 << 48 };
    assert_eq!(trusting().refuses_request(&[&far]), fault);
    assert!(trusting().with_max_lead(u64::MAX).call(|_| reply_with(&[&far])).is_ok());
}
