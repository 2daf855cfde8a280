//! The state of a step that adds or leaves out training rows.

use crate::steps::prelude::*;
use std::sync::Arc;

/// A new row on the line between two training rows, with the label of the first.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Blend {
    pub from: u32,
    pub towards: u32,
    /// How far along the line, from 0 to 1.
    pub share: f64,
}

impl Blend {
    fn value_in(&self, column: &[f64]) -> f64 {
        let from = column[self.from as usize];
        from + self.share * (column[self.towards as usize] - from)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Resampling {
    /// The training rows that stay. A row may be listed again.
    pub keep: Vec<u32>,
    /// The new rows, which follow them.
    pub add: Vec<Blend>,
}

impl Resampling {
    pub fn keeping(keep: Vec<u32>) -> Self {
        Self {
            keep,
            add: Vec::new(),
        }
    }
}

impl FittedState for Resampling {
    fn transform(&self, features: &Features) -> Result<Arc<Matrix>> {
        Ok(features.values.clone())
    }

    fn undo(&self, column: usize, value: f64) -> Option<(usize, f64)> {
        Some((column, value))
    }

    fn effect(&self) -> Effect {
        Effect::Rows
    }

    fn rebalance<'a>(&self, train: &Dataset<'a>) -> Dataset<'a> {
        let mut sources = self.keep.clone();
        sources.extend(self.add.iter().map(|blend| blend.from));
        let columns = train.columns().map(|column| {
            let kept = self.keep.iter().map(|&row| column[row as usize]);
            kept.chain(self.add.iter().map(|blend| blend.value_in(column)))
        });
        train.with_rows(&sources, Matrix::from_columns(sources.len(), columns))
    }
}
