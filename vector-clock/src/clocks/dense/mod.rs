//! Vector clocks for fixed membership, where a process is its index.

mod clock;
mod vector;

pub use clock::DenseClock;
pub use vector::DenseVector;
