//! The axis of a file whose rate is given. Its rows are samples in order, and its times only show
//! where some are missing.
//!
//! A row's lag is its time less the time that its place in the file stands for. Devices stamp their
//! samples in bursts, so the lag goes up and down. A real gap raises it for good.

use super::{MAX_STRETCH, Repairs, TimeAxis, require_times};
use crate::data::time;
use crate::math::statistics::descriptive::extremes;
use crate::steps::prelude::*;

/// The lag is compared over at least this many rows on each side of a long step, and at most over
/// `MAX_REACH`.
const MIN_REACH: usize = 16;
const MAX_REACH: usize = 4096;
/// The share by which a clock may run fast or slow.
const MAX_DRIFT: f64 = 0.02;

impl TimeAxis {
    /// `line` gives a row's line in the file.
    pub fn nominal(
        times: &[f64],
        rate: f64,
        line: impl Fn(usize) -> u64,
        repairs: &mut Repairs,
    ) -> Result<Self> {
        require_times(times, &line)?;
        // Everything is counted in samples.
        let places = times
            .iter()
            .map(|time| (time - times[0]) * rate)
            .collect_vec();
        let burst = longest_burst(&places);
        let reach = (2 * burst).clamp(MIN_REACH, MAX_REACH);
        let mut lags = places
            .iter()
            .zip(0u32..)
            .map(|(place, row)| place - f64::from(row))
            .collect_vec();

        let mut rows = vec![Some(0)];
        let mut gaps = 0;
        for row in 1..places.len() {
            let step = places[row] - places[row - 1];
            if step < -(reach as f64).max(rate) {
                let message = format!(
                    "line {}: the time goes back by {}",
                    line(row),
                    time::span(-step / rate)
                );
                let hint = "with `rate`, the rows must be in order: sort them, or name the column \
                    that tells people apart as `subject`";
                return Err(Error::input(message).hint(hint));
            }
            repairs.steps_back += usize::from(step < -2.0);
            let missing = if step >= 1.5 {
                lasting_rise(&lags, row, reach).min(step.round() - 1.0)
            } else {
                0.0
            };
            if missing >= 1.0 {
                if rows.len() as f64 + missing > MAX_STRETCH * times.len() as f64 {
                    return Err(Error::input(format!(
                        "line {}: the time jumps by {}",
                        line(row),
                        time::span(step / rate)
                    ))
                    .hint("check `rate` and `time_unit`, or split the file at the jump"));
                }
                rows.resize(rows.len() + missing as usize, None);
                gaps += 1;
                // From here on the gap is accounted for, as if the lag had always been this high.
                for lag in &mut lags[row.saturating_sub(reach)..row] {
                    *lag += missing;
                }
            }
            rows.push(Some(row as u32));
        }

        let span = places[places.len() - 1];
        let excess = (span - (rows.len() - 1) as f64).abs();
        if excess > MAX_DRIFT * span + 2.0 * burst as f64 + 2.0 || gaps * 10 > times.len() + 20 {
            let measured = time::rate(span / rate / (times.len() - 1) as f64);
            return Err(Error::input(format!(
                "by its times the file has {measured}, which is far from `rate`"
            ))
            .hint("correct `rate` or `time_unit`, or remove `rate`"));
        }
        repairs.missing += rows.len() - times.len();
        Ok(Self {
            start: times[0],
            interval: 1.0 / rate,
            rows,
        })
    }
}

/// The most rows in a run whose times are nearly the same. Times that never move have no bursts.
fn longest_burst(places: &[f64]) -> usize {
    let bursts = places.chunk_by(|early, late| late - early < 0.5);
    let longest = bursts.map(<[f64]>::len).max().unwrap_or(1);
    if longest == places.len() { 1 } else { longest }
}

/// By how many whole samples the lag is higher from `row` on than before it.
fn lasting_rise(lags: &[f64], row: usize, reach: usize) -> f64 {
    let after = &lags[row..lags.len().min(row + reach)];
    let (low_before, high_before) = extremes(&lags[row.saturating_sub(reach)..row]);
    let (low_after, high_after) = extremes(after);
    // A sample is never stamped early, so the lowest lag is the true one. The file may end before
    // its last burst has come down to that.
    let mut rise = low_after - low_before;
    if after.len() < reach {
        rise = rise.min(high_after - high_before);
    }
    let is_only_drift = rise < 0.75 + 0.002 * reach as f64;
    if is_only_drift { 0.0 } else { rise.round() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn gaps_are_found_in_drifting_clocks_that_stamp_in_bursts() {
        let mut random = Random::new(1, "nominal", &[]);
        for case in 0..400 {
            let true_rate = 256.0 * (1.0 + 0.002 * (random.uniform() - 0.5));
            let burst = [1, 1, 5, 12][case % 4];
            let lost = burst * random.below(3) * (1 + random.below(40));
            let before = burst * (40 + random.below(60));
            let mut times = Vec::new();
            for sample in (0..before).chain(before + lost..before + lost + 700) {
                let sent = (sample / burst + 1) * burst;
                times.push((1e3 * sent as f64 / true_rate).round() / 1e3);
            }
            let mut repairs = Repairs::default();
            let axis = TimeAxis::nominal(&times, 256.0, |_| 0, &mut repairs).unwrap();
            assert!(repairs.missing.abs_diff(lost) <= lost / 400, "case {case}");
            assert_eq!(axis.rows[before + repairs.missing], Some(before as u32));
            assert_eq!(axis.rows[before - 1], Some(before as u32 - 1));
        }
    }
}
