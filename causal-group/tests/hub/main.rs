//! The hub's tests, as one binary.

mod any_bytes;
mod backups;
mod costs;
mod journal;
mod refusals;
mod rules;
mod simulation;
mod support;
