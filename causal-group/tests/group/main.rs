//! The group, through its public API.

mod any_bytes;
mod catching_up;
mod coming_back;
mod copies;
mod formats;
mod going_out;
mod network;
mod overdue;
mod payloads;
mod pitfalls;
mod refusals;
mod rules;
mod simulation;
mod support;
