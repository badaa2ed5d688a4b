//! A vector that keeps only its latest entries, after Gidenstam and Papatriantafilou,
//! "Adaptive Plausible Clocks".

mod clock;
pub mod steps;
mod vector;

pub use clock::BoundedVectorClock;
pub use vector::BoundedVector;
