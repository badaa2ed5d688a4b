//! An execution with the order that a family's stamps prove.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Execution, Records, owners};
use crate::limits;
use crate::log::{Family, Log, Origin, Timeline};
use crate::stamp::{Clock, Id};

pub struct Rebuilt {
    pub execution: Execution,
    /// Why the true order may have more pairs, if it may.
    pub doubt: Option<String>,
    /// The line and the floor of each record.
    stamps: Vec<(u32, u64)>,
}

impl Rebuilt {
    /// `family` is of any clock but the Bloom clock.
    pub fn new(log: &Log, family: &Family, warnings: &mut Vec<String>) -> Result<Self> {
        let place = log.lines.place(family.first_line);
        let timelines = || family.processes.values().chain([&family.unowned]);
        let (events, limit) = (timelines().map(|t| t.slots.len()).sum(), limits::LOG_EVENTS);
        ensure!(events <= limit, "{}: the logs are over the limit of {limit} events", place.file);
        let mut doubt = timelines()
            .filter(|t| t.is_reused)
            .map(|t| t.slots[0].line)
            .min()
            .map(|at| format!("{}: two clocks had one id", log.lines.place(at)));

        let inferred = family.clock.is_vector().then(|| owners::infer(log, family, warnings));
        let processes = inferred.as_ref().unwrap_or(&family.processes).iter();
        let mut processes = Vec::from_iter(processes.filter(|(_, timeline)| !timeline.is_reused));
        processes.sort_unstable_by_key(|&(id, _)| id);
        // An execution numbers its hosts by name.
        let mut hosts = Vec::from_iter(names(log, &processes).into_iter().zip(processes));
        hosts.sort_by(|(a, _), (b, _)| a.cmp(b));
        let (names, processes): (Vec<_>, Vec<_>) = hosts.into_iter().unzip();
        let numbers = FxHashMap::from_iter(processes.iter().map(|&(id, _)| id).zip(0..));

        let mut records = Records::with_hosts(names, events).context(place.file)?;
        let (mut stamps, mut news) = (Vec::with_capacity(events), Vec::new());
        for (host, (own, timeline)) in processes.iter().enumerate() {
            // For each process, the latest time that this one has named, and its events up to there.
            let (mut times, mut known) = (vec![0; processes.len()], vec![0; processes.len()]);
            for slot in &timeline.slots {
                let stamp = log.stamp(slot.line);
                known[host] += 1;
                news.clear();
                news.push(host);
                for (id, time) in &stamp.entries {
                    let other: Option<usize> = numbers.get(id).copied();
                    if let Some(other) = other.filter(|&at| id != *own && times[at] < *time) {
                        times[other] = *time;
                        known[other] = processes[other].1.count_through(*time) as u64;
                        news.extend((known[other] > 0).then_some(other));
                    }
                    if family.clock == Clock::Dependency && other.is_none_or(|at| known[at] < *time)
                    {
                        doubt.get_or_insert_with(|| {
                            let place = log.lines.place(slot.line);
                            format!("{place}: its stamp counts events of {id} that have no line")
                        });
                    }
                }
                records.push_news(log.lines.place(slot.line), host, &known, &news);
                stamps.push((slot.line, stamp.floor));
            }
        }

        let label = match family.label.as_str() {
            "" if log.families.iter().any(|f| f.clock != family.clock) => family.clock.to_string(),
            label => label.to_owned(),
        };
        // The records list only news, so the warning about such clocks says nothing of the log.
        let execution = Execution::new(label, records, &mut Vec::new())?;
        let mut rebuilt = Self { execution, doubt, stamps };
        rebuilt.doubt = rebuilt.doubt.take().or_else(|| rebuilt.forgotten(log, &processes));
        Ok(rebuilt)
    }

    pub fn line(&self, event: u32) -> u32 {
        self.stamp(event).0
    }

    fn stamp(&self, event: u32) -> (u32, u64) {
        self.stamps[self.execution.records[event as usize] as usize]
    }

    /// Names an event that a stamp may have forgotten, and that no chain proves to precede it.
    fn forgotten(&self, log: &Log, processes: &[(&Id, &Timeline)]) -> Option<String> {
        (0..self.execution.event_count()).find_map(|event| {
            let (line, floor) = self.stamp(event);
            let known = processes.iter().zip(self.execution.counts(event));
            let mut unknown = known.filter_map(|((_, own), count)| own.slots.get(count as usize));
            let open = unknown.find(|slot| slot.time <= floor)?;
            let (place, other) = (log.lines.place(line), log.lines.place(open.line));
            Some(format!("{place}: the stamps cannot tell whether this event follows {other}"))
        })
    }
}

/// A different name for each process: that of its service, with its id if the service had several.
fn names(log: &Log, processes: &[(&Id, &Timeline)]) -> Vec<String> {
    let service = |&(id, timeline): &(&Id, &Timeline)| {
        // A line that is not the layers' may quote another service's stamp.
        let lines = timeline.slots.iter().map(|slot| slot.line);
        let line = lines.min_by_key(|&line| log.lines.get(line).origin >= Origin::Other)?;
        let file = log.lines.name_of(log.lines.get(line).source.file);
        let stem = Path::new(file).file_stem().and_then(|stem| stem.to_str());
        let name = log.lines.service(line).or(id.as_text()).or(stem.filter(|&stem| stem != "-"));
        name.map(str::to_owned)
    };
    let services = Vec::from_iter(processes.iter().map(service));
    let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
    services.iter().flatten().for_each(|service| *counts.entry(service).or_default() += 1);

    let mut taken = FxHashSet::default();
    let name = |(service, (id, _)): (&Option<String>, &(&Id, &Timeline))| {
        let mut name = match service {
            Some(service) if counts[service.as_str()] == 1 => service.clone(),
            Some(service) => format!("{service}:{id}"),
            None => id.to_string(),
        };
        while !taken.insert(name.clone()) {
            name.push('#');
        }
        name
    };
    services.iter().zip(processes).map(name).collect()
}
