//! Recursive filters as cascades of second-order sections, run forwards and backwards.
//!
//! Frequencies are in cycles per sample, between 0 and 0.5.

use multiversion::multiversion;
use std::f64::consts::{PI, TAU};

/// Each output waits for the one before it, so speed comes from filtering this many channels side by side.
const LANES: usize = 8;

/// (b₀ + b₁/z + b₂/z²) / (1 + a₀/z + a₁/z²).
#[derive(Clone, Copy)]
struct Section {
    b: [f64; 3],
    a: [f64; 2],
}

impl Section {
    /// The bilinear transform, s = (z − 1) / (z + 1), of a ratio of quadratics in s, the highest power first.
    fn second_order(numerator: [f64; 3], denominator: [f64; 3]) -> Self {
        let digital = |[a, b, c]: [f64; 3]| [a + b + c, 2.0 * (c - a), a - b + c];
        let [lead, first, second] = digital(denominator);
        Self {
            b: digital(numerator).map(|value| value / lead),
            a: [first / lead, second / lead],
        }
    }

    /// The same for (`slope` s + `constant`) / (s + `edge`).
    fn first_order(slope: f64, constant: f64, edge: f64) -> Self {
        let lead = 1.0 + edge;
        Self {
            b: [(constant + slope) / lead, (constant - slope) / lead, 0.0],
            a: [(edge - 1.0) / lead, 0.0],
        }
    }
}

pub struct Filter {
    sections: Vec<Section>,
    poles: usize,
    /// Whether the gain at frequency 0 is 1. Otherwise it is 0.
    keeps_level: bool,
}

/// The analogue frequency that the bilinear transform takes to `frequency`.
fn warp(frequency: f64) -> f64 {
    libm::tan(PI * frequency)
}

/// The poles of the analogue Butterworth prototype that lie above the real axis. An odd order has −1 as well.
fn prototype(order: usize) -> impl Iterator<Item = (f64, f64)> {
    let pole = move |index: usize| libm::sincos(PI * (2 * index + 1) as f64 / (2 * order) as f64);
    (0..order / 2)
        .rev()
        .map(pole)
        .map(|(sine, cosine)| (-sine, cosine))
}

impl Filter {
    pub fn low_pass(order: usize, below: f64) -> Self {
        let edge = warp(below);
        Self::one_edge(
            order,
            edge,
            [0.0, 0.0, edge * edge],
            Section::first_order(0.0, edge, edge),
        )
    }

    pub fn high_pass(order: usize, above: f64) -> Self {
        let edge = warp(above);
        let filter = Self::one_edge(
            order,
            edge,
            [1.0, 0.0, 0.0],
            Section::first_order(1.0, 0.0, edge),
        );
        Self {
            keeps_level: false,
            ..filter
        }
    }

    fn one_edge(order: usize, edge: f64, numerator: [f64; 3], odd: Section) -> Self {
        let section = |(real, _): (f64, f64)| {
            Section::second_order(numerator, [1.0, -2.0 * real * edge, edge * edge])
        };
        let sections = prototype(order)
            .map(section)
            .chain((order % 2 == 1).then_some(odd))
            .collect();
        Self {
            sections,
            poles: order,
            keeps_level: true,
        }
    }

    pub fn band_pass(order: usize, above: f64, below: f64) -> Self {
        let (width, centre_squared) = (warp(below) - warp(above), warp(below) * warp(above));
        let mut sections = Vec::with_capacity(order);
        for (real, imaginary) in prototype(order) {
            // Each pole p becomes the roots of s² − p × width × s + centre². The small one follows from their product.
            let (x, y) = (real * width / 2.0, imaginary * width / 2.0);
            let (square_x, square_y) = (x * x - y * y - centre_squared, 2.0 * x * y);
            let length = libm::hypot(square_x, square_y).sqrt();
            let (sine, cosine) = libm::sincos(libm::atan2(square_y, square_x) / 2.0);
            let (x, y) = (x - length * cosine, y - length * sine);
            let large = x * x + y * y;
            let shrink = centre_squared / large;
            sections.push(Section::second_order(
                [0.0, 0.0, width * width],
                [1.0, -2.0 * x, large],
            ));
            sections.push(Section::second_order(
                [1.0, 0.0, 0.0],
                [1.0, -2.0 * x * shrink, centre_squared * shrink],
            ));
        }
        if order % 2 == 1 {
            sections.push(Section::second_order(
                [0.0, width, 0.0],
                [1.0, width, centre_squared],
            ));
        }
        Self {
            sections,
            poles: 2 * order,
            keeps_level: false,
        }
    }

