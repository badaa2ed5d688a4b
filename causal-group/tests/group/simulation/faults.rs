//! The first part of a run, in which anything can happen.

use causal_group::Status;
use fastrand::Rng;

use super::links::Links;
use super::policy::has_majority;
use super::world::World;

#[derive(Clone, Copy)]
enum Event {
    Write,
    Heartbeat,
    Invite,
    InviteAndDie,
    Evict,
    EvictOverdue,
    EvictByMajority,
    Rejoin,
    Leave,
    Die,
    Crash,
    Relink,
    LatePacket,
    Copy,
}

/// Each seed has its own mix of events, since a rare state needs some of them and not others.
fn pick_mix(rng: &mut Rng, with_copies: bool) -> Vec<Event> {
    use Event::*;
    let mut mix = Vec::new();
    let policy = if rng.bool() { EvictOverdue } else { EvictByMajority };
    for (event, weight) in [(Write, 30), (Heartbeat, 60), (Invite, 6), (policy, 6)] {
        mix.extend(vec![event; weight * rng.usize(1..=3)]);
    }
    let members = [(InviteAndDie, 1), (Evict, 2), (Rejoin, 4), (Leave, 1), (Die, 1), (Crash, 4)];
    for (event, weight) in members.into_iter().chain([(Relink, 2), (LatePacket, 4)]) {
        mix.extend(vec![event; weight * rng.usize(..=3)]);
    }
    mix.extend(with_copies.then_some(Copy));
    mix
}

impl World {
    pub fn suffer(&mut self, steps: u32, with_copies: bool) -> Result<(), String> {
        let mix = pick_mix(&mut self.rng, with_copies);
        let (deliveries, patience) = (self.rng.u32(2..16), self.rng.u64(2..12));
        // In the runs that never change their links, this lasts.
        if self.rng.bool() {
            self.links = Links::pick(&mut self.rng, self.nodes.len());
        }
        for step in 0..steps {
            let running = (0..self.nodes.len()).filter(|&at| self.nodes[at].is_running);
            let Some(at) = self.rng.choice(running.collect::<Vec<_>>()) else { break };
            if step % 8 == 0 {
                self.backups.push((at, self.nodes[at].disk.clone()));
            }
            let event = mix[self.rng.usize(..mix.len())];
            self.act(at, event, patience)?;
            self.maybe_flush(at);
            for _ in 0..self.rng.u32(..=deliveries) {
                self.deliver()?.into_iter().for_each(|to| self.maybe_flush(to));
            }
        }
        Ok(())
    }

    /// What is not flushed can be lost in a crash, after any call.
    fn maybe_flush(&mut self, at: usize) {
        if self.nodes[at].is_running && self.rng.u8(..8) > 0 {
            self.flush(at);
        }
    }

    fn act(&mut self, at: usize, event: Event, patience: u64) -> Result<(), String> {
        let alive: Vec<usize> =
            (0..self.nodes.len()).filter(|&at| self.nodes[at].is_in()).collect();
        let (other, alive) = (self.rng.choice(&alive).copied().unwrap_or(at), alive.len());
        let node = &mut self.nodes[at];
        let member = &mut node.live.member;
        let is_out = matches!(member.status(), Status::Excluded | Status::Stale);
        match event {
            Event::Write => self.write(at)?,
            Event::Heartbeat if node.is_throttled && self.rng.u8(..16) > 0 => {}
            Event::Heartbeat => member.heartbeat(),
            Event::Invite | Event::InviteAndDie if alive >= 6 => {}
            Event::Invite => {
                self.invite(at, None);
                if self.rng.bool() {
                    self.invite(other, None);
                }
            }
            Event::InviteAndDie if !member.is_out() => {
                let sent = self.in_flight.len();
                self.write(at)?;
                self.invite(at, None);
                self.flush(at);
                self.in_flight.truncate(sent + self.rng.usize(..2));
                self.nodes[at].is_running = false;
                self.tally.dead_sponsors += 1;
            }
            Event::Evict => {
                let id = *member.id();
                let peers: Vec<u64> = member.members().copied().filter(|&it| it != id).collect();
                self.rng.choice(peers).into_iter().for_each(|id| self.evict(at, id));
            }
            // Its application closes a member that is out, sooner or later.
            Event::Die if is_out || member.status() == Status::Left => node.is_running = false,
            Event::EvictByMajority if !has_majority(member, patience) => {}
            Event::EvictOverdue | Event::EvictByMajority => {
                let overdue: Vec<u64> = member.overdue(patience).copied().collect();
                overdue.into_iter().for_each(|id| self.evict(at, id));
            }
            Event::Rejoin if is_out => self.rejoin(at, other)?,
            Event::Rejoin => self.heal_split(at, None)?,
            Event::Leave if alive > 2 => self.tally.leaves += u64::from(member.leave().is_ok()),
            Event::Die if alive > 2 => node.is_running = false,
            Event::InviteAndDie | Event::Leave | Event::Die => {}
            Event::Crash => self.crash(at)?,
            Event::Relink if self.rng.bool() => self.links = Links::Whole,
            Event::Relink => self.links = Links::pick(&mut self.rng, self.nodes.len()),
            Event::LatePacket => self.in_flight.extend(self.rng.choice(&self.late).cloned()),
            Event::Copy => self.copy(at, other),
        }
        self.read_stable(at)
    }

    /// Breaks the rule that an id runs once, in each way that it can be broken.
    fn copy(&mut self, at: usize, other: usize) {
        self.has_copies = true;
        self.tally.copies += 1;
        let oldest = if self.rng.bool() { 0 } else { self.backups.len().saturating_sub(10) };
        let (owner, backup) = self.backups[self.rng.usize(oldest..self.backups.len())].clone();
        match self.rng.u8(..4) {
            0 => self.start(self.nodes[at].disk.clone()),
            1 => self.restore(owner, backup),
            2 => self.invite(at, Some(*backup.member.id())),
            _ => {
                let id = self.new_id();
                [at, other].into_iter().for_each(|sponsor| self.invite(sponsor, Some(id)));
            }
        }
    }
}
