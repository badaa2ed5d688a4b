//! An execution's timestamps as a table, and each host's events in order.

/// The log's own vector timestamps, one row for each event of the execution.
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

    /// Moves row `order[i]` to place `i`. Works in place: the table may take half of the memory.
    pub fn reorder(&mut self, order: &[u32]) {
        let mut is_placed = vec![false; order.len()];
        for start in 0..order.len() {
            let mut at = start;
            while !std::mem::replace(&mut is_placed[at], true) && order[at] as usize != start {
                let from = order[at] as usize;
                let rows = [at, from].map(|row| row * self.width..(row + 1) * self.width);
                let [here, there] = self.cells.get_disjoint_mut(rows).expect("two rows");
                here.swap_with_slice(there);
                self.hosts.swap(at, from);
                at = from;
            }
        }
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
        let events = 0..self.hosts.len() as u32;
        for event in ascending(&mut events.map(|event| (self.counter(event).into(), 0))) {
            let timeline = &mut timelines[self.host(event)];
            timeline.counters.push(self.counter(event));
            timeline.events.push(event);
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

/// The positions of `keys`, from the least key up. Equal keys keep their order.
pub fn ascending(keys: &mut dyn Iterator<Item = (u128, usize)>) -> Vec<u32> {
    let mut numbered = Vec::from_iter(keys.zip(0..));
    numbered.sort_unstable();
    numbered.into_iter().map(|(_, position)| position).collect()
}
