//! Every type on the wire, and how to say it.

use std::fmt::Display;

use bloom_clock::{BloomClock, BloomStamp};
use dependency_tracking::{
    AdaptiveClock, AdaptivePiggyback, DependencyStamp, DirectClock, DirectPiggyback,
};
use hybrid_clock::{HybridClock, HybridStamp, HybridVectorClock};
use logical_clock_core::internal::calendar::Date;
use logical_clock_core::internal::id;
use logical_clock_core::{DecodeError, LogicalClock, ProcessId, Resumable, Wire};
use vector_clock::{
    BoundedVector, BoundedVectorClock, CausalContext, DenseClock, DenseVector, Dot, Envelope,
    LamportClock, LamportStamp, MemberCounters, Membership, PrunedVector, Retirements, VectorClock,
    VectorDelta, VersionVector,
};

/// A type's title, and a line for each thing that a value of it says.
type Words = Result<(&'static str, Vec<String>), DecodeError>;

/// Reads `bytes` with ids of type `I`. `None` if no type has its tag for such ids.
#[rustfmt::skip]
pub fn read<I: ProcessId>(bytes: &[u8]) -> Option<Words> {
    Table { bytes, found: None }
        .value("Bounded vector", bounded::<I>)
        .value("Version vector", counts::<I>)
        .value("Dense vector", |v: &DenseVector| vec![field("events of each process", v)])
        .value("Lamport stamp", |s: &LamportStamp<I>| vec![process(s.id()), field("time", s.time())])
        .value("Hybrid stamp", hybrid::<I>)
        .value("Bloom stamp", bloom)
        .value("Dependency stamp", dependency::<I>)
        .value("Header of a direct clock", |h: &DirectPiggyback<I>| sender(h.sender(), h.counter()))
        .value("Header of an adaptive clock", |h: &AdaptivePiggyback<I>| [sender(h.sender(), h.counter()), causes(h.dependencies())].concat())
        .value("Dot", dot::<I>)
        .value("Envelope", |e: &Envelope<I>| [dot(e.dot()), causes(e.dependencies())].concat())
        .value("Causal context", context::<I>)
        .value("Retirements", |r: &Retirements<I>| r.last_events().iter().map(|last| format!("{} retired after event {}", process(last.id()), last.counter())).collect())
        .value("Pruned vector", |v: &PrunedVector<I>| vec![field("events of each process", v)])
        .value("Vector delta", |d: &VectorDelta<I>| vec![d.to_string()])
        .value("Membership", |m: &Membership<I>| vec![m.to_string()])
        .value("Member counters", |c: &MemberCounters| vec![field("events of each member", c)])
        .save("Saved bounded vector clock", |c: &BoundedVectorClock<I>| [vec![process(c.id()), field("bound", c.bound())], header(c, bounded)].concat())
        .save("Saved hybrid vector clock", |c: &HybridVectorClock<I>| [vec![process(c.id()), field("bound", c.bound())], header(c, bounded)].concat())
        .save("Saved vector clock", |c: &VectorClock<I>| [vec![process(c.id())], counts(c.vector())].concat())
        .save("Saved dense clock", |c: &DenseClock| vec![field("process", c.index()), field("events of each process", c.vector())])
        .save("Saved Lamport clock", |c: &LamportClock<I>| vec![process(c.id()), field("time", c.time())])
        .save("Saved hybrid clock", |c: &HybridClock<I>| header(c, hybrid))
        .save("Saved Bloom clock", |c: &BloomClock<I>| [vec![process(c.id()), field("own events", c.event_count())], header(c, bloom)].concat())
        .save("Saved direct clock", |c: &DirectClock<I>| vec![field("process and events", c)])
        .save("Saved adaptive clock", |c: &AdaptiveClock<I>| vec![field("process and events", c)])
        .found
}

/// Offers the bytes to one type after another, until one knows their tag.
struct Table<'a> {
    bytes: &'a [u8],
    found: Option<Words>,
}

