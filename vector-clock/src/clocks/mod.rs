//! The clocks. They build on the version vector, and know nothing of replication.

pub(crate) mod bounded;
mod dense;
mod id_bytes;
mod keyed;
mod lamport;
mod size;

pub use bounded::{BoundedVector, BoundedVectorClock};
pub use dense::{DenseClock, DenseVector};
pub use keyed::VectorClock;
pub use lamport::{LamportClock, LamportStamp};
