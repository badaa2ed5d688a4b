//! Replicas, their disks and the network between them.

use causal_group::{GroupError, Member, Packet, Status};
use fastrand::Rng;

use super::Tally;
use super::links::Links;
use super::oracle::{Data, Oracle, check};

#[derive(Clone)]
pub struct Replica {
    pub member: Member<u32>,
    pub data: Data,
}

pub struct Node {
    pub live: Replica,
    pub disk: Replica,
    /// The ids that it had before it rejoined. Their packets still come here.
    pub old_ids: Vec<u64>,
    /// Invited since the last save, and so not sent yet.
    newcomers: Vec<Replica>,
    pub is_running: bool,
    /// The node whose packet last failed with `Split`.
    pub split_from: Option<usize>,
    /// Like a tab in the background, it takes packets, but its timer seldom fires.
    pub is_throttled: bool,
}

/// A packet, with the nodes that it goes from and to.
pub type Flight = (usize, usize, Packet<u32>);

pub struct World {
    pub rng: Rng,
    pub nodes: Vec<Node>,
    pub oracle: Oracle,
    pub in_flight: Vec<Flight>,
    /// Packets that arrive again, days later.
    pub late: Vec<Flight>,
    /// Old saves, each with its node.
    pub backups: Vec<(usize, Replica)>,
    pub loss: f64,
    pub links: Links,
    /// A packet for all reaches every node, and not only the members that its sender knows.
    pub is_bus: bool,
    /// Some member has run twice, or from an old save.
    pub has_copies: bool,
    last_id: u64,
    pub tally: Tally,
}

impl Node {
    pub fn id(&self) -> u64 {
        *self.live.member.id()
    }

    pub fn is_in(&self) -> bool {
        self.is_running && !self.live.member.is_out()
    }

    pub fn is_leaver(&self) -> bool {
        self.is_running && matches!(self.live.member.status(), Status::Leaving | Status::Left)
    }

    pub fn wants_in(&self) -> bool {
        self.is_running && !self.is_leaver()
    }

    pub fn knows(&self, id: u64) -> bool {
        self.live.member.members().any(|&member| member == id)
    }
}

impl World {
    /// Four members, of which the first has invited the others.
    pub fn new(mut rng: Rng, tally: Tally) -> Self {
        let mut member = Member::found(0);
        if rng.u8(..4) == 0 {
            let limits = member.limits_mut();
            (limits.held, limits.log, limits.repair) = (rng.u32(..4), rng.u32(4..30), rng.u32(..4));
        }
        let mut world = Self {
            loss: [0.0, 0.1, 0.3, 0.5][rng.usize(..4)],
            is_bus: rng.bool(),
            rng,
            nodes: Vec::new(),
            oracle: Oracle::default(),
            in_flight: Vec::new(),
            late: Vec::new(),
            backups: Vec::new(),
            links: Links::Whole,
            has_copies: false,
            last_id: 0,
            tally,
        };
        world.start(Replica { member, data: Data::default() });
        world.backups.push((0, world.nodes[0].disk.clone()));
        (0..3).for_each(|_| world.invite(0, None));
        world.flush(0);
        world
    }

    pub fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    pub fn start(&mut self, live: Replica) {
        self.nodes.push(Node {
            disk: live.clone(),
            live,
            old_ids: Vec::new(),
            newcomers: Vec::new(),
            is_running: true,
            split_from: None,
            is_throttled: self.rng.u8(..4) == 0,
        });
    }

    pub fn write(&mut self, at: usize) -> Result<(), String> {
        let Replica { member, data } = &mut self.nodes[at].live;
        match member.broadcast(self.oracle.next()) {
            Ok(stamp) => self.oracle.wrote(data, stamp),
            Err(GroupError::LogFull { .. } | GroupError::Out) => return Ok(()),
            Err(error) => return Err(error.to_string()),
        }
        self.tally.operations += 1;
        self.read_stable(at)
    }

    /// A newcomer with this id, or else with a new one.
    fn newcomer(&mut self, sponsor: usize, id: Option<u64>) -> Option<Replica> {
        let id = id.unwrap_or_else(|| self.new_id());
        let Replica { member, data } = &mut self.nodes[sponsor].live;
        let newcomer = Replica { member: member.invite(id).ok()?, data: data.for_newcomer() };
        self.oracle.sponsors.insert(id, *member.id());
        self.tally.invitations += 1;
        Some(newcomer)
    }

    pub fn invite(&mut self, at: usize, id: Option<u64>) {
        let newcomer = self.newcomer(at, id);
        self.nodes[at].newcomers.extend(newcomer);
    }

    pub fn evict(&mut self, at: usize, id: u64) {
        if self.nodes[at].live.member.evict(&id).is_ok() {
            self.oracle.evicted.insert(id);
            self.tally.evictions += 1;
            let is_wrong = self.nodes.iter().any(|node| node.id() == id && node.is_in());
            self.tally.wrong_evictions += u64::from(is_wrong);
        }
    }

