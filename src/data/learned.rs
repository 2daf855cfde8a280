//! What a fitted step learns from training rows. It is small, so it is stored in place of the rows it changes.

use super::Matrix;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A new row on the line between two training rows, with the label of the first.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Blend {
    pub from: u32,
    pub towards: u32,
    /// How far along the line, from 0 to 1.
    pub share: f64,
}

impl Blend {
    pub fn of(&self, column: &[f64]) -> f64 {
        let from = column[self.from as usize];
        from + self.share * (column[self.towards as usize] - from)
    }
}

/// Saved models hold it as JSON, so its names and fields are part of their format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Learned {
    /// The columns that stay, ascending.
    Keep(Vec<usize>),
    /// The columns that stay, each with the value that replaces a missing one.
    Fill(Vec<(usize, f64)>),
    /// For each column `(centre, spread)`: it becomes `(x - centre) / spread`.
    Scale(Vec<(f64, f64)>),
    /// The weight of a training row of each class.
    Weights(Vec<f64>),
    /// The training rows that stay (a row may be listed again), followed by new ones.
    Resample { keep: Vec<u32>, add: Vec<Blend> },
    /// New columns in place of all the old: each row, less `means`, times each of `axes`.
    Project {
        means: Vec<f64>,
        axes: Vec<Vec<f64>>,
    },
}

impl Learned {
    /// Transforms rows that are to be predicted. Weights and samplers leave those alone.
    pub fn apply(&self, values: &Arc<Matrix>) -> Arc<Matrix> {
        let height = values.height();
        Arc::new(match self {
            Self::Weights(_) | Self::Resample { .. } => return values.clone(),
            Self::Keep(columns) => values.take_columns(columns),
            Self::Project { means, axes } => values.project(means, axes),
            Self::Fill(fills) => Matrix::from_columns(
                height,
                fills.iter().map(|&(column, fill)| {
                    values
                        .column(column)
                        .iter()
                        .map(move |&value| if value.is_nan() { fill } else { value })
                }),
            ),
            Self::Scale(scales) => Matrix::from_columns(
                height,
                values
                    .columns()
                    .zip(scales)
                    .map(|(column, &(centre, spread))| {
                        column.iter().map(move |value| (value - centre) / spread)
                    }),
            ),
        })
    }

    /// The column that came in, and its value there, for a value of a column that leaves. None for a new column.
    pub fn undo(&self, column: usize, value: f64) -> Option<(usize, f64)> {
        Some(match self {
            Self::Keep(columns) => (columns[column], value),
            Self::Fill(fills) => (fills[column].0, value),
            Self::Scale(scales) => (column, value * scales[column].1 + scales[column].0),
            Self::Weights(_) | Self::Resample { .. } => (column, value),
            Self::Project { .. } => return None,
        })
    }

    /// The ids of the columns that leave, given those that came in and the number of columns in the table.
    pub fn column_ids(&self, ids: &Arc<[u32]>, table_width: usize) -> Arc<[u32]> {
        match self {
            Self::Keep(columns) => columns.iter().map(|&column| ids[column]).collect(),
            Self::Fill(fills) => fills.iter().map(|&(column, _)| ids[column]).collect(),
            Self::Scale(_) | Self::Weights(_) | Self::Resample { .. } => ids.clone(),
            Self::Project { axes, .. } => (table_width as u32..).take(axes.len()).collect(),
        }
    }
}
