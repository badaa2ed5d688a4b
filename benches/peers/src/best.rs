//! A timer for ratios within one run.

use std::collections::BTreeMap;
use std::time::Duration;

use clock_benches::{Case, Timer};

const SAMPLES: usize = 5;
const SAMPLE_TIME: Duration = Duration::from_micros(500);

/// Times cases in many short samples, and keeps each one's best.
pub struct Best {
    filters: Vec<String>,
    /// Nanoseconds for one operation.
    pub times: BTreeMap<Case, f64>,
    /// The length of the workload's encoding, by subject and size.
    pub bytes: BTreeMap<(&'static str, usize), usize>,
}

impl Best {
    /// Times the cases whose `operation/subject/size` contains an argument, or all if there is none.
    pub fn from_args() -> Self {
        let filters =
            std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
        Self { filters, times: BTreeMap::new(), bytes: BTreeMap::new() }
    }
}

impl Timer for Best {
    fn note_bytes(&mut self, subject: &'static str, size: usize, bytes: usize) {
        self.bytes.insert((subject, size), bytes);
    }

    fn sample(&mut self, case: Case, run: &mut dyn FnMut(usize) -> (Duration, usize)) {
        let name = format!("{}/{}/{}", case.0, case.1, case.2);
        if !self.filters.is_empty() && !self.filters.iter().any(|filter| name.contains(filter)) {
            return;
        }
        let mut rounds = 1;
        while run(rounds).0 < SAMPLE_TIME {
            rounds *= 2;
        }
        let best = self.times.entry(case).or_insert(f64::INFINITY);
        for (elapsed, operations) in (0..SAMPLES).map(|_| run(rounds)) {
            *best = best.min(elapsed.as_secs_f64() * 1e9 / operations as f64);
        }
    }
}
