//! Two-sided tests and effect sizes for independent groups, as SciPy's defaults. No value is
//! missing, and what is undefined is NaN.

use super::descriptive::{moments, sum};
use super::hypothesis::{chi_squared_tail, rounded, student_tails};
use super::ranks::mid_ranks;

/// Mann-Whitney's p-value is exact where a group is no larger than this and nothing is tied.
const MAX_EXACT: usize = 8;

struct Summary {
    n: f64,
    mean: f64,
    /// The sum of squared distances from the mean.
    squares: f64,
}

impl Summary {
    fn of(values: &[f64]) -> Self {
        let n = values.len() as f64;
        let (mean, variance) = moments(values);
        Self {
            n,
            mean,
            squares: n * variance,
        }
    }

    /// The square of the mean's standard error.
    fn squared_error(&self) -> f64 {
        self.squares / (self.n * (self.n - 1.0))
    }
}

/// The p-value of Welch's t-test.
pub fn welch(a: &[f64], b: &[f64]) -> f64 {
    let a = Summary::of(a);
    let b = Summary::of(b);
    let squared_error = a.squared_error() + b.squared_error();
    let t = (a.mean - b.mean) / squared_error.sqrt();
    if t.is_nan() {
        return t;
    }
    if t.is_infinite() {
        return 0.0;
    }
    // The degrees of freedom of Welch and Satterthwaite.
    let share_a = a.squared_error() / squared_error;
    let share_b = b.squared_error() / squared_error;
    let freedom = 1.0 / (share_a * share_a / (a.n - 1.0) + share_b * share_b / (b.n - 1.0));
    student_tails(t, freedom)
}

/// The mean of `a` less that of `b`, over the pooled standard deviation.
pub fn cohens_d(a: &[f64], b: &[f64]) -> f64 {
    let a = Summary::of(a);
    let b = Summary::of(b);
    let pooled_variance = (a.squares + b.squares) / (a.n + b.n - 2.0);
    let d = (a.mean - b.mean) / pooled_variance.sqrt();
    if d.is_finite() { d } else { f64::NAN }
}

/// The p-value of the Mann-Whitney U test: exact, or else normal with corrections for ties and
/// continuity.
pub fn mann_whitney(a: &[f64], b: &[f64]) -> f64 {
    if a.is_empty() || b.is_empty() {
        return f64::NAN;
    }
    let (ranks, ties) = mid_ranks(&[a, b].concat());
    let n = ranks.len() as f64;
    let pairs = (a.len() * b.len()) as f64;
    let wins = sum(&ranks[..a.len()]) - (a.len() * (a.len() + 1) / 2) as f64;
    let u = wins.min(pairs - wins);
    let fewer = a.len().min(b.len());
    if fewer <= MAX_EXACT && ties == 0.0 {
        return rounded(2.0 * share_of_orders_up_to(fewer, ranks.len() - fewer, u as usize));
    }
    let variance = pairs / 12.0 * (n + 1.0 - ties / (n * (n - 1.0)));
    rounded(libm::erfc(
        (pairs / 2.0 - u - 0.5) / (2.0 * variance).sqrt(),
    ))
}

/// The share of the orders of two groups in which U is `most` or less. The number with each U is a
/// coefficient of Π (1 − q^(more + i)) / (1 − q^i), over i from 1 to `fewer`.
fn share_of_orders_up_to(fewer: usize, more: usize, most: usize) -> f64 {
    let mut ways = vec![0.0; most + 1];
    ways[0] = 1.0;
    let mut orders = 1.0;
    for i in 1..=fewer {
        // Multiplies by the numerator, and then divides by the denominator.
        for u in (more + i..=most).rev() {
            ways[u] -= ways[u - more - i];
        }
        for u in i..=most {
            ways[u] += ways[u - i];
        }
        orders = orders * (more + i) as f64 / i as f64;
    }
    sum(&ways) / orders
}

/// The p-value of the Kruskal-Wallis test with the correction for ties, among the groups that have
/// a value.
pub fn kruskal_wallis(groups: &[Vec<f64>]) -> f64 {
    let (ranks, ties) = mid_ranks(&groups.concat());
    let n = ranks.len() as f64;
    let mut start = 0;
    let mut squares = 0.0;
    // One less than the number of groups.
    let mut freedom = -1.0;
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
