use super::prelude::*;
use super::sleep::Sleep;
use crate::data::time::{DAY, HOUR, MINUTE};
use crate::math::signal::series::{
    mean_over_pairs, mean_rolling_deviation, runs, samples_covering, samples_within, sum_over_pairs,
};
use crate::math::statistics::descriptive::{extremes, moments, present, quantiles_of};
use std::cell::LazyCell;

/// Describes how each channel changes from sample to sample and from hour to hour.
///
/// - `rolling_std_1h`, `rolling_std_3h`, `rolling_std_6h`: the mean σ of all windows of that length with no gap.
/// - `change_rate`: the mean absolute difference between neighbouring samples.
/// - `transitions` and `transitions_per_hour`: how often neighbouring samples lie in different levels. The three levels
///   are up to the 0.33 quantile, over it, and over the 0.67 quantile.
/// - `entropy`: Shannon's, in bits, of a histogram of 50 equal bins from the least sample to the greatest.
/// - `autocorrelation_24h`: of the hourly means with those a day later, as `acf` in statsmodels.
/// - `inactive_bouts_per_day` and `inactive_minutes_per_day`: runs of 30 minutes or more at or under the 0.33 quantile,
///   outside the periods that `sleep` finds with its defaults.
/// - `bursts_per_day`: runs of 10 minutes or less at or over the 0.9 quantile.
///
/// A missing sample ends a run, and adds nothing to the hours and days that rates are taken over.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct ActivityPatterns {
    #[serde(flatten)]
    columns: Columns,
}

const USUAL: [&str; 11] = [
    "rolling_std_1h",
    "rolling_std_3h",
    "rolling_std_6h",
    "change_rate",
    "transitions",
    "transitions_per_hour",
    "entropy",
    "autocorrelation_24h",
    "inactive_bouts_per_day",
    "inactive_minutes_per_day",
    "bursts_per_day",
];
const HISTOGRAM_BINS: usize = 50;
const SHORTEST_BOUT: f64 = 30.0 * MINUTE;
const LONGEST_BURST: f64 = 10.0 * MINUTE;

impl ChannelFeatures for ActivityPatterns {
    const METHOD: &'static str = "activity pattern features";

    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn usual(&self) -> Vec<&str> {
        USUAL.to_vec()
    }

    fn measure(&self, signal: &Signal, wanted: &[&str]) -> Result<Vec<Value>> {
        let interval = signal.recording.interval;
        let per = |unit: f64, amount: f64| amount / (signal.present.len() as f64 * interval / unit);
        let levels = LazyCell::new(|| quantiles_of(&signal.present, [0.33, 0.67, 0.9]));
        let transitions = LazyCell::new(|| transitions(signal, levels[0], levels[1]));
        let bouts = LazyCell::new(|| inactive_bouts(signal, levels[0]));
        let value = |&feature: &&str| match feature {
            "rolling_std_1h" => rolling_deviation(signal, HOUR),
            "rolling_std_3h" => rolling_deviation(signal, 3.0 * HOUR),
            "rolling_std_6h" => rolling_deviation(signal, 6.0 * HOUR),
            "change_rate" => {
                mean_over_pairs(signal.samples, 1, |a, b| (b - a).abs()).ok_or(Undefined::TOO_SHORT)
            }
            "transitions" => *transitions,
            "transitions_per_hour" => Ok(per(HOUR, (*transitions)?)),
            "entropy" => Ok(entropy(&signal.present)),
            "autocorrelation_24h" => daily_autocorrelation(signal),
            "inactive_bouts_per_day" => Ok(per(DAY, bouts.len() as f64)),
            "inactive_minutes_per_day" => Ok(per(
                DAY,
                bouts.iter().sum::<usize>() as f64 * interval / MINUTE,
            )),
            "bursts_per_day" => Ok(per(DAY, bursts(signal, levels[2])?)),
            _ => unreachable!("`keep` was checked"),
        };
        Ok(wanted.iter().map(value).collect())
    }
}

fn rolling_deviation(signal: &Signal, seconds: f64) -> Value {
    match signal.recording.samples_in(seconds) {
        0 | 1 => Err(Undefined::TOO_COARSE),
        width => mean_rolling_deviation(signal.samples, width).ok_or(Undefined::TOO_SHORT),
    }
}

fn transitions(signal: &Signal, low: f64, high: f64) -> Value {
    let crosses =
        |early: f64, late: f64| ((early > low) != (late > low)) | ((early > high) != (late > high));
    let (changes, pairs) = sum_over_pairs(signal.samples, 1, |early, late| {
        f64::from(crosses(early, late))
    });
    if pairs > 0 {
        Ok(changes)
    } else {
        Err(Undefined::TOO_SHORT)
    }
}

fn entropy(values: &[f64]) -> f64 {
    let (least, greatest) = extremes(values);
    if least == greatest {
        return 0.0;
    }
    let mut counts = [0usize; HISTOGRAM_BINS];
    for value in values {
        // The small addition keeps a count that lies on an edge in the same bin after it has been rescaled.
        let bin = HISTOGRAM_BINS as f64 * (value - least) / (greatest - least) + 1e-9;
        counts[(bin as u32 as usize).min(HISTOGRAM_BINS - 1)] += 1;
    }
    let shares = counts
        .iter()
        .filter(|&&count| count > 0)
        .map(|&count| count as f64 / values.len() as f64);
    shares.map(|share| -share * libm::log2(share)).sum()
}

fn daily_autocorrelation(signal: &Signal) -> Value {
    let hourly = signal.hourly_means()?;
    let present = present(&hourly);
    let (mean, variance) = moments(&present);
    match sum_over_pairs(&hourly, 24, |early, late| (early - mean) * (late - mean)) {
        (_, 0) => Err(Undefined::TOO_SHORT),
        _ if !signal.varies_by(variance) => Err(Undefined::FLAT_HOURS),
        (products, _) => Ok(products / (variance * present.len() as f64)),
    }
}

/// The number of samples in each bout.
fn inactive_bouts(signal: &Signal, low: f64) -> Vec<usize> {
    let periods = Sleep::default().find(signal).periods;
    let wakes = std::iter::once(0).chain(periods.iter().map(|period| period.end));
    let onsets = periods
        .iter()
        .map(|period| period.start)
        .chain([signal.samples.len()]);
    let shortest = samples_covering(SHORTEST_BOUT, signal.recording.interval);
    let still = wakes
        .zip(onsets)
        .flat_map(|(wake, onset)| runs(&signal.samples[wake..onset], |value| value <= low));
    still
        .map(|run| run.len())
        .filter(|&length| length >= shortest)
        .collect()
}

fn bursts(signal: &Signal, high: f64) -> Value {
    match samples_within(LONGEST_BURST, signal.recording.interval) {
        0 => Err(Undefined::TOO_COARSE),
        longest => Ok(runs(signal.samples, |value| value >= high)
            .filter(|run| run.len() <= longest)
            .count() as f64),
    }
}
