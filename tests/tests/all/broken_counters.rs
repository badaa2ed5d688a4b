//! The conformance suite catches flaws that show only in live values, or only in a long run.

use logical_clock_core::testing::{Law, Suite};
use logical_clock_core::{Buf, BufMut, Causality, ClockError, DecodeError, LogicalClock, Wire};
use vector_clock::LamportStamp;

use crate::broken_clocks::broken;

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    None,
    LiveStampsCompareBackwards,
    IgnoresLivePiggybacks,
    SticksAt(u64),
    WrapsAt(u64),
    SendsOnly(u64),
    /// No flaw: a narrow clock that does not declare its `MAX_COUNTER`.
    RefusesAt(u64),
}

/// A Lamport clock that is its own stamp. A trip through bytes cures it of any flaw.
#[derive(Clone)]
struct Flawed(LamportStamp<usize>, Flaw);

impl Wire for Flawed {
    fn encoded_len(&self) -> usize {
        self.0.encoded_len()
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.0.encode(out)
    }

    fn decode(input: &mut impl Buf) -> Result<Self, DecodeError> {
        Ok(Self(Wire::decode(input)?, Flaw::None))
    }
}

impl Flawed {
    fn at(&self, time: u64) -> Self {
        Self(LamportStamp::new(*self.0.id(), time), self.1)
    }
}

impl LogicalClock for Flawed {
    type Stamp = Self;
    type Piggyback = Self;

    fn tick(&mut self) -> Result<&Self, ClockError> {
        *self = self.at(match (self.1, self.0.time() + 1) {
            (Flaw::SticksAt(limit), next) => next.min(limit),
            (Flaw::WrapsAt(limit), next) => next % limit,
            (Flaw::RefusesAt(limit), next) if next > limit => return Err(ClockError::Overflow),
            (_, next) => next,
        });
        Ok(self)
    }

    fn merge(&mut self, remote: &Self) -> Result<(), ClockError> {
        if remote.1 != Flaw::IgnoresLivePiggybacks {
            *self = self.at(self.0.time().max(remote.0.time()));
        }
        Ok(())
    }

    fn compare(a: &Self, b: &Self) -> Result<Causality, ClockError> {
        let backwards = [a.1, b.1] == [Flaw::LiveStampsCompareBackwards; 2];
        Ok(if backwards { b.0.compare(&a.0) } else { a.0.compare(&b.0) })
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        Wire::encode(&self.piggyback()?, out)
    }

    fn piggyback(&self) -> Result<Self, ClockError> {
        let mask = if let Flaw::SendsOnly(mask) = self.1 { mask } else { u64::MAX };
        Ok(self.at(self.0.time() & mask))
    }

    fn receive(&mut self, remote: &Self) -> Result<&Self, ClockError> {
        let mut next = self.clone();
        next.merge(remote)?;
        *self = next.tick()?.clone();
        Ok(self)
    }

    fn lead(&self, _: &Self) -> Result<u64, ClockError> {
        Ok(0)
    }
}

fn verdict(flaw: Flaw) -> Option<Law> {
    broken(
        Suite::new(move |process, _| Flawed(LamportStamp::new(process, 0), flaw)).cases(8).check(),
    )
}

#[test]
fn sound_clocks_pass_though_they_may_stop_early() {
    for flaw in [Flaw::None, Flaw::RefusesAt(255), Flaw::RefusesAt(65_535)] {
        assert_eq!(verdict(flaw), None);
    }
}

#[test]
fn flaws_that_bytes_hide_are_caught() {
    assert_eq!(verdict(Flaw::LiveStampsCompareBackwards), Some(Law::Causality));
    assert_eq!(verdict(Flaw::IgnoresLivePiggybacks), Some(Law::Causality));
}

#[test]
fn narrow_counters_that_go_on_are_caught() {
    for limit in [255, 65_535] {
        for flaw in [Flaw::SticksAt(limit), Flaw::WrapsAt(limit + 1), Flaw::SendsOnly(limit)] {
            assert_eq!(verdict(flaw), Some(Law::Causality), "{limit}");
        }
    }
}
