//! Whether two ways of grouping the same subjects have to do with each other.

use super::hypothesis::chi_squared_tail;
use crate::math::random::Random;

const SHUFFLES: usize = 2999;
/// With more subjects than this in a cell on average, the chi-squared distribution holds.
const LARGE_CELL: usize = 25;
/// A larger p is far from any threshold, and needs no shuffles to refine it.
const UNREMARKABLE: f64 = 0.1;

/// The p of Pearson's test on a table of counts, given row by row. For a small table it comes from
/// shuffles that keep the margins.
pub fn p_value(counts: &[Vec<usize>]) -> f64 {
    let (statistic, freedom) = pearson(counts);
    if freedom == 0 {
        return 1.0;
    }
    let approximate = chi_squared_tail(statistic, freedom as f64);
    let total: usize = counts.iter().flatten().sum();
    if approximate > UNREMARKABLE || total > LARGE_CELL * (freedom + 3) || total > 2000 {
        return approximate;
    }
    let mut rows = Vec::with_capacity(total);
    let mut columns = Vec::with_capacity(total);
    for (row, counts) in counts.iter().enumerate() {
        for (column, &count) in counts.iter().enumerate() {
            rows.extend(std::iter::repeat_n(row, count));
            columns.extend(std::iter::repeat_n(column, count));
        }
    }
    let mut random = Random::new(0, "association", &[]);
    let mut shuffled = counts.to_vec();
    let mut as_extreme = 0;
    for _ in 0..SHUFFLES {
        random.shuffle(&mut columns);
        for row in &mut shuffled {
            row.fill(0);
        }
        for (&row, &column) in rows.iter().zip(&columns) {
            shuffled[row][column] += 1;
        }
        as_extreme += usize::from(pearson(&shuffled).0 >= statistic - 1e-9);
    }
    match as_extreme {
        // The shuffles cannot tell how far under their own resolution it lies.
        0 => approximate.min(1.0 / (SHUFFLES + 1) as f64),
        _ => (as_extreme + 1) as f64 / (SHUFFLES + 1) as f64,
    }
}

/// The statistic and its degrees of freedom. Empty rows and columns do not count.
fn pearson(counts: &[Vec<usize>]) -> (f64, usize) {
    let width = counts.first().map_or(0, Vec::len);
    let column_totals: Vec<usize> = (0..width)
        .map(|column| counts.iter().map(|row| row[column]).sum())
        .collect();
    let total: usize = column_totals.iter().sum();
    let mut statistic = 0.0;
    let mut filled_rows = 0usize;
    for row in counts {
        let row_total: usize = row.iter().sum();
        filled_rows += usize::from(row_total > 0);
        for (&count, &column_total) in row.iter().zip(&column_totals) {
            let expected = row_total as f64 * column_total as f64 / total as f64;
            if expected > 0.0 {
                statistic += (count as f64 - expected).powi(2) / expected;
            }
        }
    }
    let filled_columns = column_totals.iter().filter(|&&total| total > 0).count();
    (
        statistic,
        filled_rows.saturating_sub(1) * filled_columns.saturating_sub(1),
    )
}
