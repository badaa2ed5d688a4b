//! Workloads and subjects, shared by the criterion benchmarks and the comparison with other crates.

mod bare;
mod bounded;
mod hub;
mod ours;
mod subject;
mod timer;
mod workload;

pub use bounded::{CHURNED, measure_churn};
pub use subject::{Subject, measure, measure_long_ids, measure_old};
pub use timer::{Case, Timer};
pub use workload::{Entries, Id, SIZES, Workload};

/// Measures each of our clocks, and the bare loops, at one size.
pub fn measure_ours(timer: &mut impl Timer, size: usize) {
    ours::measure_all(timer, size);
    bounded::measure_all(timer, size);
    hub::measure_all(timer, size);
    bare::measure_all(timer, size);
}
