//! Members that run in rounds of one heartbeat each, over links that a test can cut.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Index, IndexMut};

use causal_group::{GroupError, Status};

use crate::support::{Member, Packet, group};

/// The patience of every eviction policy in these tests.
pub const PATIENCE: u64 = 10;

/// Each replica has a number, which is the id that it starts with, and keeps it when it rejoins.
pub struct Network {
    pub replicas: BTreeMap<u64, Member>,
    /// Whether a packet gets from one replica to another.
    pub link: fn(u64, u64, &Packet) -> bool,
    pub delivered: BTreeMap<u64, Vec<String>>,
    /// The replicas that got `Split`. Any other error fails the test.
    pub splits: BTreeSet<u64>,
}

impl Network {
    /// Replicas from 1 on, for which all is stable.
    pub fn new<const N: usize>() -> Self {
        let replicas = (1..).zip(group::<N>()).collect();
        Self { replicas, link: |_, _, _| true, delivered: [].into(), splits: [].into() }
    }

    pub fn heal(&mut self) {
        self.link = |_, _, _| true;
    }

    pub fn invite(&mut self, sponsor: u64, id: u64) {
        let newcomer = self[sponsor].invite(id).unwrap();
        self.replicas.insert(id, newcomer);
    }

    pub fn write(&mut self, at: u64, count: usize) {
        (0..count).for_each(|_| _ = self[at].broadcast(format!("by {at}")).unwrap());
    }

    /// Delivers all that is queued, and all that follows from it.
    pub fn flush(&mut self) {
        while let Some((from, (address, packet))) =
            self.replicas.iter_mut().find_map(|(&at, member)| Some((at, member.next_packet()?)))
        {
            for (&to, member) in &mut self.replicas {
                let is_addressed = to != from && address.is_none_or(|id| id == *member.id());
                if !is_addressed || !(self.link)(from, to, &packet) {
                    continue;
                }
                match member.receive(packet.clone()) {
                    Ok(operations) => {
                        let texts = operations.into_iter().map(|(_, text)| text);
                        self.delivered.entry(to).or_default().extend(texts);
                    }
                    Err(GroupError::Split) => _ = self.splits.insert(to),
                    Err(error) => panic!("{to} got from {from}: {error}"),
                }
            }
        }
    }

    pub fn run(&mut self, rounds: u64) {
        for _ in 0..rounds {
            self.replicas.values_mut().for_each(Member::heartbeat);
            self.flush();
        }
    }

    pub fn overdue(&self, at: u64) -> Vec<u64> {
        self[at].overdue(PATIENCE).copied().collect()
    }

    /// The replicas that are not `In`.
    pub fn out(&self) -> Vec<u64> {
        self.replicas
            .iter()
            .filter(|(_, it)| it.status() != Status::In)
            .map(|(&at, _)| at)
            .collect()
    }

    /// Whether these replicas are one group, with nobody else in it and all of it stable.
    pub fn is_settled(&self, replicas: &[u64]) -> bool {
        let ids: BTreeSet<&u64> = replicas.iter().map(|&at| self[at].id()).collect();
        replicas.iter().map(|&at| &self[at]).all(|member| {
            member.members().eq(ids.iter().copied()) && member.waiting_for().next().is_none()
        })
    }
}

impl Index<u64> for Network {
    type Output = Member;

    fn index(&self, at: u64) -> &Member {
        &self.replicas[&at]
    }
}

impl IndexMut<u64> for Network {
    fn index_mut(&mut self, at: u64) -> &mut Member {
        self.replicas.get_mut(&at).unwrap()
    }
}
