//! Every clock against the conformance suite.

use bloom_clock::{BloomClock, BloomParams, BloomStamp, Hashing};
use dependency_tracking::{AdaptiveClock, DependencyStamp, DirectClock, Observer};
use hybrid_clock::{HybridClock, HybridStamp};
use logical_clock_core::testing::{Suite, Violation};
use logical_clock_core::{Causality, ClockError, LogicalClock};
use vector_clock::{
    BoundedVectorClock, DenseClock, DenseVector, LamportClock, LamportStamp, VectorClock,
};

use crate::broken_clocks::claim_exact;

type Stamp = DependencyStamp<usize>;

pub fn observe(
    stamps: &[Stamp],
) -> Result<impl Fn(&Stamp, &Stamp) -> Result<Causality, ClockError> + use<>, ClockError> {
    let mut observer = Observer::new();
    for stamp in stamps {
        observer.insert(stamp)?;
    }
    Ok(move |a: &Stamp, b: &Stamp| observer.compare(&a.dot(), &b.dot()))
}

#[test]
fn lamport() -> Result<(), Violation> {
    let suite = Suite::new(|process, _| LamportClock::<usize, u8>::new(process));
    suite.refuses(LamportClock::new(0), LamportStamp::new(1, u8::MAX)).check()
}

#[test]
fn vector() -> Result<(), Violation> {
    let exhausted = VectorClock::with_vector(0, [(0, u8::MAX)].into());
    Suite::new(|process, _| VectorClock::new(process))
        .exact()
        .refuses(exhausted, [(1, 1)].into())
        .check()?;
    Suite::new(|process, _| VectorClock::<String>::new("x".repeat(process))).exact().check()
}

#[test]
fn dense() -> Result<(), Violation> {
    Suite::new(|process, processes| DenseClock::<u16>::new(process, processes).unwrap())
        .exact()
        .refuses(DenseClock::new(0, 2).unwrap(), DenseVector::from_counters([0, 1, 1]))
        .check()
}

#[test]
fn hybrid() -> Result<(), Violation> {
    let new = |process: usize, _| HybridClock::with_wall_clock(process, move || process as u64 % 3);
    Suite::new(new).refuses(new(0, 0), HybridStamp::new(1, 60_001, 0).unwrap()).check()
}

#[test]
fn bounded() -> Result<(), Violation> {
    Suite::new(|process, _| BoundedVectorClock::new(process, 1 + process % 4).unwrap()).check()?;
    let within_its_bound =
        |process, processes| BoundedVectorClock::new(process, processes).unwrap();
    Suite::new(move |process, processes| claim_exact(within_its_bound(process, processes)))
        .exact()
        .check()
}

#[test]
fn bloom() -> Result<(), Violation> {
    for hashing in [Hashing::PerEvent, Hashing::PerProcess] {
        for (m, k) in [(1, 1), (3, 2), (20, 3), (64, 2)] {
            let params = BloomParams::new(m, k).unwrap().with_hashing(hashing);
            let full = BloomStamp::from_cells(params, &vec![u64::MAX; m]).unwrap();
            let new = move |process, _| BloomClock::new(process, params);
            Suite::new(new).refuses(new(0, 0), full).cases(48).seed(m as u64).check()?;
        }
    }
    Ok(())
}

#[test]
fn direct() -> Result<(), Violation> {
    Suite::new(|process, _| DirectClock::new(process)).resolver(observe).check()?;
    Suite::new(|process, _| DirectClock::forgetting(process)).resolver(observe).check()
}

#[test]
fn adaptive_with_any_bound() -> Result<(), Violation> {
    Suite::new(|process, _| AdaptiveClock::new(process)).resolver(observe).check()?;
    (1..=8).try_for_each(|k| {
        let suite = Suite::new(move |process, _| AdaptiveClock::bounded(process, k).unwrap());
        suite.resolver(observe).cases(64).seed(k as u64).check()
    })
}

#[test]
fn the_fixed_names_compile() -> Result<(), ClockError> {
    fn first_event(mut clock: impl LogicalClock) -> bool {
        clock.tick().is_ok()
    }
    assert!(first_event(<LamportClock>::new(7)) && first_event(<VectorClock>::new(7)));
    assert!(first_event(<BloomClock>::new(7, BloomParams::new(64, 2)?)));
    assert!(first_event(<DirectClock>::new(7)) && first_event(<AdaptiveClock>::new(7)));
    Ok(())
}
