use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use fastrand::Rng;

/// Processes. Most systems have three to eight replicas.
pub const SIZES: [usize; 8] = [3, 4, 5, 8, 16, 64, 128, 1024];

/// A Bloom clock's cells. The papers' have 10 to 70.
pub const CELLS: [usize; 8] = [4, 10, 16, 20, 60, 64, 128, 1024];

/// How many different values of each kind take turns, so that no one stays hot.
const OPERANDS: usize = 200;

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
    pub later: Vec<Entries>,
    /// Ahead in one entry and behind in one.
    pub concurrent_in_two: Vec<Entries>,
    /// Ahead in half the entries and behind in the rest.
    pub concurrent_in_all: Vec<Entries>,
    /// `concurrent_in_all` less a tenth of its ids, if there are ids.
    pub fewer: Vec<Entries>,
    /// `fewer` with as many new ids.
    pub replaced: Vec<Entries>,
    /// `later` with a tenth more ids, if there are ids.
    pub extended: Vec<Entries>,
}

impl Workload {
    /// Counters up to 10,000, and membership that can differ.
    pub fn keyed(size: usize) -> Self {
        let (mut rng, mut all, tenth) = (Rng::with_seed(2), Self::dense(size), size.div_ceil(10));
        for (later, concurrent) in all.later.iter().zip(&all.concurrent_in_all) {
            let strangers: Entries =
                (0..tenth).map(|_| (rng.u64(..), rng.u64(1..=10_000))).collect();
            let mut fewer = concurrent.clone();
            rng.shuffle(&mut fewer);
            fewer.truncate(size - tenth);
            all.replaced.push([&fewer[..], &strangers].concat());
            all.extended.push([&later[..], &strangers].concat());
            all.fewer.push(fewer);
        }
        all
    }

    /// The same counters, with fixed membership.
    pub fn dense(size: usize) -> Self {
        Self::new(size, 2..=9_990)
    }

    /// Counters up to a billion, as after years.
    pub fn old(size: usize) -> Self {
        Self::new(size, 2..=1_000_000_000)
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
        // The lowest entry is the first to rise, and our own the last.
        let mut vary = |ahead: usize, behind: usize| {
            let operand = |_| {
                let mut others: Vec<usize> =
                    (0..size).filter(|&at| at != lowest && at != own).collect();
                rng.shuffle(&mut others);
                let (mut entries, mut order) =
                    (base.clone(), [lowest].into_iter().chain(others).chain([own]));
                order.by_ref().take(ahead).for_each(|at| entries[at].1 += 3);
                order.take(behind).for_each(|at| entries[at].1 -= 1);
                entries
            };
            (0..OPERANDS).map(operand).collect()
        };
        Self {
            own: base[own].0,
            later: vary(size / 2, 0),
            concurrent_in_two: vary(1, 1),
            concurrent_in_all: vary(size / 2, size),
            fewer: Vec::new(),
            replaced: Vec::new(),
            extended: Vec::new(),
            base,
        }
    }

    /// The join of `base` and `other`, worked out plainly, with the ids of `base` first.
    pub fn joined_with(&self, other: &Entries) -> Entries {
        let mut other: BTreeMap<u64, u64> = other.iter().copied().collect();
        let shared = self
            .base
            .iter()
            .map(|&(id, counter)| (id, counter.max(other.remove(&id).unwrap_or(0))));
        let mut joined: Entries = shared.collect();
        joined.extend(other);
        joined
    }
}

/// A kind of id that users have.
pub trait Id: Clone {
    /// The id that stands for a random number.
    fn of(random: u64) -> Self;
}

impl Id for u64 {
    fn of(random: u64) -> Self {
        random
    }
}

impl Id for [u8; 16] {
    fn of(random: u64) -> Self {
        Rng::with_seed(random).u128(..).to_le_bytes()
    }
}

impl Id for String {
    fn of(random: u64) -> Self {
        let mut rng = Rng::with_seed(random);
        (0..20).map(|_| rng.alphanumeric()).collect()
    }
}

impl Id for Arc<str> {
    fn of(random: u64) -> Self {
        String::of(random).into()
    }
}
