//! What all selectors share. Each says which columns to keep, and that is its whole state.

use crate::steps::prelude::*;
use std::sync::Arc;

/// Picks columns by the training rows of one partition, in which no value is missing.
pub trait Selector: Step {
    /// The columns to keep, in any order.
    fn select(&self, train: &Dataset, context: &mut Context) -> Result<Vec<usize>>;
}

impl<S: Selector> Fitted for S {
    type State = Selection;

    fn fit(&self, train: &Dataset, context: &mut Context) -> Result<Selection> {
        train.features.require_complete()?;
        let mut columns = self.select(train, context)?;
        if columns.is_empty() {
            return Err(
                Error::step("no feature is left").hint("loosen this step's limit, or `skip` it")
            );
        }
        columns.sort_unstable();
        Ok(Selection { columns })
    }
}

#[derive(Deserialize, Serialize)]
pub struct Selection {
    /// The indices of the columns that stay, ascending.
    columns: Vec<usize>,
}

impl FittedState for Selection {
    fn accepts(&self, width: usize) -> bool {
        self.columns.is_sorted_by(|a, b| a < b) && self.columns.iter().all(|&column| column < width)
    }

    fn transform(&self, features: &Features) -> Result<Arc<Matrix>> {
        Ok(Arc::new(features.values.take_columns(&self.columns)))
    }

    fn columns<'a>(&self, input: &ColumnSet<'a>) -> ColumnSet<'a> {
        input.take(self.columns.iter().copied())
    }

    fn export<'g>(&self, rows: Tensor<'g>) -> Option<Tensor<'g>> {
        Some(rows.columns(self.columns.iter().copied()))
    }

    fn undo(&self, column: usize, value: f64) -> Option<(usize, f64)> {
        Some((self.columns[column], value))
    }
}
