//! A replicated key-value store that keeps concurrent writes as siblings, and a seeded
//! run of it over a faulty network.

mod network;
mod replica;
mod scenario;
mod write;

pub use network::Traffic;
pub use replica::Replica;
pub use scenario::{Outcome, Sizes, run, run_long};
pub use write::Version;
