use vector_clock::{LamportStamp, ProcessId, VersionVector};

use super::Name;
use super::digest::Digest;
use super::error::require;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields),
    serde(bound(serialize = "T: serde::Serialize, I: ProcessId")),
    serde(bound(deserialize = "T: serde::Deserialize<'de>, I: ProcessId"))
)]
pub(crate) struct Operation<T, I> {
    pub author: Name<I>,
    pub time: u64,
    /// The immediate causes, by author. Stable ones are named too: a member that is evicted and has
    /// not heard of it may lack them.
    pub causes: VersionVector<I>,
    /// The time of the author's operation before this one, or else its birth.
    pub previous: u64,
    /// The author's complete time. This follows every operation up to then.
    pub complete: u64,
    /// The digest of the causes.
    pub follows: Digest,
    pub digest: Digest,
    pub action: Action<T, I>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case"),
    serde(bound(serialize = "T: serde::Serialize, I: ProcessId")),
    serde(bound(deserialize = "T: serde::Deserialize<'de>, I: ProcessId"))
)]
pub(crate) enum Action<T, I> {
    Apply(T),
    Invite(#[cfg_attr(feature = "serde", serde(with = "super::serde_with::id"))] I),
    /// With the author's own name, it leaves.
    Evict(Name<I>),
}

impl<T, I: ProcessId> Operation<T, I> {
    pub fn stamp(&self) -> LamportStamp<I> {
        LamportStamp::new(self.author.id().clone(), self.time)
    }

    pub fn payload(&self) -> Option<&T> {
        if let Action::Apply(payload) = &self.action { Some(payload) } else { None }
    }

    /// The time of its latest cause, or 0.
    pub fn last_cause(&self) -> u64 {
        self.causes.iter().map(|(_, time)| time).max().unwrap_or(0)
    }

    pub fn is_leave(&self) -> bool {
        matches!(&self.action, Action::Evict(name) if *name == self.author)
    }

    /// The rules that hold whoever receives it.
    pub fn check(&self) -> Result<(), &'static str> {
        let last_cause = self.last_cause();
        require(last_cause < self.time, "an operation is no later than its causes")?;
        require(self.complete < self.time, "an operation is within its author's complete time")?;
        require(
            (self.author.time()..=last_cause).contains(&self.previous)
                && [0, self.previous].contains(&self.causes.get(self.author.id())),
            "an operation does not follow its author's birth and previous operation",
        )?;
        match &self.action {
            Action::Apply(_) => Ok(()),
            Action::Invite(id) => require(id != self.author.id(), "a member invites itself"),
            Action::Evict(name) => {
                require(name.time() <= last_cause, "an eviction does not follow the invitation")
            }
        }
    }
}
