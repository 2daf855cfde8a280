//! Recursive filters as cascades of second-order sections, run forwards and backwards.
//!
//! Frequencies are in cycles per sample, between 0 and 0.5.

use multiversion::multiversion;
use std::f64::consts::{PI, TAU};

/// Each output waits for the one before it, so speed comes from filtering this many channels side
/// by side.
const LANES: usize = 8;

/// (b₀ + b₁/z + b₂/z²) / (1 + a₀/z + a₁/z²).
#[derive(Clone, Copy)]
struct Section {
    b: [f64; 3],
    a: [f64; 2],
}

impl Section {
    /// The digital form of a ratio of quadratics in s, each with its highest power first.
    fn second_order(numerator: [f64; 3], denominator: [f64; 3]) -> Self {
        let [lead, first, second] = bilinear(denominator);
        Self {
            b: bilinear(numerator).map(|value| value / lead),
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

/// The quadratic in z that s = (z − 1) / (z + 1) makes of one in s, times (z + 1)².
fn bilinear([a, b, c]: [f64; 3]) -> [f64; 3] {
    [a + b + c, 2.0 * (c - a), a - b + c]
}

struct Pole {
    real: f64,
    imaginary: f64,
}

/// The poles of the analogue Butterworth prototype that lie above the real axis. An odd order has
/// −1 as well.
fn prototype(order: usize) -> impl Iterator<Item = Pole> {
    (0..order / 2).rev().map(move |index| {
        let (sine, cosine) = libm::sincos(PI * (2 * index + 1) as f64 / (2 * order) as f64);
        Pole {
            real: -sine,
            imaginary: cosine,
        }
    })
}

/// The sections of a low-pass or a high-pass filter: one with this `numerator` for each pair of
/// poles, and `odd` for the pole that an odd order leaves over.
fn one_edge_sections(order: usize, edge: f64, numerator: [f64; 3], odd: Section) -> Vec<Section> {
    let mut sections = Vec::with_capacity(order.div_ceil(2));
    for pole in prototype(order) {
        let denominator = [1.0, -2.0 * pole.real * edge, edge * edge];
        sections.push(Section::second_order(numerator, denominator));
    }
    if order % 2 == 1 {
        sections.push(odd);
    }
    sections
}

/// In a band-pass filter, a pole p of the prototype becomes the two roots of
/// s² − p × width × s + centre². Each root, with its conjugate, makes a section.
fn band_sections(pole: &Pole, width: f64, centre_squared: f64) -> [Section; 2] {
    // The roots are h ± √(h² − centre²), where h = x + iy is p × width / 2.
    let x = pole.real * width / 2.0;
    let y = pole.imaginary * width / 2.0;
    let radicand_x = x * x - y * y - centre_squared;
    let radicand_y = 2.0 * x * y;
    let length = libm::hypot(radicand_x, radicand_y).sqrt();
    let (sine, cosine) = libm::sincos(libm::atan2(radicand_y, radicand_x) / 2.0);
    let large_x = x - length * cosine;
    let large_y = y - length * sine;
    let large_squared = large_x * large_x + large_y * large_y;
    // The small root follows from the product of the two, since the difference would lose digits.
    let shrink = centre_squared / large_squared;
    let large = [1.0, -2.0 * large_x, large_squared];
    let small = [1.0, -2.0 * large_x * shrink, centre_squared * shrink];
    [
        Section::second_order([0.0, 0.0, width * width], large),
        Section::second_order([1.0, 0.0, 0.0], small),
    ]
}

impl Filter {
    pub fn low_pass(order: usize, below: f64) -> Self {
        let edge = warp(below);
        let odd = Section::first_order(0.0, edge, edge);
        Self {
            sections: one_edge_sections(order, edge, [0.0, 0.0, edge * edge], odd),
            poles: order,
            keeps_level: true,
        }
    }

    pub fn high_pass(order: usize, above: f64) -> Self {
        let edge = warp(above);
        let odd = Section::first_order(1.0, 0.0, edge);
        Self {
            sections: one_edge_sections(order, edge, [1.0, 0.0, 0.0], odd),
            poles: order,
            keeps_level: false,
        }
    }

    pub fn band_pass(order: usize, above: f64, below: f64) -> Self {
        let width = warp(below) - warp(above);
        let centre_squared = warp(below) * warp(above);
        let mut sections = Vec::with_capacity(order);
        for pole in prototype(order) {
            sections.extend(band_sections(&pole, width, centre_squared));
        }
        if order % 2 == 1 {
            let denominator = [1.0, width, centre_squared];
            sections.push(Section::second_order([0.0, width, 0.0], denominator));
        }
        Self {
            sections,
            poles: 2 * order,
            keeps_level: false,
        }
    }

    /// `width` is that of the band damped by 3 dB or more (Orfanidis, Introduction to Signal
    /// Processing, 11.3).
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

    /// Filters up to `N` channels. A frame holds their samples at one time, one in each lane, and
    /// lanes never mix, so a channel gets the bits that it would get alone.
    fn side_by_side<const N: usize>(&self, channels: &mut [&mut [f64]]) {
        let padding = self.padding();
        let last = channels[0].len() - 1;
        let mut frames = vec![[0.0; N]; channels[0].len() + 2 * padding];
        for (lane, samples) in channels.iter().enumerate() {
            for (frame, &sample) in frames[padding..].iter_mut().zip(samples.iter()) {
                frame[lane] = sample;
            }
            // Each end is continued by its reflection through the end sample.
            for step in 1..=padding {
                frames[padding - step][lane] = 2.0 * samples[0] - samples[step];
                frames[padding + last + step][lane] = 2.0 * samples[last] - samples[last - step];
            }
        }
        for _ in 0..2 {
            sweep(self, &mut frames);
            frames.reverse();
        }
        for (lane, samples) in channels.iter_mut().enumerate() {
            for (sample, frame) in samples.iter_mut().zip(&frames[padding..]) {
                *sample = frame[lane];
            }
        }
    }
}

/// One pass, as if the first value had always been there. Filtering only the departure from it
/// starts every section at rest, and keeps a constant exactly constant.
#[multiversion(targets("x86_64+avx2"))]
fn sweep<const N: usize>(filter: &Filter, frames: &mut [[f64; N]]) {
    let level = frames[0];
    for frame in frames.iter_mut() {
        *frame = std::array::from_fn(|lane| frame[lane] - level[lane]);
    }
    for &Section { b, a } in &filter.sections {
        // Transposed direct form II: what the past adds to the next output, and to the one after.
        let mut near = [0.0; N];
        let mut far = [0.0; N];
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
            for samples in &mut alone {
                filter.apply(&mut [samples]);
            }
            assert_eq!(together, alone);
        }
    }
}
