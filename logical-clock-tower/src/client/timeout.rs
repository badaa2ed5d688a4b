//! Reads the total timeout of a reqwest builder, which has no getter for it.

use std::time::Duration;

use reqwest_middleware::reqwest::ClientBuilder;

/// Only the builder's `Debug` text shows the timeout. Should that change, this gives `None`, and
/// reqwest still applies the timeout to each hop.
pub(super) fn of(builder: &ClientBuilder) -> Option<Duration> {
    // In this form only the builder's own fields start a line with four spaces.
    let text = format!("{builder:#?}");
    parse(text.lines().find_map(|line| line.strip_prefix("    timeout: "))?.strip_suffix(',')?)
}

/// The inverse of `Duration`'s `Debug`, which gives every digit: `400ms`, `1.5s`.
fn parse(text: &str) -> Option<Duration> {
    let units = [("ns", 0), ("µs", 3), ("ms", 6), ("s", 9)];
    let (number, places) =
        units.into_iter().find_map(|(unit, places)| Some((text.strip_suffix(unit)?, places)))?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let nanos: u128 = format!("{whole}{fraction:0<places$}").parse().ok()?;
    let (seconds, nanos) = (nanos / 1_000_000_000, nanos % 1_000_000_000);
    Some(Duration::new(seconds.try_into().ok()?, nanos.try_into().ok()?))
}
