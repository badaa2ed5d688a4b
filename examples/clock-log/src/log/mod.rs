//! The events of some files, ready for questions.

mod doubt;
mod family;
mod lines;
mod own;

use std::path::PathBuf;

use anyhow::Result;
use rustc_hash::FxHashMap;

pub use self::family::{Family, Slot, Timeline};
pub use self::lines::{Lines, Origin, Source};
pub use self::own::OwnLine;
use crate::input::{Input, Purpose};
use crate::shiviz::Format;
use crate::stamp::{Clock, Stamp};

/// The events that some log files record together. Lines and whole files may be missing.
#[derive(Debug)]
pub struct Log {
    pub(crate) lines: Lines,
    pub(crate) families: Vec<Family>,
    /// The position of the family for each kind of clock and number of an execution.
    positions: FxHashMap<(Clock, usize), u32>,
    /// Lines of `stamp_lines`. They are filed when all files are read.
    pub(crate) own: Vec<OwnLine>,
    /// Lines whose stamp may be a user's text. They are filed after the others.
    pub(crate) doubtful: Vec<(u32, Clock)>,
    pub(crate) warnings: Vec<String>,
    /// The first line which reports that a message went on without its header.
    pub(crate) lost_header: Option<String>,
    /// Texts that will be asked for, each with some lines that have it but no stamp.
    pub(crate) sought: Vec<(String, Vec<Mention>)>,
}

/// A line with no stamp.
#[derive(Debug)]
pub struct Mention {
    pub source: Source,
    pub number: usize,
    pub text: String,
}

impl Log {
    /// Reads files and folders, of which `-` is standard input.
    ///
    /// # Errors
    /// If a file cannot be read, none has an event, a ShiViz log is damaged, or the files are over
    /// a [limit](crate::limits). Names the file, the line and the cause.
    pub fn from_files(paths: &[PathBuf], format: &Format) -> Result<Self> {
        Ok(Input::new(Purpose::Log, format)?.add_files(paths)?.finish()?.0)
    }

    /// Reads the contents of one file, which messages call `name`.
    ///
    /// # Errors
    /// As [`from_files`](Self::from_files).
    pub fn from_bytes(name: &str, mut bytes: &[u8], format: &Format) -> Result<Self> {
        Ok(Input::new(Purpose::Log, format)?.add(name, &mut bytes)?.finish()?.0)
    }

    /// What was odd, but did not stop the reading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn empty() -> Self {
        let (lines, families, positions, own, doubtful, warnings, lost_header, sought) =
            Default::default();
        Self { lines, families, positions, own, doubtful, warnings, lost_header, sought }
    }

    /// Files a line under its family. The layers' stamps are of execution 0.
    pub(crate) fn index(&mut self, line: u32, stamp: Stamp, execution: usize, label: &str) {
        let family = *self.positions.entry((stamp.clock, execution)).or_insert_with(|| {
            self.families.push(Family::new(stamp.clock, label, line));
            self.families.len() as u32 - 1
        });
        self.lines.get_mut(line).family = family;
        self.families[family as usize].add(line, stamp);
    }

    /// Ends the reading.
    pub(crate) fn settle(&mut self) {
        let reused = self.families.iter_mut().filter_map(|family| family.settle(&mut self.lines));
        self.warnings.extend(reused);
    }

    /// The position of the family to which a stamp of the layers belongs.
    pub(crate) fn position_of(&self, clock: Clock) -> Option<u32> {
        self.positions.get(&(clock, 0)).copied()
    }

    pub(crate) fn stamp(&self, line: u32) -> Stamp {
        self.lines.stamp(line, self.families[self.lines.get(line).family as usize].clock)
    }
}
