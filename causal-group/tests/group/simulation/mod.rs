//! Seeded runs under every fault, checked against each operation's true past.

mod oracle;
mod world;

use causal_group::{Member, Status};
use fastrand::Rng;
use oracle::{Data, Oracle, Set, check};
use world::{Node, Replica, World};

const STEPS: u32 = 600;
/// The heartbeats of silence after which a member is evicted, once the faults have stopped.
const PATIENCE: u64 = 6;
const ROUNDS_TO_SETTLE: u32 = 400;

/// What the runs went through.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    operations: u64,
    invitations: u64,
    dead_sponsors: u64,
    evictions: u64,
    wrong_evictions: u64,
    leaves: u64,
    crashes: u64,
    told: u64,
    full: u64,
    splits: u64,
    /// Runs that ended with two members or more in one group.
    converged: u64,
    copies: u64,
    stale: u64,
    conflicts: u64,
    misordered_by_copies: u64,
}

#[derive(Clone, Copy)]
enum Event {
    Write,
    Heartbeat,
    Invite,
    InviteAndDie,
    Evict,
    EvictSilent,
    Leave,
    Die,
    Crash,
    Partition,
    Copy,
}

/// Each seed has its own mix of events, since a rare state needs some of them and not others.
fn pick_mix(rng: &mut Rng, with_copies: bool) -> Vec<Event> {
    use Event::*;
    let mut mix = Vec::new();
    let usual = [(Write, 30), (Heartbeat, 60), (Invite, 6), (EvictSilent, 6)];
    let faults = [(InviteAndDie, 1), (Evict, 2), (Leave, 1), (Die, 1), (Crash, 4), (Partition, 2)];
    for (event, weight) in usual {
        mix.extend(vec![event; weight * rng.usize(1..=3)]);
    }
    for (event, weight) in faults {
        mix.extend(vec![event; weight * rng.usize(..=3)]);
    }
    mix.extend(with_copies.then_some(Copy));
    mix
}

fn run(seed: u64, with_copies: bool, tally: &mut Tally) -> Result<(), String> {
    let mut rng = Rng::with_seed(seed);
    let (mix, deliveries) = (pick_mix(&mut rng, with_copies), rng.u32(2..16));
    let mut member = Member::found(0);
    if rng.u8(..4) == 0 {
        let limits = member.limits_mut();
        (limits.held, limits.log, limits.repair) = (rng.u32(..4), rng.u32(8..30), rng.u32(..4));
    }
    let mut world = World {
        loss: [0.0, 0.1, 0.3, 0.5][rng.usize(..4)],
        is_bus: rng.bool(),
        patience: rng.u64(2..12),
        rng,
        nodes: Vec::new(),
        oracle: Oracle::default(),
        in_flight: Vec::new(),
        has_copies: false,
        tally: *tally,
    };
    world.start(Replica { member, data: Data::default() });
    for id in 1..4 {
        world.invite(0, id);
    }
    world.flush(0);

    let mut backups = Vec::new();
    for step in 0..STEPS {
        let running = (0..world.nodes.len()).filter(|&at| world.nodes[at].is_running);
        let Some(at) = world.rng.choice(running.collect::<Vec<_>>()) else { break };
        if with_copies && step % 8 == 0 {
            backups.push((at, world.nodes[at].disk.clone()));
        }
        let event = mix[world.rng.usize(..mix.len())];
        world.act(at, event, 10 + 2 * u64::from(step), &backups)?;
        world.maybe_flush(at);
        for _ in 0..world.rng.u32(..=deliveries) {
            world.deliver()?.into_iter().for_each(|to| world.maybe_flush(to));
        }
    }
    world.settle()?;
    *tally = world.tally;
    Ok(())
}

impl World {
    /// What is not flushed can be lost in a crash, after any call.
    fn maybe_flush(&mut self, at: usize) {
        if self.nodes[at].is_running && self.rng.u8(..8) > 0 {
            self.flush(at);
        }
    }

