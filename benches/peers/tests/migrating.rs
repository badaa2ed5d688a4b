//! The calls of `docs/migrating.md`, each beside its twin in the real crate.

use std::time::{Duration, UNIX_EPOCH};

use crdts::{CmRDT, CvRDT, ResetRemove, VClock};
use fastrand::Rng;
use hybrid_clock::{AtomicHybridClock, HybridClock};
use uhlc::{HLCBuilder, NTP64, Timestamp};
use vector_clock::{CausalContext, Dot, LogicalClock, VersionVector, Wire};
use yrs::block::ClientID;
use yrs::{IdSet, StateVector};

/// Two vectors, an id and a count. They are small, so that ties and absent ids are common.
fn cases() -> impl Iterator<Item = (VersionVector, VersionVector, u64, u64)> {
    let mut rng = Rng::with_seed(1);
    (0..2000).map(move |_| {
        let mut vector = || (0..3).map(|id| (id, rng.u64(..4))).collect();
        (vector(), vector(), rng.u64(..4), rng.u64(..5))
    })
}

fn changed<T: Clone, R>(value: &T, change: impl FnOnce(&mut T) -> R) -> T {
    let mut value = value.clone();
    change(&mut value);
    value
}

#[test]
fn crdts() {
    let of = |ours: &VersionVector| -> VClock<u64> {
        ours.iter().map(|(&id, count)| crdts::Dot::new(id, count)).collect()
    };
    for (a, b, id, count) in cases() {
        let (x, y) = (of(&a), of(&b));
        let stored = VersionVector::<u64>::from_iter(x.dots.clone()).to_bytes();
        assert_eq!(VersionVector::from_bytes(&stored).as_ref(), Ok(&a));
        assert_eq!((a.get(&id), a.partial_cmp(&b)), (x.get(&id), x.partial_cmp(&y)));
        assert_eq!(a.next_dot(id).unwrap().counter(), x.inc(id).counter);
        assert_eq!(a.compare(&b).is_concurrent(), x.concurrent(&y));
        let beyond = changed(&a, |a| a.retain(|id, n| n > b.get(id)));
        for (ours, theirs) in [
            (changed(&a, |a| a.increment(id)), changed(&x, |x| x.apply(x.inc(id)))),
            (changed(&a, |a| a.raise(&id, count)), changed(&x, |x| x.apply((id, count).into()))),
            (changed(&a, |a| a.remove(&id)), changed(&x, |x| x.dots.remove(&id))),
            (
                changed(&a, |a| a.retain(|_, n| n > count)),
                changed(&x, |x| x.dots.retain(|_, n| *n > count)),
            ),
            (beyond.clone(), changed(&x, |x| x.reset_remove(&y))),
            (beyond, x.clone_without(&y)),
            (changed(&a, |a| a.join(&b)), changed(&x, |x| x.merge(y.clone()))),
            (changed(&a, |a| a.meet(&b)), changed(&x, |x| x.glb(&y))),
        ] {
            assert_eq!(of(&ours), theirs);
        }
    }
}

#[test]
fn yrs_state_vectors() {
    let of = |ours: &VersionVector| -> StateVector {
        ours.iter().map(|(&id, count)| (ClientID::new(id), count as u32)).collect()
    };
    for (a, b, id, count) in cases() {
        let (x, y, client) = (of(&a), of(&b), ClientID::new(id));
        assert_eq!((a.get(&id), a.partial_cmp(&b)), (x.get(&client).into(), x.partial_cmp(&y)));
        let set_min = |a: &mut VersionVector| match a.get(&id) {
            0 => a.raise(&id, count),
            _ => a.lower(&id, count),
        };
        for (ours, theirs) in [
            (changed(&a, |a| a.increment(id)), changed(&x, |x| x.inc_by(client, 1))),
            (changed(&a, |a| a.raise(&id, count)), changed(&x, |x| x.set_max(client, count as _))),
            (changed(&a, set_min), changed(&x, |x| x.set_min(client, count as _))),
            (changed(&a, |a| a.join(&b)), changed(&x, |x| x.merge(y.clone()))),
        ] {
            assert_eq!(ours, theirs.iter().map(|(id, &count)| (id.get(), count.into())).collect());
        }
    }
}

