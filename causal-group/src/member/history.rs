use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec::Vec;

use vector_clock::{ProcessId, VersionVector};

use super::digest::Digest;
use super::operation::Operation;
use super::packet::Cut;
use super::trim;

/// What a member has delivered: everything up to the stable time, and a log of the rest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct History<T, I> {
    stable: u64,
    /// Of every operation, stable or not.
    digest: Digest,
    /// The times and digests of the operations that no other follows, stable or not, by author.
    frontier: BTreeMap<I, (u64, Digest)>,
    /// By author, in order of time. No queue is empty, so an idle author costs nothing.
    log: BTreeMap<I, VecDeque<Entry<T, I>>>,
    len: usize,
}

#[derive(Clone, Debug)]
struct Entry<T, I> {
    operation: Operation<T, I>,
    /// A running sum of the author's digests, so that a range of them is one subtraction.
    before: Digest,
}

impl<T, I> Entry<T, I> {
    fn after(&self) -> Digest {
        self.before + self.operation.digest
    }
}

/// The running sum may start anywhere, and a save does not keep it.
impl<T: PartialEq, I: PartialEq> PartialEq for Entry<T, I> {
    fn eq(&self, other: &Self) -> bool {
        self.operation == other.operation
    }
}

impl<T: Eq, I: Eq> Eq for Entry<T, I> {}

fn beyond<T, I>(
    entries: &VecDeque<Entry<T, I>>,
    time: u64,
) -> impl DoubleEndedIterator<Item = &Entry<T, I>> {
    entries.range(entries.partition_point(|entry| entry.operation.time <= time)..)
}

impl<T, I: ProcessId> History<T, I> {
    pub fn new() -> Self {
        let (frontier, log) = Default::default();
        Self { stable: 0, digest: Digest::default(), frontier, log, len: 0 }
    }

    pub fn stable(&self) -> u64 {
        self.stable
    }

    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// How many operations are in the log.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The immediate causes of a new operation, and their digest.
    pub fn causes(&self) -> (VersionVector<I>, Digest) {
        let causes = self.frontier.iter().map(|(author, &(time, _))| (author.clone(), time));
        (causes.collect(), self.frontier.values().map(|&(_, digest)| digest).sum())
    }

    /// The `follows` of an operation whose past is just what is stable, if that can still be told.
    pub fn stable_causes(&self) -> Option<Digest> {
        if self.log.is_empty() {
            return Some(self.causes().1);
        }
        let mut firsts = self.log.values().filter_map(|entries| Some(&entries.front()?.operation));
        let is_such =
            |it: &&Operation<T, I>| it.complete >= self.stable && it.last_cause() <= self.stable;
        firsts.find(is_such).map(|operation| operation.follows)
    }

    /// Whether `operation` leaves out one of its author's that nothing else follows.
    pub fn is_branch(&self, operation: &Operation<T, I>) -> bool {
        let author = operation.author.id();
        self.frontier.get(author).is_some_and(|&(time, _)| time != operation.causes.get(author))
    }

    /// The logged operations of `author` that are later than `time`.
    pub fn after(&self, author: &I, time: u64) -> impl Iterator<Item = &Operation<T, I>> {
        let entries = self.log.get(author).into_iter();
        entries.flat_map(move |entries| beyond(entries, time)).map(|entry| &entry.operation)
    }

    pub fn get(&self, author: &I, time: u64) -> Option<&Operation<T, I>> {
        self.after(author, time.checked_sub(1)?).next().filter(|found| found.time == time)
    }

    pub fn contains(&self, author: &I, time: u64) -> bool {
        time <= self.stable || self.get(author, time).is_some()
    }

    /// The time of the last logged operation of `author`, or 0.
    pub fn latest(&self, author: &I) -> u64 {
        self.log.get(author).and_then(VecDeque::back).map_or(0, |entry| entry.operation.time)
    }

    /// All that is delivered, given that nothing up to `floor` is still to come.
    pub fn cut(&self, floor: u64) -> Cut<I> {
        let latest = self.log.iter().filter_map(|(author, entries)| {
            let time = entries.back()?.operation.time;
            (time > floor).then(|| (author.clone(), time))
        });
        Cut { floor, latest: latest.collect() }
    }

    /// The entries of `cut` that are not delivered.
    pub fn lacking(&self, cut: &Cut<I>) -> VersionVector<I> {
        let lacking =
            cut.latest.iter().filter(|&(id, time)| time > self.stable && time > self.latest(id));
        lacking.map(|(author, time)| (author.clone(), time)).collect()
    }

