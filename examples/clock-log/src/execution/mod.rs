//! The whole order of a run: from vector timestamps back to the messages that explain them.

mod closure;
mod from_stamps;
pub mod owners;
mod recording;
mod records;
mod timestamps;

use anyhow::{Result, bail};

pub use self::from_stamps::Rebuilt;
pub use self::recording::Recording;
pub use self::records::{Place, Records};
use self::timestamps::{Timeline, Timestamps, ascending};

/// One checked run of a system. Its events are numbered from 0, causes first.
#[derive(Debug)]
pub struct Execution {
    label: String,
    /// Hosts that log come first, and each kind is sorted by name.
    names: Vec<String>,
    places: Vec<Place>,
    /// The position of each event among the records.
    records: Vec<u32>,
    timestamps: Timestamps,
    timelines: Vec<Timeline>,
    /// Whether the clocks listed only direct dependencies.
    pub(crate) is_partial: bool,
}

impl Execution {
    pub(crate) fn new(label: String, records: Records, warnings: &mut Vec<String>) -> Result<Self> {
        let mut execution = Self::unchecked(label, records);
        execution.check_timelines()?;
        let partial = execution.close()?;
        execution.is_partial = partial.is_some();
        if execution.is_partial {
            execution.sort();
        }
        warnings.extend(partial.into_iter().chain(execution.hole_warning()));
        Ok(execution)
    }

    /// What the delimiter's `trace` group captured, or nothing.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The hosts that logged an event, sorted. A host's number is its position.
    pub fn hosts(&self) -> &[String] {
        &self.names[..self.timelines.partition_point(|line| !line.events.is_empty())]
    }

    /// The number of events.
    pub fn event_count(&self) -> u32 {
        self.places.len() as u32
    }

    /// The number of the host on which `event` happened.
    pub fn host(&self, event: u32) -> usize {
        self.timestamps.host(event)
    }

    /// Whether `cause` is `event`, or happened before it.
    pub fn knows(&self, event: u32, cause: u32) -> bool {
        self.timestamps.knows(event, cause)
    }

    /// The number of pairs (y, z) in which y happened before z.
    pub fn ordered_pairs(&self) -> u64 {
        (0..self.event_count()).map(|event| self.counts(event).sum::<u64>() - 1).sum()
    }

    /// For each host, how many of its logged events `event` knows.
    pub(crate) fn counts(&self, event: u32) -> impl Iterator<Item = u64> {
        let known = self.timelines.iter().zip(self.timestamps.row(event));
        known.map(|(line, &entry)| line.count_through(entry) as u64)
    }

    /// Numbers hosts and events in a way that the order of files and lines cannot change.
    fn unchecked(label: String, records: Records) -> Self {
        let width = records.names.len();
        let mut silent = vec![true; width];
        records.events.iter().for_each(|event| silent[event.host] = false);
        let mut hosts: Vec<usize> = (0..width).collect();
        hosts.sort_unstable_by_key(|&host| (silent[host], &records.names[host]));
        let mut column = vec![0; width];
        hosts.iter().enumerate().for_each(|(at, &host)| column[host] = at);

        let order = ascending(&mut records.events.iter().map(|e| (e.sum, column[e.host])));
        let events = Vec::from_iter(order.iter().map(|&at| &records.events[at as usize]));
        let mut timestamps =
            Timestamps::new(width, events.iter().map(|event| column[event.host]).collect());
        for (event, id) in events.iter().zip(0..) {
            let row = timestamps.row_mut(id);
            records.entries(event).for_each(|(host, counter)| row[column[host]] = counter);
        }
        Self {
            label,
            names: hosts.iter().map(|&host| records.names[host].clone()).collect(),
            places: events.iter().map(|event| event.place.clone()).collect(),
            records: order,
            timelines: timestamps.timelines(),
            timestamps,
            is_partial: false,
        }
    }

    /// Restores the order of [`unchecked`](Self::unchecked), after timestamps have changed.
    fn sort(&mut self) {
        let key = |event| (records::sum(self.timestamps.row(event)), self.host(event));
        let order = ascending(&mut (0..self.event_count()).map(key));
        self.places = order.iter().map(|&event| self.places[event as usize].clone()).collect();
        self.records = order.iter().map(|&event| self.records[event as usize]).collect();
        self.timestamps.reorder(&order);
        self.timelines = self.timestamps.timelines();
    }

    /// Checks that no host uses a counter twice, and that no entry that it lists falls.
    fn check_timelines(&self) -> Result<()> {
        let stamps = &self.timestamps;
        let mut steps = self.timelines.iter().flat_map(|line| line.events.windows(2));
        if let Some(&[first, second]) = steps.find(|s| stamps.counter(s[0]) == stamps.counter(s[1]))
        {
            bail!(
                "{}: its counter {} was already used at {}; two processes may share this name, or \
                 it restarted: give each a name of its own; if the log holds several executions, \
                 separate them with --delimiter",
                self.blame(second),
                stamps.counter(second),
                self.places[first as usize],
            );
        }
        for timeline in &self.timelines {
            // For each host, the entry that was listed last, and the event that listed it.
            let mut listed = vec![(0, 0); self.names.len()];
            for &event in &timeline.events {
                for (host, &entry) in stamps.row(event).iter().enumerate().filter(|e| *e.1 > 0) {
                    let (earlier, by) = std::mem::replace(&mut listed[host], (entry, event));
                    if entry < earlier {
                        bail!(
                            "{}: its clock goes backwards: {:?} is {entry} here, but {earlier} at {}",
                            self.blame(event),
                            self.names[host],
                            self.places[by as usize]
                        );
                    }
                }
            }
        }
        Ok(())
    }

    /// The logged event before `event` on its host.
    fn previous(&self, event: u32) -> Option<u32> {
        let stamps = &self.timestamps;
        self.timelines[stamps.host(event)].latest_through(stamps.counter(event) - 1)
    }

    /// The latest logged event of each other host that `event` counts and its predecessor does
    /// not. The last in the table come first.
    fn news(&self, event: u32) -> Vec<u32> {
        let stamps = &self.timestamps;
        let known = self.previous(event).map(|previous| stamps.row(previous));
        let risen = stamps.row(event).iter().enumerate().filter(|&(other, &entry)| {
            other != stamps.host(event) && entry > known.map_or(0, |known| known[other])
        });
        let mut news = Vec::from_iter(
            risen.filter_map(|(other, &entry)| self.timelines[other].latest_through(entry)),
        );
        news.sort_unstable();
        news.reverse();
        news
    }

    /// The remote events that `event` must have heard from directly.
    pub fn parents(&self, event: u32) -> Vec<u32> {
        let (previous, mut parents) = (self.previous(event), Vec::new());
        for cause in self.news(event) {
            if !parents.iter().chain(&previous).any(|&kept| self.timestamps.knows(kept, cause)) {
                parents.push(cause);
            }
        }
        parents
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
        let effect = match self.is_partial {
            true => "an order that runs through one of them may be missed",
            false => "the logged events are still ordered exactly",
        };
        Some(format!(
            "{}: the log has holes: {missing} event(s) of host {:?} are counted but not logged, \
             the first being its event {first}{others}; {effect}",
            self.places[witness as usize], self.names[host],
        ))
    }
}