impl Table<'_> {
    fn value<T: Wire>(self, title: &'static str, words: fn(&T) -> Vec<String>) -> Self {
        let read = T::from_bytes(self.bytes);
        self.row(read.map(|value| (title, words(&value))))
    }

    fn save<T: Resumable>(self, title: &'static str, words: fn(&T) -> Vec<String>) -> Self {
        let read = T::resume(self.bytes);
        self.row(read.map(|clock| (title, words(&clock))))
    }

    fn row(self, read: Words) -> Self {
        match read {
            Err(DecodeError::WrongTag { .. }) => self,
            read => Self { found: Some(read), ..self },
        }
    }
}

fn field(name: &str, value: impl Display) -> String {
    format!("{name}: {value}")
}

fn name<I: ProcessId>(id: &I) -> id::Text<'_, I> {
    id::Text(id)
}

fn process<I: ProcessId>(id: &I) -> String {
    field("process", name(id))
}

/// What a saved clock would send.
fn header<C: LogicalClock>(clock: &C, words: fn(&C::Piggyback) -> Vec<String>) -> Vec<String> {
    clock.piggyback().map_or_else(|error| vec![error.to_string()], |header| words(&header))
}

fn dot<I: ProcessId>(dot: &Dot<I>) -> Vec<String> {
    vec![process(dot.id()), field("event", dot.counter())]
}

fn sender<I: ProcessId>(id: &I, counter: u64) -> Vec<String> {
    vec![field("sender", name(id)), field("its latest event", counter)]
}

fn counts<I: ProcessId>(vector: &VersionVector<I>) -> Vec<String> {
    let entry = |(id, count)| format!("knows {count} event(s) of process {}", name::<I>(id));
    match vector.is_empty() {
        true => vec!["knows no event".to_owned()],
        false => vector.iter().map(entry).collect(),
    }
}

fn causes<I: ProcessId>(vector: &VersionVector<I>) -> Vec<String> {
    vector
        .iter()
        .map(|(id, count)| format!("follows event {count} of process {}", name(id)))
        .collect()
}

fn context<I: ProcessId>(context: &CausalContext<I>) -> Vec<String> {
    let ranges = context.ranges().map(|(id, events)| {
        format!("has events {} to {} of process {}", events.start(), events.end(), name(&id))
    });
    if context.is_empty() { vec!["has no event".to_owned()] } else { ranges.collect() }
}

fn dependency<I: ProcessId>(stamp: &DependencyStamp<I>) -> Vec<String> {
    let null = stamp.is_null().then(|| "a null event, made only to shorten the list".to_owned());
    [dot(&stamp.dot()), Vec::from_iter(null), causes(stamp.dependencies())].concat()
}

fn bloom(stamp: &BloomStamp) -> Vec<String> {
    let cells = Vec::from_iter(stamp.cells());
    vec![field("shape", stamp.params()), format!("cells: {cells:?}"), field("sum", stamp.sum())]
}

fn hybrid<I: ProcessId>(stamp: &HybridStamp<I>) -> Vec<String> {
    vec![
        process(stamp.id()),
        field("time", Date(stamp.millis())),
        field("counter", stamp.counter()),
    ]
}

fn bounded<I: ProcessId>(vector: &BoundedVector<I>) -> Vec<String> {
    /// The start of 1971 as a hybrid time. Counting events hardly gets there, but the bytes do not
    /// say which kind of time they hold.
    const DATES: u64 = (365 * 86_400_000) << 16;
    let time = |time: u64| match time >= DATES {
        true => format!("{time} (if hybrid, {} and counter {})", Date(time >> 16), time as u16),
        false => time.to_string(),
    };
    let mut entries = Vec::from_iter(vector.iter());
    entries.sort_by_key(|&(_, time)| std::cmp::Reverse(time));
    let mut lines = vec![match vector.process() {
        Some(id) => format!("the stamp of an event of process {}", name(id)),
        None => "what a clock knew, which is no single event".to_owned(),
    }];
    lines.extend(
        entries.iter().map(|&(id, t)| format!("knows process {} up to time {}", name(id), time(t))),
    );
    lines.push(match vector.floor() {
        0 => "has forgotten nothing".to_owned(),
        floor => format!("may have forgotten events up to time {}", time(floor)),
    });
    lines
}
