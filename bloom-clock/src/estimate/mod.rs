//! Estimates of how far a Bloom clock's answer can be trusted. None is a guarantee.
//!
//! Needs the feature `estimate`, which is a default.
//!
//! Throughout, `y` is the supposed cause and `z` the supposed effect, and a *positive*
//! is a pair in which no cell of `y` is above that of `z`. The estimates know nothing
//! of who talks to whom. They assume that increments fall on cells at random, so they
//! refuse stamps hashed per process.
//!
//! The papers disagree about a wide [`gap`](BloomStamp::gap). For Ramabaja it makes a
//! positive more likely false, for Misra and Kshemkalyani less, and measurement sides
//! with the latter. **Use the rate by gap that `clock-sim advise` measures on your own
//! execution.** Failing that, use [`outcome_observed`], but only where most events are sends
//! and receives: where messages are rare, it trusts positives that are nearly all false.
//! The repository's `docs/experiments.md` says how well each did.
//!
//! ```
//! use bloom_clock::{BloomParams, BloomStamp, estimate};
//!
//! let params = BloomParams::new(6, 2)?;
//! let y = BloomStamp::from_cells(params, &[0, 2, 1, 2, 0, 2])?;
//! let z = BloomStamp::from_cells(params, &[2, 2, 1, 2, 1, 2])?;
//! // So narrow a gap is weak evidence.
//! assert!(estimate::outcome_observed(&y, &z)?.false_positive > 0.88);
//! # Ok::<(), bloom_clock::ClockError>(())
//! ```

mod tail;

use libm::{exp, log1p};
use logical_clock_core::ClockError;

use crate::{BloomStamp, Hashing};

/// The estimated chances of the three ways that a test can come out. They sum to 1:
/// there is no false negative.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// pr_tp: the cells show an order, and it is real.
    pub true_positive: f64,
    /// pr_fp: the cells show an order that is not there.
    pub false_positive: f64,
    /// pr_tn: the cells show none.
    pub true_negative: f64,
}

/// Estimated quality over all ordered pairs of a slice of an execution.
/// `None` where a ratio has nothing to divide by.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Metrics {
    /// The share of pairs answered rightly.
    pub accuracy: Option<f64>,
    /// The share of positives that are real.
    pub precision: Option<f64>,
    /// The share of unordered pairs that look ordered.
    pub false_positive_rate: Option<f64>,
}

/// pr_p, Misra and Kshemkalyani's Equation 7: the chance that as many random increments
/// as `z` holds would cover `y`. O(m), however large the counters.
///
/// # Errors
/// [`ClockError::ParameterMismatch`], or [`ClockError::InvalidArgument`] for stamps
/// hashed per process.
pub fn positive(y: &BloomStamp, z: &BloomStamp) -> Result<f64, ClockError> {
    chance_of_cover(y, z, tail::binomial)
}

/// [`positive`] with Poisson in place of binomial cells. O(m).
///
/// # Errors
/// As [`positive`].
pub fn positive_poisson(y: &BloomStamp, z: &BloomStamp) -> Result<f64, ClockError> {
    chance_of_cover(y, z, tail::poisson)
}

/// Equation 2, which takes into account whether the pair is a positive. O(m).
///
/// # Errors
/// As [`positive`].
pub fn outcome_observed(y: &BloomStamp, z: &BloomStamp) -> Result<Outcome, ClockError> {
    check(y, z)?;
    Ok(if z.covers(y) { outcome(positive(y, z)?, 1.0) } else { outcome(0.0, 0.0) })
}

/// Equation 3, which uses pr_p for that too, so its `false_positive` never passes 0.25. O(m).
///
/// # Errors
/// As [`positive`].
pub fn outcome_predicted(y: &BloomStamp, z: &BloomStamp) -> Result<Outcome, ClockError> {
    positive(y, z).map(|chance| outcome(chance, chance))
}

/// Ramabaja's formula 3, which he reads as the chance that a positive is false. It is
/// near 1 for every pair once the sums are a few times m. O(m).
///
/// # Errors
/// As [`positive`].
pub fn overlap(y: &BloomStamp, z: &BloomStamp) -> Result<f64, ClockError> {
    check(y, z)?;
    Ok(match (y.sum(), z.sum()) {
        (0, _) => 1.0,
        (_, 0) => 0.0,
        (needed, thrown) => {
            let untouched = exp(thrown as f64 * log1p(-1.0 / y.params.m() as f64));
            exp(needed as f64 * log1p(-untouched))
        }
    })
}

/// The estimates in Kshemkalyani and Misra's slides, "The Bloom Clock to Characterize
/// Causality in Distributed Systems": Equation 2 summed over every ordered pair. O(n² m).
///
/// # Errors
/// As [`positive`].
pub fn slice_metrics(stamps: &[BloomStamp]) -> Result<Metrics, ClockError> {
    let (mut tp, mut fp, mut tn) = (0.0, 0.0, 0.0);
    for (at, a) in stamps.iter().enumerate() {
        for (y, z) in stamps[..at].iter().flat_map(|b| [(a, b), (b, a)]) {
            let outcome = outcome_observed(y, z)?;
            tp += outcome.true_positive;
            fp += outcome.false_positive;
            tn += outcome.true_negative;
        }
    }
    let share = |part: f64, rest: f64| (part + rest > 0.0).then(|| part / (part + rest));
    Ok(Metrics {
        accuracy: share(tp + tn, fp),
        precision: share(tp, fp),
        false_positive_rate: share(fp, tn),
    })
}

fn check(y: &BloomStamp, z: &BloomStamp) -> Result<(), ClockError> {
    y.params.check_same(z.params)?;
    match y.params.hashing() {
        Hashing::PerEvent => Ok(()),
        Hashing::PerProcess => {
            Err(ClockError::InvalidArgument("the estimates hold only for stamps hashed per event"))
        }
    }
}

fn chance_of_cover(
    y: &BloomStamp,
    z: &BloomStamp,
    at_least: fn(u64, u128, u32) -> f64,
) -> Result<f64, ClockError> {
    check(y, z)?;
    let (thrown, m) = (z.sum(), y.params.m() as u32);
    Ok(y.cells().map(|cell| at_least(cell, thrown, m)).product())
}

fn outcome(ordered: f64, shown: f64) -> Outcome {
    Outcome {
        true_positive: ordered * shown,
        false_positive: (1.0 - ordered) * shown,
        true_negative: 1.0 - shown,
    }
}
