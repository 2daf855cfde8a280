use super::prelude::*;
use super::week::{Week, angle_of_hour, hour_of_angle};
use crate::math::signal::series::mean_over_pairs;
use crate::math::statistics::descriptive::{dot, extremes, mean, moments, present, variance};

/// Describes each channel's 24-hour rhythm.
///
/// A cosine with a period of 24 hours is fitted by least squares to the means of the clock hours 0 to 23. That needs a
/// clock time, and samples in 12 of those hours or more.
///
/// - `mesor`: the cosine's midline. `amplitude`: its height above that. `acrophase`: the hour of its peak.
/// - `rhythm_strength`: the share of the variance of the clock-hour means that it explains (R²).
/// - `phase_shift`: the hours between the acrophase and 16:00, the shorter way around the clock.
/// - `intradaily_variability`: the mean squared difference between the means of successive hours of the recording,
///   over the population variance of those means. It needs no clock.
///
/// Only when `keep` names them:
///
/// - `interdaily_stability`: the share of the variance of those hourly means that the hour of the day explains, from 0
///   to 1 for days that are all alike. It needs 48 hours with samples, and no clock.
/// - `l5` and `m10`: the lowest mean of 5, and the highest mean of 10, successive clock-hour means, which may pass
///   midnight. They need samples in all 24 clock hours.
/// - `relative_amplitude`: (`m10` − `l5`) / (`m10` + `l5`). It is meant for values that are not negative, so measure it
///   before `zscore`.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Circadian {
    #[serde(flatten)]
    columns: Columns,
}

const USUAL: [&str; 6] = [
    "mesor",
    "amplitude",
    "acrophase",
    "rhythm_strength",
    "phase_shift",
    "intradaily_variability",
];
/// With less than half a cycle, the midline and the amplitude can hardly be told apart.
const FEWEST_HOURS: usize = 12;
const TYPICAL_ACROPHASE: f64 = 16.0;

impl ChannelFeatures for Circadian {
    const METHOD: &'static str = "cosinor analysis of the daily rhythm";
    const ON_REQUEST: &'static [&'static str] =
        &["interdaily_stability", "l5", "m10", "relative_amplitude"];

    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn usual(&self) -> Vec<&str> {
        USUAL.to_vec()
    }

    fn measure(&self, signal: &Signal, wanted: &[&str]) -> Result<Vec<Value>> {
        let needs_clock = wanted
            .iter()
            .any(|&name| !matches!(name, "intradaily_variability" | "interdaily_stability"));
        let profile = if needs_clock {
            Week::of(signal)?.profile()
        } else {
            [Err(Undefined::ALL_MISSING); 24]
        };
        let l5 = || stretch_means(&profile, 5).map(|means| extremes(&means).0);
        let m10 = || stretch_means(&profile, 10).map(|means| extremes(&means).1);
        let cosinor = Cosinor::fit(signal, &profile);
        let cosinor = cosinor.as_ref().ok_or(Undefined(
            "the samples cover fewer than 12 hours of the clock",
        ));
        let value = |&feature: &&str| match feature {
            "mesor" => Ok(cosinor?.mesor),
            "amplitude" => Ok(cosinor?.amplitude),
            "acrophase" => cosinor?.acrophase,
            "rhythm_strength" => cosinor?.strength,
            "phase_shift" => {
                let distance = (cosinor?.acrophase? - TYPICAL_ACROPHASE).abs();
                Ok(distance.min(24.0 - distance))
            }
            "intradaily_variability" => intradaily_variability(signal),
            "interdaily_stability" => interdaily_stability(signal),
            "l5" => l5(),
            "m10" => m10(),
            "relative_amplitude" => {
                let (least, most) = (l5()?, m10()?);
                signal.ratio(most - least, most + least)
            }
            _ => unreachable!("`keep` was checked"),
        };
        Ok(wanted.iter().map(value).collect())
    }
}

struct Cosinor {
    mesor: f64,
    amplitude: f64,
    acrophase: Value,
    strength: Value,
}

