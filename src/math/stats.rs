//! Sums, moments and quantiles. Nothing here skips a missing value: take `present` first.

use std::borrow::Cow;

/// Sums run in this many interleaved parts, so that they vectorize and still have one fixed order.
const LANES: usize = 8;

#[inline(always)]
fn fold_lanes(lanes: [f64; LANES]) -> f64 {
    ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
}

/// The sum of `term` over `values`.
#[inline(always)]
pub fn sum_by(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    sum_pairs(values, values, |value, _| term(value))
}

/// The sum of `term` over two slices of one length.
#[inline(always)]
pub fn sum_pairs(left: &[f64], right: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    debug_assert_eq!(left.len(), right.len());
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<LANES>(), right.as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..LANES {
            lanes[lane] += term(left[lane], right[lane]);
        }
    }
    left_rest.iter().zip(right_rest).fold(fold_lanes(lanes), |sum, (&left, &right)| sum + term(left, right))
}

#[inline]
pub fn sum(values: &[f64]) -> f64 {
    sum_by(values, |value| value)
}

#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    sum_pairs(left, right, |left, right| left * right)
}

/// NaN for no values.
#[inline]
pub fn mean(values: &[f64]) -> f64 {
    sum(values) / values.len() as f64
}

/// The mean and the population variance, which is exactly 0 for a constant.
#[inline]
pub fn moments(values: &[f64]) -> (f64, f64) {
    match values.first() {
        Some(&first) if values.iter().all(|&value| value == first) => (first, 0.0),
        _ => {
            let mean = mean(values);
            (mean, sum_by(values, |value| (value - mean) * (value - mean)) / values.len() as f64)
        }
    }
}

/// The population variance.
#[inline]
pub fn variance(values: &[f64]) -> f64 {
    moments(values).1
}

/// The variance with n − 1 in the denominator; NaN for fewer than two values.
pub fn sample_variance(values: &[f64]) -> f64 {
    variance(values) * values.len() as f64 / (values.len() as f64 - 1.0)
}

/// The least and the greatest value that is not missing; `(∞, −∞)` if there is none.
pub fn extremes(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| {
        (if value < low { value } else { low }, if value > high { value } else { high })
    })
}

/// The values that are not missing.
pub fn present(values: &[f64]) -> Cow<'_, [f64]> {
    if values.iter().fold(false, |any, value| any | value.is_nan()) {
        values.iter().copied().filter(|value| !value.is_nan()).collect()
    } else {
        Cow::Borrowed(values)
    }
}

/// Quantiles by linear interpolation, as NumPy's default; NaN for no values. `shares` ascend. Reorders `values`.
pub fn quantiles<const N: usize>(values: &mut [f64], shares: [f64; N]) -> [f64; N] {
    let mut settled = 0;
    shares.map(|share| {
        let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
        let position = share * last as f64;
        let (index, fraction) = (position as usize, position.fract());
        let (_, &mut low, above) = values[settled..].select_nth_unstable_by(index - settled, f64::total_cmp);
        settled = index;
        if fraction == 0.0 { low } else { interpolate(low, extremes(above).0, fraction) }
    })
}

/// Exact at both ends and monotonic between them.
fn interpolate(low: f64, high: f64, fraction: f64) -> f64 {
    if fraction < 0.5 { low + (high - low) * fraction } else { high - (high - low) * (1.0 - fraction) }
}

pub fn median(values: &[f64]) -> f64 {
    quantiles(&mut values.to_vec(), [0.5])[0]
}