    pub fn rejoin(&mut self, at: usize, sponsor: usize) -> Result<(), String> {
        let Some(Replica { member, mut data }) = self.newcomer(sponsor, None) else {
            return Ok(());
        };
        self.flush(sponsor);
        let node = &mut self.nodes[at];
        let (old_id, old) = (node.id(), &mut node.live);
        let may_lose = old.member.may_lose_stable(&member);
        let is_kept = old.data.stable_set.is_within(&data.applied);
        check(may_lose || is_kept || self.has_copies, "lost stable writes without warning")?;
        self.tally.lost_stable += u64::from(!is_kept);
        self.tally.warned += u64::from(may_lose);

        let in_doubt = old.member.rejoin(member).map_err(|error| error.to_string())?;
        let earlier = old.data.doubted.iter().filter(|_| !old.data.can_redo);
        data.doubted = earlier.chain(in_doubt.into_iter().map(|(_, number)| number)).collect();
        old.data = data;
        (node.disk, node.split_from) = (node.live.clone(), None);
        node.old_ids.push(old_id);
        self.oracle.evicted.insert(old_id);
        self.tally.rejoins += 1;
        self.flush(at);
        self.read_stable(at)
    }

    /// Loses all that was not saved.
    pub fn crash(&mut self, at: usize) -> Result<(), String> {
        let node = &mut self.nodes[at];
        let member = postcard::from_bytes(&postcard::to_allocvec(&node.disk.member).unwrap());
        let member = member.map_err(|error| format!("a save does not open: {error}"))?;
        check(self.has_copies || member == node.disk.member, "a save opens as another member")?;
        node.live = Replica { member, data: node.disk.data.clone() };
        node.newcomers.clear();
        self.tally.crashes += 1;
        Ok(())
    }

    pub fn restore(&mut self, at: usize, backup: Replica) {
        self.has_copies = true;
        (self.nodes[at].live, self.nodes[at].disk) = (backup.clone(), backup);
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
                    Some(id) if node.id() == id || node.old_ids.contains(&id) => true,
                    Some(_) => self.is_bus && self.rng.u8(..20) == 0,
                    None => self.is_bus || to != at && members.contains(&node.id()),
                };
                if is_addressed && self.rng.u8(..50) == 0 {
                    self.late.push((at, to, packet.clone()));
                }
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
        let is_cut_off = !self.links.reach(from, to);
        // What a broken link does not lose, it delays.
        if self.rng.u8(..10) < if is_cut_off { 8 } else { 1 } {
            self.in_flight.push((from, to, packet.clone()));
        }
        if is_cut_off || !self.nodes[to].is_running {
            return Ok(None);
        }
        self.receive((from, to, packet)).map(|()| Some(to))
    }

    fn receive(&mut self, (from, at, packet): Flight) -> Result<(), String> {
        let (node, sender) = (&mut self.nodes[at], *packet.sender());
        let Replica { member, data } = &mut node.live;
        let (was_out, before) = (member.is_out(), (self.rng.u8(..8) == 0).then(|| member.clone()));
        let result = member.receive(packet.clone());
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
                    data.applied.insert(number);
                }
                if !was_out && member.is_out() {
                    self.check_going_out(at, &packet)?;
                }
            }
            Err(GroupError::Split) => {
                self.tally.splits += u64::from(node.split_from.replace(from).is_none());
            }
            Err(GroupError::BacklogFull { .. }) => self.tally.full += 1,
            Err(GroupError::Conflict(_)) if self.has_copies => {
                self.tally.conflicts += 1;
                self.evict(at, sender);
            }
            Err(error) => return Err(error.to_string()),
        }
        self.read_stable(at)
    }

    fn check_going_out(&mut self, at: usize, packet: &Packet<u32>) -> Result<(), String> {
        let node = &self.nodes[at];
        let is_stale = node.live.member.status() == Status::Stale;
        self.tally.stale += u64::from(is_stale);
        self.tally.told += 1;
        check(self.has_copies || !is_stale, "stale without reason")?;
        check(self.has_copies || self.oracle.has_cause_to_be_out(node.id()), "out without reason")?;
        let is_operation = serde_json::json!(packet)["body"].get("operation").is_some();
        let is_known = node.knows(*packet.sender()) || node.id() == *packet.sender();
        check(is_operation || is_known, "out on the word of one that is no member")
    }

    /// As an application that is about to drop tombstones, or to redo writes.
    pub fn read_stable(&mut self, at: usize) -> Result<(), String> {
        let Replica { member, data } = &mut self.nodes[at].live;
        let (before, now) = (data.stable, member.stable());
        check(before <= now, "the stable time fell")?;
        if before < now {
            data.stable = now;
            data.stable_set =
                data.applied.iter().filter(|&it| self.oracle.time(it) <= now).collect();
        }
        if !data.can_redo && member.can_redo() {
            data.can_redo = true;
            let mut arrived = data.doubted.iter().filter(|&it| data.applied.contains(it));
            check(arrived.all(|it| data.stable_set.contains(it)), "not redone, and not stable")?;
        }
        if before == now || self.has_copies {
            return Ok(());
        }
        let node = &self.nodes[at];
        let mut peers =
            self.nodes.iter().filter(|peer| peer.id() != node.id() && node.knows(peer.id()));
        check(
            peers.all(|peer| node.live.data.stable_set.is_within(&peer.disk.data.applied)),
            "called stable what a member lacks",
        )
    }
}
