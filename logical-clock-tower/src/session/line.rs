//! The requests that wait, for each log in the order in which they will be freed.

use std::collections::BTreeMap;

use tokio::sync::oneshot::{self, Receiver, Sender};

/// Names a waiting request. Within a log, tickets sort by position and then by arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ticket {
    position: u64,
    number: u64,
    log: u64,
}

/// A request is freed by a message on its channel, and turned away by the channel's end.
#[derive(Debug, Default)]
pub(super) struct Lines {
    by_log: BTreeMap<u64, BTreeMap<Ticket, Sender<()>>>,
    waiting: usize,
    tickets: u64,
}

impl Lines {
    /// Takes a place, unless `limit` requests wait and none has a worse claim.
    pub fn join(
        &mut self,
        log: u64,
        position: u64,
        limit: usize,
    ) -> Option<(Ticket, Receiver<()>)> {
        self.tickets += 1;
        let ticket = Ticket { position, number: self.tickets, log };
        let (sender, receiver) = oneshot::channel();
        self.by_log.entry(log).or_default().insert(ticket, sender);
        self.waiting += 1;
        if self.waiting > limit {
            // The request that asks for most, in the longest line. So far-off positions, which never
            // come, cannot keep out honest ones.
            let longest = self.by_log.values().max_by_key(|line| line.len())?;
            let last = *longest.last_key_value()?.0;
            self.leave(last);
            if last == ticket {
                return None;
            }
        }
        Some((ticket, receiver))
    }

    pub fn leave(&mut self, ticket: Ticket) {
        let line = self.by_log.get_mut(&ticket.log);
        self.waiting -= usize::from(line.and_then(|line| line.remove(&ticket)).is_some());
    }

    /// Takes out the requests that `position` frees. The caller wakes them, outside its lock.
    pub fn free(&mut self, log: u64, position: u64) -> Vec<Sender<()>> {
        let mut freed = Vec::new();
        if let Some(line) = self.by_log.get_mut(&log) {
            while let Some(first) = line.first_entry().filter(|it| it.key().position <= position) {
                freed.push(first.remove());
            }
        }
        self.waiting -= freed.len();
        freed
    }
}
