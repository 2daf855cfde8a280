//! The state of a step that shifts and stretches each column by itself.

use crate::steps::prelude::*;
use std::sync::Arc;

/// A value becomes (value − centre) / spread.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct ColumnScale {
    pub centre: f64,
    pub spread: f64,
}

impl ColumnScale {
    /// For a column that has no spread to divide by.
    pub fn shift(centre: f64) -> Self {
        Self {
            centre,
            spread: 1.0,
        }
    }
}

#[derive(Deserialize, Serialize)]
pub struct Scaling {
    /// One for each column.
    pub scales: Vec<ColumnScale>,
}

impl FittedState for Scaling {
    fn accepts(&self, width: usize) -> bool {
        self.scales.len() == width
    }

    fn transform(&self, features: &Features) -> Result<Arc<Matrix>> {
        let values = &features.values;
        let columns = values.columns().zip(&self.scales).map(|(column, &scale)| {
            column
                .iter()
                .map(move |value| (value - scale.centre) / scale.spread)
        });
        Ok(Arc::new(Matrix::from_columns(values.height(), columns)))
    }

    fn export<'g>(&self, rows: Tensor<'g>) -> Option<Tensor<'g>> {
        let centred = rows - rows.graph.row(self.scales.iter().map(|scale| scale.centre));
        Some(centred / rows.graph.row(self.scales.iter().map(|scale| scale.spread)))
    }

    fn undo(&self, column: usize, value: f64) -> Option<(usize, f64)> {
        let scale = self.scales[column];
        Some((column, value * scale.spread + scale.centre))
    }
}