    fn act(
        &mut self,
        at: usize,
        event: Event,
        new_id: u64,
        backups: &[(usize, Replica)],
    ) -> Result<(), String> {
        let alive = self.nodes.iter().filter(|node| node.is_in()).count();
        let (any, node) = (self.rng.usize(..self.nodes.len()), &mut self.nodes[at]);
        let member = &mut node.live.member;
        match event {
            Event::Write => self.write(at)?,
            Event::Heartbeat if node.is_throttled && self.rng.u8(..16) > 0 => {}
            Event::Heartbeat => member.heartbeat(),
            Event::Invite | Event::InviteAndDie if alive >= 6 => {}
            Event::Invite => {
                self.invite(at, new_id);
                if self.nodes[any].is_in() && self.rng.bool() {
                    self.invite(any, new_id + 1);
                }
            }
            Event::InviteAndDie if !member.is_out() => {
                let sent = self.in_flight.len();
                self.write(at)?;
                self.invite(at, new_id);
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
            Event::EvictSilent if matches!(member.status(), Status::Excluded | Status::Stale) => {
                node.is_running = false;
            }
            Event::EvictSilent => self.evict_silent(at, self.patience),
            Event::Leave if alive > 2 => self.tally.leaves += u64::from(member.leave().is_ok()),
            Event::Die if alive > 2 => node.is_running = false,
            Event::InviteAndDie | Event::Leave | Event::Die => {}
            Event::Crash => self.crash(at)?,
            Event::Partition => {
                let is_healed = self.rng.bool();
                self.nodes.iter_mut().for_each(|node| node.side = !is_healed && self.rng.bool());
            }
            Event::Copy => self.copy(at, any, new_id, backups),
        }
        self.read_stable(at)
    }

    /// Breaks the rule that an id runs once, in each way that it can be broken.
    fn copy(&mut self, at: usize, other: usize, new_id: u64, backups: &[(usize, Replica)]) {
        self.has_copies = true;
        self.tally.copies += 1;
        let recent = &backups[backups.len().saturating_sub(10)..];
        let (owner, backup) = recent[self.rng.usize(..recent.len())].clone();
        match self.rng.u8(..4) {
            0 => self.start(self.nodes[at].disk.clone()),
            1 => (self.nodes[owner].live, self.nodes[owner].disk) = (backup.clone(), backup),
            2 => self.invite(at, self.nodes[other].id()),
            _ => [at, other].into_iter().for_each(|sponsor| self.invite(sponsor, new_id)),
        }
    }

    /// A leaver that everyone can hear is spared, since it must get its leave across by itself.
    fn evict_silent(&mut self, at: usize, patience: u64) {
        let is_leaver = |node: &Node| {
            node.is_running && matches!(node.live.member.status(), Status::Leaving | Status::Left)
        };
        let is_spared = |id| {
            (self.is_bus && !self.has_copies)
                && self.nodes.iter().any(|node| node.id() == id && is_leaver(node))
        };
        let named = self.nodes[at].live.member.waiting_for();
        let silent = named.filter(|&(&id, silent)| silent > patience && !is_spared(id));
        for id in silent.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.evict(at, id);
        }
    }

    /// Stops the writes and the faults, and evicts the silent until all is as promised.
    fn settle(&mut self) -> Result<(), String> {
        self.loss = 0.0;
        self.nodes.iter_mut().for_each(|node| node.side = false);
        let mut verdict = Ok(());
        for _ in 0..ROUNDS_TO_SETTLE {
            for at in 0..self.nodes.len() {
                if self.nodes[at].is_running {
                    self.evict_silent(at, PATIENCE);
                    self.nodes[at].live.member.heartbeat();
                    self.flush(at);
                    self.read_stable(at)?;
                }
            }
            while !self.in_flight.is_empty() {
                self.deliver()?.into_iter().for_each(|to| self.flush(to));
            }
            verdict = self.check_settled();
            if verdict.is_ok() {
                break;
            }
        }
        let is_pair =
            |a: &Node| self.nodes.iter().any(|b| b.is_in() && a.id() != b.id() && a.knows(b.id()));
        self.tally.converged += u64::from(self.nodes.iter().any(|a| a.is_in() && is_pair(a)));
        self.tally.splits += u64::from(self.nodes.iter().any(|node| node.saw_split));
        verdict.and_then(|()| self.check_in_doubt())
    }

    fn check_settled(&self) -> Result<(), String> {
        let remaining = || self.nodes.iter().filter(|node| node.is_in());
        for node in remaining() {
            let Replica { member, data } = &node.live;
            check(member.waiting_for().next().is_none(), "held back for ever")?;
            check(data.applied & !self.oracle.up_to(data.stable) == 0, "never stable")?;
            for other in remaining() {
                // An id that ran twice may be in two groups.
                let is_one = self.nodes.iter().filter(|it| it.id() == other.id()).count() == 1;
                if node.knows(other.id()) && is_one {
                    let is_same = other.live.member.members().eq(member.members());
                    check(is_same, "two members differ on who is in")?;
                    check(other.live.data.applied == data.applied, "two members have diverged")?;
                } else if self.is_bus && !self.has_copies {
                    check(node.saw_split, "a split went unnoticed")?;
                }
            }
        }
        Ok(())
    }

    /// With `read_stable`, this shows that every member has each write that is not in doubt.
    fn check_in_doubt(&self) -> Result<(), String> {
        self.nodes.iter().try_for_each(|Node { live: Replica { member, data }, .. }| {
            let in_doubt: Set = member.in_doubt().map(|(_, number)| 1 << number).sum();
            let unstable = data.own & !self.oracle.up_to(member.stable());
            check(in_doubt == unstable, "other writes are in doubt than the unstable ones")
        })
    }
}

fn run_all(seeds: impl IntoIterator<Item = u64>, with_copies: bool) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        run(seed, with_copies, &mut tally).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    }
    println!("{tally:?}");
    tally
}

#[test]
fn the_promises_hold_under_every_fault() {
    let Tally {
        dead_sponsors,
        wrong_evictions,
        leaves,
        crashes,
        told,
        full,
        splits,
        converged,
        ..
    } = run_all(0..400, false);
    let met = [dead_sponsors, wrong_evictions, leaves, crashes, told, full, splits, converged];
    assert!(met.iter().all(|&count| count >= 20), "{met:?}");
}

/// The first seed that needs this rule is beyond those above.
#[test]
fn a_newcomer_counts_no_report_that_lacks_its_invitation() {
    assert!(run_all([5024], false).told > 0);
}

#[test]
fn copies_of_a_member_leave_no_silent_divergence() {
    let Tally { stale, conflicts, converged, .. } = run_all(0..200, true);
    assert!([stale, conflicts, converged].iter().all(|&count| count >= 20));
}

#[test]
#[ignore = "takes minutes, even when optimised"]
fn long_run() {
    run_all(0..60_000, false);
}

#[test]
#[ignore = "takes minutes, even when optimised"]
fn long_run_with_copies() {
    run_all(0..20_000, true);
}
