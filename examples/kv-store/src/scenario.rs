//! Clients, replicas and faults in one seeded run, checked as it goes.

use std::collections::BTreeMap;
use std::error::Error;
use std::ops::Range;

use fastrand::Rng;
use serde::{Deserialize, Serialize};
use vector_clock::CausalContext;

use crate::network::{Network, Packet};
use crate::{Replica, Traffic, Update};

const REPLICAS: usize = 5;
const KEYS: [&str; 4] = ["apple", "fig", "pear", "plum"];
const STEPS: u32 = 3000;
const PARTITION: Range<u32> = 1500..2900;
const RESTART_EVERY: u32 = 250;
/// How long the replicas get to converge after the last write.
const PATIENCE: u32 = 10_000;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// What a run ends with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// How many writes were acknowledged.
    pub writes: u64,
    /// How many times a replica restarted from its disk.
    pub restarts: u64,
    /// What the network did.
    pub traffic: Traffic,
    /// Each key's values, on which all replicas agree.
    pub values: BTreeMap<&'static str, Vec<String>>,
}

#[derive(Serialize, Deserialize)]
enum Message {
    Sync(CausalContext),
    Update(Update),
}

/// A client between its read and its write.
struct Read {
    key: &'static str,
    values: Vec<String>,
    context: CausalContext,
}

struct Cluster {
    rng: Rng,
    network: Network,
    replicas: Vec<Replica>,
    /// Written before each acknowledgement and at no other time, so a restart loses later merges.
    disks: Vec<Vec<u8>>,
    reads: Vec<Read>,
    /// The oracle, which knows no dots: each acknowledged value that no later writer had
    /// read, with its key and the replica that acknowledged it.
    unreplaced: BTreeMap<String, (&'static str, usize)>,
    writes: u64,
    restarts: u64,
}

/// Runs five replicas under loss, duplication, reordering, a partition and restarts, and then
/// lets them sync over the same lossy network.
///
/// # Errors
/// If an acknowledged write is lost, a replaced one survives, or the replicas do not converge.
pub fn run(seed: u64) -> Result<Outcome> {
    let mut cluster = Cluster::new(seed)?;
    for step in 1..=STEPS {
        cluster.network.partition = PARTITION.contains(&step).then_some(REPLICAS / 2);
        match cluster.rng.u8(..20) {
            _ if step % RESTART_EVERY == 0 => cluster.restart()?,
            0 | 1 => cluster.read(),
            2 | 3 => cluster.write()?,
            _ => cluster.gossip()?,
        }
        cluster.check_nothing_lost()?;
    }
    for _ in 0..PATIENCE {
        if cluster.replicas.windows(2).all(|pair| pair[0].state() == pair[1].state()) {
            return cluster.outcome();
        }
        cluster.gossip()?;
    }
    Err("the replicas did not converge".into())
}

impl Cluster {
    fn new(seed: u64) -> Result<Self> {
        let mut rng = Rng::with_seed(seed);
        let replicas: Vec<_> = (1..=REPLICAS as u64).map(Replica::new).collect();
        Ok(Self {
            network: Network::new(rng.fork()),
            rng,
            disks: replicas.iter().map(postcard::to_allocvec).collect::<postcard::Result<_>>()?,
            replicas,
            reads: Vec::new(),
            unreplaced: BTreeMap::new(),
            writes: 0,
            restarts: 0,
        })
    }

    fn any_replica(&mut self) -> usize {
        self.rng.usize(..REPLICAS)
    }

    fn read(&mut self) {
        let (at, key) = (self.any_replica(), KEYS[self.rng.usize(..KEYS.len())]);
        let values = self.replicas[at].get(key).map(String::from).collect();
        self.reads.push(Read { key, values, context: self.replicas[at].context(key) });
    }

    /// A client writes over what it read a while ago, perhaps at another replica.
    fn write(&mut self) -> Result<()> {
        let Some(client) = self.rng.choice(0..self.reads.len()) else { return Ok(()) };
        let (read, at) = (self.reads.swap_remove(client), self.any_replica());
        self.writes += 1;
        let value = format!("v{}", self.writes);
        let update = self.replicas[at].put(read.key, &value, read.context)?;
        self.disks[at] = postcard::to_allocvec(&self.replicas[at])?;

        self.unreplaced.retain(|value, _| !read.values.contains(value));
        self.unreplaced.insert(value, (read.key, at));
        let message = Message::Update(update);
        (0..REPLICAS).filter(|&to| to != at).try_for_each(|to| self.send(at, to, &message))
    }

    fn restart(&mut self) -> Result<()> {
        let at = self.any_replica();
        self.replicas[at] = postcard::from_bytes(&self.disks[at])?;
        self.restarts += 1;
        Ok(())
    }

    /// Delivers a packet, or now and then has one replica ask another for a sync.
    fn gossip(&mut self) -> Result<()> {
        if self.rng.u8(..4) == 0 {
            let from = self.any_replica();
            let to = (from + self.rng.usize(1..REPLICAS)) % REPLICAS;
            return self.send(from, to, &Message::Sync(self.replicas[from].seen().clone()));
        }
        let Some(Packet { from, to, bytes }) = self.network.deliver() else { return Ok(()) };
        match postcard::from_bytes(&bytes)? {
            Message::Update(update) => Ok(self.replicas[to].merge(&update)?),
            Message::Sync(seen) => {
                self.send(to, from, &Message::Update(self.replicas[to].sync(&seen)))
            }
        }
    }

    fn send(&mut self, from: usize, to: usize, message: &Message) -> Result<()> {
        self.network.send(Packet { from, to, bytes: postcard::to_allocvec(message)? });
        Ok(())
    }

    fn check_nothing_lost(&self) -> Result<()> {
        for (value, &(key, at)) in &self.unreplaced {
            if !self.replicas[at].get(key).any(|held| held == value) {
                return Err(format!("the acknowledged write {key} = {value} was lost").into());
            }
        }
        Ok(())
    }

    fn outcome(self) -> Result<Outcome> {
        self.check_nothing_lost()?;
        let values =
            KEYS.map(|key| (key, Vec::from_iter(self.replicas[0].get(key).map(String::from))));
        let mut held = values.iter().flat_map(|(_, values)| values);
        if let Some(value) = held.find(|&value| !self.unreplaced.contains_key(value)) {
            return Err(format!("the replaced write {value} survived").into());
        }
        let Self { writes, restarts, network: Network { traffic, .. }, .. } = self;
        Ok(Outcome { writes, restarts, traffic, values: values.into() })
    }
}
