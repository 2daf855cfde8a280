//! One partition on its way through the fitted steps.

use super::{Effect, State};
use crate::data::{Dataset, Features, Fold, Folds, Partition, PartitionId, Result};
use std::sync::Arc;

/// A partition after some fitted steps. Only `train` is ever handed to a step that learns, and
/// `test` has no labels.
#[derive(Clone)]
pub struct Prepared<'a> {
    pub train: Dataset<'a>,
    pub test: Features<'a>,
    pub rows: Arc<Partition>,
    /// Once a sampler has run, the training rows as they would be without it. The score on
    /// training rows is taken on those, so they are kept for outer partitions only.
    unsampled: Option<Features<'a>>,
    id: PartitionId,
}

impl<'a> Prepared<'a> {
    /// The partition as it leaves the split.
    pub fn new(folds: &'a Folds, fold: &Fold, id: PartitionId) -> Self {
        let rows = folds.partition(fold, id);
        Self {
            train: Dataset::new(folds, &rows.train),
            test: Features::new(&folds.cohort.table, &rows.test),
            rows: Arc::new(rows),
            unsampled: None,
            id,
        }
    }

    /// The partition as it leaves the step that learned `state`.
    pub fn after(&self, state: &State) -> Result<Self> {
        let train = state.apply_to_training(&self.train)?;
        let first_sampler = state.effect() == Effect::Rows && self.id == PartitionId::Outer;
        let unsampled = match &self.unsampled {
            Some(unsampled) => Some(state.apply(unsampled)?),
            None if first_sampler => Some(self.train.features.clone()),
            None => None,
        };
        // Both sides have the same columns, so those are worked out once.
        let test = Features {
            values: state.transform(&self.test)?,
            columns: train.features.columns.clone(),
            rows: self.test.rows.clone(),
        };
        Ok(Self {
            train,
            test,
            rows: self.rows.clone(),
            unsampled,
            id: self.id,
        })
    }

    pub fn was_sampled(&self) -> bool {
        self.unsampled.is_some()
    }

    /// The features of `rows.train`, whatever a sampler has added or left out.
    pub fn unsampled(&self) -> &Features<'a> {
        self.unsampled.as_ref().unwrap_or(&self.train.features)
    }

    pub fn require_complete(&self) -> Result<()> {
        self.train.features.require_complete()?;
        self.test.require_complete()
    }
}
