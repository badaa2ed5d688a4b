//! The insides of the `clock-sim` command.
//!
//! **Internal.** This library exists for the binary and its tests, and may change in any
//! release. What stays compatible is the command line and its JSON.
//!
//! A [`workload`] or a [`log`] becomes a [`trace`]. The [`driver`] plays a trace through any of the
//! [`clocks`], and [`score`] counts the answers against the true order of a [`sample`].

pub mod clocks;
pub mod driver;
pub mod experiment;
pub mod ids;
pub mod limits;
pub mod log;
pub mod replay;
pub mod sample;
pub mod score;
pub mod trace;
pub mod workload;

mod advise;
mod cli;
mod count;
mod gaps;
mod reproduce;
mod run;
mod table;

pub use cli::Cli;
pub use replay::replay_bytes;