    /// The digest of the delivered part of `cut`, which must hold all that is stable.
    pub fn digest_within(&self, cut: &Cut<I>) -> Digest {
        self.compare(cut).0
    }

    /// As `digest_within`, and the time up to which `cut` has all that is logged.
    pub fn compare(&self, cut: &Cut<I>) -> (Digest, u64) {
        let (mut digest, mut shared) = (self.digest, u64::MAX);
        for (author, entries) in &self.log {
            if let Some(first) = beyond(entries, cut.bound(author)).next() {
                digest = digest - (entries.back().unwrap_or(first).after() - first.before);
                shared = shared.min(first.operation.time - 1);
            }
        }
        (digest, shared)
    }

    /// The earliest logged operations that `cut` lacks, causes first.
    pub fn outside(&self, cut: &Cut<I>, limit: usize) -> Vec<&Operation<T, I>> {
        let by_author = self.log.keys().map(|id| self.after(id, cut.bound(id)).take(limit));
        let mut operations: Vec<_> = by_author.flatten().collect();
        operations.sort_by_key(|operation| operation.time);
        operations.truncate(limit);
        operations
    }

    /// Takes an operation that is later than the stable time and than its author's latest.
    pub fn push(&mut self, operation: Operation<T, I>) {
        for (author, time) in &operation.causes {
            if self.frontier.get(author).is_some_and(|entry| entry.0 == time) {
                self.frontier.remove(author);
            }
        }
        self.frontier.insert(operation.author.id().clone(), (operation.time, operation.digest));
        self.digest = self.digest + operation.digest;
        self.append(operation);
    }

    fn append(&mut self, operation: Operation<T, I>) {
        let entries = self.log.entry(operation.author.id().clone()).or_default();
        let before = entries.back().map(Entry::after).unwrap_or_default();
        entries.push_back(Entry { operation, before });
        self.len += 1;
    }

    /// Raises the stable time to a later one, and forgets the operations up to it.
    pub fn stabilize(&mut self, time: u64) {
        self.stable = time;
        self.log.retain(|_, entries| {
            let count = entries.partition_point(|entry| entry.operation.time <= time);
            entries.drain(..count);
            trim(entries);
            self.len -= count;
            !entries.is_empty()
        });
    }
}

#[cfg(feature = "serde")]
mod saved {
    use logical_clock_core::internal::serde::List;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use vector_clock::LamportStamp;

    use super::*;
    use crate::member::error::require;

    #[derive(Serialize, Deserialize)]
    #[serde(rename = "History", deny_unknown_fields)]
    struct Fields<F, L> {
        stable: u64,
        digest: Digest,
        frontier: F,
        log: L,
    }

    impl<T: Serialize, I: ProcessId> Serialize for History<T, I> {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            let log = self.outside(&Cut { floor: 0, latest: VersionVector::new() }, self.len);
            let frontier = self.frontier.iter();
            let frontier: Vec<_> = frontier
                .map(|(author, &(time, digest))| (LamportStamp::new(author.clone(), time), digest))
                .collect();
            Fields { stable: self.stable, digest: self.digest, frontier, log }.serialize(to)
        }
    }

    impl<'de, T: Deserialize<'de>, I: ProcessId> Deserialize<'de> for History<T, I> {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            Self::resume(Fields::deserialize(from)?).map_err(Error::custom)
        }
    }

    type Read<T, I> = Fields<List<(LamportStamp<I>, Digest)>, List<Operation<T, I>>>;

    impl<T, I: ProcessId> History<T, I> {
        /// The time of the latest operation that was ever delivered, or 0.
        pub fn last_time(&self) -> u64 {
            self.frontier.values().map(|&(time, _)| time).max().unwrap_or(0)
        }

        fn resume(saved: Read<T, I>) -> Result<Self, &'static str> {
            let mut history = Self { stable: saved.stable, digest: saved.digest, ..Self::new() };
            for (stamp, digest) in saved.frontier.0 {
                let earlier = history.frontier.insert(stamp.id().clone(), (stamp.time(), digest));
                require(earlier.is_none() && stamp.time() > 0, "the frontier is no set of causes")?;
            }
            let last_time = history.last_time();
            for operation in saved.log.0 {
                operation.check()?;
                let before = history.stable.max(history.latest(operation.author.id()));
                require(
                    before < operation.time && operation.time <= last_time,
                    "a logged operation is stable, repeated or out of order",
                )?;
                history.append(operation);
            }
            Ok(history)
        }
    }
}
