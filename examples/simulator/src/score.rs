//! Counts a clock's answers against the true order.

use std::ops::Add;

use anyhow::{Result, ensure};
use logical_clock_core::Causality;
use serde::Serialize;

use crate::experiment::map_bounded;
use crate::sample::Sample;

/// The paper's test for "y happened before z", which counts equal stamps as a positive.
pub(crate) fn is_positive(answer: Causality) -> bool {
    answer.may_be_before() || answer.may_be_equal()
}

pub(crate) fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// The outcomes of asking "did y happen before z?" of two distinct events, both ways round.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Counts {
    /// It did, and the clock allows it.
    pub true_positives: u64,
    /// It did not, but the clock allows it.
    pub false_positives: u64,
    /// It did not, and the clock rules it out.
    pub true_negatives: u64,
    /// It did, but the clock rules it out. No clock may do this.
    pub false_negatives: u64,
    /// The pairs, each counted once, in which neither event happened before the other.
    pub concurrent_pairs: u64,
    /// Those of them for which the clock gives a positive, either way round.
    pub concurrent_pairs_missed: u64,
    /// The true positives that the clock proves, and does not merely allow.
    pub ordered_pairs_proven: u64,
}

impl Counts {
    /// Scores every pair of `sample`. `compare` takes two positions in it.
    pub(crate) fn of(
        sample: &Sample,
        compare: &(dyn Fn(usize, usize) -> Result<Causality> + Sync),
    ) -> Result<Self> {
        // A block stays in the cache while each earlier event is compared with all of it.
        const BLOCK: usize = 32;
        let events = sample.events().len();
        let with_earlier = |&first: &usize| {
            let end = events.min(first + BLOCK);
            let mut counts = Self::default();
            for y in 0..end {
                for z in first.max(y + 1)..end.min(sample.partners_end(y)) {
                    let (ordered, answer) = (sample.precedes(y, z), compare(y, z)?);
                    ensure!(ordered || answer.may_be_concurrent(), "a false proof: \"{answer}\"");
                    counts.add_pair(ordered, answer);
                }
            }
            Ok(counts)
        };
        let blocks = Vec::from_iter((0..events).step_by(BLOCK));
        Ok(map_bounded(&blocks, usize::MAX, with_earlier)?
            .into_iter()
            .fold(Self::default(), Add::add))
    }

    /// Adds a pair whose first event is the earlier in the trace.
    fn add_pair(&mut self, ordered: bool, answer: Causality) {
        let (forward, backward) = (is_positive(answer), is_positive(answer.reverse()));
        self.true_positives += u64::from(ordered && forward);
        self.false_negatives += u64::from(ordered && !forward);
        self.false_positives += u64::from(!ordered && forward) + u64::from(backward);
        self.true_negatives += u64::from(!ordered && !forward) + u64::from(!backward);
        self.concurrent_pairs += u64::from(!ordered);
        self.concurrent_pairs_missed += u64::from(!ordered && (forward || backward));
        self.ordered_pairs_proven += u64::from(ordered && answer.is_before());
    }

    /// How many questions were asked.
    pub fn answers(&self) -> u64 {
        self.true_positives + self.false_positives + self.true_negatives + self.false_negatives
    }

    /// The paper's metrics, and ours.
    pub fn rates(&self) -> Rates {
        let ordered = self.true_positives + self.false_negatives;
        let unordered = self.false_positives + self.true_negatives;
        Rates {
            precision: ratio(self.true_positives, self.true_positives + self.false_positives),
            accuracy: ratio(self.true_positives + self.true_negatives, self.answers()),
            fpr: ratio(self.false_positives, unordered),
            alpha: ratio(ordered, self.answers()),
            concurrent_error: ratio(self.concurrent_pairs_missed, self.concurrent_pairs),
            proven_order: ratio(self.ordered_pairs_proven, ordered),
        }
    }
}

impl Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            true_positives: self.true_positives + other.true_positives,
            false_positives: self.false_positives + other.false_positives,
            true_negatives: self.true_negatives + other.true_negatives,
            false_negatives: self.false_negatives + other.false_negatives,
            concurrent_pairs: self.concurrent_pairs + other.concurrent_pairs,
            concurrent_pairs_missed: self.concurrent_pairs_missed + other.concurrent_pairs_missed,
            ordered_pairs_proven: self.ordered_pairs_proven + other.ordered_pairs_proven,
        }
    }
}

