//! Dropping the entries of processes that have left, without losing what they said.

mod list;
mod pruned;

pub use list::Retirements;
pub use pruned::PrunedVector;
