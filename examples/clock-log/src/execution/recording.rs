//! Logs as whole executions, for those who need every pair of events decided.

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::{Execution, Rebuilt};
use crate::input::{Input, Purpose};
use crate::shiviz::Format;
use crate::stamp::Clock;

/// The executions that some files record together.
#[derive(Debug)]
pub struct Recording {
    /// Those of ShiViz logs in the order in which they first appear, and then one for each kind
    /// of stamp.
    pub executions: Vec<Execution>,
    /// What was odd, but did not stop the reading.
    pub warnings: Vec<String>,
}

impl Recording {
    /// Reads files, of which `-` is standard input.
    ///
    /// # Errors
    /// As [`Log::from_files`](crate::Log::from_files), or if stamps leave the order of two events
    /// open.
    pub fn from_files(paths: &[PathBuf], format: &Format) -> Result<Self> {
        Self::new(Input::new(Purpose::Recording, format)?.add_files(paths)?)
    }

    /// Reads the contents of one file, which messages call `name`.
    ///
    /// # Errors
    /// As [`from_files`](Self::from_files).
    pub fn from_bytes(name: &str, mut bytes: &[u8], format: &Format) -> Result<Self> {
        Self::new(Input::new(Purpose::Recording, format)?.add(name, &mut bytes)?)
    }

    fn new(input: Input) -> Result<Self> {
        const INEXACT: &str = "so the order cannot be rebuilt exactly; record the run with vector \
                               clocks, or with bounded vectors that forget nothing";
        let (mut log, mut executions) = input.finish()?;
        let mut warnings = std::mem::take(&mut log.warnings);
        for family in &log.families {
            if let Clock::Bloom(_) = family.clock {
                let place = log.lines.place(family.first_line);
                bail!("{place}: Bloom stamps name no event, {INEXACT}");
            }
            match Rebuilt::new(&log, family, &mut warnings)? {
                Rebuilt { doubt: Some(doubt), .. } => bail!("{doubt}, {INEXACT}"),
                Rebuilt { execution, .. } => executions.push(execution),
            }
        }
        Ok(Self { executions, warnings })
    }
}
