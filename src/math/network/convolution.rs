//! One block of convolution, group normalization, GELU, dropout and max-pooling, on one row at a
//! time.
//!
//! A signal is stored time after time with its channels side by side. What the kernel covers at one
//! time is then a run of neighbouring values, so the convolution is a matrix product and nothing is
//! copied for it.

use super::activation::{dropout, gelu_times};
use super::dense::{add_rows, initial};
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

    /// Whether it takes so many channels, with an odd number of taps and whole groups of filters.
    pub fn accepts(&self, channels: usize) -> bool {
        let filters = self.gain.len();
        let per_tap = channels * filters;
        self.inputs == channels
            && per_tap > 0
            && self.weights.len() % (2 * per_tap) == per_tap
            && self.shift.len() == filters
            && filters.is_multiple_of(self.groups)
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
        let filters = self.gain.len();
        let times = signal.len() / self.inputs;
        let padding = vec![0.0; self.reach() * self.inputs];
        let input = [&padding, signal, &padding].concat();
        let mut normalized = vec![0.0; times * filters];
        Rows::new(&input, self.inputs).times(&self.weights, filters, &mut normalized);
        let precisions = self.normalize(&mut normalized);

        let mut values = normalized.clone();
        update(
            &mut values,
            [&self.gain, &self.shift],
            |value, [gain, shift]| value * gain + shift,
        );
        let mut slopes = dropout(values.len(), rate, random);
        gelu_times(&mut values, &mut slopes);
        let output = pool(&values, &mut slopes, filters);
        let trace = Trace {
            input,
            normalized,
            precisions,
            slopes,
        };
        (output, trace)
    }

    /// Gives each group of channels mean 0 and variance 1, and returns each channel's precision.
    fn normalize(&self, values: &mut [f32]) -> Vec<f32> {
        let filters = self.gain.len();
        let times = values.len() / filters;
        let totals = sums(values, values, filters, |value, _| value);
        let means = self.group_means(&totals, times);
        update(values, [&means], |value, [mean]| value - mean);

        let squares = sums(values, values, filters, |a, b| a * b);
        let precisions: Vec<f32> = self
            .group_means(&squares, times)
            .iter()
            .map(|variance| 1.0 / (variance + EPSILON).sqrt())
            .collect();
        update(values, [&precisions], |value, [precision]| {
            value * precision
        });
        precisions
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
        let filters = self.gain.len();
        let times = slopes.len() / filters;
        unpool(&mut slopes, later, filters);
        let by_shift = sums(&slopes, &slopes, filters, |slope, _| slope);
        let by_gain = sums(&slopes, &normalized, filters, |slope, value| slope * value);
        add_rows(&mut gradient.shift, &by_shift);
        add_rows(&mut gradient.gain, &by_gain);

        // The slope by a value before normalization is its direct effect, less its effect through
        // its group's mean and variance. `slopes` becomes the first and `normalized` the second.
        let centre = self.group_means(&self.times_gain(&by_shift), times);
        let spread = self.group_means(&self.times_gain(&by_gain), times);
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
        padded.extend(izip!(&slopes, &normalized).map(|(direct, shared)| direct - shared));
        let by_output = &padded[padding..];
        Rows::new(&input, self.inputs).transposed_times(by_output, filters, &mut gradient.weights);

        let Some(mirrored) = mirrored else {
            return Vec::new();
        };
        padded.resize(padded.len() + padding, 0.0);
        let mut earlier = vec![0.0; times * self.inputs];
        Rows::new(&padded, filters).times(mirrored, self.inputs, &mut earlier);
        earlier
    }

    fn times_gain(&self, by_channel: &[f32]) -> Vec<f32> {
        izip!(by_channel, &self.gain)
            .map(|(value, gain)| value * gain)
            .collect()
    }
}

/// For each channel, the sum over time of `term`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn sums(left: &[f32], right: &[f32], channels: usize, term: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    let mut parts = vec![0.0; TIMES * channels];
    for (left, right) in left.chunks(parts.len()).zip(right.chunks(parts.len())) {
        for (part, &left, &right) in izip!(&mut parts, left, right) {
            *part += term(left, right);
        }
    }
    let mut totals = vec![0.0; channels];
    add_rows(&mut totals, &parts);
    totals
}

/// Changes each value by the `numbers` of its channel.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn update<const N: usize>(
    values: &mut [f32],
    numbers: [&[f32]; N],
    change: impl Fn(f32, [f32; N]) -> f32,
) {
    // Repeated over several times, the numbers line up with a run of values that fills the vectors.
    let repeated = numbers.map(|by_channel| by_channel.repeat(TIMES));
    for values in values.chunks_mut(repeated[0].len()) {
        let numbers: [&[f32]; N] = std::array::from_fn(|which| &repeated[which][..values.len()]);
        for index in 0..values.len() {
            let of_channel = std::array::from_fn(|which| numbers[which][index]);
            values[index] = change(values[index], of_channel);
        }
    }
}

/// The greater of each two times, the earlier on a tie. The slope of the other becomes 0, as does
/// that of an odd last.
#[multiversion(targets("x86_64+avx2"))]
fn pool(values: &[f32], slopes: &mut [f32], channels: usize) -> Vec<f32> {
    let mut pooled = vec![0.0; values.len() / (2 * channels) * channels];
    slopes[2 * pooled.len()..].fill(0.0);
    for (pooled, pair, slopes) in izip!(
        pooled.chunks_mut(channels),
        values.chunks(2 * channels),
        slopes.chunks_mut(2 * channels)
    ) {
        let (early, late) = pair.split_at(channels);
        let (by_early, by_late) = slopes.split_at_mut(channels);
        for (pooled, &early, &late, by_early, by_late) in
            izip!(pooled, early, late, by_early, by_late)
        {
            // Multiplying by 0 or 1 takes the place of a branch, so that the loop vectorizes.
            let is_late = f32::from(late > early);
            *pooled = early.max(late);
            *by_early *= 1.0 - is_late;
            *by_late *= is_late;
        }
    }
    pooled
}

/// Multiplies the slopes of each two times by the `later` slope at their pooled value.
#[multiversion(targets("x86_64+avx2"))]
fn unpool(slopes: &mut [f32], later: &[f32], channels: usize) {
    for (pair, later) in slopes.chunks_mut(2 * channels).zip(later.chunks(channels)) {
        let (first, second) = pair.split_at_mut(channels);
        for (first, second, later) in izip!(first, second, later) {
            *first *= later;
            *second *= later;
        }
    }
}
