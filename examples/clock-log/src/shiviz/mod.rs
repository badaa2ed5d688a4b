//! The logs of ShiViz and GoVector, in which an event has a host and a vector timestamp in JSON.

mod layout;
mod pattern;
mod reader;
mod scan;
pub mod timestamp;
mod write;

pub use self::layout::opens_with_regex;
pub use self::reader::Reader;
pub use self::scan::{Found, offset};

/// What the user says about the layout of ShiViz logs. It overrides a file's header.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Format {
    /// ShiViz regex with the groups host, clock and event [default: the file's header, or one of
    /// the common layouts]
    ///
    /// Regexes are JavaScript's, under the m flag. To keep matching linear, look-around,
    /// back-references, inline flags, and octal and surrogate escapes are refused. A character
    /// beyond U+FFFF counts as one, U+2028 and U+2029 end no line, and a delimiter's final $ allows
    /// trailing spaces. A regex that misses timestamps is tried again without blank lines and outer
    /// spaces.
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    pub regex: Option<String>,
    /// ShiViz regex that separates executions; its group trace names them
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    pub delimiter: Option<String>,
}
