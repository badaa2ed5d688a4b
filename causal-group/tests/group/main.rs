//! The group, through its public API.

mod any_bytes;
mod copies;
mod formats;
mod pitfalls;
mod refusals;
mod rules;
mod simulation;
mod support;
