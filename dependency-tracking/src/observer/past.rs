//! An event's causal past, by process index.

use alloc::sync::Arc;
use alloc::vec::Vec;

/// A released event, by its process's index and its raw counter. Packed, because pasts
/// are most of an observer's memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(4))]
pub(super) struct Event {
    pub process: u32,
    pub counter: u64,
}

/// The latest cause on each other process, by ascending index. A process's events
/// share one until they learn something new.
#[derive(Clone, Debug, Default)]
pub(super) struct Past(Arc<[Event]>);

impl Past {
    pub fn latest(&self) -> &[Event] {
        &self.0
    }

    pub fn contains(&self, event: Event) -> bool {
        covers(&self.0, event)
    }

    /// This past of process `own`, with `causes` and their pasts.
    pub fn extended<'a>(&self, own: u32, causes: impl Iterator<Item = (Event, &'a Self)>) -> Self {
        let mut causes = causes.filter(|&(cause, _)| !self.contains(cause)).peekable();
        if causes.peek().is_none() {
            return self.clone();
        }
        let mut latest = self.0.to_vec();
        let mut settled = latest.len();
        for (cause, past) in causes {
            if !covers(&latest[..settled], cause) {
                latest.extend(past.0.iter().filter(|event| event.process != own).chain([&cause]));
            }
            // Not after every cause, or a stamp with many would take quadratic time.
            if latest.len() > settled + settled / 2 {
                settled = settle(&mut latest);
            }
        }
        settle(&mut latest);
        Self(latest.into())
    }
}

/// Keeps the latest event of each process, in order, and returns how many there are.
fn settle(events: &mut Vec<Event>) -> usize {
    // The stable sort makes use of the runs that are sorted already.
    events.sort_by_key(|event| (event.process, core::cmp::Reverse(event.counter)));
    events.dedup_by_key(|event| event.process);
    events.len()
}

fn covers(latest: &[Event], event: Event) -> bool {
    let found = latest.binary_search_by_key(&{ event.process }, |entry| entry.process);
    found.is_ok_and(|at| latest[at].counter >= event.counter)
}
