//! Checks that take any bytes and panic if a library misbehaves. The fuzz targets and the
//! ordinary tests both run them, so that a finding becomes a test by adding its input.

mod exercise;
mod header;
mod kinds;
pub mod models;

pub use header::check_header;
pub use kinds::{Forms, KINDS, Kind, kind};

/// Offers `bytes` to the decoder of `family`, with each id and counter type.
pub fn check_wire(family: &str, bytes: &[u8]) {
    let mut kinds = KINDS.iter().filter(|kind| kind.family() == family).peekable();
    assert!(kinds.peek().is_some(), "no type is called {family}");
    kinds.for_each(|kind| drop((kind.from_wire)(bytes)));
}

/// Offers the rest of `bytes`, as JSON and as postcard, to the type that its first byte picks.
pub fn check_serde(bytes: &[u8]) {
    let Some((&pick, bytes)) = bytes.split_first() else { return };
    let kind = &KINDS[usize::from(pick) % KINDS.len()];
    drop(((kind.from_json)(bytes), (kind.from_postcard)(bytes)));
}
