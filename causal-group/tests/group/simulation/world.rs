//! Replicas, their disks and the network between them.

use causal_group::{GroupError, Member, Packet, Status};
use fastrand::Rng;

use super::Tally;
use super::oracle::{Data, Oracle, check};

#[derive(Clone)]
pub struct Replica {
    pub member: Member<u32>,
    pub data: Data,
}

pub struct Node {
    pub live: Replica,
    pub disk: Replica,
    /// Invited since the last save, and so not sent yet.
    newcomers: Vec<Replica>,
    pub is_running: bool,
    /// Of the partition.
    pub side: bool,
    pub saw_split: bool,
    /// Like a tab in the background, it takes packets, but its timer seldom fires.
    pub is_throttled: bool,
}

pub struct World {
    pub rng: Rng,
    pub nodes: Vec<Node>,
    pub oracle: Oracle,
    /// Each with the nodes that it goes from and to.
    pub in_flight: Vec<(usize, usize, Packet<u32>)>,
    pub loss: f64,
    /// A packet for all reaches every node, and not only the members that its sender knows.
    pub is_bus: bool,
    /// The heartbeats of silence after which a member may be evicted, while the faults last.
    pub patience: u64,
    /// Some member has run twice, or from an old save.
    pub has_copies: bool,
    pub tally: Tally,
}

impl Node {
    pub fn id(&self) -> u64 {
        *self.live.member.id()
    }

    pub fn is_in(&self) -> bool {
        self.is_running && !self.live.member.is_out()
    }

    pub fn knows(&self, id: u64) -> bool {
        self.live.member.members().any(|&member| member == id)
    }
}

impl World {
    pub fn start(&mut self, live: Replica) {
        let (disk, side) = (live.clone(), self.nodes.last().is_some_and(|node| node.side));
        let (newcomers, is_throttled) = (Vec::new(), self.rng.u8(..4) == 0);
        self.nodes.push(Node {
            live,
            disk,
            newcomers,
            is_running: true,
            side,
            saw_split: false,
            is_throttled,
        });
    }

    pub fn write(&mut self, at: usize) -> Result<(), String> {
        let Some(number) = self.oracle.next() else { return Ok(()) };
        let Replica { member, data } = &mut self.nodes[at].live;
        match member.broadcast(number) {
            Ok(stamp) => self.oracle.wrote(data, stamp),
            Err(GroupError::LogFull { .. } | GroupError::Out) => return Ok(()),
            Err(error) => return Err(error.to_string()),
        }
        self.tally.operations += 1;
        Ok(())
    }

    pub fn invite(&mut self, at: usize, id: u64) {
        let node = &mut self.nodes[at];
        if let Ok(member) = node.live.member.invite(id) {
            node.newcomers.push(Replica { member, data: Data { own: 0, ..node.live.data } });
            self.tally.invitations += 1;
        }
    }

    pub fn evict(&mut self, at: usize, id: u64) {
        if self.nodes[at].live.member.evict(&id).is_ok() {
            self.tally.evictions += 1;
            let is_wrong = self.nodes.iter().any(|node| node.id() == id && node.is_in());
            self.tally.wrong_evictions += u64::from(is_wrong);
        }
    }

    /// Loses all that was not saved.
    pub fn crash(&mut self, at: usize) -> Result<(), String> {
        let node = &mut self.nodes[at];
        let member = postcard::from_bytes(&postcard::to_allocvec(&node.disk.member).unwrap());
        let member = member.map_err(|error| format!("a save does not open: {error}"))?;
        check(self.has_copies || member == node.disk.member, "a save opens as another member")?;
        node.live = Replica { member, data: node.disk.data };
        node.newcomers.clear();
        self.tally.crashes += 1;
        Ok(())
    }

