//! The part of a clock that outlives its process.

use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, format, tag};
use logical_clock_core::{Buf, ClockError, DecodeError, ProcessId, serde_struct};

use crate::HybridStamp;
use crate::rules::checked_drift;

pub(crate) struct Save<I> {
    pub stamp: HybridStamp<I>,
    pub max_drift: u64,
}

impl<I: ProcessId> Save<I> {
    pub fn new(id: &I, time: u64, max_drift: u64) -> Self {
        Self { stamp: HybridStamp { time, id: id.clone() }, max_drift }
    }

    fn checked(stamp: HybridStamp<I>, max_drift: u64) -> Result<Self, DecodeError> {
        Ok(Self { stamp, max_drift: checked_drift(max_drift)? })
    }

    /// The time in a save of process `id`.
    pub fn time_of(saved: &[u8], id: &I) -> Result<u64, ClockError> {
        match format::from_bytes::<Self>(saved)?.stamp {
            stamp if stamp.id == *id => Ok(stamp.time),
            _ => Err(ClockError::InvalidArgument("the save belongs to another process")),
        }
    }
}

impl<I: ProcessId> Format for Save<I> {
    const TAG: u8 = tag::with_ids::<I>(tag::HYBRID_CLOCK);

    fn body(&self) -> impl Layout {
        (self.stamp.body(), Varint(self.max_drift))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        Self::checked(Format::read_body(reader)?, reader.varint()?)
    }
}

serde_struct!("HybridClock", Save<I: ProcessId>, |save| {
    stamp: HybridStamp<I> = save.stamp,
    max_drift_millis: u64 = save.max_drift,
} => Self::checked(stamp, max_drift_millis).map_err(Into::into));

#[cfg(feature = "serde")]
mod form {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{ProcessId, Save};
    use crate::{HybridClock, WallClock};

    impl<I: ProcessId, W: WallClock> Serialize for HybridClock<I, W> {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            self.to_save(self.least_to_save()).serialize(to)
        }
    }

    impl<'de, I: ProcessId, W: WallClock + Default> Deserialize<'de> for HybridClock<I, W> {
        fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            Ok(Self::from_save(Save::deserialize(from)?, W::default()))
        }
    }
}
