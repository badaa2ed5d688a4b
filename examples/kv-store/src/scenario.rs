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
/// The faults repeat after so many steps, in which about 300 writes are made.
const STEPS: u32 = 3000;
const PARTITION: Range<u32> = 1500..2900;
const RESTART_EVERY: u32 = 250;
const REPLACE_AT: u32 = 1111;
const CLIENTS: usize = 16;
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

/// The largest sizes in one stretch of a long run, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sizes {
    /// How many replicas had left by its end.
    pub departed: u64,
    /// A saved replica, data included.
    pub saved: usize,
    /// A packet.
    pub packet: usize,
}

#[derive(Serialize, Deserialize)]
enum Message {
    /// Asks for what the sender lacks, and so reports what it has.
    Sync(u64, CausalContext),
    Update(Update),
}

/// A client between its read and its write.
struct Read {
    key: String,
    values: Vec<String>,
    context: CausalContext,
}

struct Cluster {
    rng: Rng,
    network: Network,
    replicas: Vec<Replica>,
    /// Written before each acknowledgement or report and at no other time, so a restart loses later merges.
    disks: Vec<Vec<u8>>,
    reads: Vec<Read>,
    /// The oracle, which knows no dots: each acknowledged value that no later writer had
    /// read, with its key and the place of the replica that acknowledged it.
    unreplaced: BTreeMap<String, (String, usize)>,
    keys: Vec<String>,
    sizes: Sizes,
    writes: u64,
    restarts: u64,
}

/// Runs five replicas under loss, duplication, reordering, a partition, restarts and a
/// replacement, and then lets them sync over the same lossy network.
///
/// # Errors
/// If an acknowledged write is lost, a replaced one survives, a tombstone is never collected, or
/// the replicas do not converge.
pub fn run(seed: u64) -> Result<Outcome> {
    let mut cluster = Cluster::new(seed, KEYS.map(String::from).into())?;
    cluster.round()?;
    cluster.converge()?;
    let values = KEYS.map(|key| (key, cluster.replicas[0].get(key).map(String::from).collect()));
    let Cluster { writes, restarts, network: Network { traffic, .. }, .. } = cluster;
    Ok(Outcome { writes, restarts, traffic, values: values.into() })
}

/// As [`run`], on 100 keys and for at least so many writes. Returns the sizes in each tenth.
///
/// # Errors
/// As [`run`].
pub fn run_long(seed: u64, writes: u64) -> Result<Vec<Sizes>> {
    let mut cluster = Cluster::new(seed, (0..100).map(|key| format!("key{key}")).collect())?;
    let mut sizes = Vec::new();
    for tenths in 1..=10 {
        cluster.sizes = Sizes { departed: cluster.sizes.departed, ..Sizes::default() };
        while cluster.writes < writes / 10 * tenths {
            cluster.round()?;
        }
        sizes.push(cluster.sizes);
    }
    cluster.converge().map(|()| sizes)
}

impl Cluster {
    fn new(seed: u64, keys: Vec<String>) -> Result<Self> {
        let (mut rng, mut replicas) = (Rng::with_seed(seed), vec![Replica::new(1)]);
        for id in 2..=REPLICAS as u64 {
            let newcomer = replicas[0].invite(id)?;
            replicas.push(newcomer);
        }
        Ok(Self {
            network: Network::new(rng.fork()),
            rng,
            disks: replicas.iter().map(postcard::to_allocvec).collect::<postcard::Result<_>>()?,
            replicas,
            reads: Vec::new(),
            unreplaced: BTreeMap::new(),
            keys,
            sizes: Sizes::default(),
            writes: 0,
            restarts: 0,
        })
    }

    fn round(&mut self) -> Result<()> {
        (1..=STEPS).try_for_each(|step| {
            self.network.partition = PARTITION.contains(&step).then_some(REPLICAS / 2);
            match self.rng.u8(..20) {
                _ if step % RESTART_EVERY == 0 => self.restart()?,
                _ if step == REPLACE_AT => self.replace()?,
                0 | 1 => self.read(),
                2 | 3 => self.write()?,
                _ => self.gossip()?,
            }
            self.check_nothing_lost()
        })
    }

