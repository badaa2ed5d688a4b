//! A server, its devices, and a network that loses, repeats and delays.

use std::collections::BTreeSet;

use causal_group::hub::{Client, Download, Hub, HubError, Upload};
use causal_group::{Resumable, Wire};

use super::oracle::{Data, Number, Oracle, number};
use super::replica::Replica;

/// Each names the device that it is from or for.
#[derive(Clone)]
pub enum Message {
    Upload(usize, Vec<u8>),
    Download(usize, Vec<u8>),
    Snapshot(usize, Vec<u8>, Data),
}

/// How often the rarer paths were taken.
#[derive(Debug, Default)]
pub struct Tally {
    pub operations: usize,
    pub reapplied: usize,
    pub redone: usize,
    pub old_snapshots: usize,
    pub copies_noticed: usize,
    pub in_doubt: usize,
}

pub struct World<'a> {
    pub oracle: Oracle,
    pub server: Replica<Hub>,
    pub devices: Vec<Replica<Client>>,
    pub network: Vec<Message>,
    /// The ids that were ever released, and those that were ever copied or forgotten.
    pub released: BTreeSet<u64>,
    pub confused: BTreeSet<u64>,
    /// The intents that reached a disk, and those that may take effect twice.
    pub promised: BTreeSet<Number>,
    pub doubted: BTreeSet<Number>,
    pub last_id: u64,
    pub tally: &'a mut Tally,
}

impl World<'_> {
    pub fn join(&mut self, is_viewer: bool) {
        self.last_id += 1;
        let (save, data) = self.snapshot((!is_viewer).then_some(self.last_id));
        self.devices.push(Replica::new(Client::resume(&save).unwrap(), data));
    }

    fn snapshot(&mut self, id: Option<u64>) -> (Vec<u8>, Data) {
        let hub = &mut self.server.side;
        let client = match id {
            Some(id) => hub.admit(id).unwrap(),
            None => hub.watch(),
        };
        self.server.apply(&mut self.oracle, &[]);
        self.server.store();
        (client.save(), self.server.data.clone())
    }

    pub fn ask_for_snapshot(&mut self, at: usize) {
        let (save, data) = self.snapshot(self.devices[at].side.id().copied());
        self.network.push(Message::Snapshot(at, save, data));
    }

    pub fn take_new_id(&mut self, at: usize) {
        self.last_id += 1;
        let (save, data) = self.snapshot(Some(self.last_id));
        // Snapshots for its old id would give that id back.
        self.network.retain(|it| !matches!(it, Message::Snapshot(to, ..) if *to == at));
        self.restart(at, &save, data);
    }

    pub fn write(&mut self, at: usize, intent: Option<Number>) {
        let device = &mut self.devices[at];
        if device.side.id().is_some() {
            let number = self.oracle.announce(&device.data, intent);
            let operation = device.side.write(number.to_le_bytes().to_vec()).unwrap();
            device.apply(&mut self.oracle, &[operation]);
            self.tally.operations += 1;
        }
    }

    pub fn store(&mut self, at: usize) {
        self.devices[at].store();
        let intents = self.intents(&self.devices[at].data);
        self.promised.extend(intents);
    }

    pub fn intents(&self, data: &Data) -> Vec<Number> {
        data.applied.iter().map(|&(number, _)| self.oracle.facts[number].intent).collect()
    }

    pub fn upload(&mut self, at: usize) {
        self.store(at);
        self.network.push(Message::Upload(at, self.devices[at].side.upload().to_bytes()));
    }

    /// The twin shares the unconfirmed writes, and either may redo them.
    pub fn copy(&mut self, at: usize) {
        self.store(at);
        let twin = self.devices[at].clone();
        let Some(&id) = twin.side.id() else { return };
        let own = twin.data.applied.iter().rev().filter(|(_, stamp)| *stamp.author() == id);
        let shared = own.take(twin.side.unconfirmed());
        self.doubted.extend(shared.map(|&(number, _)| self.oracle.facts[number].intent));
        self.confused.insert(id);
        self.devices.push(twin);
    }

    /// If it is not `stored`, the server crashes before it can reply.
    pub fn deliver(&mut self, message: Message, is_stored: bool) {
        match message {
            Message::Upload(from, bytes) => {
                let upload: Upload = Upload::from_bytes(&bytes).unwrap();
                let is_confused = upload.author().is_some_and(|id| self.confused.contains(id));
                let (taken, reply) = match self.server.side.receive(upload) {
                    Err(HubError::UnknownClient) if is_confused => {
                        return self.ask_for_snapshot(from);
                    }
                    result => result.unwrap(),
                };
                self.server.apply(&mut self.oracle, &taken);
                if is_stored {
                    self.server.store();
                    self.network.push(Message::Download(from, reply.to_bytes()));
                } else {
                    self.server.crash(&mut self.oracle);
                }
            }
            Message::Download(to, bytes) => {
                let device = &mut self.devices[to];
                let delivered = device.side.receive(Download::from_bytes(&bytes).unwrap()).unwrap();
                device.apply(&mut self.oracle, &delivered);
                let is_confused = device.side.id().is_some_and(|id| self.confused.contains(id));
                assert!(is_confused || !device.side.is_forked(), "a copy is seen where none is");
            }
            Message::Snapshot(to, save, data) => self.restart(to, &save, data),
        }
    }

    fn restart(&mut self, at: usize, save: &[u8], data: Data) {
        let device = &mut self.devices[at];
        let (id, was_forked) = (device.side.id().copied(), device.side.is_forked());
        let restart = match device.side.restart(Client::resume(save).unwrap()) {
            Err(HubError::OldSnapshot) => return self.tally.old_snapshots += 1,
            result => result.unwrap(),
        };
        let is_among = |ids: &BTreeSet<u64>| id.is_some_and(|id| ids.contains(&id));
        if !is_among(&self.confused) {
            assert!(restart.redo.is_empty() || is_among(&self.released), "offline work is undone");
            assert_eq!(restart.in_doubt, 0);
        }
        self.tally.reapplied += restart.reapply.len();
        self.tally.redone += restart.redo.len();
        self.tally.in_doubt += restart.in_doubt;
        self.tally.copies_noticed += usize::from(was_forked);

        device.data = data;
        device.apply(&mut self.oracle, &restart.reapply);
        for (index, operation) in restart.redo.iter().enumerate() {
            let intent = self.oracle.facts[number(operation)].intent;
            if index < restart.in_doubt {
                self.doubted.insert(intent);
            }
            self.write(at, Some(intent));
            let (_, stamp) = self.devices[at].data.applied.last().unwrap();
            let is_confused = self.confused.contains(operation.stamp().author());
            assert!(is_confused || stamp.counter() == operation.stamp().counter());
        }
        self.devices[at].checkpoint();
    }
}
