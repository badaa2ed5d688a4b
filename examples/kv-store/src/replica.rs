//! The store itself. It does no I/O.

use std::collections::BTreeMap;

use logical_clocks::group::{GroupError, Member, Packet};
use logical_clocks::lamport::LamportStamp;
use serde::{Deserialize, Serialize};

use crate::write::{Version, Write};

/// Of how many writers the last write is remembered.
const RECEIPTS: usize = 32;

/// One copy of the store, which takes reads and writes without asking the others.
///
/// Save it before a packet or a newcomer leaves it, and before a write is acknowledged.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Replica {
    /// Has the packets to send, and says whether this replica is out.
    pub member: Member<Vec<u8>>,
    data: Data,
    /// Writes from before a rejoin that the group may lack.
    to_redo: BTreeMap<Version, Write>,
}

/// What a newcomer gets a copy of.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Data {
    /// The writes that no other has replaced, by key.
    values: BTreeMap<String, BTreeMap<Version, String>>,
    /// A client may read at one replica and write at another, and so replace a write that is still
    /// on its way. Each such write is listed with its key, and the time of its replacement.
    tombstones: BTreeMap<(String, Version), u64>,
    /// The last write of each recent writer. From it, one that comes back can tell which of its
    /// writes arrived, even if they have been replaced since.
    receipts: BTreeMap<u64, Version>,
}

impl Replica {
    /// The first replica of a new store.
    pub fn found(id: u64) -> Self {
        Self { member: Member::found(id), data: Data::default(), to_redo: BTreeMap::new() }
    }

    /// A further replica, which starts from a copy of this one's data.
    ///
    /// # Errors
    /// As [`Member::invite`].
    pub fn invite(&mut self, id: u64) -> Result<Self, GroupError> {
        Ok(Self {
            member: self.member.invite(id)?,
            data: self.data.clone(),
            to_redo: BTreeMap::new(),
        })
    }

    /// The values of `key`: several if they were written concurrently.
    pub fn get(&self, key: &str) -> impl Iterator<Item = &str> {
        self.data.values.get(key).into_iter().flat_map(BTreeMap::values).map(String::as_str)
    }

    /// What a reader of `key` has now seen, for its next write at any replica.
    pub fn context(&self, key: &str) -> Vec<Version> {
        self.data.values.get(key).into_iter().flat_map(BTreeMap::keys).copied().collect()
    }

    /// Whether any of its own writes could still be lost with it.
    pub fn has_doubts(&self) -> bool {
        !self.to_redo.is_empty() || self.member.in_doubt().next().is_some()
    }

    /// Whether all that it has is applied and stable, and no tombstone is left.
    pub fn is_settled(&self) -> bool {
        let waiting = self.member.waiting_for().count() + self.member.held().count();
        !self.member.is_out() && waiting + self.to_redo.len() + self.data.tombstones.len() == 0
    }

    /// Writes `value` in place of the values in a [`context`](Self::context), or deletes them.
    ///
    /// # Errors
    /// As [`Member::broadcast`].
    pub fn write(
        &mut self,
        key: &str,
        value: Option<&str>,
        replaces: Vec<Version>,
    ) -> Result<(), GroupError> {
        let previous = self.data.receipts.get(self.member.id());
        let bytes = Write::new(key, value, replaces, previous).encode();
        self.member.broadcast(bytes.clone()).map(|stamp| self.apply(stamp, &bytes))
    }

    /// Takes a packet from another replica.
    ///
    /// # Errors
    /// As [`Member::receive`].
    pub fn receive(&mut self, packet: Packet<Vec<u8>>) -> Result<(), GroupError> {
        let delivered = self.member.receive(packet)?;
        delivered.into_iter().for_each(|(stamp, bytes)| self.apply(stamp, &bytes));
        Ok(())
    }

