//! Which nodes can reach which.

use fastrand::Rng;

#[derive(Clone, Copy)]
pub enum Links {
    Whole,
    /// A bit for each node, which gives its side.
    Partition(u64),
    /// Only this node and each other one reach each other.
    Star(usize),
    /// This node sends, but receives nothing.
    Deaf(usize),
    /// A quarter of the links, picked by this seed, are broken in one direction.
    OneWay(u64),
}

impl Links {
    pub fn pick(rng: &mut Rng, nodes: usize) -> Self {
        match rng.u8(..6) {
            0..3 => Self::Partition(rng.u64(..)),
            3 => Self::Star(rng.usize(..nodes)),
            4 => Self::Deaf(rng.usize(..nodes)),
            _ => Self::OneWay(rng.u64(..)),
        }
    }

    pub fn reach(self, from: usize, to: usize) -> bool {
        match self {
            Self::Whole => true,
            Self::Partition(sides) => sides >> (from % 64) & 1 == sides >> (to % 64) & 1,
            Self::Star(centre) => from == centre || to == centre,
            Self::Deaf(node) => to != node,
            Self::OneWay(seed) => Rng::with_seed(seed ^ (from * 1000 + to) as u64).u8(..4) > 0,
        }
    }
}