/// Shares from 0 to 1. One whose denominator is 0 is `None`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Rates {
    /// The positives that are true.
    pub precision: Option<f64>,
    /// The answers that are right.
    pub accuracy: Option<f64>,
    /// The pairs (y, z) with y not before z that get a positive.
    pub fpr: Option<f64>,
    /// The causality spread: the pairs (y, z) with y before z. At most 0.5.
    pub alpha: Option<f64>,
    /// The concurrent pairs that the clock does not prove concurrent.
    pub concurrent_error: Option<f64>,
    /// The ordered pairs whose order the clock proves.
    pub proven_order: Option<f64>,
}

impl Rates {
    fn mean(runs: &[Self]) -> Self {
        let mean = |rate: fn(&Self) -> Option<f64>| mean(runs.iter().filter_map(rate));
        Self {
            precision: mean(|run| run.precision),
            accuracy: mean(|run| run.accuracy),
            fpr: mean(|run| run.fpr),
            alpha: mean(|run| run.alpha),
            concurrent_error: mean(|run| run.concurrent_error),
            proven_order: mean(|run| run.proven_order),
        }
    }
}

/// How a clock did on the pairs of events that are close together.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Nearby {
    /// As in a [`Score`].
    #[serde(flatten)]
    pub counts: Counts,
    /// As in a [`Score`].
    #[serde(flatten)]
    pub rates: Rates,
}

/// How one clock did.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Score {
    /// Summed over the runs.
    #[serde(flatten)]
    pub counts: Counts,
    /// Means of the runs' own rates, as in the paper.
    #[serde(flatten)]
    pub rates: Rates,
    /// The mean size of an encoded stamp, over all events.
    pub mean_bytes: Option<f64>,
    /// The mean size of what a message carries.
    pub mean_piggyback_bytes: Option<f64>,
    /// The size of the largest stamp.
    pub largest_bytes: u64,
    /// For a workload with churn.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearby: Option<Nearby>,
}

impl Score {
    /// Combines independent runs.
    pub(crate) fn mean(runs: &[Self]) -> Self {
        let mean = |value: fn(&Self) -> Option<f64>| mean(runs.iter().filter_map(value));
        let nearby = Vec::from_iter(runs.iter().filter_map(|run| run.nearby));
        Self {
            counts: runs.iter().fold(Counts::default(), |sum, run| sum + run.counts),
            rates: Rates::mean(&Vec::from_iter(runs.iter().map(|run| run.rates))),
            nearby: nearby.iter().map(|run| run.counts).reduce(Add::add).map(|counts| Nearby {
                counts,
                rates: Rates::mean(&Vec::from_iter(nearby.iter().map(|run| run.rates))),
            }),
            largest_bytes: runs.iter().map(|run| run.largest_bytes).fold(0, u64::max),
            mean_bytes: mean(|run| run.mean_bytes),
            mean_piggyback_bytes: mean(|run| run.mean_piggyback_bytes),
        }
    }
}

pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), v| (sum + v, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workload::rng;

    /// No real clock gives a false negative, so only a wrong answer shows that one would be seen.
    #[test]
    fn every_kind_of_answer_lands_in_its_count() {
        let counts = |ordered: bool, answer| {
            let sample = Sample::of_relation(2, |_, _| ordered, &mut rng(0, 0));
            let c = Counts::of(&sample, &|_, _| Ok(answer)).unwrap();
            let outcomes =
                [c.true_positives, c.false_positives, c.true_negatives, c.false_negatives];
            (outcomes, c.concurrent_pairs_missed)
        };
        assert_eq!(counts(true, Causality::BeforeOrConcurrent), ([1, 0, 1, 0], 0));
        assert_eq!(counts(true, Causality::Concurrent), ([0, 0, 1, 1], 0));
        assert_eq!(counts(true, Causality::After), ([0, 1, 0, 1], 0));
        assert_eq!(counts(false, Causality::Concurrent), ([0, 0, 2, 0], 0));
        assert_eq!(counts(false, Causality::AfterOrConcurrent), ([0, 1, 1, 0], 1));
        assert_eq!(counts(false, Causality::EqualOrConcurrent), ([0, 2, 0, 0], 1));
    }

    #[test]
    fn only_a_true_proof_counts_as_one() {
        let proven = |ordered: bool, answer| {
            let sample = Sample::of_relation(2, |_, _| ordered, &mut rng(0, 0));
            Counts::of(&sample, &|_, _| Ok(answer)).ok().map(|counts| counts.ordered_pairs_proven)
        };
        assert_eq!(proven(true, Causality::Before), Some(1));
        assert_eq!(proven(true, Causality::BeforeOrConcurrent), Some(0));
        assert_eq!(proven(false, Causality::Before), None);
    }
}
