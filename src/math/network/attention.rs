//! Pools each row's sequence into a weighted mean. The weights are a softmax over time of learned scores.

use super::activation::tanh_of_each;
use super::dense::Dense;
use crate::math::random::Random;
use itertools::izip;
use serde::{Deserialize, Serialize};

#[derive(Clone, Deserialize, Serialize)]
pub struct Attention {
    pub hidden: Dense,
    pub score: Dense,
}

pub struct Trace {
    hidden: Vec<f32>,
    /// Time after time, one for each row.
    pub weights: Vec<f32>,
}

impl Attention {
    pub fn new(inputs: usize, size: usize, random: &mut Random) -> Self {
        Self {
            hidden: Dense::new(inputs, size, random),
            score: Dense::new(size, 1, random),
        }
    }

    pub fn forward(&self, sequence: &[f32], rows: usize) -> (Vec<f32>, Trace) {
        let (width, mut hidden) = (self.hidden.inputs(), self.hidden.forward(sequence));
        tanh_of_each(&mut hidden);
        let mut weights = self.score.forward(&hidden);
        for row in 0..rows {
            let highest = weights[row..]
                .iter()
                .step_by(rows)
                .fold(f32::NEG_INFINITY, |a, &b| a.max(b));
            weights[row..]
                .iter_mut()
                .step_by(rows)
                .for_each(|weight| *weight = libm::expf(*weight - highest));
            let total: f32 = weights[row..].iter().step_by(rows).sum();
            weights[row..]
                .iter_mut()
                .step_by(rows)
                .for_each(|weight| *weight /= total);
        }
        let mut pooled = vec![0.0; rows * width];
        for (values, weight, row) in izip!(sequence.chunks(width), &weights, (0..rows).cycle()) {
            izip!(&mut pooled[row * width..], values)
                .for_each(|(sum, value)| *sum += weight * value);
        }
        (pooled, Trace { hidden, weights })
    }

    /// Adds to `gradient`, and gives the slopes at the sequence.
    pub fn backward(
        &self,
        sequence: &[f32],
        trace: &Trace,
        slopes: &[f32],
        gradient: &mut Self,
    ) -> Vec<f32> {
        let (width, rows) = (self.hidden.inputs(), slopes.len() / self.hidden.inputs());
        let (mut earlier, mut by_score, mut means) = (
            Vec::with_capacity(sequence.len()),
            Vec::new(),
            vec![0.0; rows],
        );
        for (values, weight, (row, slopes)) in izip!(
            sequence.chunks(width),
            &trace.weights,
            slopes.chunks(width).enumerate().cycle()
        ) {
            earlier.extend(slopes.iter().map(|slope| weight * slope));
            by_score.push(weight * dot(values, slopes));
            means[row] += by_score[by_score.len() - 1];
        }
        izip!(&mut by_score, &trace.weights, means.iter().cycle())
            .for_each(|(slope, weight, mean)| *slope -= weight * mean);
        let mut by_hidden = vec![0.0; trace.hidden.len()];
        self.score.backward(
            &trace.hidden,
            &by_score,
            &mut gradient.score,
            &mut by_hidden,
        );
        izip!(&mut by_hidden, &trace.hidden)
            .for_each(|(slope, value)| *slope *= 1.0 - value * value);
        self.hidden
            .backward(sequence, &by_hidden, &mut gradient.hidden, &mut earlier);
        earlier
    }
}

/// In interleaved parts, so that it vectorizes and has one order.
fn dot(left: &[f32], right: &[f32]) -> f32 {
    let mut parts = [0.0; 32];
    for (left, right) in left.chunks(parts.len()).zip(right.chunks(parts.len())) {
        izip!(&mut parts, left, right).for_each(|(part, left, right)| *part += left * right);
    }
    parts.iter().sum()
}