impl Cosinor {
    fn fit(signal: &Signal, profile: &[Value; 24]) -> Option<Self> {
        let point = |(mean, hour): (&Value, u8)| {
            let (sine, cosine) = libm::sincos(angle_of_hour(f64::from(hour)));
            Some((mean.ok()?, cosine, sine))
        };
        let (mut means, mut cosines, mut sines): (Vec<_>, Vec<_>, Vec<_>) =
            profile.iter().zip(0..).filter_map(point).multiunzip();
        if means.len() < FEWEST_HOURS {
            return None;
        }
        let [level, mean_cosine, mean_sine] =
            [&mut means, &mut cosines, &mut sines].map(|values| {
                let centre = mean(values);
                values.iter_mut().for_each(|value| *value -= centre);
                centre
            });
        // Centring takes out the intercept, which leaves two normal equations for Cramer's rule.
        let (cosine_squares, sine_squares, cross) = (
            dot(&cosines, &cosines),
            dot(&sines, &sines),
            dot(&cosines, &sines),
        );
        let (along_cosine, along_sine) = (dot(&means, &cosines), dot(&means, &sines));
        let determinant = cosine_squares * sine_squares - cross * cross;
        let cosine = (along_cosine * sine_squares - along_sine * cross) / determinant;
        let sine = (along_sine * cosine_squares - along_cosine * cross) / determinant;

        let amplitude = if signal.variance > 0.0 {
            libm::hypot(cosine, sine)
        } else {
            0.0
        };
        let acrophase =
            (amplitude > signal.tolerance()).then(|| hour_of_angle(libm::atan2(sine, cosine), 0.0));
        let explained = (cosine * along_cosine + sine * along_sine) / dot(&means, &means);
        Some(Self {
            mesor: level - cosine * mean_cosine - sine * mean_sine,
            amplitude,
            acrophase: acrophase.ok_or(Undefined("the fitted cosine is flat")),
            strength: signal
                .varies_by(variance(&means))
                .then_some(explained)
                .ok_or(Undefined::FLAT_HOURS),
        })
    }
}

fn intradaily_variability(signal: &Signal) -> Value {
    let hourly = signal.hourly_means()?;
    let change = mean_over_pairs(&hourly, 1, |early, late| (late - early) * (late - early));
    let (change, variance) = (
        change.ok_or(Undefined::TOO_SHORT)?,
        variance(&present(&hourly)),
    );
    signal
        .varies_by(variance)
        .then_some(change / variance)
        .ok_or(Undefined::FLAT_HOURS)
}

/// Witting and others (1990), with each hour of the day weighted by how often it occurs. That changes nothing for whole
/// days, and keeps the result at or under 1 for others.
fn interdaily_stability(signal: &Signal) -> Value {
    let hourly = signal.hourly_means()?;
    let observed = present(&hourly);
    if observed.len() < 48 {
        return Err(Undefined::TOO_SHORT);
    }
    let (centre, variance) = moments(&observed);
    let squares = |hour: usize| {
        let days = hourly[hour..]
            .iter()
            .step_by(24)
            .filter(|mean| !mean.is_nan());
        let (sum, count) = days.fold((0.0, 0.0), |(sum, count), mean| {
            (sum + (mean - centre), count + 1.0)
        });
        if count > 0.0 {
            sum * (sum / count)
        } else {
            0.0
        }
    };
    let explained = (0..24).map(squares).sum::<f64>() / observed.len() as f64;
    signal
        .varies_by(variance)
        .then_some(explained / variance)
        .ok_or(Undefined::FLAT_HOURS)
}

/// The mean of the stretch of `hours` that starts at each clock hour.
fn stretch_means(profile: &[Value; 24], hours: usize) -> std::result::Result<Vec<f64>, Undefined> {
    let around = profile
        .iter()
        .cycle()
        .take(23 + hours)
        .copied()
        .collect::<std::result::Result<Vec<f64>, _>>();
    let around =
        around.map_err(|_| Undefined("the samples do not cover all 24 hours of the clock"))?;
    Ok(around.windows(hours).map(mean).collect())
}
