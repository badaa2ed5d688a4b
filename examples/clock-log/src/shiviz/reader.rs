//! Sorts the events of several files into executions.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Format;
use super::layout::{Division, Layout, Section};
use super::scan::{Found, assign_messages, offset, scan};
use crate::execution::{Execution, Records};
use crate::limits;
use crate::log::{Lines, Origin, Source};

#[derive(Default)]
pub struct Reader {
    flags: Layout,
    /// Each with its label, and its lines if they are kept.
    executions: Vec<(String, Records, Vec<u32>)>,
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

    pub fn has_regex(&self) -> bool {
        !self.flags.events.is_empty()
    }

    /// How many different events some lines of a file seem to hold.
    pub fn count_events(&self, text: &str) -> usize {
        let (section, mut tidied) = (Section { label: "", text, first_line: 1 }, None);
        // The one error is that events can be read in two ways.
        scan("", &section, &self.flags, &mut tidied).map_or(1, |scan| {
            FxHashSet::from_iter(scan.events.iter().map(|event| (&event.host, event.clock))).len()
        })
    }

    /// Reads a file, and copies its events to `lines` if there are any to copy them to. If it has
    /// no event, returns a message that says so.
    pub fn add(
        &mut self,
        file: &Arc<str>,
        text: &str,
        mut lines: Option<&mut Lines>,
    ) -> Result<Option<String>> {
        let name = &**file;
        let (layout, body) = self.flags.for_file(name, text)?;
        let Division { sections, mut missed, is_appended } = layout.divide(&body);
        if is_appended && layout.delimiter.is_some() {
            self.warnings.push(format!(
                "{name}: GoVector names a run by each process's own start time, so the delimiter \
                 may part what belongs together; without one, runs are joined in order"
            ));
        }

        let events_before = self.events;
        let mut label_counts: FxHashMap<&str, usize> = FxHashMap::default();
        for section in sections {
            let mut tidied = None;
            let mut scan = scan(name, &section, &layout, &mut tidied)?;
            missed.extend_from_slice(&scan.missed);
            if scan.events.is_empty() {
                continue;
            }
            let number = if is_appended && layout.delimiter.is_none() {
                self.count_run(&scan.events)
            } else {
                *label_counts.entry(section.label).and_modify(|count| *count += 1).or_insert(1)
            };
            let position = self.store(file, (section.label.to_owned(), number), &scan.events)?;
            let Some(lines) = lines.as_deref_mut() else { continue };
            if layout.events.is_empty() && !assign_messages(&section, &mut scan.events) {
                self.warnings.push(format!(
                    "{name}:{}: it is unclear whether a message stands before its clock or after \
                     it, so the messages were left out; describe the layout with --regex",
                    scan.events[0].line
                ));
            }
            for Found { host, clock, extent, line } in scan.events {
                let source = Source { file: lines.name(name), service: lines.name(&host) };
                let at = offset(extent, clock);
                let kept =
                    lines.push(source, line, extent, at..at + clock.len(), Origin::Shiviz)?;
                self.executions[position].2.push(kept);
            }
        }

        match (self.events == events_before, missed.iter().min()) {
            (true, Some(line)) => {
                return Ok(Some(format!(
                    "{name}:{line}: this looks like a clock, but no event was found in the file; \
                 describe its layout with --regex"
                )));
            }
            (true, None) => {
                return Ok(Some(format!(
                    "{name}:1: no event was found in the file; an event needs a `stamp`, which the RPC \
                 layers log at the level DEBUG, or a host and its vector timestamp, as in \
                 `a {{\"a\":1}}`"
                )));
            }
            (false, Some(line)) => self.warnings.push(format!(
                "{name}:{line}: {} line(s) look like a clock but were not read as an event, and \
                 this is the first; if they are events, describe the layout with --regex",
                missed.len()
            )),
            (false, None) => {}
        }
        if !is_appended {
            self.undivided = Some(file.clone());
        }
        Ok(None)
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

    /// Returns the position of the execution.
    fn store(
        &mut self,
        file: &Arc<str>,
        key: (String, usize),
        events: &[Found<'_>],
    ) -> Result<usize> {
        self.events += events.len();
        ensure!(
            self.events <= limits::LOG_EVENTS,
            "{file}: the logs are over the limit of {} events",
            limits::LOG_EVENTS
        );
        let position = *self.positions.entry(key).or_insert_with_key(|(label, _)| {
            self.executions.push((label.clone(), Records::default(), Vec::new()));
            self.executions.len() - 1
        });
        ensure!(
            position < limits::LOG_EXECUTIONS,
            "{file}: the logs are over the limit of {} executions",
            limits::LOG_EXECUTIONS
        );
        let (_, records, _) = &mut self.executions[position];
        events.iter().try_for_each(|found| records.push(file, found))?;
        Ok(position)
    }

    /// Checks the executions, and gives each with its kept lines.
    pub fn finish(mut self, warnings: &mut Vec<String>) -> Result<Vec<(Execution, Vec<u32>)>> {
        self.check_runs()?;
        warnings.append(&mut self.warnings);
        let rebuild =
            |(label, records, lines)| Ok((Execution::new(label, records, warnings)?, lines));
        self.executions.into_iter().map(rebuild).collect()
    }
}
