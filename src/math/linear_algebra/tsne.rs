//! Exact t-SNE in two dimensions (van der Maaten and Hinton, 2008). Time and memory grow with the square of the rows.

use super::pca::row_products;
use crate::data::Matrix;
use crate::math::random::Random;
use crate::math::statistics::descriptive::{dot, extremes, mean, sum};
use itertools::izip;
use multiversion::multiversion;

/// For the first steps, attraction is this many times stronger, so that clusters form before they spread.
const EXAGGERATION: f64 = 4.0;
const EARLY_STEPS: usize = 50;
const MOST_STEPS: usize = 400;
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
    let mut map = [(); 2].map(|()| {
        (0..size)
            .map(|_| 1e-4 * random.normal())
            .collect::<Vec<f64>>()
    });
    let mut velocities = [vec![0.0; size], vec![0.0; size]];
    let mut gains = [vec![1.0f64; size], vec![1.0; size]];
    for step in 0..MOST_STEPS {
        let (strength, momentum) = if step < EARLY_STEPS {
            (EXAGGERATION, 0.5)
        } else {
            (1.0, 0.8)
        };
        let mut pulls = [vec![0.0; size], vec![0.0; size]];
        let (mut pushes, mut kernels) = (pulls.clone(), vec![0.0; size]);
        let ([xs, ys], [pull_x, pull_y], [push_x, push_y]) = (&map, &mut pulls, &mut pushes);
        let (xs, ys) = (&xs[..size], &ys[..size]);
        // One point acts on all at a time: each sum then has a fixed order, and the inner loop vectorizes.
        for (row, &x, &y) in izip!(affinities.chunks_exact(size), xs, ys) {
            for point in 0..size {
                let (across, up) = (xs[point] - x, ys[point] - y);
                let kernel = 1.0 / (1.0 + across * across + up * up);
                kernels[point] += kernel;
                pull_x[point] += row[point] * kernel * across;
                pull_y[point] += row[point] * kernel * up;
                push_x[point] += kernel * kernel * across;
                push_y[point] += kernel * kernel * up;
            }
        }
        // Each point's kernel with itself is 1.
        let total = sum(&kernels) - size as f64;
        // A point's affinities add up to about 1 / size, so this is the longest step that does not overshoot.
        let rate = size as f64 / strength;
        let (mut moved, mut extent) = (0.0, 0.0);
        for (places, velocities, gains, pulls, pushes) in
            izip!(&mut map, &mut velocities, &mut gains, &pulls, &pushes)
        {
            for (place, velocity, gain, pull, push) in
                izip!(&mut *places, &mut *velocities, gains, pulls, pushes)
            {
                let slope = strength * pull - push / total;
                *gain = if slope * *velocity < 0.0 {
                    *gain + 0.2
                } else {
                    (*gain * 0.8).max(0.01)
                };
                *velocity = momentum * *velocity - rate * *gain * slope;
                *place += *velocity;
            }
            let centre = mean(places);
            places.iter_mut().for_each(|place| *place -= centre);
            moved += dot(velocities, velocities);
            extent += dot(places, places);
        }
        if step > EARLY_STEPS && moved < STILL * STILL * extent {
            break;
        }
    }
    map
}

/// For every two rows, the chance that they are picked as neighbours. These add up to 1.
fn affinities(values: &Matrix) -> Vec<f64> {
    let size = values.height();
    let products = row_products(values);
    let entropy = libm::log(perplexity(size));
    let mut joint = vec![0.0; size * size];
    for row in 0..size {
        let others = (0..size).filter(|&other| other != row);
        let square = |other| {
            products[row * (size + 1)] + products[other * (size + 1)]
                - 2.0 * products[row * size + other]
        };
        for (other, chance) in others
            .clone()
            .zip(neighbourhood(others.map(square).collect(), entropy))
        {
            joint[row * size + other] += chance / (2 * size) as f64;
            joint[other * size + row] += chance / (2 * size) as f64;
        }
    }
    joint
}

/// Gaussian chances for points at these squared distances, with the width found by bisection that gives them `entropy`.
fn neighbourhood(mut squares: Vec<f64>, entropy: f64) -> Vec<f64> {
    let nearest = extremes(&squares).0;
    squares.iter_mut().for_each(|square| *square -= nearest);
    let (mut low, mut precision, mut high) = (0.0, 1.0 / mean(&squares).max(1e-12), f64::INFINITY);
    let mut weights = vec![0.0; squares.len()];
    for _ in 0..60 {
        weights
            .iter_mut()
            .zip(&squares)
            .for_each(|(weight, square)| *weight = libm::exp(-precision * square));
        let total = sum(&weights);
        weights.iter_mut().for_each(|weight| *weight /= total);
        let excess = libm::log(total) + precision * dot(&weights, &squares) - entropy;
        if excess.abs() < 1e-4 {
            break;
        }
        (low, high) = if excess > 0.0 {
            (precision, high)
        } else {
            (low, precision)
        };
        precision = if high.is_finite() {
            (low + high) / 2.0
        } else {
            2.0 * precision
        };
    }
    weights
}
