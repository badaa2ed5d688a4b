use vector_clock::{LamportStamp, ProcessId, VersionVector};

use super::Name;
use super::digest::Digest;
use super::error::require;
use super::operation::Operation;

/// What one member sends to others. It holds at most one operation.
///
/// To send it, turn on the feature `serde`.
///
/// Packets may be lost, repeated, reordered, and given to members that they were not meant for.
/// They must arrive undamaged, and are not signed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields),
    serde(bound(serialize = "T: serde::Serialize, I: ProcessId")),
    serde(bound(deserialize = "T: serde::Deserialize<'de>, I: ProcessId"))
)]
pub struct Packet<T, I = u64> {
    pub(crate) group: Digest,
    pub(crate) sender: Name<I>,
    pub(crate) body: Body<T, I>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case", deny_unknown_fields),
    serde(bound(serialize = "T: serde::Serialize, I: ProcessId")),
    serde(bound(deserialize = "T: serde::Deserialize<'de>, I: ProcessId"))
)]
pub(crate) enum Body<T, I> {
    /// The sender's own, or one that it passes on.
    Operation(Operation<T, I>),
    Report(Report<I>),
    /// Asks for the operations beyond these.
    Request(Cut<I>),
    /// Tells this member that it is out.
    Out(Name<I>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields, bound = "I: ProcessId")
)]
pub(crate) struct Report<I> {
    /// The sender's Lamport time: its later operations come after it.
    pub time: u64,
    pub complete: u64,
    /// Its floor is the sender's stable time.
    pub delivered: Cut<I>,
    /// Of all that the sender has ever delivered.
    pub digest: Digest,
}

/// A set of operations: all up to a floor, and each listed author's up to its latest.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields, bound = "I: ProcessId")
)]
pub(crate) struct Cut<I> {
    pub floor: u64,
    pub latest: VersionVector<I>,
}

impl<T, I: ProcessId> Packet<T, I> {
    /// The member that sent it. Answers go to this id, which need not be among the
    /// [`members`](crate::Member::members).
    pub fn sender(&self) -> &I {
        self.sender.id()
    }

    /// The latest time in it that can raise ours.
    pub(crate) fn time(&self) -> u64 {
        self.sender.time().max(match &self.body {
            Body::Operation(operation) => operation.time,
            Body::Report(report) => report.time,
            Body::Request(_) | Body::Out(_) => 0,
        })
    }

    /// The rules that hold whoever receives it.
    pub(crate) fn check(&self) -> Result<(), &'static str> {
        match &self.body {
            Body::Operation(operation) => operation.check(),
            Body::Report(Report { time, complete, delivered, .. }) => {
                require(
                    (delivered.floor..=*time).contains(complete) && self.sender.time() <= *time,
                    "a report's times are out of order",
                )?;
                delivered.check(*time)
            }
            Body::Request(cut) => cut.check(u64::MAX),
            Body::Out(name) => {
                require(*name != self.sender, "a member tells itself that it is out")
            }
        }
    }
}

impl<I: ProcessId> Cut<I> {
    /// The time up to which it holds the operations of `author`.
    pub fn bound(&self, author: &I) -> u64 {
        self.floor.max(self.latest.get(author))
    }

    pub fn contains(&self, stamp: &LamportStamp<I>) -> bool {
        stamp.time() <= self.bound(stamp.id())
    }

    fn check(&self, ceiling: u64) -> Result<(), &'static str> {
        require(
            self.latest.iter().all(|(_, time)| self.floor < time && time <= ceiling),
            "a listed operation is within the floor, or later than the sender's time",
        )
    }
}
