//! Welch's estimate of a spectrum: the mean periodogram of half-overlapping segments under a Hann window.

use super::fourier::Fourier;
use crate::math::statistics::descriptive::{dot, sum, sum_by};
use std::f64::consts::TAU;

pub struct Welch {
    window: Vec<f64>,
    fourier: Fourier,
}

impl Welch {
    /// For segments of `length` samples, at least two.
    pub fn new(length: usize) -> Self {
        let hann = |index: usize| 0.5 - 0.5 * libm::cos(TAU * index as f64 / length as f64);
        Self {
            window: (0..length).map(hann).collect(),
            fourier: Fourier::new(length),
        }
    }

    pub fn length(&self) -> usize {
        self.window.len()
    }

    /// The one-sided density times the spacing of its frequencies, from 0 to half the rate. Segments with a missing
    /// sample are left out, and None says that all were.
    pub fn spectrum(&self, samples: &[f64]) -> Option<Vec<f64>> {
        let length = self.length();
        // Measured from the first sample, the mean of a constant is exact.
        let mean = |segment: &[f64]| {
            segment[0] + sum_by(segment, |value| value - segment[0]) / length as f64
        };
        let segments = samples
            .windows(length)
            .step_by(length.div_ceil(2))
            .map(|segment| (segment, mean(segment)));
        let segments: Vec<_> = segments.filter(|(_, mean)| !mean.is_nan()).collect();
        let (mut values, mut power) = (Vec::new(), vec![0.0; length]);
        // Two segments share a transform as its real and imaginary part. Their cross terms cancel between a frequency
        // and its negative, which are added below.
        for pair in segments.chunks(2) {
            values.clear();
            values.resize(length, [0.0; 2]);
            for (part, (segment, mean)) in pair.iter().enumerate() {
                for ((value, sample), weight) in values.iter_mut().zip(*segment).zip(&self.window) {
                    value[part] = (sample - mean) * weight;
                }
            }
            self.fourier.add_power(&mut values, &mut power);
        }
        let scale = dot(&self.window, &self.window) * length as f64 * segments.len() as f64;
        let mirrored = |index: usize| {
            if index == 0 || 2 * index == length {
                0.0
            } else {
                power[length - index]
            }
        };
        (!segments.is_empty()).then(|| {
            (0..=length / 2)
                .map(|index| (power[index] + mirrored(index)) / scale)
                .collect()
        })
    }
}

/// The trapezoid rule over values one apart. None for fewer than two.
pub fn trapezoid(values: &[f64]) -> Option<f64> {
    let [first, between @ .., last] = values else {
        return None;
    };
    Some(sum(between) + (first + last) / 2.0)
}
