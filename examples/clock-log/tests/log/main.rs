//! Tests of the library and the command, in one binary to keep the build short.

mod command;
mod decode;
mod draw;
mod export;
mod exports;
mod fleet;
mod forged;
mod forms;
mod hostile;
mod incident;
mod model;
mod naming;
mod order;
mod own_lines;
mod questions;
mod reasons;
mod shiviz_broken;
mod shiviz_layouts;
mod shiviz_logs;
mod subscriber;

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};

/// A value as the layers log it.
fn base64(value: &impl logical_clock_core::Wire) -> String {
    BASE64_STANDARD_NO_PAD.encode(value.to_bytes())
}