#[test]
fn loro() {
    let of = |ours: &VersionVector| -> loro::VersionVector {
        ours.iter().map(|(&id, count)| (id, count as i32)).collect()
    };
    for (a, b, id, count) in cases() {
        let (x, y, at) = (of(&a), of(&b), loro::ID::new(id, count as i32));
        assert_eq!(a.get(&id), x.get(&id).map_or(0, |&count| count as u64));
        assert_eq!(a.partial_cmp(&b), x.partial_cmp(&y));
        assert_eq!(a.contains(&Dot::new(id, count + 1).unwrap()), x.includes_id(at));
        let distance = a.event_count_beyond(&b) + b.event_count_beyond(&a);
        assert_eq!(distance, x.distance_between(&y) as u128);
        let spans = x.sub_iter(&y).map(|span| (span.peer, span.counter));
        let spans = spans.map(|(id, span)| (id, span.start as u64 + 1..=span.end as u64));
        assert_eq!(CausalContext::from_ranges(a.difference(&b)), CausalContext::from_ranges(spans));

        let rest = loro::IdSpan::new(id, at.counter, i32::MAX);
        for (ours, theirs) in [
            (changed(&a, |a| a.raise(&id, count)), changed(&x, |x| x.extend_to_include_end_id(at))),
            (changed(&a, |a| a.lower(&id, count)), changed(&x, |x| x.shrink_to_exclude(rest))),
            (changed(&a, |a| a.remove(&id)), changed(&x, |x| x.remove(&id))),
            (changed(&a, |a| (a.remove(&id), a.raise(&id, count))), changed(&x, |x| x.set_end(at))),
            (
                changed(&a, |a| a.retain(|&other, _| other > id)),
                changed(&x, |x| x.retain(|&other, _| other > id)),
            ),
            (changed(&a, |a| a.join(&b)), changed(&x, |x| x.merge(&y))),
            (changed(&a, |a| a.meet(&b)), x.intersection(&y)),
        ] {
            assert_eq!(of(&ours), theirs);
        }
    }
}

#[test]
fn yrs_id_sets() {
    let mut rng = Rng::with_seed(1);
    let mut pair = || {
        let (mut ours, mut theirs) = (<CausalContext>::new(), IdSet::new());
        for _ in 0..6 {
            let (id, start, len) = (rng.u64(..2), rng.u32(..20), rng.u32(1..5));
            ours.insert_range(id, (start + 1).into()..=(start + len).into());
            theirs.insert(yrs::ID::new(ClientID::new(id), start), len);
        }
        (ours, theirs)
    };
    for _ in 0..2000 {
        let ((a, x), (b, y)) = (pair(), pair());
        for (ours, theirs) in [
            (changed(&a, |a| a.join(&b)), changed(&x, |x| x.merge_with(y.clone()))),
            (changed(&a, |a| a.meet(&b)), changed(&x, |x| x.intersect_with(&y))),
            (a.difference(&b), x.diff(&y)),
        ] {
            let ranges = theirs.iter().flat_map(|(id, ranges)| {
                ranges.iter().map(|range| (id.get(), (range.start + 1).into()..=range.end.into()))
            });
            assert_eq!(ours, CausalContext::from_ranges(ranges));
        }
    }
}

#[test]
fn uhlc() {
    const NOW: Duration = Duration::from_secs(1_769_860_800);
    let millis = |time: Duration| time.as_millis() as u64;
    let builder = || HLCBuilder::new().with_id(1u64.try_into().unwrap());

    let stamp = AtomicHybridClock::from(HybridClock::new(1u64)).tick().unwrap();
    let theirs = builder().build().new_timestamp();
    assert_eq!(theirs.get_id(), &(*stamp.id()).try_into().unwrap());
    assert!(stamp.to_system_time() > UNIX_EPOCH + NOW / 2);

    for (delta, is_default) in [(Duration::from_millis(500), true), (Duration::from_secs(9), false)]
    {
        for ahead in [delta * 9 / 10, delta * 11 / 10] {
            let builder = builder().with_clock(|| NTP64::from(NOW));
            let theirs = if is_default { builder } else { builder.with_max_delta(delta) }.build();
            let mut ours = HybridClock::with_wall_clock(1u64, || millis(NOW)).with_max_drift(delta);
            let time = theirs.new_timestamp().get_time().to_system_time();
            assert_eq!(ours.tick().unwrap().to_system_time(), time);

            let remote = *HybridClock::with_wall_clock(2, || millis(NOW + ahead)).tick().unwrap();
            let their_remote = Timestamp::new((NOW + ahead).into(), 2u64.try_into().unwrap());
            let accepted = [
                ours.receive(&remote).is_ok(),
                theirs.update_with_timestamp(&their_remote).is_ok(),
            ];
            assert_eq!(accepted, [ahead < delta; 2]);
        }
    }
}
