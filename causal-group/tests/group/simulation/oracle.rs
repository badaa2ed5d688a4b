//! What really happened. It learns only from the calls that an application sees.

use std::collections::{BTreeMap, BTreeSet};

use causal_group::LamportStamp;

/// A set of operations, each of which is its number in the run.
#[derive(Clone, Default, PartialEq)]
pub struct Set(Vec<u64>);

impl Set {
    pub fn insert(&mut self, number: u32) {
        let word = number as usize / 64;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (number % 64);
    }

    pub fn contains(&self, number: u32) -> bool {
        self.0.get(number as usize / 64).is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    pub fn is_within(&self, other: &Self) -> bool {
        let theirs = other.0.iter().chain(std::iter::repeat(&0));
        self.0.iter().zip(theirs).all(|(ours, theirs)| ours & !theirs == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        (0..64 * self.0.len() as u32).filter(|&number| self.contains(number))
    }
}

impl FromIterator<u32> for Set {
    fn from_iter<N: IntoIterator<Item = u32>>(numbers: N) -> Self {
        let mut set = Self::default();
        numbers.into_iter().for_each(|number| set.insert(number));
        set
    }
}

#[derive(Default)]
pub struct Oracle {
    /// Each operation's stamp, and all that its author had applied.
    operations: Vec<(LamportStamp, Set)>,
    pub sponsors: BTreeMap<u64, u64>,
    /// The ids that any member has evicted.
    pub evicted: BTreeSet<u64>,
}

/// What a replica's application has done.
#[derive(Clone, Default)]
pub struct Data {
    pub applied: Set,
    /// What it has written under its present id.
    pub own: Set,
    /// The last stable time that it was given, and what it had applied up to that.
    pub stable: u64,
    pub stable_set: Set,
    /// What was in doubt when it rejoined, and whether it has been told since that it can redo.
    pub doubted: Set,
    pub can_redo: bool,
}

impl Data {
    pub fn for_newcomer(&self) -> Self {
        Self { own: Set::default(), doubted: Set::default(), can_redo: false, ..self.clone() }
    }
}

impl Oracle {
    /// The number of the next operation.
    pub fn next(&self) -> u32 {
        self.operations.len() as u32
    }

    pub fn wrote(&mut self, data: &mut Data, stamp: LamportStamp) {
        let number = self.next();
        self.operations.push((stamp, data.applied.clone()));
        data.applied.insert(number);
        data.own.insert(number);
    }

    pub fn time(&self, number: u32) -> u64 {
        self.operations[number as usize].0.time()
    }

    /// Whether this id was evicted, or one of the members by way of which it came in.
    pub fn has_cause_to_be_out(&self, id: u64) -> bool {
        std::iter::successors(Some(&id), |id| self.sponsors.get(id))
            .any(|id| self.evicted.contains(id))
    }

    pub fn check_once(&self, data: &Data, stamp: LamportStamp, number: u32) -> Result<(), String> {
        check(self.operations[number as usize].0 == stamp, "delivered under another stamp")?;
        check(!data.applied.contains(number), "delivered twice")
    }

    pub fn check_order(&self, data: &Data, number: u32) -> Result<(), String> {
        let (stamp, past) = &self.operations[number as usize];
        check(past.is_within(&data.applied), "delivered before a cause")?;
        check(stamp.time() > data.stable, "delivered within the stable time")?;
        check(!data.can_redo || !data.doubted.contains(number), "delivered what was redone")?;
        let follows_stable = data.stable_set.is_within(past);
        check(follows_stable, "delivered what is concurrent with a stable operation")
    }
}

pub fn check(holds: bool, otherwise: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}
