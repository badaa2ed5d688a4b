//! The delivered broadcasts that no other is known to follow.

use alloc::collections::BTreeMap;

use logical_clock_core::{Counter, ProcessId};

use crate::{Dot, VersionVector};

/// Every delivered broadcast is here, or precedes one that is, or precedes our own latest.
/// Where the order is unknown, as within a snapshot, it holds more than it need.
#[derive(Clone, Debug)]
pub(super) struct Frontier<I, C>(BTreeMap<I, C>);

impl<I: ProcessId, C: Counter> Frontier<I, C> {
    pub fn new(latest: &VersionVector<I, C>) -> Self {
        Self(latest.iter().map(|(id, counter)| (id.clone(), counter)).collect())
    }

    pub fn to_vector(&self) -> VersionVector<I, C> {
        self.0.iter().map(|(id, &counter)| (id.clone(), counter)).collect()
    }

    /// Notes a delivery. What its causes follow in turn left when they were delivered.
    pub fn push(&mut self, dot: &Dot<I, C>, causes: &[Dot<I, C>]) {
        for cause in causes {
            if self.0.get(&cause.id).is_some_and(|&latest| latest <= cause.counter) {
                self.0.remove(&cause.id);
            }
        }
        self.0.insert(dot.id.clone(), dot.counter);
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
