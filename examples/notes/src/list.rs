//! The CRDT: a list in the manner of RGA, whose notes have add-wins sets of tags.

use std::collections::BTreeSet;
use std::fmt;

use logical_clocks::hub::{Operation, Stamp};
use serde::{Deserialize, Serialize};

/// An operation's payload. A note's id is random, so it stays the same when an edit is redone.
#[derive(Debug, Serialize, Deserialize)]
#[expect(missing_docs)]
pub enum Edit {
    Insert { note: u64, after: Option<u64>, text: String },
    Delete { note: u64 },
    Tag { note: u64, tag: String },
    Untag { note: u64, tag: String },
}

/// One replica's data.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct List(Vec<Note>);

#[derive(Debug, Serialize, Deserialize)]
struct Note {
    id: u64,
    inserted: Stamp,
    text: String,
    tags: Vec<(String, Stamp)>,
    /// A deleted note stays as a tombstone, since a concurrent insertion may go after it.
    deletions: Vec<Stamp>,
}

impl List {
    /// Applies operations, in the order in which the hub or the client returned them.
    pub fn apply(&mut self, operations: &[Operation]) {
        operations.iter().for_each(|operation| _ = self.apply_one(operation));
    }

    /// Skips what makes no sense: the hub relays any bytes, and they must not stop a replica.
    fn apply_one(&mut self, operation: &Operation) -> Option<()> {
        let stamp = operation.stamp().clone();
        match postcard::from_bytes(operation.payload()).ok()? {
            Edit::Insert { note, after, text } => {
                let start = after.map_or(Some(0), |id| Some(self.index(id, operation)? + 1))?;
                // Of the notes that were inserted at one place, the latest comes first.
                let at =
                    start + self.0[start..].iter().take_while(|it| it.inserted > stamp).count();
                let note =
                    Note { id: note, inserted: stamp, text, tags: vec![], deletions: vec![] };
                self.0.insert(at, note);
            }
            Edit::Delete { note } => self.note(note, operation)?.deletions.push(stamp),
            Edit::Tag { note, tag } => self.note(note, operation)?.tags.push((tag, stamp)),
            Edit::Untag { note, tag } => {
                // Add wins: only the taggings that the author had seen go.
                let tags = &mut self.note(note, operation)?.tags;
                tags.retain(|(it, added)| *it != tag || !operation.follows(added));
            }
        }
        Some(())
    }

    /// Drops the tombstones that no operation still to come can need.
    pub fn collect(&mut self, stable: u64) {
        // The notes behind a tombstone need not be stable too. Their authors had not seen the
        // deletion, so they sort before every operation that is still to come.
        self.0.retain(|note| note.deletions.iter().all(|deletion| deletion.time() > stable));
    }

    /// Fits an old edit to this list, which may have lost the note that it refers to.
    ///
    /// An edit that is in doubt may take effect twice. At worst, a deleted note returns, or a tag
    /// goes back to how that edit left it.
    pub fn adapt(&self, edit: Edit) -> Option<Edit> {
        let is_live = |id: u64| self.live().any(|note| note.id == id);
        match edit {
            Edit::Insert { note, .. } if self.0.iter().any(|it| it.id == note) => None,
            Edit::Insert { note, after: Some(after), text } if !is_live(after) => {
                Some(Edit::Insert { note, after: self.last(), text })
            }
            Edit::Insert { .. } => Some(edit),
            Edit::Delete { note } | Edit::Tag { note, .. } | Edit::Untag { note, .. } => {
                is_live(note).then_some(edit)
            }
        }
    }

    /// The id of the first note with this text.
    pub fn find(&self, text: &str) -> Option<u64> {
        self.live().find(|note| note.text == text).map(|note| note.id)
    }

    /// The id of the last note.
    pub fn last(&self) -> Option<u64> {
        self.live().last().map(|note| note.id)
    }

    fn live(&self) -> impl Iterator<Item = &Note> {
        self.0.iter().filter(|note| note.deletions.is_empty())
    }

    /// Finds a note among those that the operation's author saw, and had not seen deleted. So all
    /// replicas find the same one, whatever they have collected, and even if two notes share an id.
    fn index(&self, id: u64, operation: &Operation) -> Option<usize> {
        let saw = |stamp| operation.follows(stamp);
        self.0
            .iter()
            .position(|it| it.id == id && saw(&it.inserted) && !it.deletions.iter().any(saw))
    }

    fn note(&mut self, id: u64, operation: &Operation) -> Option<&mut Note> {
        self.index(id, operation).map(|index| &mut self.0[index])
    }
}

impl fmt::Display for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for note in self.live() {
            let tags: BTreeSet<_> = note.tags.iter().map(|(tag, _)| format!(" #{tag}")).collect();
            writeln!(f, "- {}{}", note.text, String::from_iter(tags))?;
        }
        writeln!(f, "tombstones: {}", self.0.len() - self.live().count())
    }
}
