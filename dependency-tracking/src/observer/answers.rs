//! What the released events say about their order. Null events appear in no answer, so this goes
//! by rank.

use alloc::vec::Vec;

use logical_clock_core::{Causality, ClockError, Counter, ProcessId};
use vector_clock::{Dot, VersionVector};

use super::event::{Event, Lane};
use super::graph::Graph;
use super::process::Record;
use super::tree::Tree;

/// An event that is not null, by its process's index and its rank there. It may be forgotten.
#[derive(Clone, Copy)]
struct Ranked {
    process: u32,
    rank: u64,
}

impl<I: ProcessId> Graph<I> {
    pub fn dot<C: Counter>(&self, event: Event) -> Dot<I, C> {
        Dot::new(self.process(event.process).id.clone(), narrow(event.counter))
            .expect("counters start at 1")
    }

    pub fn compare<C: Counter>(
        &self,
        a: &Dot<I, C>,
        b: &Dot<I, C>,
    ) -> Result<Causality, ClockError> {
        let (a, b) = (self.find(a)?, self.find(b)?);
        let precedes = |(early, record): (Event, &Record), (_, later): (Event, &Record)| {
            later.past.sure().get(Lane::rank(early.process)) >= record.rank
        };
        Ok(if a.0.process == b.0.process {
            Causality::from_exact(Some(a.1.rank.cmp(&b.1.rank)))
        } else if precedes(a, b) {
            Causality::Before
        } else if precedes(b, a) {
            Causality::After
        } else {
            Causality::Concurrent
        })
    }

    pub fn immediate_predecessors<C: Counter>(
        &self,
        dot: &Dot<I, C>,
    ) -> Result<Vec<Dot<I, C>>, ClockError> {
        let (own, past) = self.exact_past(dot)?;
        let mut latest: Vec<Ranked> = Vec::new();
        for candidate in latest_of_each(Ranked { rank: own.rank - 1, ..own }, &past) {
            if !latest.iter().any(|&kept| self.precedes(candidate, kept) == Some(true)) {
                latest.retain(|&kept| self.precedes(kept, candidate) != Some(true));
                latest.push(candidate);
            }
        }
        let name = |&a: &Ranked| {
            let process = self.process(a.process);
            let is_certain = a.rank > process.forgotten().rank
                || latest.iter().all(|&b| self.precedes(a, b).is_some());
            let counter = process.counter(a.rank).filter(|_| is_certain)?;
            Some(self.dot(Event { process: a.process, counter }))
        };
        let dots: Option<Vec<_>> = latest.iter().map(name).collect();
        let mut dots = dots.ok_or(ClockError::PastForgotten)?;
        dots.sort_unstable();
        Ok(dots)
    }

    pub fn vector_timestamp<C: Counter>(
        &self,
        dot: &Dot<I, C>,
    ) -> Result<VersionVector<I, C>, ClockError> {
        let (own, past) = self.exact_past(dot)?;
        let entry = |Ranked { process, rank }| (self.process(process).id.clone(), narrow(rank));
        Ok(latest_of_each(own, &past).into_iter().map(entry).collect())
    }

    /// A retained event's vector timestamp in a run of the retained events alone.
    pub fn retained_timestamp<C: Counter>(&self, event: Event) -> VersionVector<I, C> {
        let Event { process, counter } = event;
        let record = self.process(process).record(counter).expect("it is retained");
        let entry = |Ranked { process, rank }| {
            let process = self.process(process);
            (process.id.clone(), narrow(rank.saturating_sub(process.forgotten().rank)))
        };
        let own = Ranked { process, rank: record.rank };
        latest_of_each(own, record.past.sure()).into_iter().map(entry).collect()
    }

    /// A retained event that is not null, and its record.
    fn find<C: Counter>(&self, dot: &Dot<I, C>) -> Result<(Event, &Record), ClockError> {
        let (event, record) = self.locate(dot.id(), dot.counter().into())?;
        match self.process(event.process).known(event.counter - 1) {
            Some((previous, _)) if previous < record.rank => Ok((event, record)),
            _ => Err(ClockError::NotReleased),
        }
    }

    /// A retained event that is not null, and a tree with the true ranks of its past.
    fn exact_past<C: Counter>(&self, dot: &Dot<I, C>) -> Result<(Ranked, Tree), ClockError> {
        let (event, record) = self.find(dot)?;
        let past = record.past.exact(event, |lane| !lane.counts_nulls());
        let own = Ranked { process: event.process, rank: record.rank };
        Ok((own, past.ok_or(ClockError::PastForgotten)?))
    }

    /// `None` if that depends on what is forgotten, which it never does if `a` is retained.
    fn precedes(&self, a: Ranked, b: Ranked) -> Option<bool> {
        if a.process == b.process {
            return Some(a.rank < b.rank);
        }
        let process = self.process(b.process);
        match process.counter(b.rank).and_then(|counter| process.known(counter)) {
            Some((_, past)) => past.has_rank(a.process, a.rank),
            None => self.bound(b.process).has_rank(a.process, a.rank).filter(|&has| !has),
        }
    }
}

/// The latest event of each other process in `past`, and `own` if there is such an event.
fn latest_of_each(own: Ranked, past: &Tree) -> Vec<Ranked> {
    let mut latest = Vec::new();
    past.for_each(|lane, rank| {
        if !lane.counts_nulls() && lane.process() != own.process {
            latest.push(Ranked { process: lane.process(), rank });
        }
    });
    latest.extend((own.rank > 0).then_some(own));
    latest
}

fn narrow<C: Counter>(number: u64) -> C {
    C::narrow(number).expect("no number is above the counter of some stamp")
}
