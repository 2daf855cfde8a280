//! The power of a discrete Fourier transform of any length, with the same bits on every processor.

use itertools::izip;
use std::f64::consts::PI;

/// The real and the imaginary part.
pub type Complex = [f64; 2];

#[inline(always)]
fn times([a, b]: Complex, [c, d]: Complex) -> Complex {
    [a * c - b * d, a * d + b * c]
}

/// exp(−πi × `numerator` / `denominator`).
fn turn(numerator: u64, denominator: usize) -> Complex {
    let (sine, cosine) = libm::sincos(PI * numerator as f64 / denominator as f64);
    [cosine, -sine]
}

/// Cooley and Tukey's transform, for a power of two.
struct Radix2 {
    /// Those of each stage in turn: 1, 2, 4, … of them.
    twiddles: Vec<Complex>,
    /// Each index with its bits in reverse order.
    reversed: Vec<usize>,
}

impl Radix2 {
    fn new(size: usize) -> Self {
        let stages = size.ilog2();
        let mut twiddles = Vec::with_capacity(size);
        for stage in 0..stages {
            let half: usize = 1 << stage;
            twiddles.extend((0..half as u64).map(|index| turn(index, half)));
        }
        let reversed = (0..size)
            .map(|index| index.reverse_bits().unbounded_shr(usize::BITS - stages))
            .collect();
        Self { twiddles, reversed }
    }

    fn transform(&self, values: &mut [Complex]) {
        for (index, &other) in self.reversed.iter().enumerate() {
            if index < other {
                values.swap(index, other);
            }
        }
        for stage in 0..values.len().ilog2() {
            let half = 1 << stage;
            let twiddles = &self.twiddles[half - 1..];
            for block in values.chunks_exact_mut(2 * half) {
                let (lows, highs) = block.split_at_mut(half);
                for (low, high, &twiddle) in izip!(lows, highs, twiddles) {
                    let [a, b] = *low;
                    let [c, d] = times(*high, twiddle);
                    *low = [a + c, b + d];
                    *high = [a - c, b - d];
                }
            }
        }
    }
}

/// Turns a transform of any length into a convolution with a chirp, which can be padded to a power
/// of two (Bluestein, 1970).
struct Bluestein {
    chirp: Vec<Complex>,
    /// The transform of the chirp's conjugate, divided by its size.
    kernel: Vec<Complex>,
}

impl Bluestein {
    /// `radix2` is for at least 2 × `length` − 1 values.
    fn new(length: usize, radix2: &Radix2) -> Self {
        let size = radix2.reversed.len();
        let chirp: Vec<Complex> = (0..length as u64)
            .map(|index| turn(index * index % (2 * length as u64), length))
            .collect();
        let mut kernel = vec![[0.0; 2]; size];
        for (index, [real, imaginary]) in chirp.iter().enumerate() {
            kernel[index] = [real / size as f64, -imaginary / size as f64];
            kernel[(size - index) % size] = kernel[index];
        }
        radix2.transform(&mut kernel);
        Self { chirp, kernel }
    }

    /// Does all of the convolution but its last transform.
    fn prepare(&self, values: &mut Vec<Complex>, radix2: &Radix2) {
        for (value, &chirp) in values.iter_mut().zip(&self.chirp) {
            *value = times(*value, chirp);
        }
        values.resize(self.kernel.len(), [0.0; 2]);
        radix2.transform(values);
        // Conjugating turns the next transform into the inverse, up to a phase that the magnitude
        // ignores.
        for (value, &kernel) in values.iter_mut().zip(&self.kernel) {
            let [real, imaginary] = times(*value, kernel);
            *value = [real, -imaginary];
        }
    }
}

pub struct Fourier {
    radix2: Radix2,
    /// None for a power of two.
    bluestein: Option<Bluestein>,
}

impl Fourier {
    /// For `length` values, at least one.
    pub fn new(length: usize) -> Self {
        if length.is_power_of_two() {
            return Self {
                radix2: Radix2::new(length),
                bluestein: None,
            };
        }
        let radix2 = Radix2::new((2 * length - 1).next_power_of_two());
        let bluestein = Some(Bluestein::new(length, &radix2));
        Self { radix2, bluestein }
    }

    /// Adds the squared magnitude at each frequency to `power`. `values` is used up as working
    /// space.
    pub fn add_power(&self, values: &mut Vec<Complex>, power: &mut [f64]) {
        if let Some(bluestein) = &self.bluestein {
            bluestein.prepare(values, &self.radix2);
        }
        self.radix2.transform(values);
        for (power, [real, imaginary]) in power.iter_mut().zip(values.iter()) {
            *power += real * real + imaginary * imaginary;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn every_length_equals_the_defining_sum() {
        let mut random = Random::new(1, "fourier", &[]);
        for length in (1..70).chain([256, 257]) {
            let values: Vec<Complex> = (0..length)
                .map(|_| [random.normal(), random.normal()])
                .collect();
            let mut power = vec![0.0; length];
            Fourier::new(length).add_power(&mut values.clone(), &mut power);
            for (power, frequency) in power.iter().zip(0..) {
                let terms = values
                    .iter()
                    .zip(0..)
                    .map(|(&value, at)| times(value, turn(2 * at * frequency, length)));
                let [a, b] = terms.fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]);
                assert!((power - (a * a + b * b)).abs() < 1e-8, "length {length}");
            }
        }
    }
}
