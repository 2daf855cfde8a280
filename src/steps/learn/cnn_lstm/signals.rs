//! Turns rows of samples back into standardized signals.

use crate::math::statistics::descriptive::{mean, sum_by};
use crate::steps::prelude::*;

#[derive(Deserialize, Serialize)]
pub struct Signals {
    /// The samples in each channel.
    pub length: usize,
    /// Each channel's mean and standard deviation.
    scales: Vec<(f64, f64)>,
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
        let scale = |channel: usize| {
            let own = || train.columns().skip(channel * length).take(length);
            let taken = |column: &[f64]| rows.iter().map(|&row| column[row as usize]).collect_vec();
            let centre = mean(&own().map(|column| mean(&taken(column))).collect_vec());
            let squares: f64 = own()
                .map(|column| sum_by(&taken(column), |value| (value - centre).powi(2)))
                .sum();
            let deviation = (squares / (rows.len() * length) as f64).sqrt();
            (
                centre,
                if deviation > 1e-12 * centre.abs() {
                    deviation
                } else {
                    1.0
                },
            )
        };
        Ok(Self {
            length,
            scales: (0..shape.channels).map(scale).collect(),
        })
    }

    pub fn channels(&self) -> usize {
        self.scales.len()
    }

    /// One row, time after time with its channels side by side.
    pub fn of(&self, rows: &Matrix, row: usize) -> Vec<f32> {
        let mut signal = vec![0.0; rows.width()];
        for (column, values) in rows.columns().enumerate() {
            let (channel, time) = (column / self.length, column % self.length);
            let (centre, deviation) = self.scales[channel];
            signal[time * self.channels() + channel] = ((values[row] - centre) / deviation) as f32;
        }
        signal
    }
}
