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
        let mut grown: Option<Vec<Event>> = None;
        for (cause, past) in causes {
            if covers(grown.as_deref().unwrap_or(&self.0), cause) {
                continue;
            }
            let latest = grown.get_or_insert_with(|| self.0.to_vec());
            latest.extend(past.0.iter().filter(|event| event.process != own).chain([&cause]));
            // The stable sort merges the sorted runs in linear time.
            latest.sort_by_key(|event| (event.process, core::cmp::Reverse(event.counter)));
            latest.dedup_by_key(|event| event.process);
        }
        grown.map_or_else(|| self.clone(), |latest| Self(latest.into()))
    }
}

fn covers(latest: &[Event], event: Event) -> bool {
    let found = latest.binary_search_by_key(&{ event.process }, |entry| entry.process);
    found.is_ok_and(|at| latest[at].counter >= event.counter)
}
