//! What a fitted step and its state must do, and the same with their types erased for the engine.

use crate::data::{ColumnSet, Dataset, Features, Matrix, Note, Result};
use crate::formats::onnx::Tensor;
use crate::steps::{Context, Step};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::sync::Arc;

/// A scaler, selector or sampler. It learns from the training rows of one partition, in which
/// values may be missing.
pub trait Fitted: Step {
    /// The cache holds it in postcard's encoding and saved models as JSON, so its fields are part
    /// of their format. It must suit both: finite numbers, maps that are ordered and have text or
    /// numbers as keys, and none of serde's `untagged`, `flatten` or `skip_serializing_if`.
    type State: FittedState + Serialize + DeserializeOwned + 'static;

    fn fit(&self, train: &Dataset, context: &mut Context) -> Result<Self::State>;
}

/// What a fitted step changes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    /// The values of training rows and of new rows alike.
    Features,
    /// What the training rows weigh.
    Weights,
    /// Which training rows there are.
    Rows,
}

/// What a fitted step learned. It is small, so the cache holds it in place of the rows it changes.
pub trait FittedState: Send + Sync {
    /// The new values of any rows, whether for training, for testing or from a new file.
    fn transform(&self, features: &Features) -> Result<Arc<Matrix>>;

    /// What the reader should know about these rows, which it did not learn from.
    fn caveats(&self, _features: &Features) -> Vec<Note> {
        Vec::new()
    }

    /// The columns of those values. By default they are the ones that came in.
    fn columns<'a>(&self, input: &ColumnSet<'a>) -> ColumnSet<'a> {
        input.clone()
    }

    /// Whether a state that was read from a file can take rows of this `width`. If it says so, no
    /// other method may panic on them.
    fn accepts(&self, _width: usize) -> bool {
        true
    }

    /// What `transform` does, in an ONNX graph. None if it cannot be exported.
    fn export<'g>(&self, _rows: Tensor<'g>) -> Option<Tensor<'g>> {
        None
    }

    /// For a value in a column that leaves, the column that it came from and its value there. A
    /// report uses it to draw a tree in the table's own units. None if there is no such value.
    fn undo(&self, _column: usize, _value: f64) -> Option<(usize, f64)> {
        None
    }

    fn effect(&self) -> Effect {
        Effect::Features
    }

    /// The training rows as a step leaves them whose `effect` is on their weights or on the rows.
    fn rebalance<'a>(&self, train: &Dataset<'a>) -> Dataset<'a> {
        train.clone()
    }
}

/// A state of any type that can be stored.
pub trait AnyState: FittedState {
    /// Tells apart states whose bytes are the same.
    fn type_name(&self) -> &'static str;

    /// Appends it, for the cache.
    fn encode(&self, bytes: &mut Vec<u8>);

    /// For a saved model. Null if JSON cannot hold it, which `AnyFitted::load` then refuses.
    fn to_json(&self) -> serde_json::Value;
}

pub type State = Arc<dyn AnyState>;

impl<S: FittedState + Serialize> AnyState for S {
    fn type_name(&self) -> &'static str {
        std::any::type_name::<S>()
    }

    fn encode(&self, bytes: &mut Vec<u8>) {
        *bytes = postcard::to_extend(self, std::mem::take(bytes))
            .expect("a state's lists have known lengths");
    }

    fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).unwrap_or_default()
    }
}

impl dyn AnyState {
    /// Rows as they leave the step. A run and `predict` both come through here.
    pub fn apply<'a>(&self, features: &Features<'a>) -> Result<Features<'a>> {
        Ok(Features {
            values: self.transform(features)?,
            columns: self.columns(&features.columns),
            rows: features.rows.clone(),
        })
    }

    /// The rows that the step learned from, as they leave it.
    pub fn apply_to_training<'a>(&self, train: &Dataset<'a>) -> Result<Dataset<'a>> {
        match self.effect() {
            Effect::Features => Ok(train.with_features(self.apply(&train.features)?)),
            Effect::Weights | Effect::Rows => Ok(self.rebalance(train)),
        }
    }
}

/// A fitted step of any type.
pub trait AnyFitted: Send + Sync {
    fn fit(&self, train: &Dataset, context: &mut Context) -> Result<State>;

    /// Takes what `encode` wrote from the front of `bytes`.
    fn decode(&self, bytes: &mut &[u8]) -> Option<State>;

    /// Reads what `to_json` wrote.
    fn load(&self, saved: &serde_json::Value) -> Option<State>;
}

impl<F: Fitted> AnyFitted for F {
    fn fit(&self, train: &Dataset, context: &mut Context) -> Result<State> {
        Ok(Arc::new(Fitted::fit(self, train, context)?))
    }

    fn decode(&self, bytes: &mut &[u8]) -> Option<State> {
        let (state, rest) = postcard::take_from_bytes::<F::State>(bytes).ok()?;
        *bytes = rest;
        Some(Arc::new(state))
    }

    fn load(&self, saved: &serde_json::Value) -> Option<State> {
        let state: F::State = serde::Deserialize::deserialize(saved).ok()?;
        Some(Arc::new(state))
    }
}
