//! Reads ShiViz and GoVector logs, and rebuilds the executions that they record.

mod decode;
mod layout;
mod pattern;
mod reader;
mod rebuild;
mod records;
mod scan;
mod timestamp;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use self::reader::Reader;
use crate::limits;
use crate::sample::Sample;
use crate::score::ratio;
use crate::trace::Trace;
use crate::workload::rng;

/// What the user says about the layout. It overrides a file's header.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Format {
    /// ShiViz regex with the groups host, clock and event [default: the file's header, or one of
    /// the common layouts]
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    pub regex: Option<String>,
    /// ShiViz regex that separates executions; its group trace names them
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    pub delimiter: Option<String>,
}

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
    pub(crate) timestamps: rebuild::Timestamps,
}

impl Execution {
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
        let mut reader = Reader::new(format)?;
        let sizes = paths.iter().filter_map(|path| fs::metadata(path).ok()).map(|meta| meta.len());
        check_size(sizes.fold(0, u64::saturating_add))?;
        let mut total = 0;
        for path in paths {
            let name = path.display().to_string();
            let bytes = read(path, limits::LOG_BYTES - total).with_context(|| name.clone())?;
            // A pipe has no size until it has been read.
            total += bytes.len() as u64;
            check_size(total)?;
            reader.add(&name, bytes)?;
        }
        reader.finish()
    }

    /// Reads one file's contents.
    ///
    /// # Errors
    /// Names `name`, the line and the cause.
    pub fn from_bytes(name: &str, bytes: &[u8], format: &Format) -> Result<Self> {
        check_size(bytes.len() as u64)?;
        let mut reader = Reader::new(format)?;
        reader.add(name, bytes.to_vec())?;
        reader.finish()
    }
}

fn check_size(bytes: u64) -> Result<()> {
    ensure!(
        bytes <= limits::LOG_BYTES,
        "the logs are over the limit of {} bytes",
        limits::LOG_BYTES
    );
    Ok(())
}

/// Reads at most one byte more than `limit`.
fn read(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if path == Path::new("-") {
        io::stdin().take(limit + 1).read_to_end(&mut bytes)?;
    } else {
        let file = File::open(path)?;
        bytes.reserve_exact(file.metadata()?.len().min(limit) as usize + 1);
        file.take(limit + 1).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
