//! Statistics of every column of a matrix. The columns are short and many, so each vector lane
//! takes a column.

use super::descriptive;
use crate::data::Matrix;
use multiversion::multiversion;

const LANES: usize = 8;
/// A sorting network takes n log² n steps, so selection overtakes it on longer columns than this.
const MAX_SORTED_ROWS: usize = 512;

type Lanes = [f64; LANES];

/// Lays the columns from `first` on side by side in `rows`, with zeros past the last column.
#[inline(always)]
fn side_by_side(values: &Matrix, first: usize, rows: &mut [Lanes]) {
    if first + LANES > values.width() {
        rows.fill([0.0; LANES]);
    }
    for (lane, column) in (first..values.width()).take(LANES).enumerate() {
        for (row, &value) in rows.iter_mut().zip(values.column(column)) {
            row[lane] = value;
        }
    }
}

#[inline(always)]
fn each(left: Lanes, right: Lanes, combine: impl Fn(f64, f64) -> f64) -> Lanes {
    std::array::from_fn(|lane| combine(left[lane], right[lane]))
}

#[inline(always)]
fn lesser(left: Lanes, right: Lanes) -> Lanes {
    each(left, right, descriptive::lesser)
}

#[inline(always)]
fn greater(left: Lanes, right: Lanes) -> Lanes {
    each(left, right, descriptive::greater)
}

/// The median of each column's values that are not missing; NaN where there is none.
#[multiversion(targets("x86_64+avx2"))]
pub fn medians(values: &Matrix) -> Vec<f64> {
    if values.height() > MAX_SORTED_ROWS {
        return values
            .columns()
            .map(|column| descriptive::median(&descriptive::present(column)))
            .collect();
    }
    let mut rows = vec![[0.0; LANES]; values.height()];
    let mut medians = Vec::with_capacity(values.width() + LANES);
    for first in (0..values.width()).step_by(LANES) {
        side_by_side(values, first, &mut rows);
        let mut counts = [0.0; LANES];
        for row in &mut rows {
            counts = each(counts, *row, |count, value| {
                count + if value.is_nan() { 0.0 } else { 1.0 }
            });
            // A missing value becomes infinite, and so sorts after those that were counted.
            *row = lesser(*row, [f64::INFINITY; LANES]);
        }
        sort_lanes(&mut rows);
        for (lane, &count) in counts.iter().enumerate() {
            medians.push(match count as usize {
                0 => f64::NAN,
                count => rows[(count - 1) / 2][lane] / 2.0 + rows[count / 2][lane] / 2.0,
            });
        }
    }
    medians.truncate(values.width());
    medians
}

/// Batcher's merge exchange (Knuth, The Art of Computer Programming, algorithm 5.2.2M), which has
/// no branch that depends on the values, and so sorts all lanes at once. Knuth's p, q, r and d are
/// `bit`, `span`, `wanted` and `distance`.
#[inline(always)]
fn sort_lanes(rows: &mut [Lanes]) {
    let half = rows.len().next_power_of_two() / 2;
    let mut bit = half;
    while bit > 0 {
        let mut span = half;
        let mut wanted = 0;
        let mut distance = bit;
        while distance > 0 {
            let mut low = wanted;
            while low + distance < rows.len() {
                let left = rows[low];
                let right = rows[low + distance];
                rows[low] = lesser(left, right);
                rows[low + distance] = greater(right, left);
                // On to the next index with `low & bit == wanted`.
                low += 1;
                low += (low & bit) ^ wanted;
            }
            distance = span - bit;
            span /= 2;
            wanted = bit;
        }
        bit /= 2;
    }
}

/// One column within one class.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spread {
    pub count: f64,
    pub mean: f64,
    /// The sum of squared distances from the mean, which is exactly 0 for a constant.
    pub squares: f64,
    pub low: f64,
    pub high: f64,
}

/// For each column, its spread in each class. Every class has a row, and no value is missing.
#[multiversion(targets("x86_64+avx2"))]
pub fn by_class(values: &Matrix, labels: &[u32], classes: usize) -> Vec<Spread> {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.sort_by_key(|&row| labels[row]);
    let groups: Vec<&[usize]> = order.chunk_by(|&a, &b| labels[a] == labels[b]).collect();
    let mut rows = vec![[0.0; LANES]; values.height()];
    let mut spreads = vec![Spread::default(); values.width() * classes];
    for (batch, spreads) in spreads.chunks_mut(LANES * classes).enumerate() {
        side_by_side(values, batch * LANES, &mut rows);
        for members in &groups {
            let class = labels[members[0]] as usize;
            let by_lane = lane_spreads(&rows, members);
            for (column, spread) in spreads.chunks_exact_mut(classes).zip(by_lane) {
                column[class] = spread;
            }
        }
    }
    spreads
}

