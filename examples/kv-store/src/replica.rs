//! The store itself. It does no I/O.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use vector_clock::{CausalContext, ClockError, Dot};

/// The values of one key.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Register {
    /// The writes that no other has replaced.
    siblings: BTreeMap<Dot, String>,
    /// All that this key's writers had seen. It keeps a late or repeated write from coming back.
    replaced: CausalContext,
}

impl Register {
    fn join(&mut self, other: &Self) {
        self.replaced.join(&other.replaced);
        self.siblings.extend(other.siblings.clone());
        self.siblings.retain(|dot, _| !self.replaced.contains(dot));
    }
}

/// Some writes, and their effect.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    /// Has gaps where a write was lost or overtaken, which a version vector would paper over.
    seen: CausalContext,
    registers: BTreeMap<String, Register>,
}

/// One write, or the answer to a sync. Updates may arrive in any order, and more than once.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Update {
    /// The writes whose effect is left out, because the receiver said that it had them.
    base: CausalContext,
    news: State,
}

/// One copy of the store, which takes reads and writes without asking the others.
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
}

impl Replica {
    /// An empty replica. No other may ever have had its `id`.
    pub fn new(id: u64) -> Self {
        Self::with_state(id, State::default())
    }

    /// A replica that starts from a backup. No other may ever have had its `id`.
    pub fn with_state(id: u64, state: State) -> Self {
        Self { id, state }
    }

    /// All that this replica holds.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The writes whose effect this replica holds.
    pub fn seen(&self) -> &CausalContext {
        &self.state.seen
    }

    /// The values of `key`: several if they were written concurrently.
    pub fn get(&self, key: &str) -> impl Iterator<Item = &str> {
        let register = self.state.registers.get(key);
        register.into_iter().flat_map(|register| register.siblings.values()).map(String::as_str)
    }

    /// What a reader of `key` has now seen, to be passed to its next [`put`](Self::put)
    /// at any replica.
    pub fn context(&self, key: &str) -> CausalContext {
        let mut context = self.state.seen.clone();
        if let Some(register) = self.state.registers.get(key) {
            context.join(&register.replaced);
        }
        context
    }

    /// Writes `value` in place of the values that `context` has seen, and returns the update
    /// for the other replicas. Save the replica before acknowledging or sending it.
    ///
    /// # Errors
    /// As [`merge`](Self::merge), or [`ClockError::Overflow`].
    pub fn put(
        &mut self,
        key: &str,
        value: &str,
        context: CausalContext,
    ) -> Result<Update, ClockError> {
        self.check_not_stale(&context)?;
        let dot = self.state.seen.next_dot(self.id)?;
        let register = Register { siblings: [(dot, value.into())].into(), replaced: context };
        let news =
            State { seen: [dot].into_iter().collect(), registers: [(key.into(), register)].into() };
        self.join(&news);
        Ok(Update { base: CausalContext::new(), news })
    }

    /// What brings a replica that has seen `theirs` up to date with this one.
    pub fn sync(&self, theirs: &CausalContext) -> Update {
        // A write that is gone here was replaced by a sibling, which carries its effect.
        let is_news =
            |register: &Register| register.siblings.keys().any(|dot| !theirs.contains(dot));
        let news = self.state.registers.iter().filter(|(_, register)| is_news(register));
        let registers = news.map(|(key, register)| (key.clone(), register.clone())).collect();
        Update { base: theirs.clone(), news: State { seen: self.state.seen.clone(), registers } }
    }

    /// Takes in an update. The answer to a sync is ignored if a restart has since lost
    /// writes that it leaves out; the next sync makes up for it.
    ///
    /// # Errors
    /// [`ClockError::StaleState`] if it knows writes of this replica that a restart lost.
    pub fn merge(&mut self, Update { base, news }: &Update) -> Result<(), ClockError> {
        self.check_not_stale(&news.seen)?;
        news.registers
            .values()
            .try_for_each(|register| self.check_not_stale(&register.replaced))?;
        if *base <= self.state.seen {
            self.join(news);
        }
        Ok(())
    }

    fn join(&mut self, remote: &State) {
        self.state.seen.join(&remote.seen);
        for (key, register) in &remote.registers {
            self.state.registers.entry(key.clone()).or_default().join(register);
        }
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
