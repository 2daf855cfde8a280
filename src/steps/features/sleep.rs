use super::prelude::*;
use super::week::{angle_of_hour, hour_of_angle};
use crate::data::time::{HOUR, MINUTE, hour_of_day};
use crate::math::signal::series::{centred_means, runs, samples_covering, samples_within};
use crate::math::statistics::descriptive::{present, quantiles_of};
use std::ops::Range;

/// Finds long periods of rest in each channel and describes them. This is an estimate from movement, not sleep staging.
///
/// Each sample is replaced by the mean of those present within 30 minutes on either side. The threshold is the
/// `quantile` of this smoothed signal plus 1e-9 σ, and a period is a run at or under it that lasts `min_length` or
/// more.
///
/// - `sleep_periods`: their number. `sleep_total`, `sleep_mean` and `sleep_longest`: their length in hours.
/// - `sleep_onset`: the circular mean of the clock times at which they start, from 12 up to 36, so that 01:00 is 25.
/// - `sleep_wake`: the same for their ends, from 0 up to 24. Both are missing without a clock.
/// - `sleep_efficiency`: the share of the smoothed signal that lies in a period.
/// - `sleep_fragmentation`: runs of unsmoothed samples over the threshold within the periods, per hour of them.
///
/// With no period, the number, the total and the efficiency are 0 and the rest are missing.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct Sleep {
    /// The share of the smoothed signal that counts as rest.
    #[schemars(range(min = 0, max = 1))]
    quantile: f64,
    /// The shortest rest that counts as sleep.
    min_length: Duration,
    #[serde(flatten)]
    columns: Columns,
}

impl Default for Sleep {
    fn default() -> Self {
        Self {
            quantile: 0.4,
            min_length: Duration(4.0 * HOUR),
            columns: Columns::default(),
        }
    }
}

const USUAL: [&str; 8] = [
    "sleep_total",
    "sleep_periods",
    "sleep_mean",
    "sleep_longest",
    "sleep_onset",
    "sleep_wake",
    "sleep_efficiency",
    "sleep_fragmentation",
];
const SMOOTHING_REACH: f64 = 30.0 * MINUTE;
const NO_PERIOD: Undefined = Undefined("no period of sleep was found");

pub struct Rest {
    pub periods: Vec<Range<usize>>,
    threshold: f64,
    /// The number of samples that have a smoothed value.
    observed: usize,
}

impl Sleep {
    pub fn find(&self, signal: &Signal) -> Rest {
        let interval = signal.recording.interval;
        let smoothed = centred_means(
            signal.samples,
            samples_within(SMOOTHING_REACH, interval),
            signal.mean,
        );
        let observed = present(&smoothed);
        let threshold = quantiles_of(&observed, [self.quantile])[0] + signal.tolerance();
        let shortest = samples_covering(self.min_length.0, interval);
        let periods = runs(&smoothed, |value| value <= threshold)
            .filter(|run| run.len() >= shortest)
            .collect();
        Rest {
            periods,
            threshold,
            observed: observed.len(),
        }
    }
}

impl ChannelFeatures for Sleep {
    const METHOD: &'static str = "sleep features estimated from rest";

    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn usual(&self) -> Vec<&str> {
        USUAL.to_vec()
    }

    fn measure(&self, signal: &Signal, wanted: &[&str]) -> Result<Vec<Value>> {
        let Rest {
            periods,
            threshold,
            observed,
        } = self.find(signal);
        let hours = |samples: usize| samples as f64 * signal.recording.interval / HOUR;
        let asleep: usize = periods.iter().map(Range::len).sum();
        let stirs = |period: &Range<usize>| {
            runs(&signal.samples[period.clone()], |value| value > threshold).count()
        };
        let value = |&feature: &&str| match feature {
            "sleep_total" => Ok(hours(asleep)),
            "sleep_periods" => Ok(periods.len() as f64),
            "sleep_efficiency" => Ok(asleep as f64 / observed as f64),
            _ if periods.is_empty() => Err(NO_PERIOD),
            "sleep_mean" => Ok(hours(asleep) / periods.len() as f64),
            "sleep_longest" => Ok(hours(periods.iter().map(Range::len).fold(0, usize::max))),
            "sleep_onset" => usual_hour(
                signal.recording,
                periods.iter().map(|period| period.start),
                12.0,
            ),
            "sleep_wake" => usual_hour(
                signal.recording,
                periods.iter().map(|period| period.end),
                0.0,
            ),
            "sleep_fragmentation" => {
                Ok(periods.iter().map(stirs).sum::<usize>() as f64 / hours(asleep))
            }
            _ => unreachable!("`keep` was checked"),
        };
        Ok(wanted.iter().map(value).collect())
    }
}

/// The circular mean of the clock times of `samples`, within the 24 hours from `earliest`.
fn usual_hour(recording: &Recording, samples: impl Iterator<Item = usize>, earliest: f64) -> Value {
    let start = recording
        .start()
        .ok_or(Undefined("the recording has no clock time"))?;
    let angles = samples
        .map(|sample| angle_of_hour(hour_of_day(start + sample as f64 * recording.interval)));
    let (sine, cosine) = angles
        .map(libm::sincos)
        .fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
    if libm::hypot(sine, cosine) < 1e-9 {
        return Err(Undefined("the times are spread evenly around the clock"));
    }
    Ok(hour_of_angle(libm::atan2(sine, cosine), earliest))
}
