//! The store itself. It does no I/O.

use std::collections::BTreeMap;

use causal_group::{GroupError, LamportStamp, Member, Packet};
use serde::{Deserialize, Serialize};

/// Replaces the values that its writer had read. With no value, it only deletes them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Write {
    key: String,
    value: Option<String>,
    replaces: Vec<LamportStamp>,
}

/// One copy of the store, which takes reads and writes without asking the others.
///
/// Save it before a packet or a newcomer leaves it, and before a write is acknowledged.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Replica {
    /// Has the packets to send, and says whether this replica is out.
    pub member: Member<Write>,
    /// The writes that no other has replaced, by key.
    values: BTreeMap<String, BTreeMap<LamportStamp, String>>,
    /// A client may read at one replica and write at another, and so replace a write that is still
    /// on its way. Each such write is listed with its key, and the time of its replacement.
    tombstones: BTreeMap<(String, LamportStamp), u64>,
}

impl Replica {
    /// The first replica of a new store.
    pub fn found(id: u64) -> Self {
        Self { member: Member::found(id), values: BTreeMap::new(), tombstones: BTreeMap::new() }
    }

    /// A further replica, which starts from a copy of this one's data.
    ///
    /// # Errors
    /// As [`Member::invite`].
    pub fn invite(&mut self, id: u64) -> Result<Self, GroupError> {
        let member = self.member.invite(id)?;
        Ok(Self { member, values: self.values.clone(), tombstones: self.tombstones.clone() })
    }

    /// The values of `key`: several if they were written concurrently.
    pub fn get(&self, key: &str) -> impl Iterator<Item = &str> {
        self.values.get(key).into_iter().flat_map(BTreeMap::values).map(String::as_str)
    }

    /// What a reader of `key` has now seen, for its next write at any replica.
    pub fn context(&self, key: &str) -> Vec<LamportStamp> {
        self.values.get(key).into_iter().flat_map(BTreeMap::keys).copied().collect()
    }

    /// Whether all that it has is stable, and no tombstone is left.
    pub fn is_settled(&self) -> bool {
        !self.member.is_out() && self.member.waiting_for().count() + self.tombstones.len() == 0
    }

    /// Writes `value` in place of the values in a [`context`](Self::context), or deletes them.
    ///
    /// # Errors
    /// As [`Member::broadcast`].
    pub fn write(
        &mut self,
        key: &str,
        value: Option<&str>,
        replaces: Vec<LamportStamp>,
    ) -> Result<(), GroupError> {
        let write = Write { key: key.into(), value: value.map(String::from), replaces };
        self.member.broadcast(write.clone()).map(|stamp| self.apply(stamp, write))
    }

    /// Takes a packet from another replica.
    ///
    /// # Errors
    /// As [`Member::receive`].
    pub fn receive(&mut self, packet: Packet<Write>) -> Result<(), GroupError> {
        self.member
            .receive(packet)?
            .into_iter()
            .for_each(|(stamp, write)| self.apply(stamp, write));
        Ok(())
    }

    /// Call it on a timer. It drops tombstones, and evicts a replica that is silent for over
    /// `patience` calls.
    ///
    /// # Errors
    /// As [`Member::evict`].
    pub fn heartbeat(&mut self, patience: u64) -> Result<(), GroupError> {
        let member = &mut self.member;
        member.heartbeat();
        self.tombstones.retain(|_, time| *time > member.stable());

        // A replica that hears from no majority may be the one that is cut off.
        let silent = |limit| member.waiting_for().filter(move |&(_, silent)| silent > limit);
        let has_majority = 2 * silent(patience / 3).count() < member.members().count();
        let overdue = silent(patience).next().map(|(&id, _)| id);
        overdue.filter(|_| has_majority).map_or(Ok(()), |id| member.evict(&id))
    }

    /// Comes back as `newcomer` after an eviction, and makes again the writes that may be lost.
    ///
    /// # Errors
    /// As [`Member::rejoin`] and [`Member::broadcast`].
    pub fn rejoin(&mut self, newcomer: Self) -> Result<(), GroupError> {
        let in_doubt = self.member.rejoin(newcomer.member)?;
        let old_values = std::mem::replace(&mut self.values, newcomer.values);
        self.tombstones = newcomer.tombstones;
        in_doubt.into_iter().try_for_each(|(stamp, Write { key, mut replaces, .. })| {
            // If the first write did arrive, this one takes its place.
            replaces.push(stamp);
            let unreplaced = old_values.get(&key).and_then(|siblings| siblings.get(&stamp));
            self.write(&key, unreplaced.map(String::as_str), replaces)
        })
    }

    fn apply(&mut self, stamp: LamportStamp, Write { key, value, replaces }: Write) {
        let mut siblings = self.values.remove(&key).unwrap_or_default();
        for absent in replaces.into_iter().filter(|old| siblings.remove(old).is_none()) {
            self.tombstones.insert((key.clone(), absent), stamp.time());
        }
        if self.tombstones.remove(&(key.clone(), stamp)).is_none() {
            siblings.extend(value.map(|value| (stamp, value)));
        }
        if !siblings.is_empty() {
            self.values.insert(key, siblings);
        }
    }
}
