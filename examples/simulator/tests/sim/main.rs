//! Tests of the `clock-sim` command, in one binary to keep the build short.

mod advise;
mod bounded;
mod broken_logs;
mod command;
mod log_layouts;
mod logs;
mod model;
mod observer_log;
mod recorded_logs;
mod reference;
mod reproduce;
mod run;
mod settled;
