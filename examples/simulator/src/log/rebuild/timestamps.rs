//! An execution's timestamps as a table, and each host's events in order.

/// The log's own vector timestamps, one row for each event of the trace.
#[derive(Debug)]
pub struct Timestamps {
    width: usize,
    cells: Vec<u64>,
    hosts: Vec<usize>,
}

impl Timestamps {
    /// Empty rows of `width` entries, for events on `hosts`.
    pub fn new(width: usize, hosts: Vec<usize>) -> Self {
        Self { width, cells: vec![0; hosts.len() * width], hosts }
    }

    pub fn row_mut(&mut self, event: u32) -> &mut [u64] {
        &mut self.cells[event as usize * self.width..][..self.width]
    }

    pub fn row(&self, event: u32) -> &[u64] {
        &self.cells[event as usize * self.width..][..self.width]
    }

    pub fn host(&self, event: u32) -> usize {
        self.hosts[event as usize]
    }

    pub fn counter(&self, event: u32) -> u64 {
        self.row(event)[self.host(event)]
    }

    /// Whether `z`'s timestamp counts `y`.
    pub fn knows(&self, z: u32, y: u32) -> bool {
        self.row(z)[self.host(y)] >= self.counter(y)
    }

    /// The timeline of each host.
    pub fn timelines(&self) -> Vec<Timeline> {
        let mut timelines = vec![Timeline::default(); self.width];
        for (&host, event) in self.hosts.iter().zip(0..) {
            timelines[host].events.push(event);
        }
        for Timeline { counters, events } in &mut timelines {
            events.sort_by_key(|&event| self.counter(event));
            counters.extend(events.iter().map(|&event| self.counter(event)));
        }
        timelines
    }
}

/// One host's logged events, by rising counter.
#[derive(Debug, Clone, Default)]
pub struct Timeline {
    pub counters: Vec<u64>,
    pub events: Vec<u32>,
}

impl Timeline {
    /// How many of the events have a counter of at most `counter`.
    pub fn count_through(&self, counter: u64) -> usize {
        if self.holes() == 0 {
            return counter.min(self.counters.len() as u64) as usize;
        }
        self.counters.partition_point(|&logged| logged <= counter)
    }

    pub fn latest_through(&self, counter: u64) -> Option<u32> {
        self.events[..self.count_through(counter)].last().copied()
    }

    fn holes(&self) -> u64 {
        self.counters.last().map_or(0, |&last| last - self.counters.len() as u64)
    }
}
