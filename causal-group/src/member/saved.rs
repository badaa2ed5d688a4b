//! A member's serde form.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use logical_clock_core::internal::serde::{Id, List};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use vector_clock::ProcessId;

use super::deliver::Verdict;
use super::digest::Digest;
use super::error::require;
use super::held::Held;
use super::history::History;
use super::operation::Operation;
use super::roster::Roster;
use super::{Limits, Name};
use super::{Member, Status};

/// Lets a later release change the fields, and still read these.
const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Member", deny_unknown_fields)]
struct Fields<N, I, H, R, O> {
    version: u8,
    group: Digest,
    name: N,
    sponsor: I,
    status: Status,
    limits: Limits,
    time: u64,
    previous: u64,
    complete: u64,
    history: H,
    roster: R,
    held: O,
}

type Read<T, I> = Fields<Name<I>, Id<I>, History<T, I>, Roster<I>, List<Operation<T, I>>>;

/// All of it but the queued packets, which the protocol can lose.
impl<T: Serialize, I: ProcessId> Serialize for Member<T, I> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let fields = Fields {
            version: VERSION,
            group: self.group,
            name: &self.name,
            sponsor: Id(&self.sponsor),
            status: self.status,
            limits: self.limits,
            time: self.time,
            previous: self.previous,
            complete: self.complete,
            history: &self.history,
            roster: &self.roster,
            held: self.held.iter().collect::<Vec<_>>(),
        };
        fields.serialize(to)
    }
}

impl<'de, T: Deserialize<'de>, I: ProcessId> Deserialize<'de> for Member<T, I> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::resume(Fields::deserialize(from)?).map_err(Error::custom)
    }
}

impl<T, I: ProcessId> Member<T, I> {
    fn resume(saved: Read<T, I>) -> Result<Self, &'static str> {
        require(saved.version == VERSION, "a member was saved by a later version")?;
        let Fields { group, name, status, limits, time, previous, complete, history, .. } = saved;
        require(
            [history.stable(), complete, time].is_sorted()
                && [name.time(), previous, history.last_time(), time].is_sorted()
                && history.latest(name.id()) <= previous
                && [0, previous].contains(&history.causes().0.get(name.id())),
            "a member's times are out of order",
        )?;
        saved.roster.check(name.id(), history.last_time(), time)?;
        let mut member = Self {
            group,
            name,
            sponsor: saved.sponsor.0,
            status,
            limits,
            time,
            previous,
            complete,
            history,
            roster: saved.roster,
            held: Held::new(),
            outbox: VecDeque::new(),
        };
        for operation in saved.held.0 {
            operation.check()?;
            // One that has come to conflict while it waited is dropped, as it would be on waking.
            if let Ok(Verdict::Lacks(cause)) = member.judge(&operation) {
                member.held.insert(operation, cause);
            }
        }
        Ok(member)
    }
}
