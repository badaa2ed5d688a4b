use std::ops::RangeInclusive;

use fastrand::Rng;

/// Processes, or cells.
pub const SIZES: [usize; 5] = [4, 16, 64, 128, 1024];

/// Ids and their counters, in no order.
pub type Entries = Vec<(u64, u64)>;

/// One value, and the others that it meets. Every subject gets the same ones.
#[derive(Debug)]
pub struct Workload {
    /// Random 64-bit ids and random counters.
    pub base: Entries,
    /// The id that ticks. No other value is ahead in it.
    pub own: u64,
    /// Ahead in half the entries.
    pub later: Entries,
    /// Ahead in one entry and behind in one.
    pub concurrent_in_two: Entries,
    /// Ahead in half the entries and behind in the rest.
    pub concurrent_in_all: Entries,
    /// `concurrent_in_all` with a tenth of its ids replaced, if there are ids.
    pub replaced: Option<Entries>,
    /// `later` with a tenth more ids, if there are ids.
    pub extended: Option<Entries>,
}

impl Workload {
    /// Counters up to 10,000, and membership that can differ.
    pub fn keyed(size: usize) -> Self {
        let mut rng = Rng::with_seed(2);
        let strangers: Entries =
            (0..size.div_ceil(10)).map(|_| (rng.u64(..), rng.u64(1..=10_000))).collect();
        let fixed = Self::dense(size);
        let kept = &fixed.concurrent_in_all[..size - strangers.len()];
        let (replaced, extended) =
            ([kept, &strangers].concat(), [&fixed.later[..], &strangers].concat());
        Self { replaced: Some(replaced), extended: Some(extended), ..fixed }
    }

    /// The same counters, with fixed membership.
    pub fn dense(size: usize) -> Self {
        Self::new(size, 2..=9_990)
    }

    /// Cells that fit one-byte offsets. Every other value has another base, and a merge moves it.
    pub fn cells(size: usize) -> Self {
        Self::new(size, 5_000..=5_100)
    }

    fn new(size: usize, counters: RangeInclusive<u64>) -> Self {
        let mut rng = Rng::with_seed(1);
        let mut base: Entries =
            (0..size).map(|_| (rng.u64(..), rng.u64(counters.clone()) + 4)).collect();
        let (lowest, own) = (size / 3, size / 3 + 1);
        base[lowest].1 = *counters.start();
        let vary = |change: &dyn Fn(usize) -> i64| {
            let changed = base
                .iter()
                .enumerate()
                .map(|(at, &(id, count))| (id, count.saturating_add_signed(change(at))));
            changed.collect()
        };
        let is_raised = |at: usize| at % 2 == lowest % 2;
        Self {
            own: base[own].0,
            later: vary(&|at| if is_raised(at) { 3 } else { 0 }),
            concurrent_in_two: vary(&|at| i64::from(at == lowest) - i64::from(at == 2 * size / 3)),
            concurrent_in_all: vary(&|at| if is_raised(at) { 3 } else { -1 }),
            replaced: None,
            extended: None,
            base,
        }
    }

    /// The join of `base` and `other`, worked out plainly, with the ids of `base` first.
    pub fn joined_with(&self, other: &Entries) -> Entries {
        let mut joined = self.base.clone();
        for &(id, counter) in other {
            match joined.iter_mut().find(|entry| entry.0 == id) {
                Some(entry) => entry.1 = entry.1.max(counter),
                None => joined.push((id, counter)),
            }
        }
        joined
    }
}
