//! Lamport, "Time, Clocks, and the Ordering of Events in a Distributed System".

mod clock;
mod stamp;

pub use clock::LamportClock;
pub use stamp::LamportStamp;
