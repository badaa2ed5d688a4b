//! The conformance suite can fail: each flaw here must break the law that names it.

use dependency_tracking::AdaptiveClock;
use logical_clock_core::testing::{Execution, Law, Step, Suite, Violation};
use logical_clock_core::{BufMut, Causality, ClockError, ExactClock, LogicalClock, Wire};
use vector_clock::{LamportClock, VectorClock};

use crate::conformance::observe;

const NONE: u8 = 0;
const ALWAYS_UNKNOWN: u8 = 1;
const GUESS_AS_FACT: u8 = 2;
const IGNORES_MERGES: u8 = 3;
const TICKS_IN_MERGE: u8 = 4;
const TICKS_WHEN_REFUSING: u8 = 5;
const PADS_ITS_BYTES: u8 = 6;
const DROPS_NULL_STAMPS: u8 = 7;
const SENDS_PAST_NULL_STAMPS: u8 = 8;
const NEVER_SENDS: u8 = 9;
const ALWAYS_LEADS: u8 = 10;
const ENDLESS_NULL_STAMPS: u8 = 11;
const IGNORES_ENCODED: u8 = 12;

#[derive(Clone)]
struct Broken<C, const FLAW: u8>(C);

impl<C: LogicalClock + Clone, const FLAW: u8> Broken<C, FLAW> {
    fn sender(&self) -> Result<C, ClockError> {
        let mut clock = self.0.clone();
        match FLAW {
            SENDS_PAST_NULL_STAMPS => drop(clock.take_null_stamp()),
            ENDLESS_NULL_STAMPS => return Err(ClockError::NullStampPending),
            NEVER_SENDS => return Err(ClockError::UntickedMerge),
            _ => {}
        }
        Ok(clock)
    }
}

impl<C: LogicalClock + Clone, const FLAW: u8> LogicalClock for Broken<C, FLAW> {
    type Stamp = C::Stamp;
    type Piggyback = C::Piggyback;

    fn tick(&mut self) -> Result<&C::Stamp, ClockError> {
        self.0.tick()
    }

    fn merge(&mut self, remote: &C::Piggyback) -> Result<(), ClockError> {
        match FLAW {
            IGNORES_MERGES => Ok(()),
            TICKS_IN_MERGE => self.0.receive(remote).map(drop),
            _ => self.0.merge(remote),
        }
    }

    fn compare(a: &C::Stamp, b: &C::Stamp) -> Result<Causality, ClockError> {
        Ok(match (FLAW, C::compare(a, b)?) {
            (ALWAYS_UNKNOWN, _) => Causality::Unknown,
            (GUESS_AS_FACT, Causality::BeforeOrConcurrent) => Causality::Before,
            (_, answer) => answer,
        })
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.sender()?.encode(out)?;
        out.put_bytes(0, usize::from(FLAW == PADS_ITS_BYTES));
        Ok(())
    }

    fn piggyback(&self) -> Result<C::Piggyback, ClockError> {
        self.sender()?.piggyback()
    }

    fn receive(&mut self, remote: &C::Piggyback) -> Result<&C::Stamp, ClockError> {
        let merged = self.merge(remote);
        if FLAW != TICKS_WHEN_REFUSING {
            merged?;
        }
        merged.and(self.0.tick())
    }

    fn receive_encoded(&mut self, bytes: &[u8]) -> Result<&C::Stamp, ClockError> {
        if FLAW == IGNORES_ENCODED { self.tick() } else { self.receive(&Wire::from_bytes(bytes)?) }
    }

    fn lead(&self, _: &C::Piggyback) -> Result<u64, ClockError> {
        Ok((FLAW == ALWAYS_LEADS).into())
    }

    fn take_null_stamp(&mut self) -> Option<C::Stamp> {
        if FLAW == ENDLESS_NULL_STAMPS {
            return self.0.tick().ok().cloned();
        }
        self.0.take_null_stamp().filter(|_| FLAW != DROPS_NULL_STAMPS)
    }
}

impl<C: LogicalClock + Clone, const FLAW: u8> ExactClock for Broken<C, FLAW> {}

