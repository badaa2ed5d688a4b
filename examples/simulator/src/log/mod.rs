//! Reads ShiViz and GoVector logs, and rebuilds the executions that they record.

mod decode;
mod layout;
mod pattern;
mod rebuild;
mod records;
mod scan;
mod timestamp;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;

use self::layout::{Layout, Section};
use self::records::Records;
use self::scan::{Scan, Tidied};
use crate::limits;
use crate::sample::Sample;
use crate::score::ratio;
use crate::trace::Trace;
use crate::workload::rng;

/// What the user says about the layout. It overrides a file's header.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Format {
    /// ShiViz regex with the groups host, clock and event [default: the file's header, or either
    /// common layout]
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

#[derive(Default)]
struct Reader {
    flags: Layout,
    executions: Vec<(String, Records)>,
    /// Sections of different files join when they have the same label, and are the first, second
    /// and so on with that label.
    positions: FxHashMap<(String, usize), usize>,
    events: usize,
    warnings: Vec<String>,
}

impl Reader {
    fn new(format: &Format) -> Result<Self> {
        Ok(Self { flags: Layout::from_flags(format)?, ..Self::default() })
    }

    fn add(&mut self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let text = decode::decode(bytes).with_context(|| name.to_owned())?;
        if text.trim().is_empty() {
            self.warnings.push(format!("{name}: the file is empty"));
            return Ok(());
        }
        let file: Arc<str> = name.into();
        let mut layout = self.flags.clone();
        let mut label_counts: FxHashMap<&str, usize> = FxHashMap::default();
        let mut missed = Vec::new();
        for section in layout.split(name, &text)? {
            let mut tidied = None;
            let scan = scan(&section, &layout, &mut tidied);
            missed.extend_from_slice(&scan.missed);
            if !scan.events.is_empty() {
                let count = label_counts.entry(section.label).or_default();
                *count += 1;
                self.store(&file, (section.label.to_owned(), *count), &scan)?;
            }
        }

        match (label_counts.is_empty(), missed.first()) {
            (true, Some(line)) => bail!(
                "{name}:{line}: this looks like a clock, but no event was found in the file; \
                 describe its layout with --regex"
            ),
            (true, None) => bail!(
                "{name}:1: no event was found in the file; an event needs a host and its vector \
                 timestamp, as in `a {{\"a\":1}}`"
            ),
            (false, Some(line)) => self.warnings.push(format!(
                "{name}:{line}: {} line(s) look like a clock but matched nothing; this is the first",
                missed.len()
            )),
            (false, None) => {}
        }
        Ok(())
    }

    fn store(&mut self, file: &Arc<str>, key: (String, usize), scan: &Scan<'_>) -> Result<()> {
        self.events += scan.events.len();
        ensure!(
            self.events <= limits::LOG_EVENTS,
            "{file}: the logs are over the limit of {} events",
            limits::LOG_EVENTS
        );
        let position = *self.positions.entry(key).or_insert_with_key(|(label, _)| {
            self.executions.push((label.clone(), Records::default()));
            self.executions.len() - 1
        });
        ensure!(
            position < limits::LOG_EXECUTIONS,
            "{file}: the logs are over the limit of {} executions",
            limits::LOG_EXECUTIONS
        );
        let (_, records) = &mut self.executions[position];
        scan.events.iter().try_for_each(|found| records.push(file, found))
    }

    fn finish(self) -> Result<Log> {
        let mut warnings = self.warnings;
        ensure!(!self.executions.is_empty(), "no event was found: {}", warnings.join("; "));
        let executions = (self.executions.into_iter())
            .map(|(label, records)| rebuild::rebuild(label, records, &mut warnings))
            .collect::<Result<_>>()?;
        Ok(Log { executions, warnings })
    }
}

/// Finds a section's events. If a regex misses some, it gets a second try on the tidied text.
fn scan<'a>(section: &Section<'a>, layout: &Layout, tidied: &'a mut Option<Tidied>) -> Scan<'a> {
    let Some(regex) = &layout.events else { return scan::by_lines(section) };
    let first = scan::by_regex(section, regex);
    if !first.missed.is_empty() {
        *tidied = Tidied::new(section);
    }
    let second = tidied.as_ref().map(|tidied| tidied.scan(regex));
    second.filter(|second| second.events.len() > first.events.len()).unwrap_or(first)
}
