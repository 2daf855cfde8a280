//! What forests and boosting share: columns that are sorted once, and rows that go down many trees
//! together.

use super::tree::{Node, ROOT, Tie, narrow};
use crate::data::Matrix;
use rayon::prelude::*;

/// The rows of a block stay in the processor's cache beside one tree.
const BLOCK_ROWS: usize = 1024;

/// One row's value in one column.
#[derive(Clone, Copy)]
pub struct Entry {
    pub value: f32,
    pub row: u32,
}

/// Each column's entries by ascending value, and equal values by row.
pub fn sorted_columns(values: &Matrix) -> Vec<Vec<Entry>> {
    (0..values.width())
        .into_par_iter()
        .with_min_len(BLOCK_ROWS / values.height().max(1))
        .map(|column| sorted_column(values.column(column)))
        .collect()
}

fn sorted_column(column: &[f64]) -> Vec<Entry> {
    let mut entries: Vec<Entry> = column
        .iter()
        .zip(0..)
        .map(|(&value, row)| Entry {
            value: narrow(value),
            row,
        })
        .collect();
    entries.sort_by(|a, b| a.value.total_cmp(&b.value));
    entries
}

/// For all the entries of a sorted column, of which there is at least one.
#[inline]
pub fn column_tie(entries: &[Entry]) -> Tie {
    Tie::of_column(entries, |entry| entry.value)
}

/// A row on its way down a tree.
#[derive(Clone, Copy, Default)]
struct Cursor {
    row: u32,
    node: u32,
}

/// Some consecutive rows of a matrix.
pub struct Block {
    /// The index of the first in the matrix.
    pub start: usize,
    /// Row after row.
    values: Vec<f32>,
    width: usize,
    cursors: Vec<Cursor>,
    leaves: Vec<u32>,
}

impl Block {
    fn new(rows: &Matrix, start: usize, height: usize) -> Self {
        let width = rows.width();
        let mut values = vec![0.0; height * width];
        for (index, column) in rows.columns().enumerate() {
            let slots = values[index..].iter_mut().step_by(width);
            for (slot, &value) in slots.zip(&column[start..]) {
                *slot = narrow(value);
            }
        }
        Self {
            start,
            values,
            width,
            cursors: vec![Cursor::default(); height],
            leaves: vec![0; height],
        }
    }

    /// Runs `work` on each block in parallel, with its rows' part of `sums`, which has as many
    /// numbers for every row.
    pub fn each(rows: &Matrix, sums: &mut [f64], work: impl Fn(&mut Self, &mut [f64]) + Sync) {
        let per_row = (sums.len() / rows.height().max(1)).max(1);
        let parts = sums.par_chunks_mut(BLOCK_ROWS * per_row);
        parts.enumerate().for_each(|(index, sums)| {
            let mut block = Self::new(rows, index * BLOCK_ROWS, sums.len() / per_row);
            work(&mut block, sums);
        });
    }

    /// The leaf of each row that is `wanted`, and the root for the others.
    ///
    /// All rows take one step before any takes the next, so that no step waits for the one before
    /// it. None branches on the data either: a cursor is always written, and is kept by counting
    /// it.
    pub fn leaves(&mut self, nodes: &[Node], wanted: impl Fn(usize) -> bool) -> &[u32] {
        let cursors = &mut self.cursors[..];
        let leaves = &mut self.leaves[..];
        leaves.fill(ROOT as u32);
        let mut moving = 0;
        for row in 0..leaves.len() {
            cursors[moving] = Cursor {
                row: row as u32,
                node: ROOT as u32,
            };
            moving += usize::from(wanted(row) & !nodes[ROOT].is_leaf());
        }
        while moving > 0 {
            let mut still_moving = 0;
            for index in 0..moving {
                let Cursor { row, node } = cursors[index];
                let node = &nodes[node as usize];
                let next =
                    node.child(self.values[row as usize * self.width + node.column as usize]);
                leaves[row as usize] = next;
                cursors[still_moving] = Cursor { row, node: next };
                still_moving += usize::from(!nodes[next as usize].is_leaf());
            }
            moving = still_moving;
        }
        leaves
    }
}

#[cfg(test)]
pub mod samples {
    use super::*;
    use crate::math::learners::tree::halfway;
    use crate::math::random::Random;

    /// Labels, and columns that lean on them: a smooth one, a coarse one, a constant one, a tiny
    /// one, and so on in turn.
    pub fn table(
        random: &mut Random,
        rows: usize,
        columns: usize,
        classes: usize,
    ) -> (Matrix, Vec<u32>) {
        let labels: Vec<u32> = (0..rows).map(|row| (row % classes) as u32).collect();
        let value = |index: usize| {
            let value = random.normal() + f64::from(labels[index % rows]);
            [value, value.round(), 1.0, value * 1e-12][index / rows % 4]
        };
        (
            Matrix::from_flat(rows, columns, (0..rows * columns).map(value).collect()),
            labels,
        )
    }

    /// Every threshold that divides `rows` on a column, ascending.
    pub fn thresholds(column: &[f64], rows: impl Iterator<Item = usize>) -> Vec<f64> {
        let tie = column_tie(&sorted_column(column));
        let mut values: Vec<f32> = rows.map(|row| narrow(column[row])).collect();
        values.sort_by(f32::total_cmp);
        values
            .windows(2)
            .filter(|pair| tie.apart(pair[0], pair[1]))
            .map(|pair| halfway(pair[0], pair[1]))
            .collect()
    }
}
