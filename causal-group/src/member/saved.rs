//! A member's serde form.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use logical_clock_core::internal::serde::{Id, List};
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use vector_clock::ProcessId;

use super::deliver::Verdict;
use super::digest::Digest;
use super::error::require;
use super::held::Held;
use super::history::History;
use super::operation::Operation;
use super::roster::Roster;
use super::watch::Watch;
use super::{Limits, Name};
use super::{Member, Status};

/// A member that has no `watch` to keep is saved without it, as version 1. Newcomers are such, so
/// that a release which knows only that version can be invited.
const WITHOUT_WATCH: u8 = 1;
const WITH_WATCH: u8 = 2;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Member", deny_unknown_fields)]
struct Fields<N, I, H, R, O, W: Default + PartialEq> {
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
    #[serde(default, skip_serializing_if = "is_default")]
    watch: W,
}

const FIELDS: &[&str] = &[
    "version", "group", "name", "sponsor", "status", "limits", "time", "previous", "complete",
    "history", "roster", "held", "watch",
];

fn is_default<W: Default + PartialEq>(value: &W) -> bool {
    *value == W::default()
}

type Read<T, I> = Fields<Name<I>, Id<I>, History<T, I>, Roster<I>, List<Operation<T, I>>, Watch<I>>;

/// All of it but the queued packets, which the protocol can lose.
impl<T: Serialize, I: ProcessId> Serialize for Member<T, I> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let fields = Fields {
            version: if is_default(&self.watch) { WITHOUT_WATCH } else { WITH_WATCH },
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
            watch: self.watch.clone(),
        };
        fields.serialize(to)
    }
}

impl<'de, T: Deserialize<'de>, I: ProcessId> Deserialize<'de> for Member<T, I> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let saved = from.deserialize_struct("Member", FIELDS, Reader(PhantomData))?;
        Self::resume(saved).map_err(Error::custom)
    }
}

/// In a format without the names of fields, only the version says where they end.
struct Reader<T, I>(PhantomData<(T, I)>);

impl<'de, T: Deserialize<'de>, I: ProcessId> Visitor<'de> for Reader<T, I> {
    type Value = Read<T, I>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a saved member")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        Fields::deserialize(MapAccessDeserializer::new(map))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Self::Value, A::Error> {
        fn next<'de, V: Deserialize<'de>, A: SeqAccess<'de>>(seq: &mut A) -> Result<V, A::Error> {
            seq.next_element()?.ok_or_else(|| Error::custom("a saved member lacks a field"))
        }
        let version = next(&mut seq)?;
        check_version(version).map_err(Error::custom)?;
        Ok(Fields {
            version,
            group: next(&mut seq)?,
            name: next(&mut seq)?,
            sponsor: next(&mut seq)?,
            status: next(&mut seq)?,
            limits: next(&mut seq)?,
            time: next(&mut seq)?,
            previous: next(&mut seq)?,
            complete: next(&mut seq)?,
            history: next(&mut seq)?,
            roster: next(&mut seq)?,
            held: next(&mut seq)?,
            watch: if version == WITH_WATCH { next(&mut seq)? } else { Watch::default() },
        })
    }
}

fn check_version(version: u8) -> Result<(), &'static str> {
    require(matches!(version, WITHOUT_WATCH | WITH_WATCH), "a member was saved by a later version")
}

impl<T, I: ProcessId> Member<T, I> {
    fn resume(saved: Read<T, I>) -> Result<Self, &'static str> {
        check_version(saved.version)?;
        let Fields { group, name, status, limits, time, previous, complete, history, .. } = saved;
        require(
            [history.stable(), complete, time].is_sorted()
                && [name.time(), previous, history.last_time(), time].is_sorted()
                && history.latest(name.id()) <= previous
                && [0, previous].contains(&history.causes().0.get(name.id())),
            "a member's times are out of order",
        )?;
        saved.roster.check(name.id(), history.last_time(), time)?;
        saved.watch.check(&saved.roster, time)?;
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
            watch: saved.watch,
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
