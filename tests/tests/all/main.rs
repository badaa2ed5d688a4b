//! One binary for all, because linking costs more than running.

mod allocations;
mod bounded;
mod broken_clocks;
mod broken_counters;
mod common_traits;
mod conformance;
mod context;
mod delivery;
mod encoded;
mod forgetting;
mod golden;
mod hybrid;
mod hybrid_vector;
mod ids;
mod kernels;
mod models;
mod pitfalls;
mod sizes;
mod stability;
mod tagged;
mod text;
mod type_promises;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Well-spread numbers that are the same everywhere.
fn random(seed: u64) -> impl Iterator<Item = u64> {
    (0u64..).map(move |at| twox_hash::XxHash3_64::oneshot_with_seed(seed, &at.to_le_bytes()))
}
