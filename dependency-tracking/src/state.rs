//! The list that both dependency clocks keep.

use core::fmt;
use core::hash::{Hash, Hasher};

use logical_clock_core::internal::{Format, Layout, Reader, id};
use logical_clock_core::{Buf, ClockError, Counter, DecodeError, ProcessId};
use vector_clock::VersionVector;
use vector_clock::internal::{check_foreign, check_own, clear};

use crate::piggyback::head;
use crate::{DependencyStamp, DirectPiggyback};

/// A process's counter, and the dependencies that its next stamp will record.
#[derive(Clone, Debug)]
pub(crate) struct State<I, C> {
    stamp: DependencyStamp<I, C>,
    /// The stamp's list was reset by the last tick. It is emptied only on the next
    /// change, because `tick` lends it out.
    spent: bool,
}

impl<I: ProcessId, C: Counter> State<I, C> {
    pub fn new(id: I) -> Self {
        let stamp = DependencyStamp {
            id,
            counter: C::zero(),
            dependencies: VersionVector::new(),
            null: false,
        };
        Self { stamp, spent: false }
    }

    pub fn resumed(
        id: I,
        counter: C,
        dependencies: VersionVector<I, C>,
    ) -> Result<Self, DecodeError> {
        check_foreign(&id, &dependencies)?;
        Ok(Self { stamp: DependencyStamp { id, counter, dependencies, null: false }, spent: false })
    }

    pub fn id(&self) -> &I {
        &self.stamp.id
    }

    pub fn counter(&self) -> C {
        self.stamp.counter
    }

    pub fn own(&self) -> DirectPiggyback<I, C> {
        DirectPiggyback { sender: self.id().clone(), counter: self.counter() }
    }

    /// What the next stamp will record, unless that is nothing.
    pub fn pending(&self) -> Option<&VersionVector<I, C>> {
        Some(&self.stamp.dependencies).filter(|list| !self.spent && !list.is_empty())
    }

    /// Records an event, after which the list starts afresh if `reset` is set.
    pub fn tick(&mut self, reset: bool, null: bool) -> Result<&DependencyStamp<I, C>, ClockError> {
        self.stamp.counter = self.stamp.counter.successor()?;
        self.stamp.null = null;
        self.refresh();
        self.spent = reset;
        Ok(&self.stamp)
    }

    /// Takes in a sender's own entry, and those that it passes on.
    pub fn merge(
        &mut self,
        from: &DirectPiggyback<I, C>,
        passed_on: Option<&VersionVector<I, C>>,
    ) -> Result<(), ClockError> {
        let is_echo = from.sender == self.stamp.id;
        let known = passed_on.map_or(C::zero(), |list| list.get(&self.stamp.id));
        check_own(self.stamp.counter, if is_echo { from.counter } else { known })?;
        self.refresh();
        if !is_echo {
            self.stamp.dependencies.raise(&from.sender, from.counter);
        }
        if let Some(list) = passed_on {
            self.stamp.dependencies.join(list);
            self.stamp.dependencies.remove(&self.stamp.id);
        }
        Ok(())
    }

    /// The id, the counter and the pending list, which is how an adaptive piggyback is laid out too.
    pub fn layout(&self) -> impl Layout {
        let list = self.pending().map(Format::body);
        let empty_list = list.is_none().then_some(0u8);
        (head(self.id(), self.counter()), list, empty_list)
    }

    pub fn read(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::resumed(reader.id()?, reader.counter()?, Format::read_body(reader)?)
    }

    fn refresh(&mut self) {
        if core::mem::take(&mut self.spent) {
            clear(&mut self.stamp.dependencies);
        }
    }

    fn value(&self) -> (&I, C, Option<&VersionVector<I, C>>) {
        (self.id(), self.counter(), self.pending())
    }
}

impl<I: ProcessId, C: Counter> fmt::Display for State<I, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", id::Text(self.id()), self.counter())?;
        self.pending().map_or(Ok(()), |list| write!(f, ", after {list}"))
    }
}

impl<I: ProcessId, C: Counter> PartialEq for State<I, C> {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

impl<I: ProcessId, C: Counter> Eq for State<I, C> {}

impl<I: ProcessId, C: Counter> Hash for State<I, C> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value().hash(state);
    }
}
