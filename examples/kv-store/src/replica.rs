//! The store itself. It does no I/O.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use vector_clock::{CausalContext, ClockError, Dot, StabilityTracker};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Operation {
    /// Replaces the values that its writer had read. With no value, it is a tombstone.
    Write {
        key: String,
        value: Option<String>,
        replaces: CausalContext,
    },
    Invite(u64),
    Leave,
}

/// Some operations. Updates may arrive in any order, and more than once.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Update(Vec<(Dot, Operation)>);

/// All that a replica holds: a snapshot, or a backup.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    /// Has gaps where an operation was lost or overtaken, which a version vector would paper over.
    seen: CausalContext,
    /// The writes that no other has replaced, by key.
    values: BTreeMap<String, BTreeMap<Dot, String>>,
    /// The writes that were replaced before they came, by key.
    overtaken: BTreeMap<String, CausalContext>,
    /// The operations that some replica may still need.
    log: BTreeMap<Dot, Operation>,
}

/// One copy of the store, which takes reads and writes without asking the others.
///
/// Save it before an update or a report leaves it, and before a write is acknowledged.
///
/// ```
/// use kv_store::Replica;
///
/// let (mut a, mut b) = (Replica::new(1), Replica::new(2));
/// a.put("colour", "red", a.context("colour"))?;
/// a.merge(&b.put("colour", "blue", b.context("colour"))?)?;
/// assert!(a.get("colour").eq(["red", "blue"]));
///
/// a.put("colour", "purple", a.context("colour"))?;
/// b.merge(&a.sync(b.seen()))?;
/// assert!(b.get("colour").eq(["purple"]));
/// # Ok::<(), vector_clock::ClockError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Replica {
    id: u64,
    state: State,
    tracker: StabilityTracker,
}

impl Replica {
    /// An empty replica. No other may ever have had its `id`.
    ///
    /// A store that [collects](Self::collect) starts from one, and [invites](Self::invite) the rest.
    pub fn new(id: u64) -> Self {
        Self::with_state(id, State::default())
    }

    /// As [`new`](Self::new), starting from a backup.
    pub fn with_state(id: u64, state: State) -> Self {
        Self { id, state, tracker: StabilityTracker::new(id, []) }
    }

    /// This replica's id.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// All that this replica holds.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The operations whose effect this replica holds.
    pub fn seen(&self) -> &CausalContext {
        &self.state.seen
    }

    /// How many operations, tombstones among them, are not collected yet.
    pub fn uncollected(&self) -> usize {
        self.state.log.len()
    }

    /// The values of `key`: several if they were written concurrently.
    pub fn get(&self, key: &str) -> impl Iterator<Item = &str> {
        self.state.values.get(key).into_iter().flat_map(BTreeMap::values).map(String::as_str)
    }

    /// What a reader of `key` has now seen, for its next `put` or `delete` at any replica.
    pub fn context(&self, key: &str) -> CausalContext {
        self.state.values.get(key).into_iter().flat_map(BTreeMap::keys).copied().collect()
    }

    /// Writes `value` in place of the values in `context`, and returns the update for the others.
    ///
    /// # Errors
    /// As [`merge`](Self::merge), or [`ClockError::Overflow`].
    pub fn put(
        &mut self,
        key: &str,
        value: &str,
        context: CausalContext,
    ) -> Result<Update, ClockError> {
        self.perform(Operation::Write {
            key: key.into(),
            value: Some(value.into()),
            replaces: context,
        })
    }

    /// Deletes the values in `context`. One that was written concurrently stays.
    ///
    /// # Errors
    /// As [`put`](Self::put).
    pub fn delete(&mut self, key: &str, context: CausalContext) -> Result<Update, ClockError> {
        self.perform(Operation::Write { key: key.into(), value: None, replaces: context })
    }

    /// Announces a new replica, and starts it from a snapshot of this one.
    ///
    /// # Errors
    /// [`ClockError::Overflow`].
    pub fn invite(&mut self, id: u64) -> Result<Self, ClockError> {
        self.perform(Operation::Invite(id))?;
        Ok(Self { id, state: self.state.clone(), tracker: self.tracker.fork(id) })
    }

