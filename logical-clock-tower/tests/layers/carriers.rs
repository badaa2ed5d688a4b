//! A `Stamper` makes the layers' checks on every carrier.

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use http::HeaderMap;
use logical_clock_tower::{Action, Carrier, Fault, Policy, Received, Sent, Wire};
use vector_clock::{VectorClock, VersionVector};

use crate::support::{Process, after, bloom, crowd, headers, text, vector};

#[test]
fn each_carrier_gets_the_piggyback_in_place_of_what_it_held() {
    let stamper = Process::new(vector(1));
    let (mut map, mut bytes, mut token) = (headers(&["old", "older"]), vec![9], "old".to_owned());
    let at = |counter| VersionVector::<u64>::from([(1, counter)]);
    assert_eq!(stamper.stamper().send(&mut map), Ok(Sent::new(at(1))));
    assert_eq!(stamper.stamper().send(&mut bytes), Ok(Sent::new(at(2))));
    assert_eq!(stamper.stamper().send(&mut token), Ok(Sent::new(at(3))));
    assert_eq!((map, bytes, token), (headers(&[&text(&at(1))]), at(2).to_bytes(), text(&at(3))));
}

#[test]
fn each_carrier_takes_and_refuses_what_a_server_does() {
    let good = VersionVector::<u64>::from([(2, 7)]).to_bytes();
    let inputs = [
        good.clone(),
        Vec::new(),
        good[..good.len() - 1].to_vec(),
        [&good[..], &[0]].concat(),
        BASE64_STANDARD_NO_PAD.decode(after(bloom(2), 1)).unwrap(),
        crowd(0, 1000).to_bytes(),
        crowd(1, 300).to_bytes(),
        VersionVector::<u64>::from([(2, 1 << 50)]).to_bytes(),
        VersionVector::<u64>::from([(1, 5)]).to_bytes(),
    ];
    let lenient = Policy::new().on_missing(Action::Proceed).on_oversized(Action::Proceed);
    for (policy, accepted) in [(Policy::new(), 1), (lenient, 3)] {
        let process =
            || Process::new(VectorClock::with_vector(1, crowd(0, 200))).with_policy(policy.clone());
        let outcomes = inputs.iter().map(|bytes| {
            let token = BASE64_STANDARD_NO_PAD.encode(bytes);
            let map = if bytes.is_empty() { HeaderMap::new() } else { headers(&[&token]) };
            let (reply, seen) = process().serve(map.clone());
            let expected: Result<Received<_>, Fault> =
                seen.ok_or_else(|| *reply.extensions().get().unwrap());
            assert_eq!(process().stamper().receive(&map), expected);
            assert_eq!(process().stamper().receive(&token), expected);
            assert_eq!(process().stamper().receive(&bytes[..]), expected);
            assert_eq!(process().stamper().receive(&token as &dyn Carrier), expected);
            assert_eq!(process().stamper().merge(bytes), expected.clone().map(drop));
            expected
        });
        assert_eq!(outcomes.flatten().count(), accepted);
    }
}

#[test]
fn over_budget_a_carrier_is_left_alone_or_cleared() {
    let full = Process::new(VectorClock::with_vector(1, crowd(0, 1000)));
    let (mut bytes, mut token) = (vec![9], "old".to_owned());
    let fault = full.stamper().send(&mut bytes).unwrap_err();
    assert!(matches!(fault, Fault::OverBudget { .. }));
    assert!(matches!(full.stamper().piggyback(&mut token), Err(Fault::OverBudget { .. })));
    assert_eq!((&bytes[..], &token[..], full.hooked()), (&[9][..], "old", vec![]));

    let full = full.with_policy(Policy::new().on_over_budget(Action::Proceed));
    let sent = full.stamper().send(&mut bytes).unwrap();
    assert_eq!(sent, Sent::new(full.hooked().remove(0)).with_fault(fault));
    assert_eq!(full.stamper().piggyback(&mut token), Ok(()));
    assert!(bytes.is_empty() && token.is_empty());
}
