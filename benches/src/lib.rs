//! Workloads, subjects and a timer, shared by `cargo bench` and the comparison with other crates.

mod bare;
mod ours;
mod subject;
mod timer;
mod workload;

pub use subject::{Subject, measure};
pub use timer::{Case, Timer};
pub use workload::{Entries, SIZES, Workload};

/// Measures each of our clocks, and the bare loops, at one size.
pub fn measure_ours(timer: &mut Timer, size: usize) {
    ours::measure_all(timer, size);
    bare::measure_all(timer, size);
}
