//! One block of convolution, group normalization, GELU, dropout and max-pooling, on one row at a time.
//!
//! A signal is stored time after time with its channels side by side. What the kernel covers at one time is then a
//! run of neighbouring values, so the convolution is a matrix product and nothing is copied for it.

use super::activation::{dropout, gelu_times};
use super::dense::initial;
use super::product::{Rows, transpose};
use crate::math::random::Random;
use itertools::izip;
use multiversion::multiversion;
use serde::{Deserialize, Serialize};

const EPSILON: f32 = 1e-5;
/// Sums over time run in this many interleaved parts, so that even few channels fill the vectors.
const TIMES: usize = 8;

#[derive(Clone, Deserialize, Serialize)]
pub struct Block {
    inputs: usize,
    groups: usize,
    /// A row for each tap and input channel.
    pub weights: Vec<f32>,
    pub gain: Vec<f32>,
    pub shift: Vec<f32>,
}

/// What the backward pass needs of the forward one.
pub struct Trace {
    /// With zeros before and after.
    input: Vec<f32>,
    normalized: Vec<f32>,
    /// For each channel, one over its group's deviation.
    precisions: Vec<f32>,
    /// Of the block's output by each value before GELU; 0 where pooling took the other.
    slopes: Vec<f32>,
}

impl Block {
    pub fn new(
        inputs: usize,
        filters: usize,
        kernel: usize,
        groups: usize,
        random: &mut Random,
    ) -> Self {
        let weights = initial(kernel * inputs * filters, kernel * inputs, random);
        Self {
            inputs,
            groups,
            weights,
            gain: vec![1.0; filters],
            shift: vec![0.0; filters],
        }
    }

    /// The taps on each side of the middle one.
    fn reach(&self) -> usize {
        self.weights.len() / (self.inputs * self.gain.len()) / 2
    }

    /// For each channel, the mean over its group and over `times`, from each channel's sum.
    fn group_means(&self, sums: &[f32], times: usize) -> Vec<f32> {
        let size = sums.len() / self.groups;
        sums.chunks(size)
            .flat_map(|group| vec![group.iter().sum::<f32>() / (size * times) as f32; size])
            .collect()
    }

    pub fn forward(
        &self,
        signal: &[f32],
        rate: f32,
        random: &mut Option<Random>,
    ) -> (Vec<f32>, Trace) {
        let (filters, times) = (self.gain.len(), signal.len() / self.inputs);
        let padding = vec![0.0; self.reach() * self.inputs];
        let (input, mut normalized) = (
            [&padding, signal, &padding].concat(),
            vec![0.0; times * filters],
        );
        Rows {
            values: &input,
            stride: self.inputs,
        }
        .times(&self.weights, filters, &mut normalized);

        let means = self.group_means(
            &sums(&normalized, &normalized, filters, |value, _| value),
            times,
        );
        update(&mut normalized, [&means], |value, [mean]| value - mean);
        let variances = self.group_means(
            &sums(&normalized, &normalized, filters, |a, b| a * b),
            times,
        );
        let precisions: Vec<f32> = variances
            .iter()
            .map(|variance| 1.0 / (variance + EPSILON).sqrt())
            .collect();
        update(&mut normalized, [&precisions], |value, [precision]| {
            value * precision
        });

        let (mut values, mut slopes) =
            (normalized.clone(), dropout(normalized.len(), rate, random));
        update(
            &mut values,
            [&self.gain, &self.shift],
            |value, [gain, shift]| value * gain + shift,
        );
        gelu_times(&mut values, &mut slopes);
        (
            pool(&values, &mut slopes, filters),
            Trace {
                input,
                normalized,
                precisions,
                slopes,
            },
        )
    }

    /// The kernel that takes slopes back to the input: its taps reversed, and each transposed.
    pub fn mirrored(&self) -> Vec<f32> {
        let filters = self.gain.len();
        self.weights
            .chunks(self.inputs * filters)
            .rev()
            .flat_map(|tap| transpose(tap, filters))
            .collect()
    }

