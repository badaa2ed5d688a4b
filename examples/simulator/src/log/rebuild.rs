//! From vector timestamps back to the messages that explain them.

use std::cmp::Reverse;

use anyhow::{Result, bail, ensure};

use super::Execution;
use super::records::{Place, Records};
use crate::limits;
use crate::trace::Trace;

/// The log's own vector timestamps, one row for each event of the trace.
#[derive(Debug)]
pub struct Timestamps {
    width: usize,
    cells: Vec<u64>,
    hosts: Vec<usize>,
}

impl Timestamps {
    fn row(&self, event: u32) -> &[u64] {
        &self.cells[event as usize * self.width..][..self.width]
    }

    fn host(&self, event: u32) -> usize {
        self.hosts[event as usize]
    }

    fn counter(&self, event: u32) -> u64 {
        self.row(event)[self.host(event)]
    }

    /// Whether `z`'s timestamp counts `y`.
    pub fn knows(&self, z: u32, y: u32) -> bool {
        self.row(z)[self.host(y)] >= self.counter(y)
    }
}

/// One host's logged events, by rising counter.
#[derive(Debug, Clone, Default)]
struct Timeline {
    counters: Vec<u64>,
    events: Vec<u32>,
}

impl Timeline {
    /// How many of the events have a counter of at most `counter`.
    fn count_through(&self, counter: u64) -> usize {
        if self.holes() == 0 {
            return counter.min(self.counters.len() as u64) as usize;
        }
        self.counters.partition_point(|&logged| logged <= counter)
    }

    fn latest_through(&self, counter: u64) -> Option<u32> {
        self.events[..self.count_through(counter)].last().copied()
    }

    fn holes(&self) -> u64 {
        self.counters.last().map_or(0, |&last| last - self.counters.len() as u64)
    }
}

struct Rebuilder {
    /// Hosts that log come first, and each kind is sorted by name.
    names: Vec<String>,
    places: Vec<Place>,
    timestamps: Timestamps,
    timelines: Vec<Timeline>,
}

pub fn rebuild(label: String, records: Records, warnings: &mut Vec<String>) -> Result<Execution> {
    let mut rebuilder = Rebuilder::new(records);
    rebuilder.order_timelines()?;
    let (trace, ordered_pairs) = rebuilder.trace()?;
    warnings.extend(rebuilder.hole_warning());
    rebuilder.names.truncate(trace.processes() as usize);
    Ok(Execution {
        label,
        hosts: rebuilder.names,
        trace,
        ordered_pairs,
        timestamps: rebuilder.timestamps,
    })
}

impl Rebuilder {
    /// Numbers hosts and events in a way that the order of files and lines cannot change.
    fn new(records: Records) -> Self {
        let width = records.names.len();
        let mut silent = vec![true; width];
        records.events.iter().for_each(|event| silent[event.host] = false);
        let mut hosts: Vec<usize> = (0..width).collect();
        hosts.sort_by_key(|&host| (silent[host], &records.names[host]));
        let mut column = vec![0; width];
        hosts.iter().enumerate().for_each(|(at, &host)| column[host] = at);

        // In a sound log, a cause has a smaller sum than its effect.
        let mut events: Vec<_> = records.events.iter().collect();
        events.sort_by_cached_key(|event| {
            let sum: u128 = records.entries(event).map(|(_, counter)| u128::from(counter)).sum();
            (sum, column[event.host])
        });
        let mut cells = vec![0; events.len() * width];
        for (row, event) in cells.chunks_exact_mut(width).zip(&events) {
            records.entries(event).for_each(|(host, counter)| row[column[host]] = counter);
        }

        let mut timelines = vec![Timeline::default(); width];
        for (event, id) in events.iter().zip(0..) {
            timelines[column[event.host]].events.push(id);
        }
        Self {
            names: hosts.iter().map(|&host| records.names[host].clone()).collect(),
            places: events.iter().map(|event| event.place.clone()).collect(),
            timestamps: Timestamps {
                width,
                cells,
                hosts: events.iter().map(|event| column[event.host]).collect(),
            },
            timelines,
        }
    }

    /// Sorts each host's events, and checks that its clock only moves forward.
    fn order_timelines(&mut self) -> Result<()> {
        let stamps = &self.timestamps;
        for timeline in &mut self.timelines {
            timeline.events.sort_by_key(|&event| stamps.counter(event));
            timeline.counters =
                timeline.events.iter().map(|&event| stamps.counter(event)).collect();
        }
        let steps = || self.timelines.iter().flat_map(|line| line.events.windows(2));
        if let Some(&[first, second]) =
            steps().find(|s| stamps.counter(s[0]) == stamps.counter(s[1]))
        {
            bail!(
                "{}: its counter {} was already used at {}; if the log holds several executions, \
                 separate them with --delimiter",
                self.blame(second),
                stamps.counter(second),
                self.places[first as usize],
            );
        }
        for step in steps() {
            if let Some(shortfall) = self.shortfall(step[1], step[0]) {
                bail!("{}: its clock goes backwards: {shortfall}", self.blame(step[1]));
            }
        }
        Ok(())
    }

