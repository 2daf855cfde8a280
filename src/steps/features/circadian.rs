use super::prelude::*;
use super::week::{Week, angle_of_hour, hour_of_angle};
use crate::math::series::mean_over_pairs;
use crate::math::stats::{dot, mean, present, variance};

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
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Circadian {
    #[serde(flatten)]
    columns: Columns,
}

const USUAL: [&str; 6] =
    ["mesor", "amplitude", "acrophase", "rhythm_strength", "phase_shift", "intradaily_variability"];
/// With less than half a cycle, the midline and the amplitude can hardly be told apart.
const FEWEST_HOURS: usize = 12;
const TYPICAL_ACROPHASE: f64 = 16.0;

impl ChannelFeatures for Circadian {
    const METHOD: &'static str = "cosinor analysis of the daily rhythm";

    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn usual(&self) -> Vec<&str> {
        USUAL.to_vec()
    }

    fn measure(&self, signal: &Signal, wanted: &[&str]) -> Result<Vec<Value>> {
        let cosinor = match wanted {
            ["intradaily_variability"] => None,
            _ => Cosinor::fit(signal, &Week::of(signal)?.profile()),
        };
        let cosinor = cosinor.as_ref().ok_or(Undefined("the samples cover fewer than 12 hours of the clock"));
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
        let [level, mean_cosine, mean_sine] = [&mut means, &mut cosines, &mut sines].map(|values| {
            let centre = mean(values);
            values.iter_mut().for_each(|value| *value -= centre);
            centre
        });
        // Centring takes out the intercept, which leaves two normal equations for Cramer's rule.
        let (cosine_squares, sine_squares, cross) =
            (dot(&cosines, &cosines), dot(&sines, &sines), dot(&cosines, &sines));
        let (along_cosine, along_sine) = (dot(&means, &cosines), dot(&means, &sines));
        let determinant = cosine_squares * sine_squares - cross * cross;
        let cosine = (along_cosine * sine_squares - along_sine * cross) / determinant;
        let sine = (along_sine * cosine_squares - along_cosine * cross) / determinant;

        let amplitude = if signal.variance > 0.0 { libm::hypot(cosine, sine) } else { 0.0 };
        let acrophase = (amplitude > signal.tolerance()).then(|| hour_of_angle(libm::atan2(sine, cosine), 0.0));
        let explained = (cosine * along_cosine + sine * along_sine) / dot(&means, &means);
        Some(Self {
            mesor: level - cosine * mean_cosine - sine * mean_sine,
            amplitude,
            acrophase: acrophase.ok_or(Undefined("the fitted cosine is flat")),
            strength: signal.varies_by(variance(&means)).then_some(explained).ok_or(Undefined::FLAT_HOURS),
        })
    }
}

fn intradaily_variability(signal: &Signal) -> Value {
    let hourly = signal.hourly_means()?;
    let change = mean_over_pairs(&hourly, 1, |early, late| (late - early) * (late - early));
    let (change, variance) = (change.ok_or(Undefined::TOO_SHORT)?, variance(&present(&hourly)));
    signal.varies_by(variance).then_some(change / variance).ok_or(Undefined::FLAT_HOURS)
}
