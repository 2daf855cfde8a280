//! Independent components by symmetric FastICA (Hyvärinen, 1999).
//!
//! The contrast is √(1 + u²). It has the shape of the usual log cosh u, and needs only operations that vectorize and
//! round alike on every processor.

use crate::math::linear_algebra::eigen;
use crate::math::linear_algebra::vector::add_scaled;
use crate::math::random::Random;
use crate::math::statistics::descriptive::{dot, moments, sum, sum_by};
use multiversion::multiversion;

const MOST_ITERATIONS: usize = 200;
/// A direction has settled when 1 − |cosine| of its last turn is under this.
const TOLERANCE: f64 = 1e-4;
/// A principal component with less than this share of the first one's variance is rounding error.
const NEGLIGIBLE: f64 = 1e-12;

type Rows = Vec<Vec<f64>>;

pub struct Component {
    /// With mean 0 and variance 1.
    pub source: Vec<f64>,
    pub has_settled: bool,
}

impl Component {
    pub fn excess_kurtosis(&self) -> f64 {
        sum_by(&self.source, |value| (value * value) * (value * value)) / self.source.len() as f64
            - 3.0
    }

    /// Takes this component's share out of a channel. Sources are uncorrelated, so that share is a projection.
    pub fn subtract_from(&self, samples: &mut [f64]) {
        add_scaled(
            samples,
            -dot(samples, &self.source) / samples.len() as f64,
            &self.source,
        );
    }
}

/// The leading principal components, at most `most` and no more than the rank, each scaled to variance 1.
pub fn whiten(channels: &[&[f64]], most: usize) -> Rows {
    let centre = |samples: &&[f64]| {
        let (mean, _) = moments(samples);
        samples.iter().map(|sample| sample - mean).collect()
    };
    let centred: Rows = channels.iter().map(centre).collect();
    let length = channels.first().map_or(0, |samples| samples.len());
    let axes = eigen::symmetric(products(&centred), centred.len());
    let project = |(squares, axis): &(f64, Vec<f64>)| {
        let mut scores = vec![0.0; length];
        combine(axis, &centred, &mut scores);
        let deviation = squares.sqrt() / (length as f64).sqrt();
        scores.iter().map(|score| score / deviation).collect()
    };
    axes.iter()
        .take(most)
        .take_while(|(squares, _)| *squares > NEGLIGIBLE * axes[0].0)
        .map(project)
        .collect()
}

/// As many components as `white` has rows, of which there is at least one. None if the iteration breaks down.
pub fn separate(white: &[Vec<f64>], random: &mut Random) -> Option<Vec<Component>> {
    let start: Rows = white
        .iter()
        .map(|_| white.iter().map(|_| random.normal()).collect())
        .collect();
    let mut directions = orthonormalize(&start)?;
    let mut settled = vec![false; white.len()];
    for _ in 0..MOST_ITERATIONS {
        let next = orthonormalize(&improve(&directions, white))?;
        settled = next
            .iter()
            .zip(&directions)
            .map(|(new, old)| 1.0 - dot(new, old).abs() < TOLERANCE)
            .collect();
        directions = next;
        if !settled.contains(&false) {
            break;
        }
    }
    let component = |(direction, has_settled): (&Vec<f64>, bool)| {
        let mut source = vec![0.0; white[0].len()];
        combine(direction, white, &mut source);
        Component {
            source,
            has_settled,
        }
    };
    Some(directions.iter().zip(settled).map(component).collect())
}

/// The fixed-point step, w ← E[x g(w·x)] − E[g′(w·x)] w, for each direction.
#[multiversion(targets("x86_64+avx2"))]
fn improve(directions: &[Vec<f64>], white: &[Vec<f64>]) -> Rows {
    let length = white[0].len();
    let (mut scores, mut slopes) = (vec![0.0; length], vec![0.0; length]);
    let mut improved = directions.to_vec();
    for direction in &mut improved {
        combine(direction, white, &mut scores);
        for (score, slope) in scores.iter_mut().zip(&mut slopes) {
            let inverse = 1.0 / (1.0 + *score * *score).sqrt();
            (*score, *slope) = (*score * inverse, inverse * inverse * inverse);
        }
        let slope = sum(&slopes);
        for (weight, row) in direction.iter_mut().zip(white) {
            *weight = (dot(row, &scores) - slope * *weight) / length as f64;
        }
    }
    improved
}

/// The nearest orthonormal rows, (W Wᵀ)^−½ W. None if the rows are dependent.
fn orthonormalize(rows: &[Vec<f64>]) -> Option<Rows> {
    let size = rows.len();
    let (mut result, mut along) = (vec![vec![0.0; size]; size], vec![0.0; size]);
    for (value, axis) in eigen::symmetric(products(rows), size) {
        if value.is_nan() || value <= 0.0 {
            return None;
        }
        combine(&axis, rows, &mut along);
        result
            .iter_mut()
            .zip(&axis)
            .for_each(|(row, part)| add_scaled(row, part / value.sqrt(), &along));
    }
    Some(result)
}

/// The dot product of each row with each.
fn products(rows: &[Vec<f64>]) -> Vec<f64> {
    rows.iter()
        .flat_map(|one| rows.iter().map(|other| dot(one, other)))
        .collect()
}

/// Sets `sums` to the weighted sum of `rows`.
#[inline(always)]
fn combine(weights: &[f64], rows: &[Vec<f64>], sums: &mut [f64]) {
    sums.fill(0.0);
    for (&weight, row) in weights.iter().zip(rows) {
        add_scaled(sums, weight, row);
    }
}
