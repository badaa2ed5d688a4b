//! The Bloom stamps' answers to "did y happen before z?", marked by the vector stamps.

use logical_clock_core::{Causality, ClockError};

use crate::paired::PairedStamp;

/// How many ordered pairs of events got each mark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Score {
    /// Ordered, and said to be.
    pub true_positives: u64,
    /// Not ordered, but said to be.
    pub false_positives: u64,
    /// Not ordered, and not said to be.
    pub true_negatives: u64,
    /// Ordered, but not said to be. A Bloom clock promises none.
    pub false_negatives: u64,
}

impl Score {
    /// Marks every ordered pair of distinct events in `sample`.
    ///
    /// # Errors
    /// If the Bloom stamps have different parameters.
    pub fn of<'a>(
        sample: impl Iterator<Item = &'a PairedStamp> + Clone,
    ) -> Result<Self, ClockError> {
        let mut score = Self::default();
        for y in sample.clone() {
            for z in sample.clone().filter(|z| z.vector != y.vector) {
                // The paper's test counts equal Bloom stamps as a positive.
                let answer = y.bloom.compare(&z.bloom)?;
                let positive = answer.may_be_before() || answer == Causality::EqualOrConcurrent;
                *match (positive, y.vector < z.vector) {
                    (true, true) => &mut score.true_positives,
                    (true, false) => &mut score.false_positives,
                    (false, false) => &mut score.true_negatives,
                    (false, true) => &mut score.false_negatives,
                } += 1;
            }
        }
        Ok(score)
    }

    /// How many pairs were marked.
    pub fn pairs(&self) -> u64 {
        self.true_positives + self.false_positives + self.true_negatives + self.false_negatives
    }

    /// The share of positives that are true.
    pub fn precision(&self) -> f64 {
        self.true_positives as f64 / (self.true_positives + self.false_positives) as f64
    }

    /// The share of answers that are right.
    pub fn accuracy(&self) -> f64 {
        (self.true_positives + self.true_negatives) as f64 / self.pairs() as f64
    }

    /// The false positive rate: the share of unordered pairs that are said to be ordered.
    pub fn fpr(&self) -> f64 {
        self.false_positives as f64 / (self.false_positives + self.true_negatives) as f64
    }
}
