//! The dual problem of a support vector machine, by sequential minimal optimization with the second-order choice of
//! pairs of Fan, Chen and Lin (2005).
//!
//! Each row has a label y of ±1 and a coefficient between 0 and y × its cost, and the coefficients sum to 0.

use super::points::Points;
use crate::data::Matrix;
use crate::math::sort_key;
use multiversion::multiversion;

/// The kernel values that a problem keeps. Those nested in it keep as many again, at most.
const CACHED_VALUES: usize = 16 << 20;
/// Steps between two tries at setting settled rows aside.
const SHRINK_EVERY: usize = 1000;
const LANES: usize = 32;

#[derive(Clone, Copy)]
pub enum Kernel {
    /// −½ ‖x − z‖². As the coefficients sum to 0 it gives the same machine as x · z, and loses no digits far from the
    /// origin.
    Linear,
    /// exp(−γ ‖x − z‖²), with this γ.
    Radial(f64),
}

impl Kernel {
    /// Turns squared distances into kernel values.
    pub fn apply(self, distances: &mut [f64]) {
        match self {
            Self::Linear => distances.iter_mut().for_each(|distance| *distance *= -0.5),
            Self::Radial(gamma) => decay(gamma, distances),
        }
    }
}

/// exp(−rate × value) in plain arithmetic, which vectorizes where a call to `libm` does not. It stops falling at
/// exp(−300), clear of the slow subnormal numbers.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn decay(rate: f64, values: &mut [f64]) {
    /// Adding it rounds to a whole number, which is left in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    /// ln 2 in two parts, the first so short that its multiples are exact.
    const LN_2: [f64; 2] = [0.693359375, -2.1219444005469057e-4];
    const TAYLOR: [f64; 13] = {
        let (mut terms, mut power) = ([1.0; 13], 1);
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
        let shifted = exponent * std::f64::consts::LOG2_E + ROUNDER;
        let rest = exponent - (shifted - ROUNDER) * LN_2[0] - (shifted - ROUNDER) * LN_2[1];
        let square = rest * rest;
        let (mut even, mut odd) = (TAYLOR[12], 0.0);
        for pair in (0..6).rev() {
            even = even * square + TAYLOR[2 * pair];
            odd = odd * square + TAYLOR[2 * pair + 1];
        }
        *value = (even + odd * rest) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    }
}

/// The decision value of x is Σ coefficient × kernel(row, x) + intercept.
pub struct Solution {
    pub coefficients: Vec<f64>,
    pub intercept: f64,
    /// Of the rows that were fitted.
    pub decisions: Vec<f64>,
    pub converged: bool,
}

/// Fits `rows` of `values`. `limits` holds each one's cost, negative where its label is. It stops when no pair of rows
/// breaks the conditions of the optimum by `tolerance`, or after 1,000 steps for each row, and a million at least.
pub fn solve(
    values: &Matrix,
    rows: &[u32],
    limits: &[f64],
    kernel: Kernel,
    tolerance: f64,
) -> Solution {
    let labels = limits.iter().map(|limit| limit.signum());
    let cache = Cache::new(values, rows, kernel, CACHED_VALUES);
    let mut dual = Dual {
        cache,
        limits,
        coefficients: vec![0.0; rows.len()],
        slopes: labels.clone().collect(),
    };
    let converged = dual.optimize(tolerance, &mut (1000 * rows.len()).max(1_000_000));
    let free: Vec<f64> = (0..rows.len())
        .filter(|&row| dual.bars(row) == (0.0, 0.0))
        .map(|row| dual.slopes[row])
        .collect();
    let intercept = if free.is_empty() {
        let (top, bottom) = dual.extremes();
        0.5 * (top + bottom)
    } else {
        crate::math::statistics::descriptive::mean(&free)
    };
    let decisions = labels
        .zip(&dual.slopes)
        .map(|(label, slope)| label - slope + intercept)
        .collect();
    Solution {
        coefficients: dual.coefficients,
        intercept,
        decisions,
        converged,
    }
}

/// Rows of the kernel matrix. When it is full, the one unused for longest makes way.
struct Cache<'a> {
    values: &'a Matrix,
    rows: &'a [u32],
    points: Points,
    kernel: Kernel,
    capacity: usize,
    /// Empty where not held.
    lines: Vec<Vec<f64>>,
    held: Vec<usize>,
    last_used: Vec<u64>,
    clock: u64,
}

impl<'a> Cache<'a> {
    fn new(values: &'a Matrix, rows: &'a [u32], kernel: Kernel, capacity: usize) -> Self {
        let (points, lines, last_used) = (
            Points::new(values, rows),
            vec![Vec::new(); rows.len()],
            vec![0; rows.len()],
        );
        Self {
            values,
            rows,
            points,
            kernel,
            capacity,
            lines,
            held: Vec::new(),
            last_used,
            clock: 0,
        }
    }

