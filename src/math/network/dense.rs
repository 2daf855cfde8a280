//! A linear layer.

use super::product::{Rows, transpose};
use crate::math::random::Random;
use multiversion::multiversion;
use serde::{Deserialize, Serialize};

#[derive(Clone, Deserialize, Serialize)]
pub struct Dense {
    /// A row for each input.
    pub weights: Vec<f32>,
    pub bias: Vec<f32>,
}

/// Starting weights, uniform within ±1 / √`fan_in`.
pub fn initial(count: usize, fan_in: usize, random: &mut Random) -> Vec<f32> {
    (0..count)
        .map(|_| ((2.0 * random.uniform() - 1.0) / (fan_in as f64).sqrt()) as f32)
        .collect()
}

/// Adds each row of `rows` to `sums`, which is as wide.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_rows(sums: &mut [f32], rows: &[f32]) {
    for row in rows.chunks_exact(sums.len()) {
        for (sum, value) in sums.iter_mut().zip(row) {
            *sum += value;
        }
    }
}

impl Dense {
    pub fn new(inputs: usize, outputs: usize, random: &mut Random) -> Self {
        Self {
            weights: initial(inputs * outputs, inputs, random),
            bias: initial(outputs, inputs, random),
        }
    }

    /// Whether it takes so many `inputs` to so many `outputs`, of which there are some.
    pub fn has_shape(&self, inputs: usize, outputs: usize) -> bool {
        outputs > 0 && self.bias.len() == outputs && self.weights.len() == inputs * outputs
    }

    pub fn inputs(&self) -> usize {
        self.weights.len() / self.bias.len()
    }

    pub fn forward(&self, rows: &[f32]) -> Vec<f32> {
        let mut outputs = self.bias.repeat(rows.len() / self.inputs());
        Rows::new(rows, self.inputs()).times(&self.weights, self.bias.len(), &mut outputs);
        outputs
    }

    /// Given the loss's `slopes` at the outputs for `rows`, adds to `gradient` and to the slopes at
    /// the inputs.
    pub fn backward(&self, rows: &[f32], slopes: &[f32], gradient: &mut Self, earlier: &mut [f32]) {
        let inputs = self.inputs();
        let outputs = self.bias.len();
        Rows::new(rows, inputs).transposed_times(slopes, outputs, &mut gradient.weights);
        add_rows(&mut gradient.bias, slopes);
        Rows::new(slopes, outputs).times(&transpose(&self.weights, outputs), inputs, earlier);
    }
}
