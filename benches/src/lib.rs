//! Workloads and subjects, shared by the criterion benchmarks and the comparison with other crates.

mod bare;
mod bounded;
mod hub;
mod ours;
mod plain_bloom;
mod subject;
mod timer;
mod workload;

pub use bounded::{CHURNED, measure_churn};
pub use subject::{Subject, measure, measure_long_ids, measure_old};
pub use timer::{Case, Timer};
pub use workload::{CELLS, Entries, Id, SIZES, Workload};

/// Measures each of our clocks but the Bloom clock, and a bare loop, at one size.
pub fn measure_ours(timer: &mut impl Timer, size: usize) {
    ours::measure_all(timer, size);
    bounded::measure_all(timer, size);
    hub::measure_all(timer, size);
    bare::measure_counters(timer, size);
}

/// Measures the Bloom clock, a bare loop over bytes and a plain Bloom clock, with so many cells.
pub fn measure_bloom(timer: &mut impl Timer, cells: usize) {
    let workload = Workload::cells(cells);
    measure::<ours::Bloom>(timer, &workload);
    bare::measure_cells(timer, &workload);
    plain_bloom::measure_all(timer, &workload);
}
