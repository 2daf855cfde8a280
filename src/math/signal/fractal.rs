//! How rough a series is, and how that changes with the scale. None stands for too few scales to tell.

use crate::math::statistics::descriptive::{mean, moments, sum_by, sum_pairs};
use itertools::Itertools;
use std::iter::successors;

const HIGUCHI_LAGS: usize = 10;

/// The least-squares slope of log size on log scale.
fn exponent(points: impl Iterator<Item = (usize, f64)>) -> Option<f64> {
    let (x, y): (Vec<f64>, Vec<f64>) = points
        .map(|(scale, size)| (libm::log(scale as f64), libm::log(size)))
        .unzip();
    let (centre_x, centre_y) = (mean(&x), mean(&y));
    let spread = sum_by(&x, |x| (x - centre_x) * (x - centre_x));
    (x.len() > 1).then(|| sum_pairs(&x, &y, |x, y| (x - centre_x) * (y - centre_y)) / spread)
}

/// Higuchi (1988). Not finite for a series that repeats exactly at one of the lags.
pub fn higuchi(samples: &[f64]) -> Option<f64> {
    if samples.len() < 2 * HIGUCHI_LAGS {
        return None;
    }
    let curve_length = |lag: usize| {
        let mean_step = |start: usize| {
            let steps = (samples.len() - start - 1) / lag;
            let step = |index: usize| {
                (samples[start + (index + 1) * lag] - samples[start + index * lag]).abs()
            };
            (0..steps).map(step).sum::<f64>() / steps as f64
        };
        // The factor n − 1 is the same at every lag, and does not change the slope.
        (
            lag,
            (0..lag).map(mean_step).sum::<f64>() / lag.pow(3) as f64,
        )
    };
    exponent((1..=HIGUCHI_LAGS).map(curve_length)).map(|slope| -slope)
}

/// Petrosian (1995), from the number of turns. A level step counts as a rise.
pub fn petrosian(samples: &[f64]) -> f64 {
    let turns = samples
        .array_windows()
        .filter(|[a, b, c]| (b < a) != (c < b))
        .count();
    let length = samples.len() as f64;
    libm::log(length) / (libm::log(length) + libm::log(length / (length + 0.4 * turns as f64)))
}

/// Detrended fluctuation analysis (Peng and others, 1994), over blocks of ⌊4 × 1.2ⁱ⌋ samples up to a tenth of all.
pub fn detrended_fluctuation(samples: &[f64]) -> Option<f64> {
    let sizes = successors(Some(4.0), |size| Some(size * 1.2))
        .take_while(|&size| size <= 0.1 * samples.len() as f64);
    let fluctuation = |size: usize| {
        let count = size as f64;
        let ramp = (1..size)
            .map(|index| index as f64 - (count - 1.0) / 2.0)
            .collect_vec();
        let ramp_squares = count * (count * count - 1.0) / 12.0;
        // Detrending removes any line, so each block's walk may start level at 0. That keeps its sums small.
        let residual = |block: &[f64]| {
            let (mut walk, mut total, mut moment, mut squares) = (0.0, 0.0, 0.0, 0.0);
            for (sample, place) in block[1..].iter().zip(&ramp) {
                walk += sample - block[1];
                total += walk;
                moment += walk * place;
                squares += walk * walk;
            }
            squares - total * total / count - moment * moment / ramp_squares
        };
        let squares: f64 = samples.chunks_exact(size).map(residual).sum();
        (squares > 0.0).then(|| {
            (
                size,
                (squares / (samples.len() / size * size) as f64).sqrt(),
            )
        })
    };
    exponent(
        sizes
            .map(|size| size as usize)
            .dedup()
            .filter_map(fluctuation),
    )
}

/// The rescaled range (Hurst, 1951), over blocks of 16, 32, … samples up to half of all. Constant blocks are left out.
pub fn hurst(samples: &[f64]) -> Option<f64> {
    let rescaled_range = |block: &[f64]| {
        let (centre, variance) = moments(block);
        let (mut walk, mut least, mut most) = (0.0, 0.0, 0.0);
        for sample in block {
            walk += sample - centre;
            least = if walk < least { walk } else { least };
            most = if walk > most { walk } else { most };
        }
        (variance > 0.0).then(|| (most - least) / variance.sqrt())
    };
    let point = |size: usize| {
        let ranges = samples
            .chunks_exact(size)
            .filter_map(rescaled_range)
            .collect_vec();
        (!ranges.is_empty()).then(|| (size, mean(&ranges)))
    };
    exponent(
        successors(Some(16), |size| Some(size * 2))
            .take_while(|&size| size <= samples.len() / 2)
            .filter_map(point),
    )
}
