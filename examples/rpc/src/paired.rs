//! A vector clock and a Bloom clock as one clock.
//!
//! Behind two handles, concurrent requests could reach the two in different orders, and
//! the vector stamps would then describe another run than the Bloom stamps.

use bloom_clock::{BloomClock, BloomParams, BloomStamp};
use logical_clock_core::{
    Buf, BufMut, Causality, ClockError, DecodeError, ExactClock, FOREIGN_TAGS, LogicalClock, Wire,
};
use vector_clock::{VectorClock, VersionVector};

const TAG: u8 = *FOREIGN_TAGS.start();

/// Both stamps of one event.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PairedStamp {
    /// The truth.
    pub vector: VersionVector,
    /// The guess.
    pub bloom: BloomStamp,
}

impl Wire for PairedStamp {
    fn encoded_len(&self) -> usize {
        1 + self.vector.encoded_len() + self.bloom.encoded_len()
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        let (needed, available) = (self.encoded_len(), out.remaining_mut());
        if available < needed {
            return Err(ClockError::BufferTooSmall { needed, available });
        }
        out.put_u8(TAG);
        self.vector.encode(out)?;
        self.bloom.encode(out)
    }

    fn decode(input: &mut impl Buf) -> Result<Self, DecodeError> {
        // Look ahead where the buffer allows it, so that a failure consumes nothing.
        let mut ahead = input.chunk();
        match Self::read(&mut ahead) {
            Ok(stamp) => {
                input.advance(input.chunk().len() - ahead.len());
                Ok(stamp)
            }
            Err(DecodeError::Truncated) if input.chunk().len() < input.remaining() => {
                Self::read(input)
            }
            Err(error) => Err(error),
        }
    }
}

impl PairedStamp {
    fn read(input: &mut impl Buf) -> Result<Self, DecodeError> {
        match input.try_get_u8().or(Err(DecodeError::Truncated))? {
            TAG => Ok(Self { vector: Wire::decode(input)?, bloom: Wire::decode(input)? }),
            found => Err(DecodeError::WrongTag { expected: TAG, found }),
        }
    }
}

/// Gives each event to both clocks, or to neither.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PairedClock {
    vector: VectorClock,
    bloom: BloomClock,
    now: PairedStamp,
}

impl PairedClock {
    /// The clock of process `id`, before its first event.
    pub fn new(id: u64, params: BloomParams) -> Self {
        let now = PairedStamp { vector: VersionVector::new(), bloom: BloomStamp::new(params) };
        Self { vector: VectorClock::new(id), bloom: BloomClock::new(id, params), now }
    }

    /// Merges `remote` and ticks, each if asked to.
    fn step(&mut self, remote: Option<&PairedStamp>, tick: bool) -> Result<(), ClockError> {
        let (mut vector, mut bloom) = (self.vector.clone(), self.bloom.clone());
        if let Some(remote) = remote {
            vector.merge(&remote.vector)?;
            bloom.merge(&remote.bloom)?;
        }
        if tick {
            vector.tick()?;
            bloom.tick()?;
        }
        let now = PairedStamp { vector: vector.piggyback()?, bloom: bloom.piggyback()? };
        *self = Self { vector, bloom, now };
        Ok(())
    }
}

impl LogicalClock for PairedClock {
    type Stamp = PairedStamp;
    type Piggyback = PairedStamp;

    fn tick(&mut self) -> Result<&PairedStamp, ClockError> {
        self.step(None, true).map(|()| &self.now)
    }

    fn merge(&mut self, remote: &PairedStamp) -> Result<(), ClockError> {
        self.step(Some(remote), false)
    }

    fn receive(&mut self, remote: &PairedStamp) -> Result<&PairedStamp, ClockError> {
        self.step(Some(remote), true).map(|()| &self.now)
    }

    fn compare(a: &PairedStamp, b: &PairedStamp) -> Result<Causality, ClockError> {
        Ok(a.vector.compare(&b.vector))
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.now.encode(out)
    }

    fn piggyback(&self) -> Result<PairedStamp, ClockError> {
        Ok(self.now.clone())
    }

    fn lead(&self, remote: &PairedStamp) -> Result<u64, ClockError> {
        Ok(self.vector.lead(&remote.vector)?.max(self.bloom.lead(&remote.bloom)?))
    }
}

impl ExactClock for PairedClock {}
