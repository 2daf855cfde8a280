//! Turns rows of samples back into standardized signals.

use crate::math::statistics::descriptive::{mean, sum_by};
use crate::steps::prelude::*;

#[derive(Deserialize, Serialize)]
pub struct Signals {
    /// The samples in each channel.
    pub length: usize,
    /// One for each channel.
    scales: Vec<Scale>,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
struct Scale {
    centre: f64,
    deviation: f64,
}

impl Signals {
    /// Measures these `rows` of `train`.
    pub fn new(train: &Dataset, rows: &[u32]) -> Result<Self> {
        train.require_moderate()?;
        let shape = train.features.signal_shape().map_err(|column| {
            Error::input(format!(
                "`cnn_lstm` needs each channel's samples in order, and the column `{column}` does \
                 not fit"
            ))
            .hint("give it the table of `samples`, with no step between that drops or adds columns")
        })?;
        let length = shape.samples;
        let mut scales = Vec::with_capacity(shape.channels);
        for channel in 0..shape.channels {
            let columns = train
                .columns()
                .skip(channel * length)
                .take(length)
                .collect_vec();
            scales.push(mean_and_deviation(&columns, rows));
        }
        Ok(Self { length, scales })
    }

    pub fn channels(&self) -> usize {
        self.scales.len()
    }

    /// One row, time after time with its channels side by side.
    pub fn of(&self, rows: &Matrix, row: usize) -> Vec<f32> {
        let mut signal = vec![0.0; rows.width()];
        for (column, values) in rows.columns().enumerate() {
            let channel = column / self.length;
            let time = column % self.length;
            let Scale { centre, deviation } = self.scales[channel];
            signal[time * self.channels() + channel] = ((values[row] - centre) / deviation) as f32;
        }
        signal
    }
}

/// Over these `rows` of one channel's columns. A channel that is constant but for rounding gets a
/// deviation of 1.
fn mean_and_deviation(columns: &[&[f64]], rows: &[u32]) -> Scale {
    let means = columns.iter().map(|column| mean(&take(column, rows)));
    let centre = mean(&means.collect_vec());
    let squares: f64 = columns
        .iter()
        .map(|column| sum_by(&take(column, rows), |value| (value - centre).powi(2)))
        .sum();
    let deviation = (squares / (rows.len() * columns.len()) as f64).sqrt();
    let varies = deviation > 1e-12 * centre.abs();
    Scale {
        centre,
        deviation: if varies { deviation } else { 1.0 },
    }
}

fn take(column: &[f64], rows: &[u32]) -> Vec<f64> {
    rows.iter().map(|&row| column[row as usize]).collect()
}