    /// `width` is that of the band damped by 3 dB or more (Orfanidis, Introduction to Signal Processing, 11.3).
    pub fn notch(frequency: f64, width: f64) -> Self {
        let gain = 1.0 / (1.0 + warp(width));
        let middle = -2.0 * gain * libm::cos(TAU * frequency);
        let section = Section {
            b: [gain, middle, gain],
            a: [middle, 2.0 * gain - 1.0],
        };
        Self {
            sections: vec![section],
            poles: 2,
            keeps_level: true,
        }
    }

    /// The number of samples mirrored at each end, as in SciPy. A channel must have more than this.
    pub fn padding(&self) -> usize {
        3 * (self.poles + 1)
    }

    /// Filters channels of one length forwards and then backwards, so that nothing shifts in time.
    pub fn apply(&self, channels: &mut [&mut [f64]]) {
        for group in channels.chunks_mut(LANES) {
            if group.len() == 1 {
                self.side_by_side::<1>(group)
            } else {
                self.side_by_side::<LANES>(group)
            }
        }
    }

    fn side_by_side<const N: usize>(&self, channels: &mut [&mut [f64]]) {
        let (length, padding) = (channels[0].len(), self.padding());
        let mut frames = vec![[0.0; N]; length + 2 * padding];
        for (lane, samples) in channels.iter().enumerate() {
            frames[padding..]
                .iter_mut()
                .zip(&**samples)
                .for_each(|(frame, &sample)| frame[lane] = sample);
            for step in 1..=padding {
                frames[padding - step][lane] = 2.0 * samples[0] - samples[step];
                frames[padding + length - 1 + step][lane] =
                    2.0 * samples[length - 1] - samples[length - 1 - step];
            }
        }
        for _ in 0..2 {
            sweep(self, &mut frames);
            frames.reverse();
        }
        for (lane, samples) in channels.iter_mut().enumerate() {
            samples
                .iter_mut()
                .zip(&frames[padding..])
                .for_each(|(sample, frame)| *sample = frame[lane]);
        }
    }
}

/// One pass, as if the first value had always been there. Filtering only the departure from it starts every section
/// at rest, and keeps a constant exactly constant.
#[multiversion(targets("x86_64+avx2"))]
fn sweep<const N: usize>(filter: &Filter, frames: &mut [[f64; N]]) {
    let level = frames[0];
    for frame in frames.iter_mut() {
        *frame = std::array::from_fn(|lane| frame[lane] - level[lane]);
    }
    for &Section { b, a } in &filter.sections {
        let (mut near, mut far) = ([0.0; N], [0.0; N]);
        for frame in frames.iter_mut() {
            let input = *frame;
            for lane in 0..N {
                frame[lane] = b[0] * input[lane] + near[lane];
                near[lane] = (b[1] * input[lane] + far[lane]) - a[0] * frame[lane];
                far[lane] = b[2] * input[lane] - a[1] * frame[lane];
            }
        }
    }
    if filter.keeps_level {
        for frame in frames.iter_mut() {
            *frame = std::array::from_fn(|lane| frame[lane] + level[lane]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn channels_side_by_side_equal_each_alone() {
        let mut random = Random::new(1, "filter", &[]);
        for _ in 0..50 {
            let filter = Filter::band_pass(1 + random.below(6), 0.01 + 0.1 * random.uniform(), 0.3);
            let length = filter.padding() + 1 + random.below(50);
            let mut together: Vec<Vec<f64>> = (0..1 + random.below(20))
                .map(|_| (0..length).map(|_| random.normal()).collect())
                .collect();
            let mut alone = together.clone();
            filter.apply(
                &mut together
                    .iter_mut()
                    .map(Vec::as_mut_slice)
                    .collect::<Vec<_>>(),
            );
            alone
                .iter_mut()
                .for_each(|samples| filter.apply(&mut [samples]));
            assert_eq!(together, alone);
        }
    }
}
