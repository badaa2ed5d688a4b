use alloc::collections::{BTreeMap, BTreeSet};

use vector_clock::{LamportStamp, ProcessId};

use super::operation::Operation;

/// The operations that wait for a cause.
#[derive(Clone, Debug)]
pub(crate) struct Held<T, I> {
    operations: BTreeMap<LamportStamp<I>, Operation<T, I>>,
    /// Each is listed under one cause that it lacks.
    by_cause: BTreeMap<LamportStamp<I>, BTreeSet<LamportStamp<I>>>,
}

/// Which of its causes an operation is listed under makes no difference.
impl<T: PartialEq, I: PartialEq> PartialEq for Held<T, I> {
    fn eq(&self, other: &Self) -> bool {
        self.operations == other.operations
    }
}

impl<T: Eq, I: Eq> Eq for Held<T, I> {}

impl<T, I: ProcessId> Held<T, I> {
    pub fn new() -> Self {
        Self { operations: BTreeMap::new(), by_cause: BTreeMap::new() }
    }

    pub fn len(&self) -> usize {
        self.operations.len()
    }

    pub fn get(&self, stamp: &LamportStamp<I>) -> Option<&Operation<T, I>> {
        self.operations.get(stamp)
    }

    #[cfg(feature = "serde")]
    pub fn iter(&self) -> impl Iterator<Item = &Operation<T, I>> {
        self.operations.values()
    }

    pub fn with_causes(&self) -> impl Iterator<Item = (&LamportStamp<I>, &LamportStamp<I>)> {
        let pairs =
            self.by_cause.iter().flat_map(|(cause, all)| all.iter().map(move |it| (it, cause)));
        pairs.filter(|(stamp, _)| self.operations.contains_key(stamp))
    }

    /// Whether one of them waits for this operation, or for a later one of its author.
    pub fn awaits(&self, stamp: &LamportStamp<I>) -> bool {
        self.by_cause.range(stamp..).any(|(cause, _)| cause.id() == stamp.id())
    }

    pub fn insert(&mut self, operation: Operation<T, I>, cause: LamportStamp<I>) {
        self.by_cause.entry(cause).or_default().insert(operation.stamp());
        self.operations.insert(operation.stamp(), operation);
    }

    pub fn take(&mut self, stamp: &LamportStamp<I>) -> Option<Operation<T, I>> {
        self.operations.remove(stamp)
    }

    /// Names the operations that waited for `delivered`. They stay held until they are taken, so
    /// that an eviction among them drops the rest.
    pub fn wake(&mut self, delivered: &LamportStamp<I>) -> BTreeSet<LamportStamp<I>> {
        self.operations.remove(delivered);
        self.by_cause.remove(delivered).unwrap_or_default()
    }
}
