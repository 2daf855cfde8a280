//! Statistics of every column of a matrix. The columns are short and many, so each vector lane takes a column.

use super::descriptive;
use crate::data::Matrix;
use multiversion::multiversion;

const LANES: usize = 8;
type Lanes = [f64; LANES];

/// Lays the columns from `first` on side by side in `rows`, with zeros past the last column.
#[inline(always)]
fn side_by_side(values: &Matrix, first: usize, rows: &mut [Lanes]) {
    if first + LANES > values.width() {
        rows.fill([0.0; LANES]);
    }
    for (lane, column) in (first..values.width()).take(LANES).enumerate() {
        rows.iter_mut()
            .zip(values.column(column))
            .for_each(|(row, &value)| row[lane] = value);
    }
}

#[inline(always)]
fn each(left: Lanes, right: Lanes, combine: impl Fn(f64, f64) -> f64) -> Lanes {
    std::array::from_fn(|lane| combine(left[lane], right[lane]))
}

#[inline(always)]
fn lesser(left: Lanes, right: Lanes) -> Lanes {
    each(
        left,
        right,
        |left, right| if left < right { left } else { right },
    )
}

#[inline(always)]
fn greater(left: Lanes, right: Lanes) -> Lanes {
    each(
        left,
        right,
        |left, right| if left > right { left } else { right },
    )
}

/// The median of each column's values that are not missing; NaN where there is none.
#[multiversion(targets("x86_64+avx2"))]
pub fn medians(values: &Matrix) -> Vec<f64> {
    // A sorting network takes n log² n steps, so selection overtakes it on long columns.
    if values.height() > 512 {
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
            *row = lesser(*row, [f64::INFINITY; LANES]);
        }
        sort_lanes(&mut rows);
        medians.extend(
            counts
                .iter()
                .enumerate()
                .map(|(lane, &count)| match count as usize {
                    0 => f64::NAN,
                    count => rows[(count - 1) / 2][lane] / 2.0 + rows[count / 2][lane] / 2.0,
                }),
        );
    }
    medians.truncate(values.width());
    medians
}

/// Batcher's merge exchange (Knuth, The Art of Computer Programming, algorithm 5.2.2M), which has no branch that
/// depends on the values.
#[inline(always)]
fn sort_lanes(rows: &mut [Lanes]) {
    let half = rows.len().next_power_of_two() / 2;
    let mut bit = half;
    while bit > 0 {
        let (mut span, mut wanted, mut distance) = (half, 0, bit);
        while distance > 0 {
            let mut low = wanted;
            while low + distance < rows.len() {
                let (left, right) = (rows[low], rows[low + distance]);
                (rows[low], rows[low + distance]) = (lesser(left, right), greater(right, left));
                low += 1;
                low += (low & bit) ^ wanted;
            }
            (distance, span, wanted) = (span - bit, span / 2, bit);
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
    for (first, spreads) in (0..)
        .step_by(LANES)
        .zip(spreads.chunks_mut(LANES * classes))
    {
        side_by_side(values, first, &mut rows);
        for members in &groups {
            let count = members.len() as f64;
            let (mut sums, mut low, mut high) = ([0.0; LANES], rows[members[0]], rows[members[0]]);
            for &row in *members {
                sums = each(sums, rows[row], |sum, value| sum + value);
                (low, high) = (lesser(low, rows[row]), greater(high, rows[row]));
            }
            let means = lesser(greater(sums.map(|sum| sum / count), low), high);
            let mut squares = [0.0; LANES];
            for &row in *members {
                squares = each(
                    squares,
                    each(rows[row], means, |value, mean| value - mean),
                    |sum, gap| sum + gap * gap,
                );
            }
            for (lane, column) in spreads.chunks_exact_mut(classes).enumerate() {
                column[labels[members[0]] as usize] = Spread {
                    count,
                    mean: means[lane],
                    squares: squares[lane],
                    low: low[lane],
                    high: high[lane],
                };
            }
        }
    }
    spreads
}

/// A column's sums of squares between and within its classes; both are exactly 0 for a constant.
pub fn between_and_within(classes: &[Spread]) -> (f64, f64) {
    let total = |term: &dyn Fn(&Spread) -> f64| classes.iter().map(term).sum::<f64>();
    let origin = classes[0].mean;
    let centre = total(&|class| class.count * (class.mean - origin)) / total(&|class| class.count);
    let gap = |class: &Spread| class.mean - origin - centre;
    (
        total(&|class| class.count * gap(class) * gap(class)),
        total(&|class| class.squares),
    )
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
