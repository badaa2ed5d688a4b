//! A context's serde form: the vector, and a sequence of dots in which a long run is abridged.
//!
//! Formats for people give the run's first dot a `last` field. Binary formats may have no optional
//! fields, so there a dot with counter 0, which is no event, stands between its first and its last.
//! Both readers take that marker: inside a tagged enum or `flatten`, serde replays a binary
//! format's content through a deserializer that calls itself human-readable.

use alloc::vec::Vec;

use logical_clock_core::internal::serde::{Count, Id};
use logical_clock_core::{ClockError, Counter, ProcessId, serde_struct};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::CausalContext;
use super::format::is_long;
use crate::VersionVector;

struct Entry<I, C> {
    id: I,
    counter: C,
    last: Option<C>,
}

impl<I: ProcessId, C: Counter> Serialize for Entry<&I, C> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let mut fields = to.serialize_struct("Dot", 2 + usize::from(self.last.is_some()))?;
        fields.serialize_field("id", &Id(self.id))?;
        fields.serialize_field("counter", &Count(self.counter))?;
        self.last.map(|last| fields.serialize_field("last", &Some(Count(last)))).transpose()?;
        fields.end()
    }
}

impl<'de, I: ProcessId, C: Counter> Deserialize<'de> for Entry<I, C> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "Dot", bound = "", deny_unknown_fields)]
        struct Readable<I: ProcessId, C: Counter> {
            id: Id<I>,
            counter: Count<C>,
            #[serde(default)]
            last: Option<Count<C>>,
        }

        #[derive(Deserialize)]
        #[serde(rename = "Dot", bound = "", deny_unknown_fields)]
        struct Binary<I: ProcessId, C: Counter> {
            id: Id<I>,
            counter: Count<C>,
        }

        if from.is_human_readable() {
            let Readable { id, counter, last } = Readable::deserialize(from)?;
            return Ok(Self { id: id.0, counter: counter.0, last: last.map(|last| last.0) });
        }
        let Binary { id, counter } = Binary::deserialize(from)?;
        Ok(Self { id: id.0, counter: counter.0, last: None })
    }
}

struct Entries<'a, I, C>(&'a CausalContext<I, C>);

impl<I: ProcessId, C: Counter> Serialize for Entries<'_, I, C> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let mut entries = Vec::new();
        for (id, run) in self.0.runs_beyond() {
            let dot = |counter| Entry { id, counter, last: None };
            match (is_long(run), to.is_human_readable()) {
                (false, _) => entries.extend(run.counters().map(dot)),
                (true, true) => entries.push(Entry { last: Some(run.last), ..dot(run.first) }),
                (true, false) => entries.extend([run.first, C::zero(), run.last].map(dot)),
            }
        }
        to.collect_seq(entries)
    }
}

fn build<I: ProcessId, C: Counter>(
    vector: VersionVector<I, C>,
    entries: Vec<Entry<I, C>>,
) -> Result<CausalContext<I, C>, ClockError> {
    let (mut entries, mut ranges) = (entries.into_iter().peekable(), Vec::new());
    while let Some(Entry { id, counter: first, last }) = entries.next() {
        let is_plain = |entry: &Entry<I, C>| entry.id == id && entry.last.is_none();
        let mut last = last.or(Some(first));
        if entries
            .next_if(|entry| is_plain(entry) && entry.counter.is_zero() && last == Some(first))
            .is_some()
        {
            last = entries.next_if(is_plain).map(|entry| entry.counter);
        }
        let last = last.filter(|&last| !first.is_zero() && first <= last);
        let broken = ClockError::InvalidArgument(
            "a dot's counter is at least 1, and a run ends after it starts",
        );
        ranges.push((id, first..=last.ok_or(broken)?));
    }
    let mut context = CausalContext::from(vector);
    context.join(&CausalContext::from_ranges(ranges));
    Ok(context)
}

serde_struct!("CausalContext", CausalContext<I: ProcessId, C: Counter>, |context| {
    vector: VersionVector<I, C> = context.vector,
    dots: List<Entry<I, C>> = Entries(context),
} => build(vector, dots.0));
