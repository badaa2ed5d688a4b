//! How far a server has come in each log, and waiting for it to come further.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::line::{Lines, Ticket};
use super::token::Token;

/// How much of each log this server can read. Clones share it.
///
/// Only your code moves it, by [`advance`](Self::advance). A token never does.
///
/// It stands for one copy of the data, and never goes back. If that copy can, as a database
/// replica may after a crash, serve no read from it until it has reached
/// [`position`](Self::position) again.
#[derive(Clone, Debug)]
pub struct Applied(Arc<Mutex<State>>);

#[derive(Debug)]
struct State {
    followed: BTreeSet<u64>,
    positions: Token,
    lines: Lines,
}

impl State {
    /// The first entry of `token` that this server must still reach.
    fn lacks(&self, token: &Token) -> Option<(u64, u64)> {
        let mut entries = token.iter().map(|(&log, position)| (log, position));
        entries.find(|(log, position)| {
            *position > self.positions.get(log) && self.followed.contains(log)
        })
    }
}

impl Applied {
    /// A server that reads from `logs`, and has applied none of them yet.
    ///
    /// A log's name is any number that all servers agree on. Requests wait only for the logs named
    /// here, so a gateway with no data of its own follows none.
    pub fn following(logs: impl IntoIterator<Item = u64>) -> Self {
        let followed = logs.into_iter().collect();
        let state = State { followed, positions: Token::new(), lines: Lines::default() };
        Self(Arc::new(Mutex::new(state)))
    }

    /// Says that a read on this server now sees all of `log` up to `position`, and wakes the
    /// requests that waited for no more than that. A lower position changes nothing.
    ///
    /// Positions start at 1, since 0 stands for nothing: add 1 to an offset that starts at 0. Every
    /// later reply's token has the position, even if this server does not follow that log.
    pub fn advance(&self, log: u64, position: u64) {
        let mut state = self.lock();
        state.positions.raise(&log, position);
        let freed = state.lines.free(log, position);
        drop(state);
        for request in freed {
            // It may have been cancelled since.
            let _ = request.send(());
        }
    }

    /// The highest position that `log` has been advanced to, or 0.
    pub fn position(&self, log: u64) -> u64 {
        self.lock().positions.get(&log)
    }

    pub(super) fn covers(&self, token: &Token) -> bool {
        self.lock().lacks(token).is_none()
    }

    pub(super) fn add_to(&self, token: &mut Token) {
        token.join(&self.lock().positions);
    }

    /// Waits until this covers `token`. `None` if the request lost its place among `limit`.
    pub(super) async fn reach(&self, token: &Token, limit: usize) -> Option<()> {
        loop {
            let (ticket, freed) = {
                let mut state = self.lock();
                let Some((log, position)) = state.lacks(token) else { return Some(()) };
                state.lines.join(log, position, limit)?
            };
            let _place = Place(self, ticket);
            freed.await.ok()?;
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Gives up a place in line when its request times out or is cancelled.
struct Place<'a>(&'a Applied, Ticket);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.lock().lines.leave(self.1);
    }
}
