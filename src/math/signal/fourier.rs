//! The power of a discrete Fourier transform of any length, with the same bits on every processor.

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
    reversed: Vec<usize>,
}

impl Radix2 {
    fn new(size: usize) -> Self {
        let stage = |half: usize| (0..half as u64).map(move |index| turn(index, half));
        let reverse = |index: usize| {
            index
                .reverse_bits()
                .unbounded_shr(usize::BITS - size.ilog2())
        };
        Self {
            twiddles: (0..size.ilog2())
                .flat_map(|power| stage(1 << power))
                .collect(),
            reversed: (0..size).map(reverse).collect(),
        }
    }

    fn transform(&self, values: &mut [Complex]) {
        for (index, &other) in self
            .reversed
            .iter()
            .enumerate()
            .filter(|(index, other)| index < other)
        {
            values.swap(index, other);
        }
        for half in (0..values.len().ilog2()).map(|power| 1 << power) {
            for block in values.chunks_exact_mut(2 * half) {
                let (low, high) = block.split_at_mut(half);
                for ((low, high), &twiddle) in
                    low.iter_mut().zip(high).zip(&self.twiddles[half - 1..])
                {
                    let ([a, b], [c, d]) = (*low, times(*high, twiddle));
                    (*low, *high) = ([a + c, b + d], [a - c, b - d]);
                }
            }
        }
    }
}

/// A length that is no power of two is handled as a convolution with a chirp (Bluestein, 1970).
pub struct Fourier {
    radix2: Radix2,
    /// Empty for a power of two.
    chirp: Vec<Complex>,
    /// The transform of the chirp's conjugate, divided by its size.
    kernel: Vec<Complex>,
}

impl Fourier {
    /// For `length` values, at least one.
    pub fn new(length: usize) -> Self {
        if length.is_power_of_two() {
            return Self {
                radix2: Radix2::new(length),
                chirp: Vec::new(),
                kernel: Vec::new(),
            };
        }
        let size = (2 * length - 1).next_power_of_two();
        let chirp: Vec<_> = (0..length as u64)
            .map(|index| turn(index * index % (2 * length as u64), length))
            .collect();
        let (radix2, mut kernel) = (Radix2::new(size), vec![[0.0; 2]; size]);
        for (index, [real, imaginary]) in chirp.iter().enumerate() {
            kernel[index] = [real / size as f64, -imaginary / size as f64];
            kernel[(size - index) % size] = kernel[index];
        }
        radix2.transform(&mut kernel);
        Self {
            radix2,
            chirp,
            kernel,
        }
    }

    /// Adds the squared magnitude at each frequency to `power`. `values` is used up as working space.
    pub fn add_power(&self, values: &mut Vec<Complex>, power: &mut [f64]) {
        if !self.chirp.is_empty() {
            values
                .iter_mut()
                .zip(&self.chirp)
                .for_each(|(value, &chirp)| *value = times(*value, chirp));
            values.resize(self.kernel.len(), [0.0; 2]);
            self.radix2.transform(values);
            // Conjugating turns the next transform into the inverse, up to a phase that the magnitude ignores.
            for (value, &kernel) in values.iter_mut().zip(&self.kernel) {
                let [real, imaginary] = times(*value, kernel);
                *value = [real, -imaginary];
            }
        }
        self.radix2.transform(values);
        power
            .iter_mut()
            .zip(values)
            .for_each(|(power, [a, b])| *power += *a * *a + *b * *b);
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
