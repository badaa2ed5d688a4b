//! What really happened. It learns only from the calls that an application sees.

use causal_group::LamportStamp;

/// A set of operations, each of which is its number in the run.
pub type Set = u128;

#[derive(Default)]
pub struct Oracle {
    /// Each operation's stamp, and all that its author had applied.
    operations: Vec<(LamportStamp, Set)>,
}

/// What a replica's application has done.
#[derive(Clone, Copy, Default)]
pub struct Data {
    pub applied: Set,
    pub own: Set,
    /// The last stable time that it was given.
    pub stable: u64,
}

impl Oracle {
    /// The number of the next operation, while there is room for one.
    pub fn next(&self) -> Option<u32> {
        Some(self.operations.len() as u32).filter(|&next| next < Set::BITS)
    }

    pub fn wrote(&mut self, data: &mut Data, stamp: LamportStamp) {
        let bit = 1 << self.operations.len();
        self.operations.push((stamp, data.applied));
        data.applied |= bit;
        data.own |= bit;
    }

    pub fn up_to(&self, time: u64) -> Set {
        let operations = self.operations.iter().enumerate();
        operations.map(|(number, (stamp, _))| Set::from(stamp.time() <= time) << number).sum()
    }

    pub fn check_once(&self, data: &Data, stamp: LamportStamp, number: u32) -> Result<(), String> {
        check(self.operations[number as usize].0 == stamp, "delivered under another stamp")?;
        check(data.applied & 1 << number == 0, "delivered twice")
    }

    pub fn check_order(&self, data: &Data, number: u32) -> Result<(), String> {
        let (stamp, past) = self.operations[number as usize];
        check(past & !data.applied == 0, "delivered before a cause")?;
        check(stamp.time() > data.stable, "delivered within the stable time")?;
        let stable = data.applied & self.up_to(data.stable);
        check(stable & !past == 0, "delivered what is concurrent with a stable operation")
    }
}

pub fn check(holds: bool, otherwise: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}
