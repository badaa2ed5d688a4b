//! The Bloom clock's own tests. Those that it shares with other clocks are in the workspace's `tests`.

#[cfg(feature = "estimate")]
mod estimates;
mod history;
mod positions;

use bloom_clock::{BloomParams, BloomStamp};

fn stamp(cells: &[u64]) -> BloomStamp {
    BloomStamp::from_cells(BloomParams::new(cells.len(), 2).unwrap(), cells).unwrap()
}
