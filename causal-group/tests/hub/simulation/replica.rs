//! A hub or a client, with its data and its disk.

use causal_group::Resumable;
use causal_group::hub::{Client, Hub, HubError, Operation};

use super::oracle::{Data, Oracle};

pub trait Side: Resumable + Clone {
    fn take_journal(&mut self) -> Vec<u8>;
    fn replay(&mut self, entry: &[u8]) -> Result<Vec<Operation>, HubError>;
    fn stable(&self) -> u64;
}

macro_rules! sides {
    ($($side:ty),*) => {$(
        impl Side for $side {
            fn take_journal(&mut self) -> Vec<u8> {
                self.take_journal()
            }

            fn replay(&mut self, entry: &[u8]) -> Result<Vec<Operation>, HubError> {
                self.replay(entry)
            }

            fn stable(&self) -> u64 {
                self.stable()
            }
        }
    )*};
}
sides!(Hub, Client);

#[derive(Clone)]
pub struct Replica<S> {
    pub side: S,
    pub data: Data,
    checkpoint: (Vec<u8>, Data),
    entries: Vec<Vec<u8>>,
    /// What the disk should give back.
    stored: S,
}

impl<S: Side> Replica<S> {
    pub fn new(side: S, data: Data) -> Self {
        let checkpoint = (side.save(), data.clone());
        Self { stored: side.clone(), side, data, checkpoint, entries: Vec::new() }
    }

    pub fn apply(&mut self, oracle: &mut Oracle, operations: &[Operation]) {
        operations.iter().for_each(|operation| oracle.apply(&mut self.data, operation));
        assert!(self.side.stable() >= self.data.stable, "the stable time fell");
        self.data.stable = self.side.stable();
    }

    pub fn store(&mut self) {
        let entry = self.side.take_journal();
        if !entry.is_empty() {
            self.entries.push(entry);
            self.stored = self.side.clone();
        }
    }

    /// Leaves the journal untaken, so the next entry may overlap the save.
    pub fn checkpoint(&mut self) {
        *self = Self::new(self.side.clone(), self.data.clone());
    }

    pub fn crash(&mut self, oracle: &mut Oracle) {
        self.side = S::resume(&self.checkpoint.0).unwrap();
        self.data = self.checkpoint.1.clone();
        for entry in self.entries.clone() {
            let operations = self.side.replay(&entry).unwrap();
            self.apply(oracle, &operations);
        }
        assert!(self.side.save() == self.stored.save(), "the journal gives another state");
    }
}
