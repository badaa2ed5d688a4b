//! Both sides store the same way: one checkpoint, and the journal entries since then.

use std::path::Path;

use causal_group::Resumable;
use causal_group::hub::{HubError, Operation};
use rusqlite::{Connection, OptionalExtension};

use crate::Result;
use crate::list::List;

/// How many entries a start may have to replay.
const MOST_ENTRIES: i64 = 100;

/// The bytes of a hub or a client, and of the list. A snapshot is the same pair.
pub fn pack(side: &impl Resumable, list: &List) -> Result<Vec<u8>> {
    Ok(postcard::to_allocvec(&(side.save(), list))?)
}

/// Undoes [`pack`].
pub fn unpack<S: Resumable>(bytes: &[u8]) -> Result<(S, List)> {
    let (save, list) = postcard::from_bytes(bytes)?;
    Ok((S::resume(save)?, list))
}

/// An SQLite file, which only this process can use while it is open.
#[derive(Debug)]
pub struct Store(Connection);

impl Store {
    /// Opens or creates the file.
    pub fn open(path: &Path) -> Result<Self> {
        let database = Connection::open(path)?;
        database.execute_batch(
            "PRAGMA locking_mode = EXCLUSIVE;
             BEGIN EXCLUSIVE;
             CREATE TABLE IF NOT EXISTS checkpoint (id INTEGER PRIMARY KEY, state BLOB NOT NULL);
             CREATE TABLE IF NOT EXISTS journal (id INTEGER PRIMARY KEY, entry BLOB NOT NULL);
             COMMIT;",
        )?;
        Ok(Self(database))
    }

    /// What was stored, if anything was.
    pub fn load<S: Resumable>(
        &self,
        replay: fn(&mut S, &[u8]) -> std::result::Result<Vec<Operation>, HubError>,
    ) -> Result<Option<(S, List)>> {
        let blob = |row: &rusqlite::Row| row.get::<_, Vec<u8>>(0);
        let state = self.0.query_row("SELECT state FROM checkpoint", [], blob).optional()?;
        let Some(state) = state else { return Ok(None) };
        let (mut side, mut list) = unpack(&state)?;
        for entry in self.0.prepare("SELECT entry FROM journal ORDER BY id")?.query_map([], blob)? {
            list.apply(&replay(&mut side, &entry?)?);
        }
        Ok(Some((side, list)))
    }

    /// Appends a journal entry, and now and then makes a checkpoint.
    pub fn append(&mut self, entry: &[u8], side: &impl Resumable, list: &List) -> Result {
        if !entry.is_empty() {
            self.0.execute("INSERT INTO journal (entry) VALUES (?)", [entry])?;
            if self.0.last_insert_rowid() >= MOST_ENTRIES {
                self.checkpoint(side, list)?;
            }
        }
        Ok(())
    }

    /// Stores the whole state, in place of the journal.
    pub fn checkpoint(&mut self, side: &impl Resumable, list: &List) -> Result {
        let transaction = self.0.transaction()?;
        transaction.execute("REPLACE INTO checkpoint VALUES (1, ?)", [pack(side, list)?])?;
        transaction.execute("DELETE FROM journal", [])?;
        Ok(transaction.commit()?)
    }
}
