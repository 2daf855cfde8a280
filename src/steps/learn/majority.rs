use super::{Classifier, Learner};
use crate::steps::prelude::*;

/// Ignores the features and gives every row the classes' shares of the training rows: the floor for
/// any other learner.
///
/// The shares are by weight, so after `class_weights` they are equal.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Majority {}

impl Step for Majority {
    const METHOD: &'static str = "a majority-class baseline";
}

#[derive(Deserialize, Serialize)]
pub struct Shares(Vec<f64>);

impl Learner for Majority {
    type Model = Shares;

    fn fit(&self, train: &Dataset, _: &mut Context) -> Result<Shares> {
        Ok(Shares(train.target.classes().shares()))
    }
}

impl Classifier for Shares {
    fn accepts(&self, _width: usize, classes: usize) -> bool {
        self.0.len() == classes
    }

    fn predict(&self, rows: &Matrix) -> Result<Vec<f64>> {
        Ok(self.0.repeat(rows.height()))
    }

    fn export<'g>(&self, rows: Tensor<'g>, _: usize) -> Option<Tensor<'g>> {
        Some(rows.nan_if_incomplete() + rows.graph.row(self.0.iter().copied()))
    }
}
