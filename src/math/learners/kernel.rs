//! The kernels of a support vector machine, and a cache of their values.

use super::points::Points;
use crate::data::Matrix;
use multiversion::multiversion;

#[derive(Clone, Copy)]
pub enum Kernel {
    /// −½ ‖x − z‖². As the coefficients sum to 0 it gives the same machine as x · z, and loses no
    /// digits far from the origin.
    Linear,
    /// exp(−γ ‖x − z‖²), with this γ.
    Radial(f64),
}

impl Kernel {
    /// Turns squared distances into kernel values.
    pub fn apply(self, distances: &mut [f64]) {
        match self {
            Self::Linear => {
                for distance in distances {
                    *distance *= -0.5;
                }
            }
            Self::Radial(gamma) => decay(gamma, distances),
        }
    }
}

/// exp(−rate × value) in plain arithmetic, which vectorizes where a call to `libm` does not. It
/// stops falling at exp(−300), clear of the slow subnormal numbers.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn decay(rate: f64, values: &mut [f64]) {
    /// Adding it rounds to a whole number, which is left in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    /// ln 2 in two parts, the first so short that its multiples are exact.
    const LN_2: [f64; 2] = [0.693359375, -2.1219444005469057e-4];
    /// 1 / n!, from n = 0.
    const TAYLOR: [f64; 13] = {
        let mut terms = [1.0; 13];
        let mut power = 1;
        while power < terms.len() {
            terms[power] = terms[power - 1] / power as f64;
            power += 1;
        }
        terms
    };
    for value in values {
        let exponent = if rate * *value < 300.0 {
            -rate * *value
        } else {
            -300.0
        };
        // exp(x) = 2ⁿ exp(r), where n is the whole number nearest to x / ln 2 and r is small.
        let shifted = exponent * std::f64::consts::LOG2_E + ROUNDER;
        let whole = shifted - ROUNDER;
        let rest = exponent - whole * LN_2[0] - whole * LN_2[1];
        // The even and the odd terms are two short chains, which the processor runs side by side.
        let square = rest * rest;
        let mut even = TAYLOR[12];
        let mut odd = 0.0;
        for pair in (0..6).rev() {
            even = even * square + TAYLOR[2 * pair];
            odd = odd * square + TAYLOR[2 * pair + 1];
        }
        // n, with its bias, is moved into the exponent's bits.
        let power_of_two = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
        *value = (even + odd * rest) * power_of_two;
    }
}

/// The lines of the kernel matrix of some rows. When it is full, the line unused for longest makes
/// way.
pub struct Cache<'a> {
    values: &'a Matrix,
    rows: &'a [u32],
    points: Points,
    kernel: Kernel,
    /// In kernel values.
    capacity: usize,
    /// Empty where not held.
    lines: Vec<Vec<f64>>,
    /// The indices of the lines that are held.
    held: Vec<usize>,
    last_used: Vec<u64>,
    clock: u64,
}

impl<'a> Cache<'a> {
    pub fn new(values: &'a Matrix, rows: &'a [u32], kernel: Kernel, capacity: usize) -> Self {
        Self {
            values,
            rows,
            points: Points::new(values, rows),
            kernel,
            capacity,
            lines: vec![Vec::new(); rows.len()],
            held: Vec::new(),
            last_used: vec![0; rows.len()],
            clock: 0,
        }
    }

    /// The rows of the matrix that the lines stand for.
    pub fn rows(&self) -> &[u32] {
        self.rows
    }

    /// An empty cache of half the capacity, for other `rows` of the same matrix.
    pub fn nested<'b>(&self, rows: &'b [u32]) -> Cache<'b>
    where
        'a: 'b,
    {
        Cache::new(self.values, rows, self.kernel, self.capacity / 2)
    }

    /// The kernel between one row and each. The line asked for before this one stays held too.
    pub fn line(&mut self, index: usize) -> &[f64] {
        self.clock += 1;
        self.last_used[index] = self.clock;
        if self.lines[index].is_empty() {
            self.make_room_for(index);
            let line = &mut self.lines[index];
            self.points
                .distances(self.values, self.rows[index] as usize, line);
            self.kernel.apply(line);
        }
        &self.lines[index]
    }

    /// One of the last two lines that were asked for.
    pub fn recent_line(&self, index: usize) -> &[f64] {
        &self.lines[index]
    }

    /// If the cache is full, hands the memory of its oldest line to the line at `index`.
    fn make_room_for(&mut self, index: usize) {
        let max_lines = (self.capacity / self.rows.len()).max(2);
        if self.held.len() >= max_lines {
            let oldest = (0..self.held.len())
                .min_by_key(|&slot| self.last_used[self.held[slot]])
                .unwrap_or(0);
            self.lines.swap(index, self.held.swap_remove(oldest));
        }
        self.held.push(index);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn decay_is_the_exponential() {
        let mut random = Random::new(0, "decay", &[]);
        let given: Vec<f64> = (0..5000)
            .map(|_| 600.0 * random.uniform().powi(4))
            .chain([0.0])
            .collect();
        let mut values = given.clone();
        decay(0.5, &mut values);
        for (given, value) in given.iter().zip(values) {
            assert!(
                (value / libm::exp(-0.5 * given) - 1.0).abs() < 2e-15,
                "{given}"
            );
        }
    }
}
