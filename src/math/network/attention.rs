//! Pools each row's sequence into a weighted mean. The weights are a softmax over time of learned
//! scores.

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
        let width = self.hidden.inputs();
        let mut hidden = self.hidden.forward(sequence);
        tanh_of_each(&mut hidden);
        let mut weights = self.score.forward(&hidden);
        for row in 0..rows {
            softmax(&mut weights[row..], rows);
        }
        let mut pooled = vec![0.0; rows * width];
        for (values, weight, row) in izip!(sequence.chunks(width), &weights, (0..rows).cycle()) {
            for (sum, value) in pooled[row * width..].iter_mut().zip(values) {
                *sum += weight * value;
            }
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
        let width = self.hidden.inputs();
        let mut earlier = Vec::with_capacity(sequence.len());
        // Through the softmax, the slope by a score is w (s − Σ w s), where w is its weight, s the
        // slope by that weight, and the sum is over the row's times.
        let mut by_score = Vec::with_capacity(trace.weights.len());
        let mut row_sums = vec![0.0; slopes.len() / width];
        let rows = slopes.chunks(width).enumerate().cycle();
        for (values, weight, (row, slopes)) in izip!(sequence.chunks(width), &trace.weights, rows) {
            earlier.extend(slopes.iter().map(|slope| weight * slope));
            let weighted = weight * dot(values, slopes);
            by_score.push(weighted);
            row_sums[row] += weighted;
        }
        for (slope, weight, sum) in izip!(&mut by_score, &trace.weights, row_sums.iter().cycle()) {
            *slope -= weight * sum;
        }

        let mut by_hidden = vec![0.0; trace.hidden.len()];
        self.score.backward(
            &trace.hidden,
            &by_score,
            &mut gradient.score,
            &mut by_hidden,
        );
        // The slope of tanh is 1 − tanh².
        for (slope, value) in by_hidden.iter_mut().zip(&trace.hidden) {
            *slope *= 1.0 - value * value;
        }
        self.hidden
            .backward(sequence, &by_hidden, &mut gradient.hidden, &mut earlier);
        earlier
    }
}

/// Turns the scores that lie `stride` apart, from the first on, into weights that sum to 1.
fn softmax(scores: &mut [f32], stride: usize) {
    let highest = scores
        .iter()
        .step_by(stride)
        .copied()
        .fold(f32::NEG_INFINITY, f32::max);
    let mut total = 0.0;
    for score in scores.iter_mut().step_by(stride) {
        *score = libm::expf(*score - highest);
        total += *score;
    }
    for weight in scores.iter_mut().step_by(stride) {
        *weight /= total;
    }
}

/// In interleaved parts, so that it vectorizes and has one order.
fn dot(left: &[f32], right: &[f32]) -> f32 {
    let mut parts = [0.0; 32];
    for (left, right) in left.chunks(parts.len()).zip(right.chunks(parts.len())) {
        for (part, left, right) in izip!(&mut parts, left, right) {
            *part += left * right;
        }
    }
    parts.iter().sum()
}
