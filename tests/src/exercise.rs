//! Puts a value from outside to use. Nothing may panic, and a failure may change nothing.

use std::fmt::Debug;

use bloom_clock::{BloomClock, BloomStamp, estimate};
use dependency_tracking::{
    AdaptiveClock, AdaptivePiggyback, DependencyStamp, DirectClock, DirectPiggyback, Observer,
};
use hybrid_clock::{HybridClock, HybridStamp, HybridVectorClock};
use logical_clock_core::{Causality, Counter, LogicalClock, ProcessId, Resumable};
use vector_clock::{
    BoundedVector, BoundedVectorClock, CausalBuffer, CausalContext, DenseClock, DenseVector, Dot,
    Envelope, LamportClock, LamportStamp, MemberCounters, Membership, PrunedVector, Retirements,
    VectorClock, VectorDelta, VersionVector,
};

pub trait Exercise {
    fn exercise(&self);
}

/// An id of any type.
fn some_id<I: ProcessId>() -> I {
    ["\"1\"", "\"01020304\""]
        .iter()
        .find_map(|id| {
            serde_json::from_str::<Dot<I>>(&format!(r#"{{"id":{id},"counter":1}}"#)).ok()
        })
        .map(|dot| dot.id().clone())
        .unwrap()
}

fn offer<C: LogicalClock + Clone + PartialEq + Debug>(clock: &C, remote: &C::Piggyback) {
    let _ = clock.lead(remote);
    let (mut merged, mut received) = (clock.clone(), clock.clone());
    let by_steps = match merged.merge(remote) {
        Ok(()) => merged.tick().cloned(),
        Err(error) => {
            assert_eq!(&merged, clock);
            Err(error)
        }
    };
    match (received.receive(remote).cloned(), by_steps) {
        (Ok(a), Ok(b)) => assert!(C::compare(&a, &b).unwrap().may_be_equal() && received == merged),
        (Err(_), Err(_)) => assert_eq!(&received, clock),
        _ => panic!("`receive` is not `merge` and `tick`"),
    }
}

fn run<C: LogicalClock + Clone + PartialEq + Debug>(clock: &C) {
    let mut later = clock.clone();
    later.take_null_stamp();
    let before = later.clone();
    if later.tick().is_err() {
        assert_eq!(later, before);
    }
    for remote in [clock.piggyback(), later.piggyback()].iter().flatten() {
        offer(clock, remote);
    }
}

macro_rules! exercises {
    ($($type:ident<$($generic:ident: $bound:ident),*> |$value:ident| $body:expr;)*) => {$(
        impl<$($generic: $bound),*> Exercise for $type<$($generic),*> {
            fn exercise(&self) {
                let $value = self;
                $body
            }
        }
    )*};
}

exercises! {
    LamportClock<I: ProcessId, C: Counter> |clock| run(clock);
    VectorClock<I: ProcessId, C: Counter> |clock| run(clock);
    DenseClock<C: Counter> |clock| run(clock);
    BloomClock<I: ProcessId> |clock| run(clock);
    DirectClock<I: ProcessId, C: Counter> |clock| run(clock);
    AdaptiveClock<I: ProcessId, C: Counter> |clock| run(clock);

    LamportStamp<I: ProcessId, C: Counter> |stamp| offer(&LamportClock::new(some_id()), stamp);
    DirectPiggyback<I: ProcessId, C: Counter> |sent| offer(&DirectClock::new(some_id()), sent);
    AdaptivePiggyback<I: ProcessId, C: Counter> |sent| offer(&AdaptiveClock::bounded(some_id(), 2).unwrap(), sent);
    DenseVector<C: Counter> |vector| offer(&DenseClock::new(0, vector.as_slice().len().max(1)).unwrap(), vector);

    HybridClock<I: ProcessId> |clock| {
        run(&HybridClock::<I, _>::resume_with_wall_clock(&clock.save(), || 1 << 40).unwrap());
    };
    HybridStamp<I: ProcessId> |stamp| {
        assert_eq!(stamp.to_string().parse().as_ref(), Ok(stamp));
        offer(&HybridClock::with_wall_clock(some_id(), || 1 << 40), stamp);
    };
    HybridVectorClock<I: ProcessId> |clock| {
        run(&HybridVectorClock::<I, _>::resume_with_wall_clock(&clock.save(), || 1 << 40).unwrap());
    };
    BoundedVectorClock<I: ProcessId> |clock| run(clock);
    BoundedVector<I: ProcessId> |vector| {
        let mut clock = BoundedVectorClock::new(some_id(), 2).unwrap();
        for _ in 0..3 {
            if let Ok(stamp) = clock.tick() {
                assert_eq!(stamp.compare(vector), vector.compare(stamp).reverse());
            }
            offer(&clock, vector);
            let _ = clock.merge(vector);
            assert_eq!(BoundedVectorClock::resume(&clock.save()).as_ref(), Ok(&clock));
        }
    };
    VersionVector<I: ProcessId, C: Counter> |vector| {
        assert_eq!(*vector, vector.iter().rev().map(|(id, counter)| (id.clone(), counter)).collect());
        offer(&VectorClock::new(some_id()), vector);
        run(&VectorClock::with_vector(some_id(), vector.clone()));
    };
    BloomStamp<> |stamp| {
        let cells: Vec<u64> = stamp.cells().collect();
        assert_eq!(BloomStamp::from_cells(stamp.params(), &cells).as_ref(), Ok(stamp));
        offer(&BloomClock::new(1u64, stamp.params()), stamp);
        let empty = BloomStamp::new(stamp.params());
        for estimate in [estimate::positive, estimate::positive_poisson, estimate::overlap] {
            for z in [stamp, &empty].into_iter().filter(|_| cells.len() <= 256) {
                assert!(estimate(stamp, z).iter().all(|chance| (0.0..=1.0).contains(chance)));
            }
        }
    };
    Dot<I: ProcessId, C: Counter> |dot| {
        let context = CausalContext::from_iter([dot.clone()]);
        assert!(context.contains(dot) && Dot::from_key(dot.to_key().as_ref()).as_ref() == Ok(dot));
        context.exercise();
    };
    CausalContext<I: ProcessId, C: Counter> |context| {
        let mut joined = CausalContext::new();
        joined.join(context);
        assert_eq!(&joined, context);
        for (id, gap) in context.missing() {
            assert!(joined.insert(Dot::new(id.clone(), *gap.start()).unwrap()));
            let _ = joined.next_dot(id);
        }
        assert!(joined >= *context && context.difference(&joined).is_empty());
        joined.meet(context);
        assert_eq!(&joined, context);
    };
    Envelope<I: ProcessId, C: Counter> |envelope| {
        let mut buffer = CausalBuffer::new(some_id(), 1);
        let _ = buffer.receive(envelope.clone(), ());
        assert_eq!(buffer.missing().is_empty(), buffer.held() == 0);
        assert!(buffer.deadlocked().is_empty() && buffer.broadcast().is_ok());
    };
    DependencyStamp<I: ProcessId, C: Counter> |stamp| {
        assert_eq!(stamp.compare(stamp), Ok(Causality::Equal));
        let mut observer = Observer::new();
        observer.insert(stamp).unwrap();
        assert!(observer.insert(stamp).unwrap().is_empty());
        assert_eq!(observer.missing().is_empty(), observer.held() == 0);
        assert_eq!(observer.shiviz_log(|_| stamp).to_string().lines().count(), 2 + 2 * observer.events().len());
    };
    Retirements<I: ProcessId, C: Counter> |list| {
        let finals = list.last_events().iter().map(|last| (last.id().clone(), last.counter())).collect();
        let pruned = list.prune(&finals).unwrap();
        assert_eq!((pruned.entry_count(), list.restore(&pruned)), (0, Ok(finals)));
    };
    PrunedVector<I: ProcessId, C: Counter> |pruned| {
        let (list, mut joined) = (Retirements::new(), pruned.clone());
        assert_eq!(list.join(&mut joined, pruned).is_ok(), list.compare(pruned, pruned).is_ok());
        assert_eq!(&joined, pruned);
    };
    Membership<I: ProcessId> |members| assert_eq!(*members, members.ids().iter().rev().cloned().collect());
    MemberCounters<C: Counter> |packed| {
        let members: Membership = [1, 2, 3].into_iter().collect();
        if let Ok(vector) = members.unpack(packed) {
            assert_eq!(members.pack(&vector).as_ref(), Ok(packed));
        }
    };
    VectorDelta<I: ProcessId, C: Counter> |delta| {
        let base = VersionVector::from([(some_id(), C::one())]);
        if let Ok(later) = delta.apply(&base) {
            assert_eq!(VectorDelta::between(&base, &later).as_ref(), Ok(delta));
        }
    };
}