    /// The line asked for before this one stays held too.
    fn line(&mut self, row: usize) -> &[f64] {
        self.clock += 1;
        self.last_used[row] = self.clock;
        if self.lines[row].is_empty() {
            if self.held.len() >= (self.capacity / self.rows.len()).max(2) {
                let oldest = (0..self.held.len())
                    .min_by_key(|&place| self.last_used[self.held[place]])
                    .unwrap_or(0);
                self.lines.swap(row, self.held.swap_remove(oldest));
            }
            self.held.push(row);
            self.points
                .distances(self.values, self.rows[row] as usize, &mut self.lines[row]);
            self.kernel.apply(&mut self.lines[row]);
        }
        &self.lines[row]
    }
}

struct Dual<'a> {
    cache: Cache<'a>,
    limits: &'a [f64],
    coefficients: Vec<f64>,
    /// What raising each coefficient gains: y − Σ coefficient × kernel.
    slopes: Vec<f64>,
}

impl Dual<'_> {
    fn range(&self, row: usize) -> (f64, f64) {
        (self.limits[row].min(0.0), self.limits[row].max(0.0))
    }

    /// Against rising and against falling: infinity where the coefficient cannot, else 0. Sums need no branches.
    fn bars(&self, row: usize) -> (f64, f64) {
        let ((low, high), bar) = (
            self.range(row),
            |free| if free { 0.0 } else { f64::INFINITY },
        );
        (
            bar(self.coefficients[row] < high),
            bar(self.coefficients[row] > low),
        )
    }

    /// The highest slope of a row that can rise, and the lowest of one that can fall.
    fn extremes(&self) -> (f64, f64) {
        self.slopes.iter().enumerate().fold(
            (f64::NEG_INFINITY, f64::INFINITY),
            |(top, bottom), (row, slope)| {
                let (rise, fall) = self.bars(row);
                (top.max(slope - rise), bottom.min(slope + fall))
            },
        )
    }

    /// Says whether it converged within the steps that are `left`.
    fn optimize(&mut self, tolerance: f64, left: &mut usize) -> bool {
        let mut scores = vec![0.0; self.slopes.len()];
        loop {
            let (mut rise, mut fall): (Vec<f64>, Vec<f64>) =
                (0..scores.len()).map(|row| self.bars(row)).unzip();
            for _ in 0..SHRINK_EVERY {
                let (up, gap) = steepest(&self.slopes, &rise, &fall, &mut scores);
                if gap < tolerance || !gap.is_finite() || *left == 0 {
                    return gap < tolerance;
                }
                *left -= 1;
                let down = partner(up, &self.slopes, &fall, self.cache.line(up), &mut scores);
                self.step(up, down);
                for row in [up, down] {
                    (rise[row], fall[row]) = self.bars(row);
                }
            }
            self.shrink(tolerance, left);
        }
    }

    /// Raises one coefficient and lowers another by the best amount.
    fn step(&mut self, up: usize, down: usize) {
        self.cache.line(down);
        let (ceiling, floor) = (self.range(up).1, self.range(down).0);
        let (above, below) = (
            ceiling - self.coefficients[up],
            self.coefficients[down] - floor,
        );
        let line = &self.cache.lines[up];
        let amount = ((self.slopes[up] - self.slopes[down]) / curvature(line[up], line[down]))
            .min(above)
            .min(below);
        self.coefficients[up] = if amount == above {
            ceiling
        } else {
            self.coefficients[up] + amount
        };
        self.coefficients[down] = if amount == below {
            floor
        } else {
            self.coefficients[down] - amount
        };
        transfer(&mut self.slopes, amount, line, &self.cache.lines[down]);
    }

    /// If most rows rest at a bound, works on the others as a problem of their own, until its gap is a tenth.
    fn shrink(&mut self, tolerance: f64, left: &mut usize) {
        let (top, bottom) = self.extremes();
        let unsettled = |&row: &usize| {
            let (rise, fall) = self.bars(row);
            self.slopes[row] - rise >= bottom || self.slopes[row] + fall <= top
        };
        let active: Vec<usize> = (0..self.slopes.len()).filter(unsettled).collect();
        if active.is_empty() || 2 * active.len() > self.slopes.len() {
            return;
        }
        let pick = |all: &[f64]| active.iter().map(|&row| all[row]).collect::<Vec<_>>();
        let rows: Vec<u32> = active.iter().map(|&row| self.cache.rows[row]).collect();
        let mut inner = Dual {
            cache: Cache::new(
                self.cache.values,
                &rows,
                self.cache.kernel,
                self.cache.capacity / 2,
            ),
            limits: &pick(self.limits),
            coefficients: pick(&self.coefficients),
            slopes: pick(&self.slopes),
        };
        inner.optimize(tolerance.max(0.1 * (top - bottom)), left);
        for (&row, &coefficient) in active.iter().zip(&inner.coefficients) {
            let change = coefficient - std::mem::replace(&mut self.coefficients[row], coefficient);
            if change != 0.0 {
                self.slopes
                    .iter_mut()
                    .zip(self.cache.line(row))
                    .for_each(|(slope, value)| *slope -= change * value);
            }
        }
    }
}

