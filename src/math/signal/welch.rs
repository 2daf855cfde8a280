//! Welch's estimate of a spectrum: the mean periodogram of half-overlapping segments under a Hann
//! window.

use super::fourier::Fourier;
use crate::math::statistics::descriptive::{dot, sum, sum_by};
use itertools::izip;
use std::f64::consts::TAU;

pub struct Welch {
    window: Vec<f64>,
    fourier: Fourier,
}

/// A stretch of samples of which none is missing.
struct Segment<'a> {
    samples: &'a [f64],
    mean: f64,
}

impl<'a> Segment<'a> {
    /// None if a sample is missing.
    fn new(samples: &'a [f64]) -> Option<Self> {
        // Measured from the first sample, the mean of a constant is exact.
        let first = samples[0];
        let mean = first + sum_by(samples, |value| value - first) / samples.len() as f64;
        (!mean.is_nan()).then_some(Self { samples, mean })
    }
}

impl Welch {
    /// For segments of `length` samples, at least two.
    pub fn new(length: usize) -> Self {
        let window = (0..length)
            .map(|index| 0.5 - 0.5 * libm::cos(TAU * index as f64 / length as f64))
            .collect();
        Self {
            window,
            fourier: Fourier::new(length),
        }
    }

    pub fn length(&self) -> usize {
        self.window.len()
    }

    /// The one-sided density times the spacing of its frequencies, from 0 to half the rate.
    /// Segments with a missing sample are left out, and None says that all were.
    pub fn spectrum(&self, samples: &[f64]) -> Option<Vec<f64>> {
        let length = self.length();
        let segments: Vec<Segment> = samples
            .windows(length)
            .step_by(length.div_ceil(2))
            .filter_map(Segment::new)
            .collect();
        if segments.is_empty() {
            return None;
        }
        let power = self.two_sided_power(&segments);
        let scale = dot(&self.window, &self.window) * length as f64 * segments.len() as f64;
        let one_sided = (0..=length / 2).map(|index| {
            let is_own_negative = index == 0 || 2 * index == length;
            let negative = if is_own_negative {
                0.0
            } else {
                power[length - index]
            };
            (power[index] + negative) / scale
        });
        Some(one_sided.collect())
    }

    /// The power at each frequency, summed over the segments.
    ///
    /// Two segments share a transform as its real and imaginary part, which halves the work. That
    /// leaves cross terms of opposite sign at a frequency and its negative, so only the sum of
    /// those two is right.
    fn two_sided_power(&self, segments: &[Segment]) -> Vec<f64> {
        let mut power = vec![0.0; self.length()];
        let mut values = Vec::new();
        for pair in segments.chunks(2) {
            values.clear();
            values.resize(self.length(), [0.0; 2]);
            for (part, segment) in pair.iter().enumerate() {
                for (value, sample, weight) in izip!(&mut values, segment.samples, &self.window) {
                    value[part] = (sample - segment.mean) * weight;
                }
            }
            self.fourier.add_power(&mut values, &mut power);
        }
        power
    }
}

/// The trapezoid rule over values one apart. None for fewer than two.
pub fn trapezoid(values: &[f64]) -> Option<f64> {
    let [first, between @ .., last] = values else {
        return None;
    };
    Some(sum(between) + (first + last) / 2.0)
}
