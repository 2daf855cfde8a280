//! The Shapiro-Wilk test, by Royston's approximations (algorithm AS R94, 1995), as SciPy's
//! `shapiro`.

use super::descriptive::{dot, variance};
use super::hypothesis::rounded;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

/// The approximations were fitted for samples up to this size.
pub const MOST_VALUES: usize = 5000;

/// The p-value; NaN for a constant or fewer than three values. No value is missing.
pub fn shapiro_wilk(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    let variance = variance(values);
    if values.len() < 3 || variance == 0.0 {
        return f64::NAN;
    }
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let weights = weights(values.len());
    let gaps: Vec<f64> = sorted
        .iter()
        .rev()
        .zip(&sorted)
        .map(|(high, low)| high - low)
        .collect();
    let slope = dot(&weights, &gaps[..weights.len()]);
    let w = (slope * slope / (n * variance)).min(1.0);
    if values.len() == 3 {
        return rounded(1.0 - 6.0 / PI * libm::acos(w.sqrt()));
    }
    rounded(libm::erfc(normal_score(w, n) * FRAC_1_SQRT_2) / 2.0)
}

/// Royston's transform of W for `n` values, four or more. It is standard normal if they are normal.
fn normal_score(w: f64, n: f64) -> f64 {
    let misfit = libm::log(1.0 - w);
    if n <= 11.0 {
        let normalized = -libm::log((0.459 * n - 2.273 - misfit).max(0.0));
        let mean = polynomial(&[0.544, -0.39978, 0.025054, -6.714e-4], n);
        let log_deviation = polynomial(&[1.3822, -0.77857, 0.062767, -0.0020322], n);
        (normalized - mean) / libm::exp(log_deviation)
    } else {
        let mean = polynomial(&[-1.5861, -0.31082, -0.083751, 0.0038915], libm::log(n));
        let log_deviation = polynomial(&[-0.4803, -0.082676, 0.0030302], libm::log(n));
        (misfit - mean) / libm::exp(log_deviation)
    }
}

/// The weight of the greatest value, of the next and so on to the middle. The lower half mirrors
/// them.
fn weights(count: usize) -> Vec<f64> {
    const CORRECTIONS: [[f64; 6]; 2] = [
        [0.0, 0.221157, -0.147981, -2.07119, 4.434685, -2.706056],
        [0.0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633],
    ];
    if count == 3 {
        return vec![FRAC_1_SQRT_2];
    }
    let n = count as f64;
    let mut weights: Vec<f64> = (1..=count / 2)
        .map(|rank| upper_quantile((rank as f64 - 0.375) / (n + 0.25)))
        .collect();
    let length = (2.0 * dot(&weights, &weights)).sqrt();
    let (outer, inner) = weights.split_at_mut(if count > 5 { 2 } else { 1 });
    for (weight, correction) in outer.iter_mut().zip(&CORRECTIONS) {
        *weight = *weight / length + polynomial(correction, 1.0 / n.sqrt());
    }
    let scale = ((0.5 - dot(outer, outer)) / dot(inner, inner)).sqrt();
    for weight in inner {
        *weight *= scale;
    }
    weights
}

/// The standard normal value with `tail`, at most a half, above it (Beasley and Springer, algorithm
/// AS 111).
fn upper_quantile(tail: f64) -> f64 {
    const CENTRE_NUMERATOR: [f64; 4] = [
        2.50662823884,
        -18.61500062529,
        41.39119773534,
        -25.44106049637,
    ];
    const CENTRE_DENOMINATOR: [f64; 5] = [
        1.0,
        -8.4735109309,
        23.08336743743,
        -21.06224101826,
        3.13082909833,
    ];
    const TAIL_NUMERATOR: [f64; 4] = [-2.78718931138, -2.29796479134, 4.85014127135, 2.32121276858];
    const TAIL_DENOMINATOR: [f64; 3] = [1.0, 3.54388924762, 1.63706781897];
    let gap = 0.5 - tail;
    if gap <= 0.42 {
        gap * polynomial(&CENTRE_NUMERATOR, gap * gap) / polynomial(&CENTRE_DENOMINATOR, gap * gap)
    } else {
        let root = (-libm::log(tail)).sqrt();
        polynomial(&TAIL_NUMERATOR, root) / polynomial(&TAIL_DENOMINATOR, root)
    }
}

/// The constant comes first.
fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients
        .iter()
        .rev()
        .fold(0.0, |sum, coefficient| sum * x + coefficient)
}
