//! A buffer's serde form.

use alloc::vec::Vec;

use logical_clock_core::internal::serde::{Count, Id, List};
use logical_clock_core::{Counter, ProcessId};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::frontier::Frontier;
use super::{CausalBuffer, Envelope};
use crate::VersionVector;

#[derive(Serialize, Deserialize)]
#[serde(rename = "CausalBuffer", deny_unknown_fields)]
struct Fields<I, V, H> {
    id: I,
    capacity: Count<u64>,
    delivered: V,
    frontier: V,
    held: H,
}

/// All of it, held messages included.
impl<T: Serialize, I: ProcessId, C: Counter> Serialize for CausalBuffer<T, I, C> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let fields = Fields {
            id: Id(self.id()),
            capacity: Count(self.backlog.capacity() as u64),
            delivered: self.delivered(),
            frontier: self.frontier.to_vector(),
            held: self.held_messages().collect::<Vec<_>>(),
        };
        fields.serialize(to)
    }
}

impl<'de, T: Deserialize<'de>, I: ProcessId, C: Counter> Deserialize<'de>
    for CausalBuffer<T, I, C>
{
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let Fields::<Id<I>, VersionVector<I, C>, List<(Envelope<I, C>, T)>> {
            id,
            capacity,
            delivered,
            frontier,
            held,
        } = Fields::deserialize(from)?;
        if frontier.iter().any(|(id, counter)| delivered.get(id) != counter) {
            return Err(Error::custom("the frontier is not among the latest delivered broadcasts"));
        }
        let mut buffer =
            Self::with_delivered(id.0, capacity.0.try_into().unwrap_or(usize::MAX), &delivered);
        buffer.frontier = Frontier::new(&frontier);
        for (count, (envelope, message)) in (1..).zip(held.0) {
            buffer.replay(envelope, message).map_err(Error::custom)?;
            if buffer.held() != count {
                return Err(Error::custom("a held message is a duplicate, or need not wait"));
            }
        }
        Ok(buffer)
    }
}
