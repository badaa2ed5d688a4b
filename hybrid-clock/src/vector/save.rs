//! A hybrid vector clock's save and serde form: a bounded vector clock's, and the drift allowance.

use alloc::vec::Vec;

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, format, tag};
use logical_clock_core::{Buf, DecodeError, ProcessId, Resumable, serde_struct};
use vector_clock::BoundedVectorClock;

use super::HybridVectorClock;
use crate::WallClock;
use crate::rules::{Rules, checked_drift};

struct Save<I> {
    clock: BoundedVectorClock<I>,
    max_drift: u64,
}

impl<I: ProcessId, W: WallClock> HybridVectorClock<I, W> {
    /// As [`Resumable::save`], for any wall clock.
    pub fn save(&self) -> Vec<u8> {
        format::to_bytes(&self.to_save())
    }

    /// As [`Resumable::resume`], for any wall clock.
    ///
    /// # Errors
    /// If `saved` is anything but one whole save of a hybrid vector clock.
    pub fn resume_with_wall_clock(saved: &[u8], wall: W) -> Result<Self, DecodeError> {
        Ok(Self::from_save(format::from_bytes(saved)?, wall))
    }

    fn to_save(&self) -> Save<I> {
        Save { clock: self.clock.clone(), max_drift: self.rules.max_drift }
    }

    fn from_save(Save { clock, max_drift }: Save<I>, wall: W) -> Self {
        Self { clock, rules: Rules::new(wall, max_drift) }
    }
}

impl<I: ProcessId, W: WallClock + Default> Resumable for HybridVectorClock<I, W> {
    fn save(&self) -> Vec<u8> {
        HybridVectorClock::save(self)
    }

    fn resume(saved: &[u8]) -> Result<Self, DecodeError> {
        Self::resume_with_wall_clock(saved, W::default())
    }
}

impl<I: ProcessId> Format for Save<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HYBRID_VECTOR_CLOCK);

    fn body(&self) -> impl Layout {
        (self.clock.body(), Varint(self.max_drift))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Ok(Self { clock: Format::read_body(reader)?, max_drift: checked_drift(reader.varint()?)? })
    }
}

serde_struct!("HybridVectorClock", Save<I: ProcessId>, |save| {
    clock: BoundedVectorClock<I> = save.clock,
    max_drift_millis: u64 = save.max_drift,
} => checked_drift(max_drift_millis).map(|max_drift| Self { clock, max_drift }).map_err(Into::into));

#[cfg(feature = "serde")]
impl<I: ProcessId, W: WallClock> serde::Serialize for HybridVectorClock<I, W> {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.to_save().serialize(to)
    }
}

#[cfg(feature = "serde")]
impl<'de, I: ProcessId, W: WallClock + Default> serde::Deserialize<'de>
    for HybridVectorClock<I, W>
{
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(Self::from_save(Save::deserialize(from)?, W::default()))
    }
}
