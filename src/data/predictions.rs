//! What a learner answers in each fold.

use super::Folds;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Class probabilities for some rows of the table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RowPredictions {
    pub rows: Vec<u32>,
    /// Row after row, one for each class.
    #[serde(with = "super::matrix::packed")]
    pub probabilities: Vec<f64>,
}

impl RowPredictions {
    pub fn iter(&self) -> impl Iterator<Item = (usize, &[f64])> {
        let classes = (self.probabilities.len() / self.rows.len().max(1)).max(1);
        self.rows
            .iter()
            .map(|&row| row as usize)
            .zip(self.probabilities.chunks_exact(classes))
    }
}

/// A learner's work on one outer fold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FoldPredictions {
    pub test: RowPredictions,
    /// For the rows that it was trained on, as they were before any sampler.
    pub train: RowPredictions,
    /// The chosen candidate's answers in each inner fold, if those were run.
    pub inner: Vec<RowPredictions>,
    /// Which candidate was chosen, counting over the whole path from the split with the last step varying fastest.
    pub candidate: usize,
    pub importance: Option<Importance>,
    pub measures: Vec<Measure>,
    pub history: Option<History>,
}

/// The record of a model that trains in epochs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct History {
    pub epochs: Vec<Epoch>,
    /// The place in `epochs` of the one that was kept.
    pub best: usize,
    /// The training subjects that were held aside to choose it.
    pub validation: Vec<String>,
    /// How many the model has.
    pub weights: usize,
    /// For each test row, the share that each of its equal stretches of time got.
    pub attention: Vec<Vec<f32>>,
}

/// The figures on validation are missing where no subject was held aside.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    pub loss: f64,
    pub validation_loss: f64,
    pub validation_mcc: f64,
}

/// A figure that a model took of itself on its training rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measure {
    pub name: String,
    pub value: f64,
    /// Whether a subject had several of those rows, or a sampler ran.
    pub row_wise: bool,
}

/// How much a model leans on each of its columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Importance {
    /// By the impurity that splits removed, or else by permuting test rows.
    pub by_impurity: bool,
    /// Each column's id with its importance.
    pub columns: Vec<(u32, f64)>,
}

#[derive(Clone, Debug)]
pub struct Predictions {
    pub folds: Arc<Folds>,
    /// One for each outer fold.
    pub outcomes: Vec<FoldPredictions>,
}

impl Predictions {
    /// Whether both give every test row the same probabilities, rounding aside.
    pub fn are_same_as(&self, other: &Self) -> bool {
        let same = |(a, b): (&FoldPredictions, &FoldPredictions)| {
            let pairs = a.test.probabilities.iter().zip(&b.test.probabilities);
            a.test.rows == b.test.rows && pairs.into_iter().all(|(a, b)| (a - b).abs() <= 1e-12)
        };
        self.folds.pairs_with(&other.folds) && self.outcomes.iter().zip(&other.outcomes).all(same)
    }
}
