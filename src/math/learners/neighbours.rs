//! The rows of a matrix that lie nearest to some of its own.

use crate::data::Matrix;
use multiversion::multiversion;

/// This many rows are searched for at a time, one in each vector lane, so that the matrix is read that much less often.
const LANES: usize = 16;

/// For each of `rows`, the `k` other rows of `among` at the least Euclidean distance, nearest first and on a tie the
/// earlier. `among` holds every one of `rows`, and more than `k` rows in all.
#[multiversion(targets("x86_64+avx2"))]
pub fn nearest(values: &Matrix, rows: &[u32], among: &[u32], k: usize) -> Vec<u32> {
    let width = values.width();
    let mut others = vec![0.0; among.len() * width];
    for (index, column) in values.columns().enumerate() {
        for (place, &row) in among.iter().enumerate() {
            others[place * width + index] = column[row as usize];
        }
    }
    let mut found = Vec::with_capacity(rows.len() * k);
    let mut points = vec![[0.0; LANES]; width];
    let mut distances = vec![[0.0; LANES]; among.len()];
    let mut keys: Vec<u128> = Vec::with_capacity(among.len());
    for batch in rows.chunks(LANES) {
        for (point, column) in points.iter_mut().zip(values.columns()) {
            point
                .iter_mut()
                .zip(batch)
                .for_each(|(value, &row)| *value = column[row as usize]);
        }
        for (distances, other) in distances.iter_mut().zip(others.chunks_exact(width.max(1))) {
            let mut sums = [0.0; LANES];
            for (point, value) in points.iter().zip(other) {
                for lane in 0..LANES {
                    sums[lane] += (point[lane] - value) * (point[lane] - value);
                }
            }
            *distances = sums;
        }
        for (lane, &own) in batch.iter().enumerate() {
            // The bits of a number that is not negative sort as the number does.
            let key = |(distances, &row): (&[f64; LANES], &u32)| {
                if row == own {
                    u128::MAX
                } else {
                    u128::from(distances[lane].to_bits()) << 64 | u128::from(row)
                }
            };
            keys.clear();
            keys.extend(distances.iter().zip(among).map(key));
            let (least, ..) = keys.select_nth_unstable(k);
            least.sort_unstable();
            found.extend(least.iter().map(|&key| key as u32));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;
    use itertools::Itertools;

    #[test]
    fn agrees_with_sorting_every_distance() {
        let mut random = Random::new(0, "nearest", &[]);
        for height in 2..80 {
            let width = 1 + random.below(6);
            let values = Matrix::from_flat(
                height,
                width,
                (0..height * width)
                    .map(|_| random.below(4) as f64)
                    .collect(),
            );
            let among: Vec<u32> = (0..height as u32)
                .filter(|&row| row < 2 || random.below(4) > 0)
                .collect();
            let rows: Vec<u32> = among
                .iter()
                .copied()
                .filter(|_| random.below(4) > 0)
                .collect();
            let k = random.below(among.len());
            let distance = |a: u32, b: u32| -> u64 {
                values
                    .columns()
                    .map(|column| (column[a as usize] - column[b as usize]).powi(2) as u64)
                    .sum()
            };
            let plain = rows.iter().flat_map(|&own| {
                among
                    .iter()
                    .copied()
                    .filter(|&row| row != own)
                    .sorted_by_key(|&row| distance(own, row))
                    .take(k)
            });
            assert_eq!(nearest(&values, &rows, &among, k), plain.collect_vec());
        }
    }
}
