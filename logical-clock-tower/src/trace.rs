//! Stamps and faults as `tracing` events. A span would have had to declare fields for them.

use logical_clock_core::Wire;

use crate::{Action, Event, Fault, header};

pub(crate) const TARGET: &str = "logical_clock_tower";

/// A stamp need not be `Display`, so it is given as its `Wire` bytes in base64.
pub(crate) fn stamp(event: Event<'_>, stamp: Option<&impl Wire>) {
    if let Some(stamp) = stamp {
        tracing::debug!(target: TARGET, stamp = header::to_text(&stamp.to_bytes()), "{event}");
    }
}

pub(crate) fn fault(event: Event<'_>, fault: Fault, action: Action, is_ordinary: bool) {
    if is_ordinary {
        tracing::debug!(target: TARGET, %fault, %action, "{event}");
    } else {
        tracing::warn!(target: TARGET, %fault, %action, "{event}");
    }
}
