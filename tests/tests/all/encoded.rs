//! That `receive_encoded` takes its short cuts, and refuses the encodings that damage seldom makes.

use allocation_counter::measure;
use bloom_clock::{BloomClock, BloomParams, BloomStamp};
use vector_clock::{
    BoundedVectorClock, DenseClock, DenseVector, LogicalClock, ProcessId, VectorClock,
    VersionVector, Wire,
};

use crate::golden::hex;
use crate::random;

/// Decoding any of these messages would allocate.
fn check_short_cut<C: LogicalClock + Clone + PartialEq>(clock: &C, remote: &C::Piggyback) {
    let (mut quick, mut plain, bytes, mut out) =
        (clock.clone(), clock.clone(), remote.to_bytes(), vec![0; 1 << 16]);
    let message =
        || quick.receive_encoded(&bytes).map(drop).and(quick.encode(&mut &mut out[..])).unwrap();
    assert_eq!(measure(message).count_total, 0);
    plain.receive(remote).unwrap();
    assert!(quick == plain && out.starts_with(&plain.piggyback().unwrap().to_bytes()));
}

#[test]
fn a_whole_message_with_known_ids_does_not_allocate() {
    fn check<I: ProcessId>(id: fn(u64) -> I) {
        for n in [16, 64, 1024] {
            let entries = Vec::from_iter(random(1).take(n).map(|at| (id(at), 1 + at % 10_000)));
            let (own, vector) = (entries[0].0.clone(), VersionVector::from_iter(entries.clone()));
            // A clock that learnt the ids needs one message to see that they have settled.
            let (mut learner, mut copy) =
                (VectorClock::new(own.clone()), VectorClock::new(own.clone()));
            learner.recover(&vector);
            learner.receive_encoded(&vector.to_bytes()).unwrap();
            copy.clone_from(&learner);
            for clock in [VectorClock::with_vector(own, vector.clone()), copy] {
                check_short_cut(&clock, &vector);
                if n <= 64 {
                    check_short_cut(
                        &clock,
                        &entries[n / 4..].iter().map(|(id, at)| (id.clone(), at + 3)).collect(),
                    );
                }
                assert!(
                    clock
                        .clone()
                        .receive_within(
                            &vector.to_bytes(),
                            true,
                            1 << 20,
                            vector.encoded_len() + n / 4 + 8
                        )
                        .is_some()
                );
            }
        }
    }
    check(|at| at);
    check(|at| u128::from(at).to_le_bytes());
    check(|at| at.to_string());
}

#[test]
fn nor_does_a_bounded_vector_with_the_same_ids() {
    let new = |id| BoundedVectorClock::new(id, 64).unwrap();
    let mut clocks = Vec::from_iter(random(1).take(100).map(new));
    let (hub, peers) = clocks.split_first_mut().unwrap();
    for peer in peers.iter_mut() {
        let reply = peer.receive(hub.tick().unwrap()).unwrap().to_bytes();
        hub.receive_encoded(&reply).unwrap();
    }
    let reply = peers[98].receive(hub.tick().unwrap()).unwrap();
    check_short_cut(hub, reply);
}

#[test]
fn nor_does_a_dense_or_bloom_message() {
    let cells = |seed, low| Vec::from_iter(random(seed).take(100).map(move |at| low + at % 200));
    let dense = DenseClock::with_vector(0, DenseVector::from_iter(cells(1, 1000))).unwrap();
    check_short_cut(
        &dense,
        &cells(2, 1000)
            .into_iter()
            .enumerate()
            .map(|(at, cell)| cell * (at as u64).min(1))
            .collect(),
    );

    let stamp = |seed, low| {
        BloomStamp::from_cells(BloomParams::new(100, 2).unwrap(), &cells(seed, low)).unwrap()
    };
    let mut bloom = BloomClock::new(1u64, stamp(1, 0).params());
    bloom.merge(&stamp(1, 1000)).unwrap();
    for low in [0, 950, 1000, 1050, 5000] {
        check_short_cut(&bloom, &stamp(2, low));
    }
}

#[test]
fn encodings_that_are_not_canonical_are_refused() {
    let clock: VectorClock = VectorClock::with_vector(9, [(1, 1), (2, 1), (5, 1), (9, 1)].into());
    let receive = |bytes: &str| clock.clone().receive_encoded(&hex(bytes)).map(drop);
    assert_eq!(receive("04 04 01 02 38 01 01 00").and(receive("04 03 01 02 08 01 01 00")), Ok(()));
    for (bytes, flaw) in [
        ("04 04 01 02 38 00 01 01", "zero"),
        ("04 04 01 02 38 01 01 0f", "smallest"),
        ("04 04 01 02 38 01 02 01", "wider"),
        ("04 03 01 03 10 01 01 00", "wider"),
        ("04 04 01 02 38 ff ff ff ff ff ff ff ff ff 01 01 01", "exceeds"),
    ] {
        assert!(receive(bytes).unwrap_err().to_string().contains(flaw), "{bytes}");
    }
}

#[test]
fn a_bloom_clock_with_no_room_to_tick_takes_nothing_in() {
    let (params, max) = (BloomParams::new(2, 64).unwrap(), u64::MAX);
    let mut clock = BloomClock::new(1u64, params);
    clock.merge(&BloomStamp::from_cells(params, &[0, max]).unwrap()).unwrap();
    let (before, bytes) =
        (clock.clone(), BloomStamp::from_cells(params, &[5, 6]).unwrap().to_bytes());
    assert!(clock.receive_encoded(&bytes).is_err() && clock == before);
}
