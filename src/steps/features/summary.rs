//! The statistics that `statistics` takes of samples, and `aggregate` of rows.

use super::prelude::*;
use super::value::ratio;
use crate::math::statistics::descriptive::{extremes, mean, quantiles, sum, sum_by};
use std::cell::LazyCell;

pub const USUAL: [&str; 15] = [
    "mean", "median", "std", "variance", "min", "max", "range", "iqr", "skewness", "kurtosis",
    "cv", "p10", "p25", "p75", "p90",
];
pub const ON_REQUEST: [&str; 8] = [
    "rms",
    "sum",
    "count",
    "mode",
    "inverse_cv",
    "trimmed_mean",
    "zero_share",
    "mean_crossings",
];

/// One value or more, none of them missing, with their mean and their finite population variance.
pub struct Summary<'a> {
    pub values: &'a [f64],
    pub mean: f64,
    pub variance: f64,
}

impl Summary<'_> {
    /// A value for each of `wanted`, which are in the lists above or are percentiles.
    pub fn measure(&self, wanted: &[&str]) -> Vec<Value> {
        let (values, count, deviation) =
            (self.values, self.values.len() as f64, self.variance.sqrt());
        let bounds = LazyCell::new(|| extremes(values));
        let sorted = LazyCell::new(|| {
            values
                .iter()
                .copied()
                .sorted_unstable_by(f64::total_cmp)
                .collect_vec()
        });
        let mut reordered = None;
        let mut quantile =
            |share| quantiles(reordered.get_or_insert_with(|| values.to_vec()), [share])[0];
        let value = |&feature: &&str| match feature {
            "mean" => Ok(self.mean),
            "median" => Ok(quantile(0.5)),
            "std" => Ok(deviation),
            "variance" => Ok(self.variance),
            "min" => Ok(bounds.0),
            "max" => Ok(bounds.1),
            "range" => Ok(bounds.1 - bounds.0),
            "iqr" => Ok(quantile(0.75) - quantile(0.25)),
            "skewness" => skewness(self),
            "kurtosis" => kurtosis(self),
            "cv" => ratio(deviation, self.mean, deviation),
            "rms" => Ok(libm::hypot(self.mean, deviation)),
            "sum" => Ok(sum(values)),
            "count" => Ok(count),
            "mode" => Ok(mode(&sorted)),
            "inverse_cv" if self.is_constant() => Err(Undefined::CONSTANT),
            "inverse_cv" => Ok(self.mean / deviation),
            "trimmed_mean" => Ok(mean(
                &sorted[values.len() / 10..values.len() - values.len() / 10],
            )),
            "zero_share" => Ok(values.iter().filter(|&&value| value == 0.0).count() as f64 / count),
            "mean_crossings" => Ok(self.mean_crossings() as f64),
            percentile => Ok(quantile(
                percentile_share(percentile).expect("the name was checked"),
            )),
        };
        wanted.iter().map(value).collect()
    }

    /// Whether the values differ by rounding at most.
    fn is_constant(&self) -> bool {
        self.variance.sqrt() <= f64::EPSILON * self.mean.abs()
    }

    /// A value on the mean takes no side, so the mean's last bit cannot decide the count.
    fn mean_crossings(&self) -> usize {
        let tolerance = 1e-9 * self.variance.sqrt();
        let apart = self
            .values
            .iter()
            .filter(|&&value| (value - self.mean).abs() > tolerance);
        apart
            .map(|&value| value > self.mean)
            .dedup()
            .count()
            .saturating_sub(1)
    }
}

/// The least of the commonest values.
fn mode(sorted: &[f64]) -> f64 {
    sorted
        .chunk_by(|a, b| a == b)
        .rev()
        .max_by_key(|run| run.len())
        .map_or(f64::NAN, |run| run[0])
}

/// 0.95 for `p95`.
pub fn percentile_share(feature: &str) -> Option<f64> {
    let digits = feature
        .strip_prefix('p')
        .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
    digits
        .parse::<u8>()
        .ok()
        .filter(|percent| *percent <= 100)
        .map(|percent| f64::from(percent) / 100.0)
}

/// The mean of `power` over the z-scores, given at least `fewest` values.
fn standard_moment(summary: &Summary, fewest: usize, power: impl Fn(f64) -> f64) -> Value {
    if summary.values.len() < fewest {
        return Err(Undefined::TOO_SHORT);
    }
    if summary.is_constant() {
        return Err(Undefined::CONSTANT);
    }
    let scale = 1.0 / summary.variance.sqrt();
    Ok(sum_by(summary.values, |value| {
        power((value - summary.mean) * scale)
    }) / summary.values.len() as f64)
}

/// G1 of Joanes and Gill (1998).
fn skewness(summary: &Summary) -> Value {
    let n = summary.values.len() as f64;
    Ok(standard_moment(summary, 3, |z| z * z * z)? * (n * (n - 1.0)).sqrt() / (n - 2.0))
}

/// G2 of the same.
fn kurtosis(summary: &Summary) -> Value {
    let n = summary.values.len() as f64;
    let excess = standard_moment(summary, 4, |z| (z * z) * (z * z))? - 3.0;
    Ok(((n + 1.0) * excess + 6.0) * (n - 1.0) / ((n - 2.0) * (n - 3.0)))
}
