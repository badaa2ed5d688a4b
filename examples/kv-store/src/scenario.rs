//! Clients, replicas and faults in one seeded run, checked against what the clients did.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::iter;
use std::ops::Range;

use fastrand::Rng;
use logical_clocks::group::GroupError;

use crate::network::{Network, Packet};
use crate::{Replica, Traffic, Version};

const REPLICAS: usize = 5;
const KEYS: [&str; 4] = ["apple", "fig", "pear", "plum"];
/// The faults repeat after so many steps, in which about 300 writes are made.
const STEPS: u32 = 3000;
const PARTITION: Range<u32> = 1500..2900;
const RESTART_EVERY: u32 = 250;
const REPLACE_AT: u32 = 701;
/// The replicas take turns at this.
const HEARTBEAT_EVERY: u32 = 8;
/// In heartbeats. The partition lasts longer, so the larger side evicts the smaller.
const PATIENCE: u64 = 15;
const CLIENTS: usize = 16;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// What a run ends with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// How many writes were acknowledged.
    pub writes: u64,
    /// How many times a replica restarted from its disk.
    pub restarts: u64,
    /// How many times one came back after an eviction.
    pub rejoins: u64,
    /// What the network did.
    pub traffic: Traffic,
    /// Each key's values, on which all replicas agree.
    pub values: BTreeMap<&'static str, Vec<String>>,
}

/// The largest sizes in one stretch of a long run, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sizes {
    /// How many replicas had left or vanished by its end.
    pub departed: u64,
    /// A saved replica, data included.
    pub saved: usize,
    /// A packet.
    pub packet: usize,
}

/// A client between its read and its write.
struct Read {
    key: String,
    values: Vec<String>,
    context: Vec<Version>,
}

struct Cluster {
    rng: Rng,
    network: Network,
    replicas: Vec<Replica>,
    disks: Vec<Vec<u8>>,
    reads: Vec<Read>,
    /// The oracle, which knows no stamps: the values that no later writer had read.
    must_hold: BTreeSet<String>,
    /// The values that were written or replaced by a write which was in doubt when its replica went,
    /// and those that a replica brought along from its side of a split.
    may_hold: BTreeSet<String>,
    /// What each replica has written or replaced since it last had nothing in doubt.
    recent: [Vec<String>; REPLICAS],
    keys: Vec<String>,
    sizes: Sizes,
    writes: u64,
    restarts: u64,
    rejoins: u64,
}

