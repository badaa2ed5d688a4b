//! What replicas need beside a clock.

mod context;
pub(crate) mod delivery;
mod delta;
mod fingerprint;
mod gaps;
mod membership;
mod retirement;

pub use context::CausalContext;
pub use delivery::*;
pub use delta::VectorDelta;
pub use membership::{MemberCounters, Membership};
pub use retirement::{PrunedVector, Retirements};
