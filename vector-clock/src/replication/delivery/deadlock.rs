//! Finds the held events that no arrival can release.

use alloc::vec;
use alloc::vec::Vec;

use logical_clock_core::{Counter, ProcessId};

use super::backlog::Backlog;
use crate::Dot;

impl<T, I: ProcessId, C: Counter> Backlog<T, I, C> {
    /// The held events in a cycle, and those behind one.
    pub fn deadlocked(&self) -> Vec<Dot<I, C>> {
        let dots: Vec<Dot<I, C>> = self.iter().map(|(dot, _)| dot).collect();
        // Whatever is missing may yet come, so an event is held up only by the latest
        // held one at or before each of its causes.
        let latest_up_to = |id: &I, counter: C| {
            let after = dots.partition_point(|dot| (&dot.id, dot.counter) <= (id, counter));
            after.checked_sub(1).filter(|&at| dots[at].id == *id)
        };
        let mut blocked_by = vec![0usize; dots.len()];
        let mut blocks = vec![Vec::new(); dots.len()];
        for (at, (dot, held)) in self.iter().enumerate() {
            let own = latest_up_to(&dot.id, dot.counter - C::one());
            let foreign =
                held.causes.iter().filter_map(|cause| latest_up_to(&cause.id, cause.counter));
            for blocker in foreign.chain(own) {
                blocked_by[at] += 1;
                blocks[blocker].push(at);
            }
        }
        let mut free: Vec<usize> = (0..dots.len()).filter(|&at| blocked_by[at] == 0).collect();
        while let Some(blocker) = free.pop() {
            for &at in &blocks[blocker] {
                blocked_by[at] -= 1;
                free.extend((blocked_by[at] == 0).then_some(at));
            }
        }
        dots.into_iter().zip(blocked_by).filter(|&(_, left)| left > 0).map(|(dot, _)| dot).collect()
    }
}
