//! The rest of a run: the network is whole, and every replica follows the manual.

use causal_group::{Member, Status};

use super::links::Links;
use super::oracle::{Set, check};
use super::world::{Node, Replica, World};

const PATIENCE: u64 = 8;
const ROUNDS_TO_SETTLE: u32 = 600;

impl World {
    /// Runs until all that want to be in are one settled group. While a server is in, only that
    /// evicts.
    pub fn settle(&mut self, server: Option<usize>) -> Result<(), String> {
        (self.loss, self.links, self.is_bus) = (0.0, Links::Whole, true);
        let mut verdict = Ok(());
        for _ in 0..ROUNDS_TO_SETTLE {
            self.round(server)?;
            verdict = self.check_settled();
            if verdict.is_ok() {
                break;
            }
        }
        verdict.and_then(|()| self.check_in_doubt())
    }

    fn round(&mut self, server: Option<usize>) -> Result<(), String> {
        for at in 0..self.nodes.len() {
            if self.nodes[at].is_running {
                self.come_back(at, server)?;
                self.evict_overdue(at, server);
                self.nodes[at].live.member.heartbeat();
                self.flush(at);
                self.read_stable(at)?;
            }
        }
        while !self.in_flight.is_empty() {
            self.deliver()?.into_iter().for_each(|to| self.flush(to));
        }
        Ok(())
    }

    fn evict_overdue(&mut self, at: usize, server: Option<usize>) {
        let member = &self.nodes[at].live.member;
        let patience = match server.filter(|&server| self.nodes[server].is_in()) {
            Some(server) if server != at => return,
            // The last resort of a member that knows itself to be online.
            None if !has_majority(member, PATIENCE) => 4 * PATIENCE,
            _ => PATIENCE,
        };
        // A leaver must get its leave across by itself, to those that it has no reason to ignore.
        let is_heard = !self.has_copies && !self.oracle.has_cause_to_be_out(*member.id());
        let is_spared =
            |id| is_heard && self.nodes.iter().any(|it| it.id() == id && it.is_leaver());
        if let Some(id) = member.overdue(patience).copied().find(|&id| !is_spared(id)) {
            self.evict(at, id);
        }
    }

    fn come_back(&mut self, at: usize, server: Option<usize>) -> Result<(), String> {
        let node = &self.nodes[at];
        if node.is_in() || !node.wants_in() {
            return self.heal_split(at, server);
        }
        // One whose log is full cannot invite.
        let mut sponsors = self.healthy();
        sponsors.sort_by_key(|&(sponsor, _)| self.weight(sponsor, server));
        while !self.nodes[at].is_in()
            && let Some((sponsor, _)) = sponsors.pop()
        {
            self.rejoin(at, sponsor)?;
        }
        Ok(())
    }

    /// After a `Split` it asks the sender how things stand now, and the lesser side moves.
    pub fn heal_split(&mut self, at: usize, server: Option<usize>) -> Result<(), String> {
        let Some(other) = self.nodes[at].split_from.take() else { return Ok(()) };
        let (ours, theirs) = (&self.nodes[at], &self.nodes[other]);
        let is_split = ours.is_in() && theirs.is_in() && !is_one_side(ours, theirs);
        if is_split && self.weight(at, server) < self.weight(other, server) {
            self.tally.moves += 1;
            return self.rejoin(at, other);
        }
        Ok(())
    }

    /// The server's side stays, or else the one with more running replicas, or else the lowest id.
    fn weight(&self, at: usize, server: Option<usize>) -> (bool, usize, Option<u64>) {
        let side = || self.nodes.iter().filter(|it| it.is_in() && is_one_side(it, &self.nodes[at]));
        (server == Some(at), side().count(), side().map(|node| !node.id()).max())
    }