/// Both kernels are the same all along the diagonal. The floor serves rows that coincide.
#[inline(always)]
fn curvature(diagonal: f64, value: f64) -> f64 {
    (2.0 * (diagonal - value)).max(1e-12)
}

/// Compares the bits as `f64::total_cmp` does, because a maximum of whole numbers vectorizes.
#[inline(always)]
fn highest(values: &[f64]) -> f64 {
    let keys = values.iter().map(|&value| sort_key::from_f64(value));
    sort_key::to_f64(keys.fold(i64::MIN, i64::max))
}

#[inline(always)]
fn place_of(wanted: f64, values: &[f64]) -> usize {
    let holds = |run: &[f64; LANES]| {
        run.iter()
            .fold(false, |any, &value| any | (value == wanted))
    };
    let start = LANES
        * values
            .as_chunks()
            .0
            .iter()
            .take_while(|run| !holds(run))
            .count();
    values[start..]
        .iter()
        .position(|&value| value == wanted)
        .map_or(0, |place| start + place)
}

/// The row that gains most by rising, and how far its slope is over the lowest of a row that can fall.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn steepest(slopes: &[f64], rise: &[f64], fall: &[f64], scores: &mut [f64]) -> (usize, f64) {
    for ((score, slope), bar) in scores.iter_mut().zip(slopes).zip(fall) {
        *score = -slope - bar;
    }
    let bottom = -highest(scores);
    for ((score, slope), bar) in scores.iter_mut().zip(slopes).zip(rise) {
        *score = slope - bar;
    }
    let top = highest(scores);
    (place_of(top, scores), top - bottom)
}

/// The row whose fall, with the rise of `up`, would gain most if there were no bounds.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn partner(up: usize, slopes: &[f64], fall: &[f64], line: &[f64], scores: &mut [f64]) -> usize {
    let (top, diagonal) = (slopes[up], line[up]);
    for (((score, slope), bar), &value) in scores.iter_mut().zip(slopes).zip(fall).zip(line) {
        *score = (top - slope) * (top - slope).abs() / curvature(diagonal, value) - bar;
    }
    place_of(highest(scores), scores)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn transfer(slopes: &mut [f64], amount: f64, up: &[f64], down: &[f64]) {
    for ((slope, up), down) in slopes.iter_mut().zip(up).zip(down) {
        *slope -= amount * (up - down);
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

    #[test]
    fn a_tiny_cache_and_shrinking_still_reach_the_optimum() {
        let (mut random, height) = (Random::new(0, "smo", &[]), 400);
        let limits: Vec<f64> = (0..height)
            .map(|row| if row % 3 == 0 { 20.0 } else { -10.0 })
            .collect();
        let value = |place: usize| random.normal() + 0.4 * limits[place % height].signum();
        let values = Matrix::from_flat(height, 4, (0..4 * height).map(value).collect());
        let rows: Vec<u32> = (0..height as u32).collect();
        for kernel in [Kernel::Linear, Kernel::Radial(0.2)] {
            let slopes = limits.iter().map(|limit| limit.signum()).collect();
            let cache = Cache::new(&values, &rows, kernel, 0);
            let (mut dual, mut left) = (
                Dual {
                    cache,
                    limits: &limits,
                    coefficients: vec![0.0; height],
                    slopes,
                },
                1_000_000,
            );
            assert!(dual.optimize(1e-6, &mut left) && left < 1_000_000 - SHRINK_EVERY);
            assert_eq!(
                dual.coefficients,
                solve(&values, &rows, &limits, kernel, 1e-6).coefficients
            );
            for (row, limit) in limits.iter().enumerate() {
                dual.slopes[row] = limit.signum()
                    - crate::math::statistics::descriptive::dot(
                        dual.cache.line(row),
                        &dual.coefficients,
                    );
            }
            let (top, bottom) = dual.extremes();
            assert!(top - bottom < 1.01e-6 && dual.coefficients.iter().sum::<f64>().abs() < 1e-9);
        }
    }
}
