//! A Bloom clock's positives, by the gap between the two stamps' sums.

use anyhow::Result;
use bloom_clock::BloomStamp;
use serde::Serialize;

use crate::sample::Sample;
use crate::score::{is_positive, ratio};
use crate::table::{Cell, Table};

/// Calls `visit(y, z, is_false)` for each pair of `sample` whose `stamps` give a positive.
pub fn each_positive(
    sample: &Sample,
    stamps: &[BloomStamp],
    mut visit: impl FnMut(&BloomStamp, &BloomStamp, bool) -> Result<()>,
) -> Result<()> {
    for (z, later) in stamps.iter().enumerate() {
        for (y, earlier) in stamps[..z].iter().enumerate() {
            let answer = earlier.compare(later)?;
            if is_positive(answer) {
                visit(earlier, later, !sample.precedes(y, z))?;
            }
            if is_positive(answer.reverse()) {
                visit(later, earlier, true)?;
            }
        }
    }
    Ok(())
}

/// The positives whose gap lies in one range.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Band {
    pub min_gap: u64,
    pub max_gap: u64,
    pub positives: u64,
    pub false_positives: u64,
    pub false_share: Option<f64>,
}

pub fn table(bands: &[Band]) -> Table {
    let mut table =
        Table::new(&["min gap", "max gap", "positives", "false positives", "false share"]);
    for band in bands {
        let counts = [band.min_gap, band.max_gap, band.positives, band.false_positives];
        table.push(counts.map(Cell::Count).into_iter().chain([Cell::rate(band.false_share)]));
    }
    table
}

/// Counts of positives and of false ones, in bands that widen with the gap.
#[derive(Debug, Clone, Default)]
pub struct Histogram(Vec<(u64, u64)>);

impl Histogram {
    pub fn add(&mut self, gap: u64, is_false: bool) {
        let band = band_of(gap);
        if band >= self.0.len() {
            self.0.resize(band + 1, (0, 0));
        }
        self.0[band].0 += 1;
        self.0[band].1 += u64::from(is_false);
    }

    /// The share of positives that were false, among those with about this gap.
    pub fn false_share(&self, gap: u64) -> Option<f64> {
        self.0.get(band_of(gap)).and_then(|&(positives, wrong)| ratio(wrong, positives))
    }

    /// The bands that hold a positive. All those past the last false one are joined.
    pub fn bands(&self) -> Vec<Band> {
        let clean = self.0.iter().rposition(|&(_, wrong)| wrong > 0).map_or(0, |last| last + 1);
        let ranges = (0..clean).map(|band| band..band + 1).chain(Some(clean..self.0.len()));
        let bands = ranges.filter_map(|range| {
            let (positives, false_positives) = (self.0[range.clone()].iter())
                .fold((0, 0), |sum, counts| (sum.0 + counts.0, sum.1 + counts.1));
            (positives > 0).then(|| Band {
                min_gap: floor_of(range.start),
                max_gap: floor_of(range.end) - 1,
                positives,
                false_positives,
                false_share: ratio(false_positives, positives),
            })
        });
        bands.collect()
    }
}

/// The least gap of a band: 0, 1, 2, 3, 4, 6, 8, 12, 16, 24 and so on.
fn floor_of(band: usize) -> u64 {
    if band < 2 { band as u64 } else { (2 + band as u64 % 2) << (band / 2 - 1) }
}

fn band_of(gap: u64) -> usize {
    match gap.checked_ilog2() {
        None | Some(0) => gap as usize,
        Some(log) => 2 * log as usize + (gap >> (log - 1) & 1) as usize,
    }
}

/// How much larger the sum of `z` is, in a positive.
pub fn gap(y: &BloomStamp, z: &BloomStamp) -> u64 {
    // A trace has under 2^32 events, each of which adds at most k.
    (z.sum() - y.sum()) as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_lies_within_its_band() {
        for gap in (0..5_000).chain([1 << 40, (3 << 40) - 1]) {
            let band = band_of(gap);
            assert!((floor_of(band)..floor_of(band + 1)).contains(&gap), "{gap}");
        }
    }
}
