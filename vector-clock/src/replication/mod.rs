//! What replicas need beside a clock.

mod chunks;
mod context;
pub(crate) mod delivery;
mod delta;
pub(crate) mod fingerprint;
mod membership;
mod retirement;
mod runs;
mod stability;

pub use context::CausalContext;
pub use delivery::{CausalBuffer, Envelope, Refused};
pub use delta::VectorDelta;
pub use membership::{MemberCounters, Membership};
pub use retirement::{PrunedVector, Retirements};
pub use stability::StabilityTracker;
