//! Every size at which the simulator samples or refuses. The manual lists them.

use anyhow::{Result, ensure};
pub use clock_log::limits::{
    LOG_BYTES, LOG_CELLS, LOG_EVENTS, LOG_EXECUTIONS, LOG_HOSTS, LOG_MERGED_CELLS, REGEX_BYTES,
};

use crate::trace::Trace;
use crate::workload::Workload;

/// The most events whose pairs are scored. The paper's largest slice has 4,831.
pub const SCORED_EVENTS: usize = 5_000;
/// The most processes in a workload.
pub const PROCESSES: u32 = 100_000;
/// The most events in one simulated run.
pub const RUN_EVENTS: u64 = 100_000_000;
/// The most runs of one workload.
pub const RUNS: u32 = 10_000;
/// The most memory, in bytes, that simulated runs are estimated to take together.
pub const MEMORY: f64 = 8e9;
/// The estimated seconds, on one core, that `advise` spends on a workload.
pub const ADVICE_SECONDS: f64 = 80.0;
/// The longest run that `advise` extrapolates to.
pub const EXPECTED_EVENTS: u64 = 1_000_000_000_000_000;

/// An observer's memory grows with the whole log, so few clocks play one together.
pub const LOG_CLOCKS_AT_ONCE: usize = 2;

/// How many runs of `workload` fit in memory at once, when a clock takes `clock_bytes`.
pub(crate) fn runs_at_once(workload: &Workload, clock_bytes: f64) -> Result<usize> {
    let scored = workload.events.min(SCORED_EVENTS as u64) as f64;
    let copies = f64::from(workload.processes()) + workload.backlog() + scored;
    // The true order is found first, with a bit for each scored event in place of a clock.
    let copy_bytes = clock_bytes.max(scored / 8.0) + 128.0;
    let needed = workload.events as f64 * Trace::BYTES_PER_EVENT as f64 + copies * copy_bytes;
    ensure!(
        needed <= MEMORY,
        "one run would take about {:.1} GB, over the limit of {} GB: it holds about {copies:.0} \
         clocks, stamps and messages of {copy_bytes:.0} bytes each; use fewer processes, fewer \
         events or a smaller clock",
        needed / 1e9,
        MEMORY / 1e9,
    );
    Ok((MEMORY / needed) as usize)
}
