//! Putting values in order where some are equal.

/// Each value's rank from 1 for the least, with equal values sharing their mean rank, and Σ (t³ −
/// t) over the groups of t equal values, which rank tests take off their variance. No value is
/// missing.
pub fn mid_ranks(values: &[f64]) -> (Vec<f64>, f64) {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut ranks = vec![0.0; values.len()];
    let mut below = 0.0;
    let mut ties = 0.0;
    for group in order.chunk_by(|&a, &b| values[a] == values[b]) {
        let size = group.len() as f64;
        for &index in group {
            ranks[index] = below + (size + 1.0) / 2.0;
        }
        below += size;
        ties += size * size * size - size;
    }
    (ranks, ties)
}

/// The indices of `scores`, which are not negative, from the greatest down and with the missing
/// last. Scores that agree to ten digits keep their order, since rounding alone can set apart two
/// that are mathematically equal.
pub fn best_first(scores: &[f64]) -> Vec<usize> {
    let mut order: Vec<(f64, usize)> = scores
        .iter()
        .map(|&score| if score.is_nan() { -1.0 } else { score })
        .zip(0..)
        .collect();
    order.sort_unstable_by(|(a, _), (b, _)| b.total_cmp(a));
    for tied in order.chunk_by_mut(|&(high, _), &(low, _)| nearly_equal(high, low)) {
        tied.sort_unstable_by_key(|&(_, index)| index);
    }
    order.into_iter().map(|(_, index)| index).collect()
}

fn nearly_equal(high: f64, low: f64) -> bool {
    high == low || low > high * (1.0 - 1e-10)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_values_share_a_rank() {
        assert_eq!(
            mid_ranks(&[2.0, 0.0, 2.0, -0.0, 2.0, 7.0]),
            (vec![4.0, 1.5, 4.0, 1.5, 4.0, 6.0], 30.0)
        );
    }

    #[test]
    fn rounding_does_not_break_a_tie() {
        let scores = [
            f64::NAN,
            0.3,
            0.0,
            0.1 + 0.2,
            f64::INFINITY,
            0.300_001,
            f64::NAN,
            f64::INFINITY,
        ];
        assert_eq!(best_first(&scores), [4, 7, 5, 1, 3, 2, 0, 6]);
    }
}
