//! How much to reserve for a clock that runs ahead of its wall clock.

use core::sync::atomic::Ordering::Relaxed;

use crate::sync::AtomicU64;

/// The saves in a row at which a clock had about the same lead over its wall clock.
///
/// A restarted clock begins at the end of its reservation and pulls its peers there. If they
/// reserved a full span from that time, each restart would add one. But such a time stands still
/// until the wall clock arrives, and a millisecond of it holds 65,536 events. Only a time that
/// keeps pace with the wall clock, as it does behind a fast peer, needs more. So a reservation
/// past the wall clock's own starts at a millisecond, and doubles while the lead holds steady.
///
/// All is in milliseconds. One thread at a time uses it.
#[derive(Default)]
pub(crate) struct Pace {
    /// The wall clock at the first of those saves.
    since: AtomicU64,
    lead: AtomicU64,
    /// What the latest could reserve, or 0 if there is none.
    step: AtomicU64,
}

impl Pace {
    /// Where the reservation of a save made now ends: after `now`, by at most `ahead`.
    pub fn end(&self, now: u64, wall: u64, ahead: u64) -> u64 {
        let lead = now.saturating_sub(wall);
        // A wall clock past `now` has gone into no stamp yet. It may be years out, so it is not used.
        if lead < ahead - ahead / 64 {
            self.step.store(0, Relaxed);
            return now.min(wall).saturating_add(ahead);
        }
        let elapsed = wall.saturating_sub(self.since.load(Relaxed));
        let change = lead.abs_diff(self.lead.load(Relaxed));
        let mut step = self.step.load(Relaxed).saturating_mul(2).min(ahead);
        if step == 0 || elapsed == 0 || change > (elapsed / 4).min(ahead / 16) {
            self.since.store(wall, Relaxed);
            self.lead.store(lead, Relaxed);
            step = 1;
        }
        self.step.store(step, Relaxed);
        now.saturating_add(step.saturating_sub(change).max(1))
    }
}

impl Clone for Pace {
    fn clone(&self) -> Self {
        let copy = |field: &AtomicU64| AtomicU64::new(field.load(Relaxed));
        Self { since: copy(&self.since), lead: copy(&self.lead), step: copy(&self.step) }
    }
}
