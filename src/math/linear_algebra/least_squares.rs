//! Least squares for a few predictors, which may depend on each other.

use super::eigen;
use super::vector::add_scaled;
use crate::math::statistics::descriptive::dot;

/// A direction with less than this share of the greatest variance is taken to have none.
const NEGLIGIBLE: f64 = 1e-11;

/// Fits any number of targets to the same predictors. Of several fits that are equally good, it
/// takes the one with the least norm, once each predictor is scaled to length 1.
pub struct LeastSquares<'a> {
    predictors: &'a [Vec<f64>],
    /// The pseudo-inverse of the predictors' products, row after row.
    inverse: Vec<Vec<f64>>,
}

impl<'a> LeastSquares<'a> {
    pub fn new(predictors: &'a [Vec<f64>]) -> Self {
        let size = predictors.len();
        let lengths = predictors.iter().map(|values| dot(values, values).sqrt());
        let scales: Vec<f64> = lengths
            .map(|length| if length > 0.0 { 1.0 / length } else { 0.0 })
            .collect();
        let mut products = Vec::with_capacity(size * size);
        for (one, one_scale) in predictors.iter().zip(&scales) {
            for (other, other_scale) in predictors.iter().zip(&scales) {
                products.push(dot(one, other) * (one_scale * other_scale));
            }
        }
        let pairs = eigen::symmetric(products, size);
        let mut inverse = vec![vec![0.0; size]; size];
        for pair in pairs
            .iter()
            .filter(|pair| pair.value > NEGLIGIBLE * pairs[0].value)
        {
            let scaled: Vec<f64> = pair
                .vector
                .iter()
                .zip(&scales)
                .map(|(entry, scale)| entry * scale)
                .collect();
            for (row, entry) in inverse.iter_mut().zip(&scaled) {
                add_scaled(row, entry / pair.value, &scaled);
            }
        }
        Self {
            predictors,
            inverse,
        }
    }

    /// One for each predictor.
    pub fn coefficients(&self, target: &[f64]) -> Vec<f64> {
        let products: Vec<f64> = self
            .predictors
            .iter()
            .map(|values| dot(values, target))
            .collect();
        self.inverse.iter().map(|row| dot(row, &products)).collect()
    }
}
