//! How unpredictable a series is from one sample to the next. Each function needs at least three samples.

use crate::math::linear_algebra::eigen;
use crate::math::sort_key;
use crate::math::statistics::descriptive::{dot, sum};
use multiversion::multiversion;

const LANES: usize = 16;

/// Richman and Moorman (2000), with m = 2. None if no two runs of three samples match.
pub fn sample(samples: &[f64], tolerance: f64) -> Option<f64> {
    let (twos, threes) = matches(samples, tolerance);
    (threes > 0).then(|| libm::log(twos as f64 / threes as f64))
}

/// Among the runs of three samples, the pairs that differ by less than `tolerance` in the first two, and in all three.
///
/// The samples close to any one have consecutive ranks. So only a run's neighbours in rank need a look, and each
/// comparison is of small integers, many at a time.
#[multiversion(targets("x86_64+avx2"))]
fn matches(samples: &[f64], tolerance: f64) -> (u64, u64) {
    let length = samples.len();
    let mut order: Vec<(i64, u32)> = samples
        .iter()
        .map(|&sample| sort_key::from_f64(sample))
        .zip(0..)
        .collect();
    order.sort_unstable_by_key(|&(key, _)| key);
    let sorted: Vec<f64> = order.iter().map(|&(_, at)| samples[at as usize]).collect();

    let (mut ranks, mut close) = (vec![0; length], vec![(0, 0); length]);
    let (mut low, mut high) = (0, 0);
    for (rank, (&value, &(_, at))) in sorted.iter().zip(&order).enumerate() {
        while low < rank && value - sorted[low] >= tolerance {
            low += 1;
        }
        while high < length && (high <= rank || sorted[high] - value < tolerance) {
            high += 1;
        }
        (ranks[at as usize], close[at as usize]) = (rank as i32, (low as i32, high as i32));
    }

    // The last two samples start no run, and keep a rank that is close to nothing.
    let (mut seconds, mut thirds) = (vec![-1; length + LANES], vec![-1; length + LANES]);
    for run in ranks.windows(3) {
        (seconds[run[0] as usize], thirds[run[0] as usize]) = (run[1], run[2]);
    }
    let (mut twos, mut threes) = (0, 0);
    for (&rank, run) in ranks.iter().zip(close.windows(3)) {
        let (start, end, second, third) = (rank + 1, run[0].1, run[1], run[2]);
        // Whole vectors, with the excess masked, are faster than a scalar tail.
        let others =
            start as usize..start as usize + ((end - start) as usize).next_multiple_of(LANES);
        let (mut two, mut three, mut other) = (0u32, 0u32, start);
        for (&next, &last) in seconds[others.clone()].iter().zip(&thirds[others]) {
            let is_match = (other < end) & (next >= second.0) & (next < second.1);
            two = two.wrapping_add(u32::from(is_match));
            three = three.wrapping_add(u32::from(is_match & (last >= third.0) & (last < third.1)));
            other = other.wrapping_add(1);
        }
        twos += u64::from(two);
        threes += u64::from(three);
    }
    (twos, threes)
}

/// Bandt and Pompe (2002), with order 3, from 0 to 1. Of two equal samples, the earlier counts as the lower.
pub fn permutation(samples: &[f64]) -> f64 {
    let mut counts = [0usize; 8];
    for &[a, b, c] in samples.array_windows() {
        counts[4 * usize::from(a <= b) + 2 * usize::from(a <= c) + usize::from(b <= c)] += 1;
    }
    shannon(&counts.map(|count| count as f64)) / libm::log(6.0)
}

/// The entropy of the singular values of the matrix whose rows are the runs of three samples, from 0 to 1.
pub fn singular_values(samples: &[f64]) -> f64 {
    let column = |lag: usize| &samples[lag..samples.len() - 2 + lag];
    let products = (0..9)
        .map(|cell| dot(column(cell / 3), column(cell % 3)))
        .collect();
    // The root of a small eigenvalue has lost half its digits; the length of the projection has not.
    let length = |(_, axis): &(f64, Vec<f64>)| {
        let along = samples
            .array_windows()
            .map(|[a, b, c]| a * axis[0] + b * axis[1] + c * axis[2]);
        along.map(|value| value * value).sum::<f64>().sqrt()
    };
    shannon(
        &eigen::symmetric(products, 3)
            .iter()
            .map(length)
            .collect::<Vec<_>>(),
    ) / libm::log(3.0)
}

/// In nats, of shares in proportion to `weights`.
fn shannon(weights: &[f64]) -> f64 {
    let total = sum(weights);
    let shares = weights
        .iter()
        .map(|weight| weight / total)
        .filter(|&share| share != 0.0);
    shares.fold(0.0, |entropy, share| entropy - share * libm::log(share))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;
    use itertools::Itertools;

    #[test]
    fn matches_equal_those_of_comparing_every_pair() {
        let mut random = Random::new(1, "entropy", &[]);
        for case in 0..300 {
            // Whole numbers give ties, and differences of exactly the tolerance.
            let round = |value: f64| if case % 2 == 0 { value.round() } else { value };
            let samples = (0..3 + random.below(200))
                .map(|_| round(2.0 * random.normal()))
                .collect_vec();
            let tolerance = [0.4, 1.0, 2.0, 50.0][random.below(4)];
            let (mut twos, mut threes) = (0, 0);
            for (start, one) in samples.windows(3).enumerate() {
                for other in samples.windows(3).skip(start + 1) {
                    let alike = one
                        .iter()
                        .zip(other)
                        .take_while(|(a, b)| (*a - *b).abs() < tolerance)
                        .count();
                    twos += u64::from(alike >= 2);
                    threes += u64::from(alike == 3);
                }
            }
            assert_eq!(matches(&samples, tolerance), (twos, threes), "case {case}");
        }
    }
}