    fn converge(&mut self) -> Result<()> {
        for _ in 0..PATIENCE {
            let first = &self.replicas[0];
            if first.uncollected() == 0
                && self.replicas.iter().all(|other| other.state() == first.state())
            {
                let mut held = self.keys.iter().flat_map(|key| first.get(key));
                return match held.find(|&value| !self.unreplaced.contains_key(value)) {
                    Some(value) => Err(format!("the replaced write {value} survived").into()),
                    None => self.check_nothing_lost(),
                };
            }
            self.gossip()?;
        }
        Err("the replicas did not converge".into())
    }

    fn any_replica(&mut self) -> usize {
        self.rng.usize(..REPLICAS)
    }

    fn two_replicas(&mut self) -> (usize, usize) {
        let first = self.any_replica();
        (first, (first + self.rng.usize(1..REPLICAS)) % REPLICAS)
    }

    fn read(&mut self) {
        let (at, key) = (self.any_replica(), self.keys[self.rng.usize(..self.keys.len())].clone());
        let values = self.replicas[at].get(&key).map(String::from).collect();
        self.reads.truncate(CLIENTS - 1);
        self.reads.push(Read { values, context: self.replicas[at].context(&key), key });
    }

    /// A client replaces or deletes what it read a while ago, perhaps at another replica.
    fn write(&mut self) -> Result<()> {
        let Some(client) = self.rng.choice(0..self.reads.len()) else { return Ok(()) };
        let (Read { key, values, context }, at) =
            (self.reads.swap_remove(client), self.any_replica());
        self.writes += 1;
        values.iter().for_each(|value| _ = self.unreplaced.remove(value));
        let message = Message::Update(if self.rng.u8(..5) == 0 {
            self.replicas[at].delete(&key, context)?
        } else {
            let value = format!("v{}", self.writes);
            self.unreplaced.insert(value.clone(), (key.clone(), at));
            self.replicas[at].put(&key, &value, context)?
        });
        self.save(at)?;
        (0..REPLICAS).filter(|&to| to != at).try_for_each(|to| self.send(at, to, &message))
    }

    fn restart(&mut self) -> Result<()> {
        let at = self.any_replica();
        self.replicas[at] = postcard::from_bytes(&self.disks[at])?;
        self.restarts += 1;
        Ok(())
    }

    /// One replica leaves, and a new one takes its place from a snapshot of another.
    fn replace(&mut self) -> Result<()> {
        let (at, heir) = self.two_replicas();
        self.replicas[at].clone().leave(&mut self.replicas[heir])?;
        self.replicas[at] = self.replicas[heir].invite(self.rng.u64(..))?;
        self.sizes.departed += 1;
        self.save(at).and(self.save(heir))
    }

    /// Delivers a packet, or now and then has one replica ask another for a sync.
    fn gossip(&mut self) -> Result<()> {
        if self.rng.u8(..6) == 0 {
            let (from, to) = self.two_replicas();
            self.save(from)?;
            let asker = &self.replicas[from];
            return self.send(from, to, &Message::Sync(asker.id(), asker.seen().clone()));
        }
        let Some(Packet { from, to, bytes }) = self.network.deliver() else { return Ok(()) };
        match postcard::from_bytes(&bytes)? {
            Message::Update(update) => Ok(self.replicas[to].merge(&update)?),
            Message::Sync(peer, seen) => {
                self.replicas[to].collect(peer, &seen);
                self.send(to, from, &Message::Update(self.replicas[to].sync(&seen)))
            }
        }
    }

    fn save(&mut self, at: usize) -> Result<()> {
        self.disks[at] = postcard::to_allocvec(&self.replicas[at])?;
        self.sizes.saved = self.sizes.saved.max(self.disks[at].len());
        Ok(())
    }

    fn send(&mut self, from: usize, to: usize, message: &Message) -> Result<()> {
        let bytes = postcard::to_allocvec(message)?;
        self.sizes.packet = self.sizes.packet.max(bytes.len());
        self.network.send(Packet { from, to, bytes });
        Ok(())
    }

    fn check_nothing_lost(&self) -> Result<()> {
        for (value, (key, at)) in &self.unreplaced {
            if !self.replicas[*at].get(key).any(|held| held == value) {
                return Err(format!("the acknowledged write {key} = {value} was lost").into());
            }
        }
        Ok(())
    }
}
