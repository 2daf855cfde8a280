//! Exact t-SNE in two dimensions (van der Maaten and Hinton, 2008). Time and memory grow with the
//! square of the rows.

use super::pca::row_products;
use super::vector::divide;
use crate::data::Matrix;
use crate::math::random::Random;
use crate::math::statistics::descriptive::{dot, extremes, mean, sum};
use itertools::izip;
use multiversion::multiversion;

/// For the first steps, attraction is this many times stronger, so that clusters form before they
/// spread.
const EXAGGERATION: f64 = 4.0;
const EARLY_STEPS: usize = 50;
const MAX_STEPS: usize = 400;
/// The map is finished once a step moves it by less than this share of its size.
const STILL: f64 = 1e-4;

/// About how many neighbours each of `rows` points attends to.
pub fn perplexity(rows: usize) -> f64 {
    ((rows as f64 - 1.0) / 3.0).clamp(1.0, 30.0)
}

/// The x and the y of each of two rows or more. Columns are centred, and no value is missing.
#[multiversion(targets("x86_64+avx2"))]
pub fn embed(values: &Matrix, random: &mut Random) -> [Vec<f64>; 2] {
    let size = values.height();
    let affinities = affinities(values);
    let mut axes = [Axis::new(size, random), Axis::new(size, random)];
    for step in 0..MAX_STEPS {
        let is_early = step < EARLY_STEPS;
        let exaggeration = if is_early { EXAGGERATION } else { 1.0 };
        let momentum = if is_early { 0.5 } else { 0.8 };
        let forces = Forces::between(&axes[0].positions, &axes[1].positions, &affinities);
        let mut moved = 0.0;
        let mut extent = 0.0;
        for (dimension, axis) in axes.iter_mut().enumerate() {
            axis.advance(&forces, dimension, exaggeration, momentum);
            moved += dot(&axis.velocities, &axis.velocities);
            extent += dot(&axis.positions, &axis.positions);
        }
        if step > EARLY_STEPS && moved < STILL * STILL * extent {
            break;
        }
    }
    axes.map(|axis| axis.positions)
}

/// The two parts of the gradient, for each dimension and point.
struct Forces {
    pulls: [Vec<f64>; 2],
    /// Still to be divided by `kernel_total`.
    pushes: [Vec<f64>; 2],
    /// The sum of Student's kernel over all pairs of different points.
    kernel_total: f64,
}

impl Forces {
    #[inline(always)]
    fn between(xs: &[f64], ys: &[f64], affinities: &[f64]) -> Self {
        let size = xs.len();
        let ys = &ys[..size];
        let mut pull_x = vec![0.0; size];
        let mut pull_y = vec![0.0; size];
        let mut push_x = vec![0.0; size];
        let mut push_y = vec![0.0; size];
        let mut kernels = vec![0.0; size];
        // One point acts on all at a time: each sum then has a fixed order, and the inner loop
        // vectorizes.
        for (row, &x, &y) in izip!(affinities.chunks_exact(size), xs, ys) {
            for point in 0..size {
                let across = xs[point] - x;
                let up = ys[point] - y;
                let kernel = 1.0 / (1.0 + across * across + up * up);
                kernels[point] += kernel;
                pull_x[point] += row[point] * kernel * across;
                pull_y[point] += row[point] * kernel * up;
                push_x[point] += kernel * kernel * across;
                push_y[point] += kernel * kernel * up;
            }
        }
        Self {
            pulls: [pull_x, pull_y],
            pushes: [push_x, push_y],
            // Each point's kernel with itself is 1.
            kernel_total: sum(&kernels) - size as f64,
        }
    }
}

/// The state of every point along one dimension of the map.
struct Axis {
    positions: Vec<f64>,
    velocities: Vec<f64>,
    /// A factor on each point's step, which grows while it keeps going downhill.
    gains: Vec<f64>,
}

impl Axis {
    fn new(size: usize, random: &mut Random) -> Self {
        Self {
            positions: (0..size).map(|_| 1e-4 * random.normal()).collect(),
            velocities: vec![0.0; size],
            gains: vec![1.0; size],
        }
    }

    /// One step of gradient descent, after which the points are centred again.
    #[inline(always)]
    fn advance(&mut self, forces: &Forces, dimension: usize, exaggeration: f64, momentum: f64) {
        // A point's affinities add up to about 1 / size, so this is the longest step that does not
        // overshoot.
        let rate = self.positions.len() as f64 / exaggeration;
        let points = izip!(
            &mut self.positions,
            &mut self.velocities,
            &mut self.gains,
            &forces.pulls[dimension],
            &forces.pushes[dimension]
        );
        for (position, velocity, gain, pull, push) in points {
            let slope = exaggeration * pull - push / forces.kernel_total;
            let goes_downhill = slope * *velocity < 0.0;
            *gain = if goes_downhill {
                *gain + 0.2
            } else {
                (*gain * 0.8).max(0.01)
            };
            *velocity = momentum * *velocity - rate * *gain * slope;
            *position += *velocity;
        }
        let centre = mean(&self.positions);
        for position in &mut self.positions {
            *position -= centre;
        }
    }
}

/// For every two rows, the chance that they are picked as neighbours. These add up to 1.
fn affinities(values: &Matrix) -> Vec<f64> {
    let size = values.height();
    let products = row_products(values);
    let entropy = libm::log(perplexity(size));
    let mut joint = vec![0.0; size * size];
    for row in 0..size {
        let others = (0..size).filter(|&other| other != row);
        let squares = others.clone().map(|other| {
            products[row * size + row] + products[other * size + other]
                - 2.0 * products[row * size + other]
        });
        let chances = neighbourhood(squares.collect(), entropy);
        for (other, chance) in others.zip(chances) {
            joint[row * size + other] += chance / (2 * size) as f64;
            joint[other * size + row] += chance / (2 * size) as f64;
        }
    }
    joint
}

/// Gaussian chances for points at these squared distances, with the width found by bisection that
/// gives them `entropy`.
fn neighbourhood(mut squares: Vec<f64>, entropy: f64) -> Vec<f64> {
    // Measuring from the nearest changes no chance, and keeps one weight from underflowing.
    let (nearest, _) = extremes(&squares);
    for square in &mut squares {
        *square -= nearest;
    }
    let mut precision = 1.0 / mean(&squares).max(1e-12);
    let mut low = 0.0;
    let mut high = f64::INFINITY;
    let mut weights = vec![0.0; squares.len()];
    for _ in 0..60 {
        for (weight, square) in weights.iter_mut().zip(&squares) {
            *weight = libm::exp(-precision * square);
        }
        let total = sum(&weights);
        divide(&mut weights, total);
        let excess = libm::log(total) + precision * dot(&weights, &squares) - entropy;
        if excess.abs() < 1e-4 {
            break;
        }
        if excess > 0.0 {
            low = precision;
        } else {
            high = precision;
        }
        precision = if high.is_finite() {
            (low + high) / 2.0
        } else {
            2.0 * precision
        };
    }
    weights
}
