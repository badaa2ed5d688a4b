//! Tests of the `clock-sim` command, in one binary to keep the build short.

mod advise;
mod broken_logs;
mod command;
mod log_layouts;
mod logs;
mod model;
mod observer_log;
mod recorded_logs;
mod reproduce;
mod run;
