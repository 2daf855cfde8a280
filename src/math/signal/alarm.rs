//! From a series of probabilities to the state of an alarm.

use crate::math::statistics::descriptive::median;

pub struct Trigger {
    pub on_at: f64,
    pub off_below: f64,
    pub on_after: usize,
    pub off_after: usize,
    pub refractory: usize,
    /// A row is high when the first of the last so many rows, itself included, reach `on_at`.
    pub vote: [usize; 2],
}

impl Trigger {
    pub fn states(&self, probabilities: &[f64]) -> Vec<bool> {
        let (mut on, mut streak, mut resting, mut awake_since) = (false, 0, 0, 0);
        let state = |row: usize| {
            if resting > 0 {
                (resting, awake_since) = (resting - 1, row + 1);
                return false;
            }
            let recent =
                &probabilities[(row + 1).saturating_sub(self.vote[1]).max(awake_since)..=row];
            let high = recent
                .iter()
                .filter(|&&probability| probability >= self.on_at)
                .count()
                >= self.vote[0];
            let (towards, needed) = if on {
                (probabilities[row] < self.off_below, self.off_after)
            } else {
                (high, self.on_after)
            };
            streak = if towards { streak + 1 } else { 0 };
            if streak == needed {
                (on, streak) = (!on, 0);
                if !on {
                    (resting, awake_since) = (self.refractory, row + 1);
                }
            }
            on
        };
        (0..probabilities.len()).map(state).collect()
    }
}

/// An exponential moving average in which the newest value has this `weight`.
pub fn exponential(values: &[f64], weight: f64) -> Vec<f64> {
    let mut average = values.first().copied().unwrap_or(0.0);
    let next = |value: &f64| {
        average += weight * (value - average);
        average
    };
    values.iter().map(next).collect()
}

/// The median of each value and those before it, `width` in all.
pub fn trailing_median(values: &[f64], width: usize) -> Vec<f64> {
    (1..=values.len())
        .map(|end| median(&values[end.saturating_sub(width)..end]))
        .collect()
}
