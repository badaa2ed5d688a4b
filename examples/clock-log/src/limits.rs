//! Every size at which logs are refused. `docs/clock-log-reference.md` lists them.

/// The most bytes in the files of a [`Log`](crate::Log). Its lines with a stamp stay in memory.
pub const FILE_BYTES: u64 = 8 << 30;
/// The most lines with a stamp in a [`Log`](crate::Log).
pub const STAMPED_LINES: usize = 50_000_000;
/// The longest line, or record of an export.
pub const LINE_BYTES: usize = 64 << 20;
/// The most events in a picture.
pub const PICTURE_EVENTS: usize = 200;
/// The longest regex or delimiter.
pub const REGEX_BYTES: usize = 10_000;

/// The most bytes in ShiViz logs, or in the files of a [`Recording`](crate::Recording).
pub const LOG_BYTES: u64 = 1 << 30;
/// The most events whose whole order is rebuilt.
pub const LOG_EVENTS: usize = 5_000_000;
/// The most executions in the log files of one command.
pub const LOG_EXECUTIONS: usize = 10_000;
/// The most hosts in one execution.
pub const LOG_HOSTS: usize = 2_000;
/// The most events times hosts in one execution: the size of its table of timestamps.
pub const LOG_CELLS: usize = 50_000_000;
/// The most messages times hosts in one execution: the work of replaying it.
pub const LOG_MERGED_CELLS: usize = 1_000_000_000;
