//! The executions that logs record, as traces. `clock-log` does the reading.

use std::path::PathBuf;

use anyhow::Result;
pub use clock_log::Format;
use clock_log::Recording;

use crate::sample::Sample;
use crate::score::ratio;
use crate::trace::Trace;
use crate::workload::rng;

/// One checked execution.
#[derive(Debug)]
pub struct Execution {
    /// What the delimiter's `trace` group captured, or nothing.
    pub label: String,
    /// The hosts that logged an event, sorted. A host's process number is its position.
    pub hosts: Vec<String>,
    /// The fewest messages that explain the timestamps.
    pub trace: Trace,
    /// The number of pairs (y, z) in which y happened before z. Never sampled.
    pub ordered_pairs: u64,
    pub(crate) timestamps: clock_log::Execution,
}

impl Execution {
    fn new(read: clock_log::Execution) -> Self {
        let mut trace = Trace::with_capacity(read.hosts().len() as u32, read.event_count());
        for event in 0..read.event_count() {
            trace.push(read.host(event) as u32, &read.parents(event));
        }
        let (label, hosts) = (read.label().to_owned(), read.hosts().to_vec());
        Self { label, hosts, trace, ordered_pairs: read.ordered_pairs(), timestamps: read }
    }

    /// The causality spread, among all events.
    pub fn alpha(&self) -> Option<f64> {
        let events = u64::from(self.trace.event_count());
        ratio(self.ordered_pairs, events * (events - 1))
    }

    /// The events to score, ordered by the log's own timestamps.
    pub fn sample(&self, seed: u64) -> Sample {
        let precedes = |y, z| self.timestamps.knows(z, y);
        Sample::of_relation(self.trace.event_count(), precedes, &mut rng(seed, 0))
    }
}

/// What some files record together.
#[derive(Debug)]
pub struct Log {
    /// In the order in which they first appear.
    pub executions: Vec<Execution>,
    /// What was odd, but did not stop the reading.
    pub warnings: Vec<String>,
}

impl Log {
    /// Reads files, of which `-` is standard input.
    ///
    /// # Errors
    /// Names the file, the line and the cause.
    pub fn from_files(paths: &[PathBuf], format: &Format) -> Result<Self> {
        Recording::from_files(paths, format).map(Self::new)
    }

    /// Reads one file's contents.
    ///
    /// # Errors
    /// Names `name`, the line and the cause.
    pub fn from_bytes(name: &str, bytes: &[u8], format: &Format) -> Result<Self> {
        Recording::from_bytes(name, bytes, format).map(Self::new)
    }

    fn new(Recording { executions, warnings }: Recording) -> Self {
        Self { executions: executions.into_iter().map(Execution::new).collect(), warnings }
    }
}