    /// The trace, and how many pairs of its events are ordered.
    fn trace(&self) -> Result<(Trace, u64)> {
        let processes = self.timelines.iter().filter(|line| !line.events.is_empty()).count();
        let events = self.places.len() as u32;
        let mut trace = Trace::with_capacity(processes as u32, events);
        let (mut ordered_pairs, mut messages) = (0, 0);
        let mut parents = Vec::new();
        for event in 0..events {
            self.find_parents(event, &mut parents)?;
            messages += parents.len();
            ensure!(
                messages * self.names.len() <= limits::LOG_MERGED_CELLS,
                "{}: the execution is over the limit of {} messages times hosts",
                self.places[event as usize],
                limits::LOG_MERGED_CELLS
            );
            trace.push(self.timestamps.host(event) as u32, &parents);
            let known = self.timelines.iter().zip(self.timestamps.row(event));
            ordered_pairs +=
                known.map(|(line, &entry)| line.count_through(entry) as u64).sum::<u64>() - 1;
        }
        Ok((trace, ordered_pairs))
    }

    /// Finds the remote events that `event` must have heard from directly.
    ///
    /// Only these need checking: any other event that it knows is known to one of them or to its
    /// local predecessor, and those have been checked already.
    fn find_parents(&self, event: u32, parents: &mut Vec<u32>) -> Result<()> {
        let stamps = &self.timestamps;
        let host = stamps.host(event);
        let previous = self.timelines[host].latest_through(stamps.counter(event) - 1);
        let entries = stamps.row(event).iter().enumerate();
        let risen = entries.filter(|&(other, &entry)| {
            other != host && entry > previous.map_or(0, |previous| stamps.row(previous)[other])
        });
        parents.clear();
        parents.extend(
            risen.filter_map(|(other, &entry)| self.timelines[other].latest_through(entry)),
        );
        parents.sort_unstable_by_key(|&parent| Reverse(parent));

        let mut direct = 0;
        for at in 0..parents.len() {
            let parent = parents[at];
            if !parents[..direct].iter().chain(&previous).any(|&kept| stamps.knows(kept, parent)) {
                self.check_parent(event, parent)?;
                parents[direct] = parent;
                direct += 1;
            }
        }
        parents.truncate(direct);
        Ok(())
    }

    fn check_parent(&self, event: u32, parent: u32) -> Result<()> {
        let describe = || {
            let name = &self.names[self.timestamps.host(parent)];
            format!("event {} of {name:?}", self.timestamps.counter(parent))
        };
        ensure!(
            !self.timestamps.knows(parent, event),
            "{}: the clocks form a cycle: this event and {} at {} each know the other",
            self.blame(event),
            describe(),
            self.places[parent as usize],
        );
        if let Some(shortfall) = self.shortfall(event, parent) {
            bail!(
                "{}: it knows {} but not that event's past: {shortfall}",
                self.blame(event),
                describe()
            );
        }
        Ok(())
    }

    /// Describes an entry in which `event` knows less than its `cause`, if there is one.
    fn shortfall(&self, event: u32, cause: u32) -> Option<String> {
        let (ours, theirs) = (self.timestamps.row(event), self.timestamps.row(cause));
        let host = ours.iter().zip(theirs).position(|(ours, theirs)| ours < theirs)?;
        Some(format!(
            "{:?} is {} here, but {} at {}",
            self.names[host], ours[host], theirs[host], self.places[cause as usize]
        ))
    }

    fn blame(&self, event: u32) -> String {
        format!(
            "{}: host {:?}",
            self.places[event as usize],
            self.names[self.timestamps.host(event)]
        )
    }

    /// One warning for all the events that a clock counts but no line records.
    fn hole_warning(&self) -> Option<String> {
        let stamps = &self.timestamps;
        let last_events = || self.timelines.iter().filter_map(|line| line.events.last());
        let mut holes = self.timelines.iter().enumerate().filter_map(|(host, line)| {
            let counted = last_events().map(|&last| stamps.row(last)[host]).max()?;
            let missing = counted - line.events.len() as u64;
            (missing > 0).then_some((host, missing))
        });
        let (host, missing) = holes.next()?;
        let logged = self.timelines[host].counters.iter().zip(1..).take_while(|&(&c, n)| c == n);
        let first = logged.count() as u64 + 1;
        let witness =
            (0..self.places.len() as u32).find(|&event| stamps.row(event)[host] >= first)?;
        let others = match holes.count() {
            0 => String::new(),
            count => format!(", and {count} other host(s) have holes too"),
        };
        Some(format!(
            "{}: the log has holes: {missing} event(s) of host {:?} are counted but not logged, \
             the first being its event {first}{others}; the logged events are still ordered exactly",
            self.places[witness as usize], self.names[host],
        ))
    }
}
