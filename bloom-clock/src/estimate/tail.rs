//! The chance that one of m cells gets at least `count` of `thrown` random increments.
//!
//! These are the incomplete beta and gamma functions. The usual continued fractions
//! converge too slowly near the mean of a large counter, and libraries that cap them
//! return wrong values there. So a small count takes a series of bounded length, and a
//! large one the first term of Temme's uniform expansion, which improves as it grows.

use core::f64::consts::{FRAC_1_SQRT_2, TAU};

use libm::{erfc, exp, lgamma, log, log1p, sqrt};

/// From here the expansion is within 1e-7. Below, the series has under 300 terms.
const LARGE: u64 = 1000;

pub(super) fn binomial(count: u64, thrown: u128, m: u32) -> f64 {
    if u128::from(count) > thrown {
        return 0.0;
    }
    if count == 0 || m == 1 {
        return 1.0;
    }
    if count >= LARGE {
        let rest = (thrown - u128::from(count) + 1) as f64;
        return expansion(count as f64, rest, excess(count, thrown + 1, m));
    }
    let (n, m) = (thrown as f64, f64::from(m));
    let log_mass =
        |j: f64| log_falling(n, j) - lgamma(j + 1.0) - j * log(m) + (n - j) * log1p(-1.0 / m);
    series(count, n / m, log_mass, |j| (n - j) / ((j + 1.0) * (m - 1.0)))
}

pub(super) fn poisson(count: u64, thrown: u128, m: u32) -> f64 {
    if count == 0 {
        return 1.0;
    }
    if thrown == 0 {
        return 0.0;
    }
    if count >= LARGE {
        return expansion(count as f64, f64::INFINITY, excess(count, thrown, m));
    }
    let mean = thrown as f64 / f64::from(m);
    series(count, mean, |j| j * log(mean) - mean - lgamma(j + 1.0), |j| mean / (j + 1.0))
}

/// `thrown / m - count`, subtracted as integers so that huge counters keep their difference.
fn excess(count: u64, thrown: u128, m: u32) -> f64 {
    (thrown as i128 - i128::from(count) * i128::from(m)) as f64 / f64::from(m)
}

/// ln(n! / (n - j)!), by Stirling's series where two log-gammas would cancel.
fn log_falling(n: f64, j: f64) -> f64 {
    let rest = n - j;
    if rest < 1e4 {
        return lgamma(n + 1.0) - lgamma(rest + 1.0);
    }
    j * log(n) - j - (rest + 0.5) * log1p(-j / n) + (1.0 / n - 1.0 / rest) / 12.0
}

/// Sums the tail that leads away from the mean. `ratio(j)` is mass(j + 1) / mass(j).
fn series(count: u64, mean: f64, log_mass: impl Fn(f64) -> f64, ratio: impl Fn(f64) -> f64) -> f64 {
    let upward = count as f64 > mean;
    let mut j = count as f64 - if upward { 0.0 } else { 1.0 };
    let (mut term, mut sum) = (exp(log_mass(j)), 0.0);
    while term > sum * f64::EPSILON {
        sum += term;
        (term, j) = match upward {
            true => (term * ratio(j), j + 1.0),
            false if j > 0.0 => (term / ratio(j - 1.0), j - 1.0),
            false => break,
        };
    }
    if upward { sum } else { 1.0 - sum }
}

/// I_x(a, b) where x (a + b) = a + `excess`; for infinite `b`, P(a, a + `excess`).
fn expansion(a: f64, b: f64, excess: f64) -> f64 {
    let other_side = if b.is_finite() { b * deviance(-excess / b) } else { 0.0 };
    let w = sqrt(2.0 * (a * deviance(excess / a) + other_side));
    let u = excess.abs() * sqrt(1.0 / a + 1.0 / b);
    let correction = if u < 1e-4 {
        // The limit of the line below, whose terms cancel at the mean.
        (1.0 / b - 1.0 / a) / (3.0 * sqrt(1.0 / a + 1.0 / b)) * excess.signum()
    } else {
        1.0 / u - 1.0 / w
    };
    // Past 37 standard deviations both terms are subnormal, and their difference is noise.
    let tail = if w > 37.0 {
        0.0
    } else {
        erfc(w * FRAC_1_SQRT_2) / 2.0 + exp(-w * w / 2.0) / sqrt(TAU) * correction
    };
    if excess < 0.0 { tail } else { 1.0 - tail }
}

/// t - ln(1 + t), by its series where the two would cancel.
fn deviance(t: f64) -> f64 {
    if t <= -1.0 {
        // Only rounding gets here, from a count that dwarfs the increments.
        return f64::INFINITY;
    }
    if t.abs() > 0.01 {
        return t - log1p(t);
    }
    t * t * (2..=9).rev().fold(0.0, |sum, power| 1.0 / f64::from(power) - t * sum)
}
