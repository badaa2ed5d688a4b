//! Vector clocks keyed by id, after Fidge and Mattern.

mod clock;
mod entries;
mod format;
pub(crate) mod internal;
mod lattice;
mod version;

pub use clock::VectorClock;
pub use entries::Entries;
pub use version::VersionVector;