    /// Call it on a timer. It drops tombstones, redoes writes, and evicts a replica that has held
    /// the others back for over `patience` calls.
    ///
    /// # Errors
    /// As [`Member::evict`] and [`Member::broadcast`]. The next call tries again.
    pub fn heartbeat(&mut self, patience: u64) -> Result<(), GroupError> {
        let member = &mut self.member;
        member.heartbeat();
        self.data.tombstones.retain(|_, time| *time > member.stable());

        // A replica for which half are overdue may be the one that is cut off.
        if 2 * member.overdue(patience / 2).count() < member.members().count()
            && let Some(&id) = member.overdue(patience).next()
        {
            member.evict(&id)?;
        }
        if member.can_redo() { self.redo() } else { Ok(()) }
    }

    /// Comes back as `newcomer` after an eviction or a split. The writes that the group lacks are
    /// made again a few heartbeats later, and cannot be read until then.
    ///
    /// # Errors
    /// As [`Member::rejoin`].
    pub fn rejoin(&mut self, newcomer: Self) -> Result<(), GroupError> {
        let is_split = self.member.may_lose_stable(&newcomer.member);
        let in_doubt = self.member.rejoin(newcomer.member)?;
        let old = std::mem::replace(&mut self.data, newcomer.data);
        for (stamp, bytes) in in_doubt {
            self.to_redo.extend(Write::decode(stamp, &bytes).map(|(version, mut write)| {
                // Of one that was replaced already, only what it replaced in its turn matters.
                write.value.take_if(|_| !old.has(&write.key, &version));
                (version, write)
            }));
        }
        // What the other side lacks cannot be told from what it has replaced, so all comes back.
        for (key, siblings) in old.values.iter().filter(|_| is_split) {
            for (version, value) in siblings {
                let write = Write::new(key, Some(value), Vec::new(), None);
                self.to_redo.entry(*version).or_insert(write);
            }
        }
        Ok(())
    }

    fn redo(&mut self) -> Result<(), GroupError> {
        // A writer's writes arrive in order, so one that has arrived vouches for those before it.
        let mut arrived = BTreeMap::new();
        for (version @ Version { stamp, .. }, Write { key, .. }) in &self.to_redo {
            if self.data.has(key, version) || self.data.receipts.get(stamp.id()) == Some(version) {
                arrived.insert(*stamp.id(), *version);
            }
        }
        self.to_redo.retain(|version, _| arrived.get(version.stamp.id()) < Some(version));

        while let Some(Write { key, value, replaces, .. }) = self.to_redo.values().next().cloned() {
            // Another replica from our side of a split may have brought it back already.
            let value = value.filter(|value| self.get(&key).all(|present| present != value));
            self.write(&key, value.as_deref(), replaces)?;
            self.to_redo.pop_first();
        }
        Ok(())
    }

    fn apply(&mut self, stamp: LamportStamp, bytes: &[u8]) {
        let Some((version, write)) = Write::decode(stamp, bytes) else { return };
        for replaced in &write.replaces {
            if let Some(doubted) = self.to_redo.get_mut(replaced) {
                doubted.value.take_if(|_| doubted.key == write.key);
            }
        }
        self.data.apply(version, write);
    }
}

impl Data {
    fn has(&self, key: &str, version: &Version) -> bool {
        self.values.get(key).is_some_and(|siblings| siblings.contains_key(version))
    }

    fn apply(&mut self, version: Version, Write { key, value, replaces, .. }: Write) {
        let stamp = version.stamp;
        let mut siblings = self.values.remove(&key).unwrap_or_default();
        for absent in replaces.into_iter().filter(|old| siblings.remove(old).is_none()) {
            self.tombstones.insert((key.clone(), absent), stamp.time());
        }
        if self.tombstones.remove(&(key.clone(), version)).is_none() {
            siblings.extend(value.map(|value| (version, value)));
        }
        if !siblings.is_empty() {
            self.values.insert(key, siblings);
        }
        self.receipts.insert(*stamp.id(), version);
        if self.receipts.len() > RECEIPTS
            && let Some(&oldest) = self.receipts.values().min()
        {
            self.receipts.remove(oldest.stamp.id());
        }
    }
}