pub fn claim_exact<C: LogicalClock + Clone>(clock: C) -> impl ExactClock + Clone {
    Broken::<C, NONE>(clock)
}

fn lamport<const FLAW: u8>() -> Suite<Broken<LamportClock<usize>, FLAW>> {
    Suite::new(|process, _| Broken(LamportClock::new(process)))
}

fn vector<const FLAW: u8>() -> Suite<Broken<VectorClock<usize>, FLAW>> {
    Suite::new(|process, _| Broken(VectorClock::new(process)))
}

fn adaptive<const FLAW: u8>() -> Suite<Broken<AdaptiveClock<usize>, FLAW>> {
    Suite::new(|process, _| Broken(AdaptiveClock::bounded(process, 2).unwrap()))
}

pub fn broken(result: Result<(), Violation>) -> Option<Law> {
    result.err().map(|violation| violation.law())
}

#[test]
fn the_wrapper_alone_breaks_nothing() -> Result<(), Violation> {
    lamport::<NONE>().check()?;
    vector::<NONE>().exact().check()?;
    adaptive::<NONE>().resolver(observe).check()
}

#[test]
fn wrong_and_empty_answers_are_caught() {
    assert_eq!(broken(vector::<IGNORES_MERGES>().check()), Some(Law::Causality));
    assert_eq!(broken(vector::<IGNORES_ENCODED>().check()), Some(Law::Causality));
    assert_eq!(broken(lamport::<GUESS_AS_FACT>().check()), Some(Law::Causality));
    assert_eq!(broken(lamport::<NONE>().exact().check()), Some(Law::Exactness));
    assert_eq!(broken(vector::<ALWAYS_UNKNOWN>().check()), Some(Law::Informative));
    assert_eq!(
        broken(adaptive::<ALWAYS_UNKNOWN>().resolver(observe).check()),
        Some(Law::Informative)
    );
    assert_eq!(broken(adaptive::<NONE>().check()), Some(Law::Informative));
}

#[test]
fn lost_null_stamps_are_caught() {
    assert_eq!(
        broken(adaptive::<DROPS_NULL_STAMPS>().resolver(observe).check()),
        Some(Law::Exactness)
    );
    assert_eq!(
        broken(adaptive::<SENDS_PAST_NULL_STAMPS>().resolver(observe).check()),
        Some(Law::NullStamps)
    );
}

#[test]
fn endless_null_stamps_are_caught() {
    assert_eq!(broken(lamport::<ENDLESS_NULL_STAMPS>().check()), Some(Law::NullStamps));
}

#[test]
fn faulty_operations_are_caught() {
    assert_eq!(broken(lamport::<TICKS_IN_MERGE>().check()), Some(Law::MergeOrder));
    assert_eq!(broken(vector::<TICKS_WHEN_REFUSING>().check()), Some(Law::AllOrNothing));
    assert_eq!(broken(vector::<PADS_ITS_BYTES>().check()), Some(Law::Wire));
    assert_eq!(broken(vector::<NEVER_SENDS>().check()), Some(Law::Progress));
    assert_eq!(broken(vector::<ALWAYS_LEADS>().check()), Some(Law::Progress));
    let accepted = vector::<NONE>().refuses(Broken(VectorClock::new(0)), [(1, 1)].into());
    assert_eq!(broken(accepted.check()), Some(Law::AllOrNothing));
}

#[test]
fn a_failure_is_shrunk_and_shown() {
    let report = vector::<IGNORES_MERGES>().check().unwrap_err().to_string();
    assert!(report.contains("are before, but the answer is concurrent"), "{report}");
    assert!((3..=6).contains(&report.lines().count()), "{report}");
}

#[test]
fn an_impossible_execution_is_an_error() {
    let step = |process, inbox, sends| Step::new(process, inbox, true, sends);
    assert!(Execution::new(1, vec![step(1, vec![], true)]).is_err());
    assert!(Execution::new(1, vec![step(0, vec![0], true)]).is_err());
    assert!(Execution::new(1, vec![step(0, vec![], false), step(0, vec![0], true)]).is_err());
}
