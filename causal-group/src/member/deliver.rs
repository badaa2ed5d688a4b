//! When an operation can be delivered, and what delivering it changes.

use alloc::collections::{BTreeSet, VecDeque};
use alloc::vec::Vec;

use vector_clock::{LamportStamp, ProcessId};

use super::digest::Digest;
use super::error::require;
use super::held::Held;
use super::operation::{Action, Operation};
use super::roster::{Progress, Standing};
use super::{GroupError, Name};
use super::{Member, Status};

const TWO_OPERATIONS: &str = "two operations have one stamp";
const BRANCH: &str = "an operation does not follow another of its author";

pub(super) enum Verdict<I> {
    Duplicate,
    /// It must wait for this cause.
    Lacks(LamportStamp<I>),
    Ready,
}

impl<T: Clone, I: ProcessId> Member<T, I> {
    /// Takes an operation from a peer, and returns the payloads that it frees.
    pub(super) fn offer(
        &mut self,
        operation: Operation<T, I>,
    ) -> Result<Vec<(LamportStamp<I>, T)>, GroupError> {
        let capacity = self.limits.held as usize;
        match self.judge(&operation).map_err(GroupError::Conflict)? {
            Verdict::Ready => return Ok(self.deliver(operation)),
            Verdict::Duplicate => {}
            Verdict::Lacks(cause) => match self.held.get(&operation.stamp()) {
                Some(held) if held.digest == operation.digest => {}
                Some(_) => return Err(GroupError::Conflict(TWO_OPERATIONS)),
                None if self.held.len() < capacity => self.held.insert(operation, cause),
                None => return Err(GroupError::BacklogFull { capacity }),
            },
        }
        Ok(Vec::new())
    }

    fn deliver(&mut self, operation: Operation<T, I>) -> Vec<(LamportStamp<I>, T)> {
        let (mut delivered, mut woken) = (Vec::new(), BTreeSet::new());
        let (mut next, mut must_settle) = (Some(operation), false);
        while let Some(operation) = next {
            let stamp = operation.stamp();
            woken.extend(self.held.wake(&stamp));
            delivered.extend(operation.payload().map(|payload| (stamp, payload.clone())));
            must_settle |= self.record(operation);
            next = self.next_ready(&mut woken);
        }
        if must_settle {
            self.settle();
        }
        delivered
    }

    fn next_ready(&mut self, woken: &mut BTreeSet<LamportStamp<I>>) -> Option<Operation<T, I>> {
        loop {
            let Some(operation) = self.held.take(&woken.pop_first()?) else { continue };
            match self.judge(&operation) {
                Ok(Verdict::Ready) => return Some(operation),
                Ok(Verdict::Lacks(cause)) => self.held.insert(operation, cause),
                // Repair brings a conflicting one again, and then its own packet is refused.
                Ok(Verdict::Duplicate) | Err(_) => {}
            }
        }
    }
}

impl<T, I: ProcessId> Member<T, I> {
    /// Only a member that ran twice, or from an old save, leads to an error, which says what differs.
    pub(super) fn judge(&self, operation: &Operation<T, I>) -> Result<Verdict<I>, &'static str> {
        let (history, author) = (&self.history, operation.author.id());
        if operation.time <= history.stable() {
            return Ok(Verdict::Duplicate);
        }
        let latest = history.latest(author);
        if operation.time <= latest
            && let Some(known) = history.get(author, operation.time)
        {
            return require(known.digest == operation.digest, TWO_OPERATIONS)
                .map(|()| Verdict::Duplicate);
        }
        require(latest <= operation.previous, BRANCH)?;

        // A stable cause has lost its digest, which all members have compared by then.
        let mut follows = Some(Digest::default());
        for (id, time) in &operation.causes {
            match history.get(id, time) {
                Some(cause) => follows = follows.map(|sum| sum + cause.digest),
                None if time <= history.stable() => follows = None,
                None if time > self.complete.max(history.latest(id)) => {
                    return Ok(Verdict::Lacks(LamportStamp::new(id.clone(), time)));
                }
                None => return Err("an operation has a cause that we have passed by"),
            }
        }
        // An old backup that has written on its own has other operations under the stable stamps.
        if follows.is_none() && operation.last_cause() <= history.stable() {
            follows = history.stable_causes();
        }
        require(!history.is_branch(operation), BRANCH)?;
        let has_previous = operation.previous <= history.stable()
            || [latest, operation.author.time()].contains(&operation.previous);
        require(
            has_previous && follows.is_none_or(|sum| sum == operation.follows),
            "an operation has other causes than we have under their stamps",
        )?;

        let peer =
            self.roster.get(&operation.author).filter(|peer| peer.standing != Standing::Left);
        let reported = peer.ok_or("an operation's author is no member")?.counted;
        require(
            operation.time > reported.time && operation.complete >= reported.complete,
            "an operation goes back on its author's report",
        )?;
        Ok(Verdict::Ready)
    }

    /// Delivers an operation, ours or not. Returns whether the complete or stable time may rise.
    pub(super) fn record(&mut self, operation: Operation<T, I>) -> bool {
        self.time = self.time.max(operation.time);
        let is_leave = operation.is_leave();
        match &operation.action {
            Action::Apply(_) => {}
            // Two sponsors have invited our id at once.
            Action::Invite(id) if id == self.id() => self.stop(Status::Stale),
            Action::Invite(id) => {
                // It starts with its sponsor's complete time, which is at least our stable time.
                let (time, complete) = (operation.time, self.stable());
                let start = Progress { time, complete, informed: false };
                self.roster.add(Name::new(id.clone(), time), start);
            }
            Action::Evict(name) if *name != self.name => {
                let standing =
                    if is_leave { Standing::Left } else { Standing::Evicted(operation.stamp()) };
                self.watch.forget(name);
                if self.roster.remove(name, standing) && !is_leave {
                    // It may have sent any of them. Repair brings back the others.
                    self.held = Held::new();
                }
            }
            Action::Evict(_) if is_leave => {
                let is_alone = self.roster.present().next().is_none();
                self.status = if is_alone { Status::Left } else { Status::Leaving };
                self.held = Held::new();
                self.watch.idle = 0;
            }
            Action::Evict(_) => self.stop(Status::Excluded),
        }
        let has_counted = self.roster.delivered(&operation);
        let is_eviction = matches!(operation.action, Action::Evict(_));
        self.history.push(operation);
        has_counted || is_eviction
    }

    pub(super) fn settle(&mut self) {
        if !self.is_out() {
            let (complete, stable) = self.roster.settle(self.time);
            self.complete = self.complete.max(complete);
            if stable > self.stable() {
                self.history.stabilize(stable);
                self.watch.idle = 0;
            }
        }
    }

    /// What is queued goes too: from an old save, it could only do harm.
    pub(super) fn stop(&mut self, status: Status) {
        self.status = status;
        self.held = Held::new();
        self.outbox = VecDeque::new();
    }
}
