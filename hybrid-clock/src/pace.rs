//! How far `ensure_saved` reserves.
//!
//! A restarted clock begins at the end of its reservation, and pulls its peers there. If they
//! reserved a full span from that time, each restart in the fleet would add a span to its lead
//! over the wall clocks. So a reservation normally counts from the wall clock.
//!
//! That leaves nothing to reserve for a clock whose lead is already a whole span. There are two
//! ways to get such a lead, and they differ in what happens next:
//!
//! - After a restart, the clock's time stands still until the wall clock arrives, so the lead
//!   falls. A millisecond holds 65,536 events, so one more millisecond is enough.
//! - Behind a peer whose wall clock is fast, the time keeps pace with our wall clock, so the lead
//!   holds steady. Reserving a millisecond would cost a write for every message.
//!
//! So such a reservation starts at a millisecond, and doubles with each save at a steady lead.

use core::sync::atomic::Ordering::Relaxed;

use crate::sync::AtomicU64;

/// The saves in a row at which a clock had about the same lead over its wall clock.
///
/// All is in milliseconds. One thread at a time uses it.
#[derive(Default)]
pub(crate) struct Pace {
    /// The wall clock and the lead at the first of those saves.
    since: AtomicU64,
    lead: AtomicU64,
    /// What the latest could reserve, or 0 if there is none.
    step: AtomicU64,
}

impl Pace {
    /// Where the reservation of a save made now ends: after `now`, by at most `span`.
    pub fn end(&self, now: u64, wall: u64, span: u64) -> u64 {
        let lead = now.saturating_sub(wall);
        if leaves_room(lead, span) {
            self.step.store(0, Relaxed);
            // A wall clock past `now` has gone into no stamp yet, and may be years out.
            return now.min(wall).saturating_add(span);
        }
        let elapsed = wall.saturating_sub(self.since.load(Relaxed));
        let change = lead.abs_diff(self.lead.load(Relaxed));
        let mut step = self.step.load(Relaxed).saturating_mul(2).min(span);
        if step == 0 || !is_steady(change, elapsed, span) {
            self.since.store(wall, Relaxed);
            self.lead.store(lead, Relaxed);
            step = 1;
        }
        self.step.store(step, Relaxed);
        // What the lead has changed by may come from a restart, and must not be reserved again.
        now.saturating_add(step.saturating_sub(change).max(1))
    }
}

/// Whether a reservation from the wall clock is worth a write. It must outlast the clock's time by
/// a 64th of a span, so a steady lead just short of a span costs at most 64 writes in a span.
fn leaves_room(lead: u64, span: u64) -> bool {
    lead < span - span / 64
}

/// Whether a lead that changed by so much in so long is that of a fast peer.
///
/// A time that stands still changes its lead by all of `elapsed`, and one that keeps pace only by
/// the jitter of its messages. A quarter lies between, on the side where a mistake costs a write
/// and no lead. After a long run a quarter would excuse any jump, and the lead of long ago would
/// stay the measure. So a change of over a 16th of a span always starts the count again.
fn is_steady(change: u64, elapsed: u64, span: u64) -> bool {
    elapsed > 0 && change <= (elapsed / 4).min(span / 16)
}

impl Clone for Pace {
    fn clone(&self) -> Self {
        let copy = |field: &AtomicU64| AtomicU64::new(field.load(Relaxed));
        Self { since: copy(&self.since), lead: copy(&self.lead), step: copy(&self.step) }
    }
}
