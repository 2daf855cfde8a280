//! The empirical Bayes step of ComBat (Johnson, Li and Rabinovic, 2007), with parametric priors.

use super::descriptive::{mean, sample_sd};
use serde::{Deserialize, Serialize};

/// The search stops once no estimate changes by more than this share, as neuroCombat's does.
const TOLERANCE: f64 = 1e-4;
const MAX_STEPS: usize = 1000;

/// What one batch does to one standardized feature.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct BatchEffect {
    pub shift: f64,
    pub variance: f64,
}

/// Draws the effects that were measured on each feature towards those on all features. The batch
/// has this many `rows`, which is at least two, and `measured` has their sample variances.
pub fn shrink(measured: &[BatchEffect], rows: usize) -> Vec<BatchEffect> {
    let rows = rows as f64;
    let shifts: Vec<f64> = measured.iter().map(|effect| effect.shift).collect();
    // A feature that is constant in the batch is not stretched.
    let variances: Vec<f64> = measured
        .iter()
        .map(|effect| {
            if effect.variance > 0.0 {
                effect.variance
            } else {
                1.0
            }
        })
        .collect();
    let mut effects: Vec<BatchEffect> = shifts
        .iter()
        .zip(&variances)
        .map(|(&shift, &variance)| BatchEffect { shift, variance })
        .collect();

    // The shifts have a normal prior and the variances an inverse gamma one, fitted by moments.
    let prior_shift = mean(&shifts);
    let prior_spread = sample_sd(&shifts).powi(2);
    let mean_variance = mean(&variances);
    let spread = sample_sd(&variances).powi(2);
    let shape = (2.0 * spread + mean_variance.powi(2)) / spread;
    let scale = (mean_variance * spread + mean_variance.powi(3)) / spread;
    if !(shape.is_finite() && scale.is_finite()) {
        // With one feature, or only copies of one, there is nothing to draw towards.
        return effects;
    }

    for _ in 0..MAX_STEPS {
        let mut change = f64::NEG_INFINITY;
        for (effect, own) in effects.iter_mut().zip(measured) {
            let shift = (prior_spread * rows * own.shift + effect.variance * prior_shift)
                / (prior_spread * rows + effect.variance);
            let squares = (rows - 1.0) * own.variance + rows * (own.shift - shift).powi(2);
            let variance = (squares / 2.0 + scale) / (rows / 2.0 + shape - 1.0);
            // The old shift keeps its sign here, so that the search ends where neuroCombat's does.
            change = change.max((shift - effect.shift).abs() / effect.shift);
            change = change.max((variance - effect.variance).abs() / effect.variance);
            *effect = BatchEffect { shift, variance };
        }
        if change <= TOLERANCE {
            break;
        }
    }
    effects
}