    fn check_settled(&self) -> Result<(), String> {
        // With nobody left to invite, the application must found a new group.
        let Some(first) = self.nodes.iter().find(|node| node.is_in()) else { return Ok(()) };
        let mut ids: Vec<u64> =
            self.nodes.iter().filter(|it| it.wants_in()).map(Node::id).collect();
        ids.sort();
        // Two copies that have never differed do no harm.
        ids.dedup();
        for node in self.nodes.iter().filter(|node| node.wants_in()) {
            let Replica { member, data } = &node.live;
            check(node.is_in(), "out for ever")?;
            check(member.members().eq(&ids), "the members are not those that want to be in")?;
            check(member.waiting_for().next().is_none(), "held back for ever")?;
            check(member.held().next().is_none() || self.has_copies, "an operation is held")?;
            check(data.applied == data.stable_set && member.can_redo(), "never stable")?;
            check(data.applied == first.live.data.applied, "two members have diverged")?;
        }
        let is_heard =
            |leaver: &Node| self.nodes.iter().any(|it| it.is_in() && leaver.knows(it.id()));
        let is_stuck = |node: &Node| {
            node.is_running && node.live.member.status() == Status::Leaving && is_heard(node)
        };
        check(self.has_copies || !self.nodes.iter().any(is_stuck), "leaving for ever")
    }

    /// With `read_stable`, this shows that every member has each write that is not in doubt.
    fn check_in_doubt(&self) -> Result<(), String> {
        self.nodes.iter().try_for_each(|Node { live: Replica { member, data }, .. }| {
            let in_doubt: Set = member.in_doubt().map(|(_, &number)| number).collect();
            let unstable = data.own.iter().filter(|&it| self.oracle.time(it) > member.stable());
            check(
                in_doubt == unstable.collect(),
                "other writes are in doubt than the unstable ones",
            )
        })
    }

    /// The nodes that are in, with their ids.
    pub fn healthy(&self) -> Vec<(usize, u64)> {
        let nodes = self.nodes.iter().enumerate();
        nodes.filter(|(_, node)| node.is_in()).map(|(at, node)| (at, node.id())).collect()
    }

    /// Gives a settled group packets from its past while it writes. That must cost it no member.
    pub fn haunt(&mut self, server: Option<usize>) -> Result<(), String> {
        let healthy = self.healthy();
        self.in_flight = std::mem::take(&mut self.late);
        self.tally.late += self.in_flight.len() as u64;
        for &(at, _) in healthy.iter().cycle().take(PATIENCE as usize + 4) {
            self.write(at)?;
            self.round(server)?;
        }
        self.settle(server)?;
        check(self.healthy() == healthy, "a late packet or the policy put a healthy member out")
    }

    /// Restores an old backup in a settled group, and lets it write while it is offline. The others
    /// must stay, and keep their writes.
    pub fn restore_old_backup(&mut self) -> Result<(), String> {
        let mut healthy = self.healthy();
        let is_usable = |(at, old): &&(usize, Replica)| healthy.contains(&(*at, *old.member.id()));
        let backup = self.backups.iter().find(is_usable).filter(|_| healthy.len() >= 3);
        let Some((owner, backup)) = backup.cloned() else { return Ok(()) };
        healthy.retain(|&(at, _)| at != owner);
        let stable = self.nodes[owner].live.data.stable_set.clone();

        self.restore(owner, backup);
        self.tally.restored += 1;
        let writes = [0, 3, self.oracle.next() + 100][self.rng.usize(..3)];
        (0..writes).try_for_each(|_| self.write(owner))?;
        while self.nodes[owner].live.member.next_packet().is_some() {}
        self.settle(None)?;
        healthy.into_iter().try_for_each(|(at, id)| {
            let node = &self.nodes[at];
            let is_unharmed = node.is_in() && node.id() == id;
            check(is_unharmed && stable.is_within(&node.live.data.applied), "a backup did harm")
        })
    }

    /// All leave at once, and each must be let go.
    pub fn disband(&mut self) -> Result<(), String> {
        let healthy = self.healthy();
        for (at, node) in self.nodes.iter_mut().enumerate() {
            node.is_running =
                healthy.contains(&(at, node.id())) && node.live.member.leave().is_ok();
        }
        (0..PATIENCE).try_for_each(|_| self.round(None))?;
        let has_left =
            |&(at, _): &(usize, u64)| self.nodes[at].live.member.status() == Status::Left;
        check(healthy.iter().all(has_left), "all left, and one was not let go")
    }
}

pub fn has_majority(member: &Member<u32>, patience: u64) -> bool {
    2 * member.overdue(patience / 2).count() < member.members().count()
}

fn is_one_side(a: &Node, b: &Node) -> bool {
    a.knows(b.id()) && b.knows(a.id())
}
