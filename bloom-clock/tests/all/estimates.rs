use bloom_clock::estimate::{
    outcome_observed, outcome_predicted, overlap, positive, positive_poisson, slice_metrics,
};
use bloom_clock::{BloomParams, BloomStamp, Hashing};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::stamp;

#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!((actual - expected).abs() < 1e-6, "{actual} is not {expected}");
}

fn all_three(y: &[u64], z: &[u64]) -> [f64; 3] {
    [positive, positive_poisson, overlap].map(|estimate| estimate(&stamp(y), &stamp(z)).unwrap())
}

#[test]
fn values_match_an_independent_implementation() {
    let table: [(&[u64], &[u64], [f64; 3]); 9] = [
        (&[0, 2, 1, 2, 0, 2], &[2, 2, 1, 2, 1, 2], [0.114853399, 0.0991753116, 0.291407837]),
        (
            &[4, 3, 3, 5, 7, 4, 3, 3, 5],
            &[6, 5, 7, 6, 9, 8, 5, 6, 8],
            [0.243913475, 0.218213836, 0.968925873],
        ),
        (
            &[9, 11, 8, 12, 10, 9, 13, 10, 8, 11],
            &[19, 22, 17, 21, 20, 18, 24, 19, 20, 21],
            [0.930089631, 0.910298843, 0.999999936],
        ),
        (&[1000, 1012, 990, 1005], &[1040, 1051, 1033, 1049], [0.733118364, 0.644745359, 1.0]),
        (
            &[1000000, 1000400, 999700, 1000100],
            &[1002000, 1002300, 1001800, 1002100],
            [0.947871956, 0.89877664, 1.0],
        ),
        (&[1_000_000; 4], &[1_000_000; 4], [0.0625960, 0.0625665, 1.0]),
        (&[1_000_000_000; 4], &[1_000_020_000; 4], [0.3468038, 0.2941647, 1.0]),
        (&[3], &[5], [1.0, 0.875347981, 1.0]),
        (&[0; 3], &[0; 3], [1.0; 3]),
    ];
    for (y, z, expected) in table {
        all_three(y, z)
            .into_iter()
            .zip(expected)
            .for_each(|(actual, expected)| assert_close(actual, expected));
    }
    assert_eq!((all_three(&[1, 0], &[0, 0]), all_three(&[5], &[3])[0]), ([0.0; 3], 0.0));
}

/// Equation 6 as it is written: every term below `count`, each from the one before.
fn plain_tail(count: u64, log_first: f64, ratio: impl Fn(f64) -> f64) -> f64 {
    let logs = (0..count)
        .scan(log_first, |log, j| Some(std::mem::replace(log, *log + ratio(j as f64).ln())));
    1.0 - logs.map(f64::exp).sum::<f64>()
}

#[test]
fn one_cell_matches_the_plain_sum_on_both_sides_of_every_switch() {
    for m in [2u64, 3, 10, 1000] {
        for count in [1u64, 2, 7, 60, 400, 999, 1000, 1001, 3000, 20_000] {
            let deviations = (-12..=12)
                .map(|halves| (f64::from(halves) / 2.0 * (count as f64).sqrt() * m as f64) as i64);
            for thrown in deviations
                .chain([-2, -1, 1])
                .map(|off| (count * m).saturating_add_signed(off).max(count))
            {
                let alone = |cell| [vec![cell], vec![0; m as usize - 1]].concat();
                let [binomial, poisson, _] = all_three(&alone(count), &alone(thrown));
                let (n, m) = (thrown as f64, m as f64);
                assert_close(
                    binomial,
                    plain_tail(count, n * (-1.0 / m).ln_1p(), |j| (n - j) / (j + 1.0) / (m - 1.0)),
                );
                assert_close(poisson, plain_tail(count, -n / m, |j| n / m / (j + 1.0)));
            }
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn estimates_are_probabilities_that_grow_with_z(cells in prop::collection::vec((any::<u64>(), 0..64, any::<u64>(), 0..64), 1..4)) {
        let (y, z): (Vec<u64>, Vec<u64>) = cells.iter().map(|(y, a, z, b)| (y >> a, z >> b)).unzip();
        let later: Vec<u64> = z.iter().map(|cell| cell.saturating_add(cell / 8 + 1)).collect();
        for (now, later) in all_three(&y, &z).into_iter().zip(all_three(&y, &later)) {
            prop_assert!(0.0 <= now && now <= later + 1e-9 && later <= 1.0, "{now}, then {later}");
        }
    }
}

#[test]
fn outcomes_and_metrics_follow_the_equations() {
    let (y, z, p) = (stamp(&[0, 2, 1, 2, 0, 2]), stamp(&[2, 2, 1, 2, 1, 2]), 0.114853399);
    for (outcome, expected) in [
        (outcome_observed(&y, &z), [p, 1.0 - p, 0.0]),
        (outcome_observed(&z, &y), [0.0, 0.0, 1.0]),
        (outcome_predicted(&y, &z), [p * p, (1.0 - p) * p, 1.0 - p]),
    ] {
        let outcome = outcome.unwrap();
        let actual = [outcome.true_positive, outcome.false_positive, outcome.true_negative];
        actual
            .into_iter()
            .zip(expected)
            .for_each(|(actual, expected)| assert_close(actual, expected));
    }

    // Of the six ordered pairs, only (y, z) is a positive.
    let metrics = slice_metrics(&[z, stamp(&[9, 0, 0, 0, 0, 0]), y.clone()]).unwrap();
    assert_close(metrics.accuracy.unwrap(), 1.0 - (1.0 - p) / 6.0);
    assert_close(metrics.precision.unwrap(), p);
    assert_close(metrics.false_positive_rate.unwrap(), (1.0 - p) / (6.0 - p));
    assert_eq!(slice_metrics(&[y]).unwrap().accuracy, None);
}

#[test]
fn stamps_hashed_per_process_get_no_estimate() {
    let stamp = BloomStamp::new(BloomParams::new(4, 1).unwrap().with_hashing(Hashing::PerProcess));
    assert!(positive(&stamp, &stamp).is_err() && overlap(&stamp, &stamp).is_err());
}
