//! Tests of the `clock-sim` command, in one binary to keep the build short.

mod advise;
mod bounded;
mod command;
#[path = "../../../clock-log/tests/log/model.rs"]
mod model;
mod observer_log;
mod recorded_logs;
mod reference;
mod replay;
mod reproduce;
mod run;
mod settled;

/// For each event of `trace`, which events are in its past, itself included.
fn pasts(trace: &clock_sim::trace::Trace) -> Vec<Vec<bool>> {
    model::pasts(&Vec::from_iter(trace.events().map(|event| (event.process, event.parents.into()))))
}
