//! The true past of each operation, which owes nothing to stamps.

use std::collections::BTreeSet;

use causal_group::hub::{Operation, Stamp};

/// An operation's number. It is also its payload.
pub type Number = usize;

pub fn number(operation: &Operation) -> Number {
    Number::from_le_bytes(operation.payload()[..].try_into().unwrap())
}

/// A replica's data: all that it has applied, and the highest stable time that it has acted on.
#[derive(Clone, Default)]
pub struct Data {
    pub applied: Vec<(Number, Stamp)>,
    pub stable: u64,
}

impl Data {
    pub fn numbers(&self) -> BTreeSet<Number> {
        self.applied.iter().map(|&(number, _)| number).collect()
    }
}

pub struct Fact {
    /// What the user meant. An operation that redoes another has that one's.
    pub intent: Number,
    /// By number.
    past: Vec<bool>,
    /// The highest stable time after which some replica applied it.
    applied_after: u64,
}

impl Fact {
    fn follows(&self, earlier: Number) -> bool {
        self.past.get(earlier) == Some(&true)
    }
}

#[derive(Default)]
pub struct Oracle {
    pub facts: Vec<Fact>,
}

impl Oracle {
    /// Numbers an operation that is about to be written on `data`.
    pub fn announce(&mut self, data: &Data, intent: Option<Number>) -> Number {
        let number = self.facts.len();
        let mut past = vec![false; number];
        data.applied.iter().for_each(|&(earlier, _)| past[earlier] = true);
        self.facts.push(Fact { intent: intent.unwrap_or(number), past, applied_after: 0 });
        number
    }

    pub fn apply(&mut self, data: &mut Data, operation: &Operation) {
        let number = number(operation);
        let fact = &mut self.facts[number];
        let mut causes = 0;
        for (earlier, stamp) in &data.applied {
            let follows = fact.follows(*earlier);
            assert_ne!(*earlier, number, "applied twice");
            assert_eq!(operation.follows(stamp), follows, "`follows` is wrong");
            assert!(follows || stamp.time() > data.stable, "concurrent with a stable operation");
            if follows {
                assert!(stamp < operation.stamp() && stamp.time() <= operation.stamp().time());
                causes += 1;
            }
        }
        assert_eq!(causes, fact.past.iter().filter(|&&it| it).count(), "applied before a cause");
        fact.applied_after = fact.applied_after.max(data.stable);
        data.applied.push((number, operation.stamp().clone()));
    }

    /// A stable time also speaks of the operations that a replica did not have yet.
    pub fn check_stable_times(&self, all: &Data) {
        for (number, stamp) in &all.applied {
            let mut later = self.facts.iter().filter(|fact| fact.applied_after >= stamp.time());
            assert!(later.all(|fact| fact.follows(*number)), "a time was stable too soon");
        }
    }
}
