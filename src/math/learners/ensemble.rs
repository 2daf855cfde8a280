//! What forests and boosting share: columns that are sorted once, and rows that go down many trees together.

use super::tree::{Node, TIE, narrow};
use crate::data::Matrix;
use rayon::prelude::*;

/// The rows of a block stay in the processor's cache beside one tree.
const BLOCK_ROWS: usize = 1024;

/// Each column as its values in ascending order, with the row of each.
pub fn sorted_columns(values: &Matrix) -> Vec<Vec<(f32, u32)>> {
    let sort = |column: usize| {
        let mut entries: Vec<_> = values
            .column(column)
            .iter()
            .map(|&value| narrow(value))
            .zip(0..)
            .collect();
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));
        entries
    };
    (0..values.width())
        .into_par_iter()
        .with_min_len(BLOCK_ROWS / values.height().max(1))
        .map(sort)
        .collect()
}

/// Whether a split may fall between two neighbouring values.
#[inline]
pub fn apart(low: f32, high: f32) -> bool {
    high > low + TIE
}

pub fn halfway(low: f32, high: f32) -> f64 {
    f64::from(low) / 2.0 + f64::from(high) / 2.0
}

/// Scales `amounts` to sum to 1, unless all are 0.
pub fn into_shares(mut amounts: Vec<f64>) -> Vec<f64> {
    let total = amounts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    amounts.iter_mut().for_each(|amount| *amount /= total);
    amounts
}

/// Some consecutive rows of a matrix.
pub struct Block {
    /// The place of the first in the matrix.
    pub start: usize,
    /// Row after row.
    values: Vec<f32>,
    width: usize,
    /// Rows on their way down, each with its node.
    moving: Vec<(u32, u32)>,
    leaves: Vec<u32>,
}

impl Block {
    /// Runs `work` on each block in parallel, with its rows' part of `sums`, which has as many numbers for every row.
    pub fn each(rows: &Matrix, sums: &mut [f64], work: impl Fn(&mut Self, &mut [f64]) + Sync) {
        let (width, per_row) = (rows.width(), (sums.len() / rows.height().max(1)).max(1));
        sums.par_chunks_mut(BLOCK_ROWS * per_row)
            .enumerate()
            .for_each(|(index, sums)| {
                let (start, height) = (index * BLOCK_ROWS, sums.len() / per_row);
                let mut values = vec![0.0; height * width];
                for (place, column) in rows.columns().enumerate() {
                    let slots = values[place..].iter_mut().step_by(width);
                    slots
                        .zip(&column[start..])
                        .for_each(|(slot, &value)| *slot = narrow(value));
                }
                work(
                    &mut Self {
                        start,
                        values,
                        width,
                        moving: vec![(0, 0); height],
                        leaves: vec![0; height],
                    },
                    sums,
                );
            });
    }

    /// The leaf of each row that is `wanted`, and 0 for the others. All rows take one step before any takes the next,
    /// so that no step waits for the one before it and none branches on the data.
    pub fn leaves(&mut self, nodes: &[Node], wanted: impl Fn(usize) -> bool) -> &[u32] {
        let (moving, leaves, mut count) = (&mut self.moving[..], &mut self.leaves[..], 0);
        leaves.fill(0);
        for row in 0..leaves.len() {
            moving[count] = (row as u32, 0);
            count += usize::from(wanted(row) & (nodes[0].left != 0));
        }
        while count > 0 {
            for place in 0..std::mem::take(&mut count) {
                let (row, at) = moving[place];
                let node = &nodes[at as usize];
                let value = self.values[row as usize * self.width + node.column as usize];
                let next = node.left + u32::from(f64::from(value) > node.threshold);
                (leaves[row as usize], moving[count]) = (next, (row, next));
                count += usize::from(nodes[next as usize].left != 0);
            }
        }
        leaves
    }
}

#[cfg(test)]
pub mod samples {
    use super::*;
    use crate::math::random::Random;

    /// Labels, and columns that lean on them: a smooth one, a coarse one, a constant one, and so on in turn.
    pub fn table(
        random: &mut Random,
        rows: usize,
        columns: usize,
        classes: usize,
    ) -> (Matrix, Vec<u32>) {
        let labels: Vec<u32> = (0..rows).map(|row| (row % classes) as u32).collect();
        let value = |place: usize| {
            let value = random.normal() + f64::from(labels[place % rows]);
            [value, value.round(), 1.0][place / rows % 3]
        };
        (
            Matrix::from_flat(rows, columns, (0..rows * columns).map(value).collect()),
            labels,
        )
    }

    /// Every threshold that divides `rows` on a column, ascending.
    pub fn thresholds(column: &[f64], rows: impl Iterator<Item = usize>) -> Vec<f64> {
        let mut values: Vec<f32> = rows.map(|row| narrow(column[row])).collect();
        values.sort_by(f32::total_cmp);
        values
            .windows(2)
            .filter(|pair| apart(pair[0], pair[1]))
            .map(|pair| halfway(pair[0], pair[1]))
            .collect()
    }
}