/// Runs five replicas under loss, duplication, reordering, a partition, restarts, evictions and
/// a replacement, and then lets them sync over the same lossy network.
///
/// # Errors
/// If a write is lost that was not in doubt on a replica that vanished, a replaced one survives, a tombstone is never collected, or
/// the replicas do not converge.
pub fn run(seed: u64) -> Result<Outcome> {
    let mut cluster = Cluster::new(seed, KEYS.map(String::from).into())?;
    cluster.round()?;
    cluster.converge()?;
    let values = KEYS.map(|key| (key, cluster.replicas[0].get(key).map(String::from).collect()));
    let Cluster { writes, restarts, rejoins, network: Network { traffic, .. }, .. } = cluster;
    Ok(Outcome { writes, restarts, rejoins, traffic, values: values.into() })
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
        let (mut rng, mut replicas) = (Rng::with_seed(seed), vec![Replica::found(1)]);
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
            must_hold: BTreeSet::new(),
            may_hold: BTreeSet::new(),
            recent: Default::default(),
            keys,
            sizes: Sizes::default(),
            writes: 0,
            restarts: 0,
            rejoins: 0,
        })
    }

    fn round(&mut self) -> Result<()> {
        (1..=STEPS).try_for_each(|step| {
            self.network.partition = PARTITION.contains(&step).then_some(REPLICAS / 2);
            let at = self.rng.usize(..REPLICAS);
            match self.rng.u8(..10) {
                _ if step % RESTART_EVERY == 0 => {
                    self.replicas[at] = postcard::from_bytes(&self.disks[at])?;
                    self.restarts += 1;
                }
                _ if step == REPLACE_AT => self.replace(at)?,
                0 => self.read(at),
                1 => self.write(at)?,
                _ => {}
            }
            self.gossip(step)
        })
    }

    fn converge(&mut self) -> Result<()> {
        (0..STEPS).try_for_each(|step| self.gossip(step))?;
        let first = self.held(&self.replicas[0]);
        if !self.replicas.iter().all(|replica| replica.is_settled() && self.held(replica) == first)
        {
            Err("the replicas did not converge".into())
        } else if let Some(value) = self.must_hold.difference(&first).next() {
            Err(format!("the acknowledged write {value} was lost").into())
        } else if let Some(value) = (&first - &self.must_hold).difference(&self.may_hold).next() {
            Err(format!("the replaced write {value} survived").into())
        } else {
            Ok(())
        }
    }

    fn held(&self, replica: &Replica) -> BTreeSet<String> {
        self.keys.iter().flat_map(|key| replica.get(key)).map(String::from).collect()
    }

    fn read(&mut self, at: usize) {
        let key = self.keys[self.rng.usize(..self.keys.len())].clone();
        let values = self.replicas[at].get(&key).map(String::from).collect();
        self.reads.truncate(CLIENTS - 1);
        self.reads.push(Read { values, context: self.replicas[at].context(&key), key });
    }

    /// A client replaces or deletes what it read a while ago, perhaps at another replica.
    fn write(&mut self, at: usize) -> Result<()> {
        let Some(client) = self.rng.choice(0..self.reads.len()) else { return Ok(()) };
        let Read { key, values, context } = self.reads.swap_remove(client);
        self.writes += 1;
        let value = (self.rng.u8(..5) > 0).then(|| format!("v{}", self.writes));
        if !self.replicas[at].has_doubts() {
            self.recent[at].clear();
        }
        self.replicas[at].write(&key, value.as_deref(), context)?;
        values.iter().for_each(|read| _ = self.must_hold.remove(read));
        self.must_hold.extend(value.clone());
        self.recent[at].extend(values.into_iter().chain(value));
        self.flush(at)
    }

    /// A replica vanishes, or says once that it leaves, and a new one takes its place.
    fn replace(&mut self, at: usize) -> Result<()> {
        if self.rng.bool() {
            self.replicas[at].member.leave()?;
            self.flush(at)?;
        }
        for value in self.recent[at].drain(..) {
            self.must_hold.remove(&value);
            self.may_hold.insert(value);
        }
        self.sizes.departed += 1;
        let sponsor = self.other_than(at);
        self.replicas[at] = self.invite(sponsor)?;
        self.save(at)
    }

    fn other_than(&mut self, at: usize) -> usize {
        (at + self.rng.usize(1..REPLICAS)) % REPLICAS
    }

    fn invite(&mut self, sponsor: usize) -> Result<Replica> {
        let newcomer = self.replicas[sponsor].invite(self.rng.u64(..))?;
        self.flush(sponsor).map(|()| newcomer)
    }

    /// Runs the timers, and delivers a tenth of the packets.
    fn gossip(&mut self, step: u32) -> Result<()> {
        if step.is_multiple_of(HEARTBEAT_EVERY) {
            let at = (step / HEARTBEAT_EVERY) as usize % REPLICAS;
            self.replicas[at].heartbeat(PATIENCE)?;
            self.flush(at)?;
        }
        for _ in 0..=self.network.in_flight.len() / 10 {
            let Some(Packet { from, to, bytes }) = self.network.deliver() else { break };
            match self.replicas[to].receive(postcard::from_bytes(&bytes)?) {
                Ok(()) if self.replicas[to].member.is_out() => {
                    let sponsor = self.other_than(to);
                    self.rejoin(to, sponsor)?;
                }
                Err(GroupError::Split) if self.side(to) < self.side(from) => {
                    self.rejoin(to, from)?
                }
                Ok(()) | Err(GroupError::Split) => {}
                Err(error) => return Err(error.into()),
            }
            self.flush(to)?;
        }
        Ok(())
    }

    /// Ranks a replica's side of a split, by how many list each other with it, and then by id.
    fn side(&self, at: usize) -> (usize, Option<u64>) {
        let lists = |a: &Replica, b: &Replica| a.member.members().any(|id| id == b.member.id());
        let ours = &self.replicas[at];
        let side = || self.replicas.iter().filter(|other| lists(ours, other) && lists(other, ours));
        (side().count(), side().map(|replica| *replica.member.id()).min())
    }

    fn rejoin(&mut self, at: usize, sponsor: usize) -> Result<()> {
        let newcomer = self.invite(sponsor)?;
        self.may_hold.extend(self.recent[at].iter().cloned());
        if self.replicas[at].member.may_lose_stable(&newcomer.member) {
            self.may_hold.extend(self.held(&self.replicas[at]));
        }
        self.rejoins += 1;
        self.replicas[at].rejoin(newcomer)?;
        self.save(at)
    }

    fn save(&mut self, at: usize) -> Result<()> {
        self.disks[at] = postcard::to_allocvec(&self.replicas[at])?;
        self.sizes.saved = self.sizes.saved.max(self.disks[at].len());
        Ok(())
    }

    /// Sends what a replica has queued, once it is saved.
    fn flush(&mut self, from: usize) -> Result<()> {
        let queued: Vec<_> = iter::from_fn(|| self.replicas[from].member.next_packet()).collect();
        if !queued.is_empty() {
            self.save(from)?;
        }
        for (address, packet) in queued {
            let bytes = postcard::to_allocvec(&packet)?;
            self.sizes.packet = self.sizes.packet.max(bytes.len());
            for (to, replica) in self.replicas.iter().enumerate() {
                if address.map_or(to != from, |id| id == *replica.member.id()) {
                    self.network.send(Packet { from, to, bytes: bytes.clone() });
                }
            }
        }
        Ok(())
    }
}
