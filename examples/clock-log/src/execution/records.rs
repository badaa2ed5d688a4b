//! The events of one execution as they were logged: in any order, and not yet checked.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;

use crate::limits;
use crate::shiviz::{Found, timestamp};

/// A line of a file.
#[derive(Debug, Clone)]
pub struct Place {
    pub file: Arc<str>,
    pub line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

#[derive(Debug)]
pub struct Record {
    pub host: usize,
    pub place: Place,
    /// The sum of its clock. With whole timestamps, a cause has a smaller one than its effect.
    pub sum: u128,
    entries: Range<usize>,
}

#[derive(Debug, Default)]
pub struct Records {
    /// Every name that a clock has mentioned. A host's number is its position here.
    pub names: Vec<String>,
    pub events: Vec<Record>,
    numbers: FxHashMap<String, u16>,
    /// For each host, the last event whose clock named it. This finds a repeated key.
    last_named_by: Vec<usize>,
    entry_hosts: Vec<u16>,
    entry_counters: Vec<u64>,
}

impl Records {
    /// For `events` events on hosts with these names, which all differ.
    pub fn with_hosts(names: Vec<String>, events: usize) -> Result<Self> {
        check_hosts(names.len())?;
        check_cells(events, names.len())?;
        Ok(Self { names, events: Vec::with_capacity(events), ..Self::default() })
    }

    /// Adds an event whose clock is `known`, of which it lists only the hosts in `news`.
    pub fn push_news(&mut self, place: Place, host: usize, known: &[u64], news: &[usize]) {
        let start = self.entry_hosts.len();
        self.entry_hosts.extend(news.iter().map(|&host| host as u16));
        self.entry_counters.extend(news.iter().map(|&host| known[host]));
        let entries = start..self.entry_hosts.len();
        self.events.push(Record { host, place, sum: sum(known), entries });
    }

    pub fn push(&mut self, file: &Arc<str>, found: &Found<'_>) -> Result<()> {
        let place = Place { file: file.clone(), line: found.line };
        let start = self.entry_hosts.len();
        let host =
            self.read_clock(found).with_context(|| format!("{place}: host {:?}", found.host))?;
        let entries = start..self.entry_hosts.len();
        self.events.push(Record { host, place, sum: sum(&self.entry_counters[start..]), entries });
        check_cells(self.events.len(), self.names.len())
            .with_context(|| format!("{file}:{}", found.line))
    }

    /// The host and counter of each non-zero entry of `event`'s clock.
    pub fn entries(&self, event: &Record) -> impl Iterator<Item = (usize, u64)> {
        event.entries.clone().map(|at| (self.entry_hosts[at].into(), self.entry_counters[at]))
    }

    /// Stores the entries, and returns the number of the event's own host.
    fn read_clock(&mut self, found: &Found<'_>) -> Result<usize> {
        let mut own = None;
        let mut outcome = Ok(());
        timestamp::parse(found.clock, &mut |name, counter| {
            if outcome.is_ok() {
                outcome = self.add_entry(name, counter).map(|host| {
                    if name == found.host && counter > 0 {
                        own = Some(host);
                    }
                });
            }
        })?;
        outcome?;
        own.context(
            "the clock has no entry above 0 for its own host; if this is not the host's name, \
             describe the layout with --regex",
        )
    }

    fn add_entry(&mut self, name: &str, counter: u64) -> Result<usize> {
        let number = match self.numbers.get(name) {
            Some(&number) => number,
            None => self.add_host(name)?,
        };
        let (host, event) = (usize::from(number), self.events.len());
        if std::mem::replace(&mut self.last_named_by[host], event) == event {
            bail!("the clock names {name:?} twice");
        }
        if counter > 0 {
            self.entry_hosts.push(number);
            self.entry_counters.push(counter);
        }
        Ok(host)
    }

    fn add_host(&mut self, name: &str) -> Result<u16> {
        check_hosts(self.names.len() + 1)?;
        let number = u16::try_from(self.names.len())?;
        self.names.push(name.to_owned());
        self.numbers.insert(name.to_owned(), number);
        self.last_named_by.push(usize::MAX);
        Ok(number)
    }
}

pub fn sum(counters: &[u64]) -> u128 {
    counters.iter().copied().map(u128::from).sum()
}

fn check_hosts(hosts: usize) -> Result<()> {
    let limit = limits::LOG_HOSTS;
    ensure!(hosts <= limit, "the execution is over the limit of {limit} hosts");
    Ok(())
}

fn check_cells(events: usize, hosts: usize) -> Result<()> {
    let limit = limits::LOG_CELLS;
    ensure!(
        events.saturating_mul(hosts) <= limit,
        "{events} events on {hosts} hosts are over the limit of {limit} events times hosts"
    );
    Ok(())
}
