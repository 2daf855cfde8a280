//! A greedy choice of columns of which no two are strongly correlated.

use super::descriptive;
use super::ranks::best_first;
use crate::data::Matrix;
use multiversion::multiversion;

/// A column meets this many kept ones at a time, one in each vector lane.
const LANES: usize = 16;

/// From the highest variance down, the columns whose |r| with each one kept before is at most
/// `threshold`. A constant column correlates with nothing.
#[multiversion(targets("x86_64+avx2"))]
pub fn decorrelate(values: &Matrix, threshold: f64) -> Vec<usize> {
    let height = values.height().max(1);
    let mut means = vec![0.0; values.width()];
    let mut variances = vec![0.0; values.width()];
    for (index, column) in values.columns().enumerate() {
        (means[index], variances[index]) = descriptive::moments(column);
    }
    // Rounding can put a correlation that equals the threshold just over it.
    let limit = threshold + 1e-12;
    let mut kept = Vec::with_capacity(values.width());
    // The kept columns, side by side in blocks of `LANES`. An unused lane holds zeros.
    let mut blocks: Vec<[f64; LANES]> = Vec::with_capacity(values.width().div_ceil(LANES) * height);
    // Columns are centred and scaled to length 1, so that a dot product is a correlation.
    let mut unit = vec![0.0; height];
    'columns: for column in best_first(&variances) {
        let mean = means[column];
        let length = (variances[column] * height as f64).sqrt();
        let scale = if length > 0.0 { 1.0 / length } else { 0.0 };
        for (unit, value) in unit.iter_mut().zip(values.column(column)) {
            *unit = (value - mean) * scale;
        }
        for block in blocks.chunks_exact(height) {
            if any_correlates(block, &unit, limit) {
                continue 'columns;
            }
        }
        let start = kept.len() / LANES * height;
        let lane = kept.len() % LANES;
        blocks.resize(start + height, [0.0; LANES]);
        for (row, &value) in blocks[start..].iter_mut().zip(&unit) {
            row[lane] = value;
        }
        kept.push(column);
    }
    kept
}

/// Whether the |r| of `unit` with any lane of `block` is over `limit`.
#[inline(always)]
fn any_correlates(block: &[[f64; LANES]], unit: &[f64], limit: f64) -> bool {
    let mut correlations = [0.0; LANES];
    for (row, value) in block.iter().zip(unit) {
        for lane in 0..LANES {
            correlations[lane] += row[lane] * value;
        }
    }
    correlations
        .iter()
        .fold(false, |any, correlation| any | (correlation.abs() > limit))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    fn plain(values: &Matrix, threshold: f64) -> Vec<usize> {
        let correlation = |a: usize, b: usize| {
            let a = values.column(a);
            let b = values.column(b);
            let ((mean_a, variance_a), (mean_b, variance_b)) =
                (descriptive::moments(a), descriptive::moments(b));
            descriptive::sum_pairs(a, b, |a, b| (a - mean_a) * (b - mean_b))
                / a.len() as f64
                / (variance_a * variance_b).sqrt()
        };
        let mut kept = Vec::new();
        for column in best_first(
            &values
                .columns()
                .map(descriptive::variance)
                .collect::<Vec<_>>(),
        ) {
            if !kept
                .iter()
                .any(|&other| correlation(column, other).abs() > threshold)
            {
                kept.push(column);
            }
        }
        kept
    }

    #[test]
    fn agrees_with_one_pair_at_a_time() {
        let mut random = Random::new(0, "decorrelate", &[]);
        for _ in 0..200 {
            let height = 1 + random.below(40);
            let width = 1 + random.below(70);
            let threshold = random.uniform();
            let values = Matrix::from_flat(
                height,
                width,
                (0..height * width).map(|_| random.normal()).collect(),
            );
            assert_eq!(decorrelate(&values, threshold), plain(&values, threshold));
        }
    }

    #[test]
    fn of_shifted_copies_the_first_stays_and_a_threshold_of_one_keeps_all() {
        let copies = (0..20)
            .map(|shift| [0.1, 0.7, 0.2, 1.3, 0.9].map(|value| value + 0.37 * f64::from(shift)));
        let values = Matrix::from_columns(5, copies);
        assert_eq!(decorrelate(&values, 0.95), [0]);
        assert_eq!(decorrelate(&values, 1.0), (0..20).collect::<Vec<_>>());
    }
}
