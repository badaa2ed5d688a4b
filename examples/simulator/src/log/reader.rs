//! Sorts the events of several files into executions.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::{Division, Layout};
use super::records::Records;
use super::scan::{Found, scan};
use super::{Format, Log, decode, rebuild};
use crate::limits;

#[derive(Default)]
pub struct Reader {
    flags: Layout,
    executions: Vec<(String, Records)>,
    /// Sections of different files join when they have the same label, and are the first, second
    /// and so on with that label.
    positions: FxHashMap<(String, usize), usize>,
    /// How many runs GoVector appended for each host.
    appended_runs: FxHashMap<String, usize>,
    /// A file that was not appended to.
    undivided: Option<Arc<str>>,
    events: usize,
    warnings: Vec<String>,
}

impl Reader {
    pub fn new(format: &Format) -> Result<Self> {
        Ok(Self { flags: Layout::from_flags(format)?, ..Self::default() })
    }

    pub fn add(&mut self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let text = decode::decode(bytes).with_context(|| name.to_owned())?;
        if text.trim().is_empty() {
            self.warnings.push(format!("{name}: the file is empty"));
            return Ok(());
        }
        let file: Arc<str> = name.into();
        let (layout, body) = self.flags.for_file(name, &text)?;
        let Division { sections, mut missed, is_appended } = layout.divide(&body);
        if is_appended && layout.delimiter.is_some() {
            self.warnings.push(format!(
                "{name}: GoVector names a run by each process's own start time, so the delimiter \
                 may part what belongs together; without one, runs are joined in order"
            ));
        } else if !is_appended {
            self.undivided = Some(file.clone());
        }

        let events_before = self.events;
        let mut label_counts: FxHashMap<&str, usize> = FxHashMap::default();
        for section in sections {
            let mut tidied = None;
            let scan = scan(name, &section, &layout, &mut tidied)?;
            missed.extend_from_slice(&scan.missed);
            if scan.events.is_empty() {
                continue;
            }
            let number = if is_appended && layout.delimiter.is_none() {
                self.count_run(&scan.events)
            } else {
                *label_counts.entry(section.label).and_modify(|count| *count += 1).or_insert(1)
            };
            self.store(&file, (section.label.to_owned(), number), &scan.events)?;
        }

        match (self.events == events_before, missed.iter().min()) {
            (true, Some(line)) => bail!(
                "{name}:{line}: this looks like a clock, but no event was found in the file; \
                 describe its layout with --regex"
            ),
            (true, None) => bail!(
                "{name}:1: no event was found in the file; an event needs a host and its vector \
                 timestamp, as in `a {{\"a\":1}}`"
            ),
            (false, Some(line)) => self.warnings.push(format!(
                "{name}:{line}: {} line(s) look like a clock but were not read as an event, and \
                 this is the first; if they are events, describe the layout with --regex",
                missed.len()
            )),
            (false, None) => {}
        }
        Ok(())
    }

    /// Numbers an appended run. Counting by host also serves files that were joined into one.
    fn count_run(&mut self, events: &[Found<'_>]) -> usize {
        let hosts: FxHashSet<&str> = events.iter().map(|event| &*event.host).collect();
        let earlier = hosts.iter().filter_map(|&host| self.appended_runs.get(host)).max();
        let number = earlier.map_or(1, |earlier| earlier + 1);
        self.appended_runs.extend(hosts.into_iter().map(|host| (host.to_owned(), number)));
        number
    }

    /// Runs that are joined in order belong together only if no host has missed one.
    fn check_runs(&self) -> Result<()> {
        let hosts = self.appended_runs.iter().map(|(host, &runs)| (runs, format!("host {host:?}")));
        let counts = Vec::from_iter(hosts.chain(self.undivided.iter().map(|f| (1, f.to_string()))));
        match (counts.iter().min(), counts.iter().max()) {
            (Some((fewest, short)), Some((most, long))) if fewest < most => bail!(
                "{long} has {most} appended runs but {short} has {fewest}, so it is unclear which \
                 belong together; remove the extra runs, or give the parts of a run one name and \
                 use --delimiter '^=== (?<trace>.*) ===$'"
            ),
            _ => Ok(()),
        }
    }

    fn store(&mut self, file: &Arc<str>, key: (String, usize), events: &[Found<'_>]) -> Result<()> {
        self.events += events.len();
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
        events.iter().try_for_each(|found| records.push(file, found))
    }

    pub fn finish(self) -> Result<Log> {
        self.check_runs()?;
        let mut warnings = self.warnings;
        ensure!(!self.executions.is_empty(), "no event was found: {}", warnings.join("; "));
        let executions = (self.executions.into_iter())
            .map(|(label, records)| rebuild::rebuild(label, records, &mut warnings))
            .collect::<Result<_>>()?;
        Ok(Log { executions, warnings })
    }
}