    /// Stops for good, once `heir` has all that this replica had.
    ///
    /// # Errors
    /// As [`put`](Self::put).
    pub fn leave(mut self, heir: &mut Self) -> Result<(), ClockError> {
        self.perform(Operation::Leave)?;
        heir.merge(&self.sync(heir.seen()))
    }

    /// What brings a replica that has seen `theirs` up to date with this one.
    pub fn sync(&self, theirs: &CausalContext) -> Update {
        let lacking = self.state.seen.difference(theirs);
        let ends = lacking.ranges().filter_map(|(id, range)| {
            Some(Dot::new(id, *range.start()).ok()?..=Dot::new(id, *range.end()).ok()?)
        });
        let logged = ends.flat_map(|dots| self.state.log.range(dots));
        Update(logged.map(|(&dot, operation)| (dot, operation.clone())).collect())
    }

    /// Takes in an update.
    ///
    /// # Errors
    /// [`ClockError::StaleState`] if it knows operations of this replica that a restart lost.
    pub fn merge(&mut self, Update(operations): &Update) -> Result<(), ClockError> {
        self.check_not_stale(&operations.iter().map(|&(dot, _)| dot).collect())?;
        operations.iter().try_for_each(|(_, operation)| self.check_replaced(operation))?;
        operations.iter().for_each(|(dot, operation)| self.apply(*dot, operation));
        Ok(())
    }

    /// Takes a peer's report of what it has [`seen`](Self::seen), and drops what is then stable.
    pub fn collect(&mut self, peer: u64, seen: &CausalContext) {
        // The peer may have left, or not be announced here yet.
        if self.tracker.report(&peer, seen.vector()).is_ok() {
            let stable = self.tracker.advance(self.state.seen.vector());
            self.state.log.retain(|dot, _| !stable.contains(dot));
        }
    }

    fn perform(&mut self, operation: Operation) -> Result<Update, ClockError> {
        self.check_replaced(&operation)?;
        let dot = self.state.seen.next_dot(self.id)?;
        self.apply(dot, &operation);
        Ok(Update(vec![(dot, operation)]))
    }

    fn apply(&mut self, dot: Dot, operation: &Operation) {
        let State { seen, values, overtaken, log } = &mut self.state;
        if !seen.insert(dot) {
            return;
        }
        log.insert(dot, operation.clone());
        match operation {
            Operation::Write { key, value, replaces } => {
                let early = overtaken.entry(key.clone()).or_default();
                early.join(&replaces.difference(seen));
                let (siblings, is_replaced) =
                    (values.entry(key.clone()).or_default(), early.contains(&dot));
                siblings.retain(|dot, _| !replaces.contains(dot));
                siblings.extend(value.clone().filter(|_| !is_replaced).map(|value| (dot, value)));
                if siblings.is_empty() {
                    values.remove(key);
                }
            }
            Operation::Invite(id) => {
                self.tracker.add_member(*id);
                self.note_departures();
            }
            Operation::Leave => self.note_departures(),
        }
        self.state.overtaken.retain(|_, early| {
            early.remove(&dot);
            !early.is_empty()
        });
    }

    /// From the log, because a replica's leave can overtake its invitation.
    fn note_departures(&mut self) {
        for (dot, _) in self.state.log.iter().filter(|entry| *entry.1 == Operation::Leave) {
            self.tracker.remove_member(dot.id(), dot.counter());
        }
    }

    fn check_replaced(&self, operation: &Operation) -> Result<(), ClockError> {
        let Operation::Write { replaces, .. } = operation else { return Ok(()) };
        self.check_not_stale(replaces)
    }

    fn check_not_stale(&self, remote: &CausalContext) -> Result<(), ClockError> {
        let latest =
            |context: &CausalContext| context.next_dot(self.id).map(|dot| dot.counter() - 1);
        match (latest(&self.state.seen)?, latest(remote)?) {
            (own, remote) if remote > own => Err(ClockError::StaleState { own, remote }),
            _ => Ok(()),
        }
    }
}
