use std::cmp::Ordering;

use vector_clock::{
    Causality, ClockError, DenseClock, DenseVector, LamportClock, LamportStamp, LogicalClock,
    Membership, VectorClock, VectorDelta, VersionVector, Wire,
};

use super::Script;

/// Enough for the vector units to be used.
const PROCESSES: usize = 40;
type Model = [u8; PROCESSES];

/// How two lists of counters stand, entry by entry.
pub(super) fn plain_order<T: Ord>(a: &[T], b: &[T]) -> Option<Ordering> {
    match (a.iter().zip(b).all(|(a, b)| a <= b), a.iter().zip(b).all(|(a, b)| a >= b)) {
        (true, true) => Some(Ordering::Equal),
        (true, false) => Some(Ordering::Less),
        (false, true) => Some(Ordering::Greater),
        (false, false) => None,
    }
}

fn keyed(model: &Model) -> VersionVector<usize, u8> {
    model.iter().copied().enumerate().collect()
}

fn pairwise(a: &Model, b: &Model, pick: fn(u8, u8) -> u8) -> Model {
    std::array::from_fn(|at| pick(a[at], b[at]))
}

/// The keyed, dense and Lamport clocks, with one-byte counters so that they reach their maximum.
pub fn vector_clocks(script: &[u8]) {
    let mut script = Script(script);
    let own = script.below(PROCESSES);
    let mut model: Model = [0; PROCESSES];
    model[own] = script.byte();
    let mut vector = VectorClock::with_vector(own, keyed(&model));
    let mut dense = DenseClock::with_vector(own, DenseVector::from_counters(model)).unwrap();
    let (mut lamport, mut time) = (LamportClock::new(own), 0u8);

    while !script.is_over() {
        let mut other = match script.below(4) {
            0 => [0; PROCESSES],
            1 => pairwise(&model, &[script.byte() % 4; PROCESSES], |ours, floor| ours.max(floor)),
            _ => model,
        };
        other[own] = other[own].min(model[own]);
        for _ in 0..script.below(4) {
            other[script.below(PROCESSES)] = script.byte();
        }
        check_values(&model, &other);

        let (remote, dense_remote) = (keyed(&other), DenseVector::from_counters(other));
        let lead = pairwise(&other, &model, u8::saturating_sub).into_iter().max().map(u64::from);
        assert_eq!((vector.lead(&remote).ok(), dense.lead(&dense_remote).ok()), (lead, lead));

        let (merges, ticks) = [(true, false), (false, true), (true, true)][script.below(3)];
        let mut next = if merges { pairwise(&model, &other, u8::max) } else { model };
        let expected = if ticks && model[own] == u8::MAX {
            Err(ClockError::Overflow)
        } else if next[own] > model[own] {
            Err(ClockError::StaleState { own: model[own].into(), remote: next[own].into() })
        } else {
            next[own] += u8::from(ticks);
            model = next;
            Ok(())
        };
        assert_eq!(step(&mut vector, merges.then_some(&remote), ticks), expected);
        assert_eq!(step(&mut dense, merges.then_some(&dense_remote), ticks), expected);
        assert_eq!((vector.vector(), dense.vector().as_slice()), (&keyed(&model), &model[..]));

        let heard = LamportStamp::new(PROCESSES, other[0]);
        assert_eq!(lamport.lead(&heard), Ok(other[0].saturating_sub(time).into()));
        let next = time.max(if merges { other[0] } else { 0 }).checked_add(ticks.into());
        assert_eq!(step(&mut lamport, merges.then_some(&heard), ticks).is_ok(), next.is_some());
        time = next.unwrap_or(time);
        assert_eq!(lamport.time(), time);
    }
}

pub(super) fn step<C: LogicalClock>(
    clock: &mut C,
    remote: Option<&C::Piggyback>,
    ticks: bool,
) -> Result<(), ClockError> {
    match remote {
        Some(remote) if ticks => clock.receive(remote).map(drop),
        Some(remote) => clock.merge(remote),
        None => clock.tick().map(drop),
    }
}

fn check_values(a: &Model, b: &Model) {
    let (keyed_a, keyed_b) = (keyed(a), keyed(b));
    let (dense_a, dense_b) = (DenseVector::from_counters(*a), DenseVector::from_counters(*b));
    let order = plain_order(a, b);
    assert_eq!(keyed_a.partial_cmp(&keyed_b), order);
    assert_eq!(dense_a.compare(&dense_b), Ok(Causality::from_exact(order)));
    for total in [
        keyed_a.total_cmp(&keyed_b),
        keyed_b.total_cmp(&keyed_a).reverse(),
        dense_a.total_cmp(&dense_b).unwrap(),
    ] {
        assert!(order.map_or(total.is_ne(), |order| order == total));
    }

    let (mut keyed_meet, mut dense_meet) = (keyed_a.clone(), dense_a);
    keyed_meet.meet(&keyed_b);
    dense_meet.meet(&dense_b).unwrap();
    let meet = pairwise(a, b, u8::min);
    assert_eq!((keyed_meet, dense_meet.as_slice()), (keyed(&meet), &meet[..]));

    let ahead = (0..PROCESSES).filter(|&at| a[at] > b[at]).map(|at| (at, b[at] + 1..=a[at]));
    assert!(keyed_a.difference(&keyed_b).eq(ahead));

    let sum = |model: Model| model.into_iter().map(u128::from).sum();
    assert_eq!(keyed_a.event_count(), sum(*a));
    assert_eq!(keyed_a.event_count_beyond(&keyed_b), sum(pairwise(a, b, u8::saturating_sub)));

    let [mut lowered, mut removed, mut retained] = [(); 3].map(|()| keyed_a.clone());
    for at in 0..PROCESSES {
        lowered.lower(&at, b[at]);
        if a[at] <= b[at] {
            assert_eq!(removed.remove(&at), a[at]);
        }
    }
    retained.retain(|&at, counter| counter > b[at]);
    let above = keyed(&pairwise(a, b, |a, b| if a > b { a } else { 0 }));
    assert_eq!([lowered, removed, retained], [keyed(&meet), above.clone(), above]);

    let delta = VectorDelta::between(&keyed_a, &keyed_b);
    assert_eq!(delta.is_ok(), order.is_some_and(Ordering::is_le));
    if let Ok(delta) = delta {
        assert_eq!(
            VectorDelta::from_bytes(&delta.to_bytes()).unwrap().apply(&keyed_a).as_ref(),
            Ok(&keyed_b)
        );
        assert_eq!(delta.apply(&keyed_b).is_ok(), a == b);
    }

    let members: Membership<usize> = (0..PROCESSES).filter(|&at| a[at] > 0).collect();
    let fits = (0..PROCESSES).all(|at| a[at] > 0 || b[at] == 0);
    let unpacked = members.pack(&keyed_b).and_then(|packed| members.unpack(&packed));
    assert_eq!(unpacked, if fits { Ok(keyed_b) } else { Err(ClockError::MembershipMismatch) });
}
