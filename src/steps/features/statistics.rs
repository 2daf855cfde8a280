use super::prelude::*;
use crate::math::stats::{extremes, quantiles, sum_by};
use std::cell::LazyCell;

/// Describes the distribution of each channel's samples, leaving out the missing ones.
///
/// - `mean`, `median`, `min`, `max`, and `range` (`max` − `min`).
/// - `std` (σ) and `variance`, both of the population.
/// - `p10`, `p25`, `p75`, `p90`: percentiles, interpolated linearly. `keep` may name any from `p0` to `p100`.
/// - `iqr`: `p75` − `p25`.
/// - `skewness` and excess `kurtosis`, corrected for the number of samples as SciPy does with `bias=False`. They need
///   three and four samples that are not all equal.
/// - `cv`: σ / `mean`. It is missing where the mean is within 0.01 σ of 0, as it is after `zscore`.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Statistics {
    #[serde(flatten)]
    columns: Columns,
}

const USUAL: [&str; 15] = [
    "mean", "median", "std", "variance", "min", "max", "range", "iqr", "skewness", "kurtosis", "cv", "p10", "p25",
    "p75", "p90",
];

impl ChannelFeatures for Statistics {
    const METHOD: &'static str = "summary statistics";

    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn usual(&self) -> Vec<&str> {
        USUAL.to_vec()
    }

    fn also_offers(&self, feature: &str) -> bool {
        percentile_share(feature).is_some()
    }

    fn measure(&self, signal: &Signal, wanted: &[&str]) -> Result<Vec<Value>> {
        let bounds = LazyCell::new(|| extremes(&signal.present));
        let mut reordered = None;
        let mut quantile = |share| quantiles(reordered.get_or_insert_with(|| signal.present.to_vec()), [share])[0];
        let value = |&feature: &&str| match feature {
            "mean" => Ok(signal.mean),
            "median" => Ok(quantile(0.5)),
            "std" => Ok(signal.deviation()),
            "variance" => Ok(signal.variance),
            "min" => Ok(bounds.0),
            "max" => Ok(bounds.1),
            "range" => Ok(bounds.1 - bounds.0),
            "iqr" => Ok(quantile(0.75) - quantile(0.25)),
            "skewness" => skewness(signal),
            "kurtosis" => kurtosis(signal),
            "cv" => signal.ratio(signal.deviation(), signal.mean),
            percentile => Ok(quantile(percentile_share(percentile).expect("`keep` was checked"))),
        };
        Ok(wanted.iter().map(value).collect())
    }
}

/// 0.95 for `p95`.
fn percentile_share(feature: &str) -> Option<f64> {
    let digits = feature.strip_prefix('p').filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
    digits.parse::<u8>().ok().filter(|percent| *percent <= 100).map(|percent| f64::from(percent) / 100.0)
}

/// The mean of `power` over the z-scores, for a signal with at least `fewest` samples.
fn standard_moment(signal: &Signal, fewest: usize, power: impl Fn(f64) -> f64) -> Value {
    if signal.present.len() < fewest {
        return Err(Undefined::TOO_SHORT);
    }
    if signal.deviation() <= f64::EPSILON * signal.mean.abs() {
        return Err(Undefined::CONSTANT);
    }
    let scale = 1.0 / signal.deviation();
    Ok(sum_by(&signal.present, |value| power((value - signal.mean) * scale)) / signal.present.len() as f64)
}

/// G1 of Joanes and Gill (1998).
fn skewness(signal: &Signal) -> Value {
    let n = signal.present.len() as f64;
    Ok(standard_moment(signal, 3, |z| z * z * z)? * (n * (n - 1.0)).sqrt() / (n - 2.0))
}

/// G2 of the same.
fn kurtosis(signal: &Signal) -> Value {
    let n = signal.present.len() as f64;
    let excess = standard_moment(signal, 4, |z| (z * z) * (z * z))? - 3.0;
    Ok(((n + 1.0) * excess + 6.0) * (n - 1.0) / ((n - 2.0) * (n - 3.0)))
}
