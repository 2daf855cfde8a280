//! Two-sided tests and effect sizes for independent groups, as SciPy's defaults. No value is missing, and what is
//! undefined is NaN.

use super::descriptive::{moments, sum};
use super::hypothesis::{chi_squared_tail, rounded, student_tails};
use super::ranks::mid_ranks;

/// Mann-Whitney's p-value is exact where a group is no larger than this and nothing is tied.
const MOST_EXACT: usize = 8;

/// The size, the mean and the sum of squared distances from it.
fn summary(values: &[f64]) -> (f64, f64, f64) {
    let (n, (mean, variance)) = (values.len() as f64, moments(values));
    (n, mean, n * variance)
}

/// The p-value of Welch's t-test.
pub fn welch(a: &[f64], b: &[f64]) -> f64 {
    let ((n_a, mean_a, squares_a), (n_b, mean_b, squares_b)) = (summary(a), summary(b));
    let (error_a, error_b) = (
        squares_a / (n_a * (n_a - 1.0)),
        squares_b / (n_b * (n_b - 1.0)),
    );
    let error = error_a + error_b;
    let t = (mean_a - mean_b) / error.sqrt();
    if !t.is_finite() {
        return if t.is_nan() { t } else { 0.0 };
    }
    let (share_a, share_b) = (error_a / error, error_b / error);
    student_tails(
        t,
        1.0 / (share_a * share_a / (n_a - 1.0) + share_b * share_b / (n_b - 1.0)),
    )
}

/// The mean of `a` less that of `b`, over the pooled standard deviation.
pub fn cohens_d(a: &[f64], b: &[f64]) -> f64 {
    let ((n_a, mean_a, squares_a), (n_b, mean_b, squares_b)) = (summary(a), summary(b));
    let d = (mean_a - mean_b) / ((squares_a + squares_b) / (n_a + n_b - 2.0)).sqrt();
    if d.is_finite() { d } else { f64::NAN }
}

/// The p-value of the Mann-Whitney U test: exact, or else normal with corrections for ties and continuity.
pub fn mann_whitney(a: &[f64], b: &[f64]) -> f64 {
    if a.is_empty() || b.is_empty() {
        return f64::NAN;
    }
    let (ranks, ties) = mid_ranks(&[a, b].concat());
    let (n, pairs) = (ranks.len() as f64, (a.len() * b.len()) as f64);
    let wins = sum(&ranks[..a.len()]) - (a.len() * (a.len() + 1) / 2) as f64;
    let (u, fewer) = (wins.min(pairs - wins), a.len().min(b.len()));
    if fewer <= MOST_EXACT && ties == 0.0 {
        return rounded(2.0 * share_of_orders_up_to(fewer, ranks.len() - fewer, u as usize));
    }
    let variance = pairs / 12.0 * (n + 1.0 - ties / (n * (n - 1.0)));
    rounded(libm::erfc(
        (pairs / 2.0 - u - 0.5) / (2.0 * variance).sqrt(),
    ))
}

/// The share of the orders of two groups in which U is `most` or less. The number with each U is a coefficient of
/// Π (1 − q^(more + i)) / (1 − q^i), over i from 1 to `fewer`.
fn share_of_orders_up_to(fewer: usize, more: usize, most: usize) -> f64 {
    let (mut ways, mut orders) = (vec![0.0; most + 1], 1.0);
    ways[0] = 1.0;
    for i in 1..=fewer {
        (more + i..=most)
            .rev()
            .for_each(|u| ways[u] -= ways[u - more - i]);
        (i..=most).for_each(|u| ways[u] += ways[u - i]);
        orders = orders * (more + i) as f64 / i as f64;
    }
    sum(&ways) / orders
}

/// The p-value of the Kruskal-Wallis test with the correction for ties, among the groups that have a value.
pub fn kruskal_wallis(groups: &[Vec<f64>]) -> f64 {
    let (ranks, ties) = mid_ranks(&groups.concat());
    let (n, mut start, mut squares, mut freedom) = (ranks.len() as f64, 0, 0.0, -1.0);
    for size in groups.iter().map(Vec::len).filter(|&size| size > 0) {
        let excess = sum(&ranks[start..][..size]) - size as f64 * (n + 1.0) / 2.0;
        squares += excess * excess / size as f64;
        start += size;
        freedom += 1.0;
    }
    let statistic = 12.0 * (n - 1.0) * squares / (n * n * n - n - ties);
    if statistic.is_nan() {
        statistic
    } else {
        chi_squared_tail(statistic, freedom)
    }
}