    /// Adds to `gradient`. With the `mirrored` kernel, it also gives the slopes at the input.
    pub fn backward(
        &self,
        trace: Trace,
        later: &[f32],
        gradient: &mut Self,
        mirrored: Option<&[f32]>,
    ) -> Vec<f32> {
        let Trace {
            input,
            mut normalized,
            precisions,
            mut slopes,
        } = trace;
        let (filters, times) = (self.gain.len(), slopes.len() / self.gain.len());
        unpool(&mut slopes, later, filters);
        let by_shift = sums(&slopes, &slopes, filters, |slope, _| slope);
        let by_gain = sums(&slopes, &normalized, filters, |slope, value| slope * value);
        izip!(&mut gradient.shift, &by_shift).for_each(|(total, own)| *total += own);
        izip!(&mut gradient.gain, &by_gain).for_each(|(total, own)| *total += own);

        // Each value also moves its group's mean and variance.
        let [centre, spread] = [by_shift, by_gain].map(|sums| {
            self.group_means(
                &izip!(sums, &self.gain)
                    .map(|(a, b)| a * b)
                    .collect::<Vec<_>>(),
                times,
            )
        });
        update(
            &mut normalized,
            [&centre, &spread, &precisions],
            |value, [centre, spread, precision]| (centre + value * spread) * precision,
        );
        update(
            &mut slopes,
            [&self.gain, &precisions],
            |slope, [gain, precision]| slope * gain * precision,
        );
        let padding = self.reach() * filters;
        let mut padded = Vec::with_capacity(slopes.len() + 2 * padding);
        padded.resize(padding, 0.0);
        padded.extend(
            slopes
                .iter()
                .zip(&normalized)
                .map(|(direct, shared)| direct - shared),
        );
        Rows {
            values: &input,
            stride: self.inputs,
        }
        .transposed_times(&padded[padding..], filters, &mut gradient.weights);

        let Some(mirrored) = mirrored else {
            return Vec::new();
        };
        padded.resize(padded.len() + padding, 0.0);
        let mut earlier = vec![0.0; times * self.inputs];
        Rows {
            values: &padded,
            stride: filters,
        }
        .times(mirrored, self.inputs, &mut earlier);
        earlier
    }
}

/// For each channel, the sum over time of `term`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn sums(left: &[f32], right: &[f32], channels: usize, term: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    let (mut parts, mut totals) = (vec![0.0; TIMES * channels], vec![0.0; channels]);
    for (left, right) in left.chunks(parts.len()).zip(right.chunks(parts.len())) {
        for ((part, &left), &right) in parts.iter_mut().zip(left).zip(right) {
            *part += term(left, right);
        }
    }
    super::dense::add_rows(&mut totals, &parts);
    totals
}

/// Changes each value by the `numbers` of its channel.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn update<const N: usize>(
    values: &mut [f32],
    numbers: [&[f32]; N],
    change: impl Fn(f32, [f32; N]) -> f32,
) {
    let repeated = numbers.map(|own| own.repeat(TIMES));
    for values in values.chunks_mut(repeated[0].len()) {
        let numbers: [&[f32]; N] = std::array::from_fn(|which| &repeated[which][..values.len()]);
        for place in 0..values.len() {
            values[place] = change(
                values[place],
                std::array::from_fn(|which| numbers[which][place]),
            );
        }
    }
}

/// The greater of each two times, the earlier on a tie. The slope of the other becomes 0, as does that of an odd last.
#[multiversion(targets("x86_64+avx2"))]
fn pool(values: &[f32], slopes: &mut [f32], channels: usize) -> Vec<f32> {
    let mut pooled = vec![0.0; values.len() / (2 * channels) * channels];
    slopes[2 * pooled.len()..].fill(0.0);
    for (pooled, pair, slopes) in izip!(
        pooled.chunks_mut(channels),
        values.chunks(2 * channels),
        slopes.chunks_mut(2 * channels)
    ) {
        let ((early, late), (first, second)) =
            (pair.split_at(channels), slopes.split_at_mut(channels));
        for (pooled, &early, &late, first, second) in izip!(pooled, early, late, first, second) {
            let is_late = f32::from(late > early);
            (*pooled, *first, *second) =
                (early.max(late), *first * (1.0 - is_late), *second * is_late);
        }
    }
    pooled
}

#[multiversion(targets("x86_64+avx2"))]
fn unpool(slopes: &mut [f32], later: &[f32], channels: usize) {
    for (pair, later) in slopes.chunks_mut(2 * channels).zip(later.chunks(channels)) {
        let (first, second) = pair.split_at_mut(channels);
        for (first, second, later) in izip!(first, second, later) {
            (*first, *second) = (*first * later, *second * later);
        }
    }
}
