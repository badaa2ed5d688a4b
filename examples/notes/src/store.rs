//! Both sides store the same way: one checkpoint, and the journal entries since then.

use std::path::Path;

use logical_clocks::Resumable;
use logical_clocks::hub::{HubError, Operation};
use rusqlite::{Connection, OptionalExtension};

use crate::Result;
use crate::list::List;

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
pub struct Store {
    database: Connection,
    /// The checkpoint's length in bytes, less the entries'.
    room: i64,
}

impl Store {
    /// Opens or creates the file.
    pub fn open(path: &Path) -> Result<Self> {
        let database = Connection::open(path)?;
        database.execute_batch(
            "PRAGMA locking_mode = EXCLUSIVE;
             BEGIN EXCLUSIVE;
             CREATE TABLE IF NOT EXISTS checkpoint (id INTEGER PRIMARY KEY, state BLOB NOT NULL);
             CREATE TABLE IF NOT EXISTS journal (id INTEGER PRIMARY KEY, entry BLOB NOT NULL);
             CREATE TABLE IF NOT EXISTS ids (old INTEGER PRIMARY KEY, new INTEGER NOT NULL);
             COMMIT;",
        )?;
        let room = "SELECT (SELECT ifnull(sum(length(state)), 0) FROM checkpoint)
                         - (SELECT ifnull(sum(length(entry)), 0) FROM journal)";
        Ok(Self { room: database.query_row(room, [], |row| row.get(0))?, database })
    }

    /// A random id to take the place of `old`, or of 0 for a first one. It is stored at once, so a
    /// retry asks for the same id, and the hub never waits for one that nobody has.
    pub fn id_after(&self, old: u64) -> Result<u64> {
        let old = old.cast_signed();
        self.database
            .execute("INSERT OR IGNORE INTO ids VALUES (?, ?)", [old, fastrand::i64(1..)])?;
        Ok(self.database.query_row("SELECT new FROM ids WHERE old = ?", [old], |row| row.get(0))?)
    }

    /// What was stored, if anything was.
    pub fn load<S: Resumable>(
        &self,
        replay: fn(&mut S, &[u8]) -> std::result::Result<Vec<Operation>, HubError>,
    ) -> Result<Option<(S, List)>> {
        let blob = |row: &rusqlite::Row| row.get::<_, Vec<u8>>(0);
        let state = self.database.query_row("SELECT state FROM checkpoint", [], blob).optional()?;
        let Some(state) = state else { return Ok(None) };
        let (mut side, mut list) = unpack(&state)?;
        for entry in
            self.database.prepare("SELECT entry FROM journal ORDER BY id")?.query_map([], blob)?
        {
            list.apply(&replay(&mut side, &entry?)?);
        }
        Ok(Some((side, list)))
    }

    /// Appends a journal entry, and makes a checkpoint once the entries outweigh the last.
    pub fn append(&mut self, entry: &[u8], side: &impl Resumable, list: &List) -> Result {
        if !entry.is_empty() {
            self.database.execute("INSERT INTO journal (entry) VALUES (?)", [entry])?;
            self.room -= i64::try_from(entry.len())?;
            if self.room < 0 {
                self.checkpoint(side, list)?;
            }
        }
        Ok(())
    }

    /// Stores the whole state, in place of the journal.
    pub fn checkpoint(&mut self, side: &impl Resumable, list: &List) -> Result {
        let state = pack(side, list)?;
        self.room = state.len().try_into()?;
        let transaction = self.database.transaction()?;
        transaction.execute("REPLACE INTO checkpoint VALUES (1, ?)", [state])?;
        transaction.execute("DELETE FROM journal", [])?;
        Ok(transaction.commit()?)
    }
}
