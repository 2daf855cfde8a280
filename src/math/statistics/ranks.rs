//! Putting values in order where some are equal.

/// Each value's rank from 1 for the least, with equal values sharing their mean rank, and Σ (t³ − t) over the groups
/// of t equal values, which rank tests take off their variance. No value is missing.
pub fn mid_ranks(values: &[f64]) -> (Vec<f64>, f64) {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    let (mut ranks, mut below, mut ties) = (vec![0.0; values.len()], 0.0, 0.0);
    for group in order.chunk_by(|&a, &b| values[a] == values[b]) {
        let size = group.len() as f64;
        group
            .iter()
            .for_each(|&index| ranks[index] = below + (size + 1.0) / 2.0);
        below += size;
        ties += size * size * size - size;
    }
    (ranks, ties)
}

/// The places of `scores`, which are not negative, from the greatest down and with the missing last. Scores that agree
/// to ten digits keep their order, since rounding alone can set apart two that are mathematically equal.
pub fn best_first(scores: &[f64]) -> Vec<usize> {
    let known = |score: f64| if score.is_nan() { -1.0 } else { score };
    let mut order: Vec<(f64, usize)> = scores.iter().map(|&score| known(score)).zip(0..).collect();
    order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    for tied in order.chunk_by_mut(|high, low| high.0 == low.0 || low.0 > high.0 * (1.0 - 1e-10)) {
        tied.sort_unstable_by_key(|&(_, place)| place);
    }
    order.into_iter().map(|(_, place)| place).collect()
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