/// Each lane's spread over the rows that are `members`, of which there is at least one.
#[inline(always)]
fn lane_spreads(rows: &[Lanes], members: &[usize]) -> [Spread; LANES] {
    let count = members.len() as f64;
    let mut sums = [0.0; LANES];
    let mut lows = rows[members[0]];
    let mut highs = lows;
    for &row in members {
        sums = each(sums, rows[row], |sum, value| sum + value);
        lows = lesser(lows, rows[row]);
        highs = greater(highs, rows[row]);
    }
    // Held within the range, the mean of a constant is exact.
    let means = lesser(greater(sums.map(|sum| sum / count), lows), highs);
    let mut squares = [0.0; LANES];
    for &row in members {
        let gaps = each(rows[row], means, |value, mean| value - mean);
        squares = each(squares, gaps, |sum, gap| sum + gap * gap);
    }
    std::array::from_fn(|lane| Spread {
        count,
        mean: means[lane],
        squares: squares[lane],
        low: lows[lane],
        high: highs[lane],
    })
}

/// A column's sums of squares between and within its classes; both are exactly 0 for a constant.
pub fn between_and_within(classes: &[Spread]) -> (f64, f64) {
    // Measured from one of the means, equal means give exactly 0.
    let origin = classes[0].mean;
    let count = total(classes, |class| class.count);
    let centre = total(classes, |class| class.count * (class.mean - origin)) / count;
    let between = total(classes, |class| {
        let gap = class.mean - origin - centre;
        class.count * gap * gap
    });
    let within = total(classes, |class| class.squares);
    (between, within)
}

fn total(classes: &[Spread], term: impl Fn(&Spread) -> f64) -> f64 {
    classes.iter().map(term).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn medians_agree_with_selection() {
        let mut random = Random::new(0, "medians", &[]);
        for height in (0..140).chain([511, 512, 513]) {
            let width = 1 + random.below(20);
            let draw = |_| {
                if random.below(5) == 0 {
                    f64::NAN
                } else {
                    random.below(60) as f64 - 30.0
                }
            };
            let values = Matrix::from_flat(height, width, (0..height * width).map(draw).collect());
            let plain: Vec<f64> = values
                .columns()
                .map(|column| descriptive::median(&descriptive::present(column)))
                .collect();
            assert_eq!(format!("{:?}", medians(&values)), format!("{plain:?}"));
        }
    }

    #[test]
    fn spreads_agree_with_one_class_at_a_time() {
        let mut random = Random::new(0, "spreads", &[]);
        for height in 3..60 {
            let width = 1 + random.below(20);
            let values = Matrix::from_flat(
                height,
                width,
                (0..height * width).map(|_| random.normal()).collect(),
            );
            let mut labels: Vec<u32> = (0..height as u32).map(|row| row % 3).collect();
            random.shuffle(&mut labels);
            for (column, spreads) in values
                .columns()
                .zip(by_class(&values, &labels, 3).chunks(3))
            {
                for (class, spread) in (0..).zip(spreads) {
                    let own: Vec<f64> = (0..height)
                        .filter(|&row| labels[row] == class)
                        .map(|row| column[row])
                        .collect();
                    assert!((spread.mean - descriptive::mean(&own)).abs() < 1e-12);
                    assert!(
                        (spread.squares / spread.count - descriptive::variance(&own)).abs() < 1e-12
                    );
                    assert_eq!((spread.low, spread.high), descriptive::extremes(&own));
                }
                let (between, within) = between_and_within(spreads);
                assert!(
                    ((between + within) / height as f64 - descriptive::variance(column)).abs()
                        < 1e-12
                );
            }
        }
    }

    #[test]
    fn a_constant_has_no_spread_at_all() {
        let spreads = by_class(
            &Matrix::from_flat(10, 1, vec![0.1; 10]),
            &[0, 1, 1, 0, 1, 1, 1, 0, 1, 1],
            2,
        );
        assert_eq!(between_and_within(&spreads), (0.0, 0.0));
    }
}