    /// The manual's rule: saves, and only then lets packets and newcomers go.
    pub fn flush(&mut self, at: usize) {
        let node = &mut self.nodes[at];
        let packets: Vec<_> = std::iter::from_fn(|| node.live.member.next_packet()).collect();
        if packets.is_empty() && node.newcomers.is_empty() {
            return;
        }
        node.disk = node.live.clone();
        std::mem::take(&mut node.newcomers).into_iter().for_each(|newcomer| self.start(newcomer));
        let members: Vec<u64> = self.nodes[at].live.member.members().copied().collect();
        for (address, packet) in packets {
            for (to, node) in self.nodes.iter().enumerate().filter(|(_, node)| node.is_running) {
                let is_addressed = match address {
                    Some(id) => node.id() == id || self.is_bus && self.rng.u8(..20) == 0,
                    None => self.is_bus || to != at && members.contains(&node.id()),
                };
                if is_addressed && self.rng.f64() >= self.loss {
                    self.in_flight.push((at, to, packet.clone()));
                }
            }
        }
    }

    /// Delivers any packet, sometimes without using it up. Returns the node that got it.
    pub fn deliver(&mut self) -> Result<Option<usize>, String> {
        let Some(pick) = self.rng.choice(0..self.in_flight.len()) else { return Ok(None) };
        let (from, to, packet) = self.in_flight.swap_remove(pick);
        let is_cut_off = self.nodes[from].side != self.nodes[to].side;
        // What the partition does not lose, it delays.
        if self.rng.u8(..10) < if is_cut_off { 8 } else { 1 } {
            self.in_flight.push((from, to, packet.clone()));
        }
        if is_cut_off || !self.nodes[to].is_running {
            return Ok(None);
        }
        self.receive(to, packet).map(|()| Some(to))
    }

    fn receive(&mut self, at: usize, packet: Packet<u32>) -> Result<(), String> {
        let (node, sender) = (&mut self.nodes[at], *packet.sender());
        let Replica { member, data } = &mut node.live;
        let (was_out, before) = (member.is_out(), (self.rng.u8(..8) == 0).then(|| member.clone()));
        let result = member.receive(packet);
        check(
            result.is_ok() || before.is_none_or(|it| it == *member),
            "an error changed a member",
        )?;
        match result {
            Ok(delivered) => {
                check(!was_out || delivered.is_empty(), "delivered while out")?;
                for (stamp, number) in delivered {
                    self.oracle.check_once(data, stamp, number)?;
                    match self.oracle.check_order(data, number) {
                        Err(_) if self.has_copies => self.tally.misordered_by_copies += 1,
                        checked => checked?,
                    }
                    data.applied |= 1 << number;
                }
                let is_stale = !was_out && member.status() == Status::Stale;
                check(self.has_copies || !is_stale, "stale without reason")?;
                self.tally.stale += u64::from(is_stale);
                self.tally.told += u64::from(!was_out && member.is_out());
            }
            Err(GroupError::Split) => node.saw_split = true,
            Err(GroupError::BacklogFull { .. }) => self.tally.full += 1,
            Err(GroupError::Conflict(_)) if self.has_copies => {
                self.tally.conflicts += 1;
                self.evict(at, sender);
            }
            Err(error) => return Err(error.to_string()),
        }
        self.read_stable(at)
    }

    /// As an application that is about to drop tombstones.
    pub fn read_stable(&mut self, at: usize) -> Result<(), String> {
        let Replica { member, data } = &mut self.nodes[at].live;
        let (before, now) = (data.stable, member.stable());
        check(before <= now, "the stable time fell")?;
        data.stable = now;
        if before == now || self.has_copies {
            return Ok(());
        }
        let stable = data.applied & self.oracle.up_to(now);
        let mut peers = self
            .nodes
            .iter()
            .enumerate()
            .filter(|&(to, peer)| to != at && self.nodes[at].knows(peer.id()));
        check(
            peers.all(|(_, peer)| stable & !peer.disk.data.applied == 0),
            "called stable what a member lacks",
        )
    }
}
