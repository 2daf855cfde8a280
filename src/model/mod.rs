//! Saved models: a variant's whole pipeline, from the raw file to probabilities, apart from any run.

mod apply;
mod capture;
mod conform;
mod file;
mod onnx;
mod shelf;

pub use apply::{Input, RowPredictions};
pub use shelf::{EXTENSION, FOLDER, Listed, index, is_ours, open};

use crate::data::{Error, Learned, Result};
use crate::math::statistics::metrics::Rule;
use crate::steps::learn::Model;
use crate::steps::{self, Action, Built, Kind};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Its serialized form, with that of `Learned` and of each learner's model, is the file format: see `file`.
#[derive(Serialize, Deserialize)]
pub struct Pipeline {
    pub name: String,
    pub leaky: bool,
    /// Sorted.
    pub classes: Vec<String>,
    positive: Option<usize>,
    threshold: f64,
    seed: u64,
    /// Inputs come first, and the last gives the probabilities.
    stages: Vec<Stage>,
    /// What each learner's `Model::save` wrote.
    #[serde(skip)]
    models: Vec<Vec<u8>>,
}

#[derive(Serialize, Deserialize)]
struct Stage {
    step: String,
    #[serde(rename = "use")]
    kind: String,
    /// With the tuned values that were chosen.
    parameters: Map<String, Value>,
    /// Places in `stages`.
    inputs: Vec<usize>,
    work: Work,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Work {
    /// With the seconds between samples that the training files had.
    Load {
        channels: Vec<String>,
        intervals: Vec<f64>,
    },
    LoadTable {
        columns: Vec<String>,
    },
    Transform,
    Extract,
    Reshape,
    /// New data goes down one of the inputs, each of which was a cohort.
    Either,
    /// The columns that what follows was fitted on.
    Columns(Vec<String>),
    Fit(Learned),
    /// A place in `models`.
    Learn(usize),
    Combine,
}

impl Pipeline {
    pub fn rule(&self) -> Rule {
        Rule {
            threshold: self.threshold,
            ..Rule::new(self.classes.len(), self.positive)
        }
    }

    fn model(&self, stage: &Stage, place: usize) -> Result<Box<dyn Model>> {
        let (Action::Learner(learner), Some(bytes)) =
            (stage.build()?.1.action, self.models.get(place))
        else {
            return Err(stage.unusable());
        };
        learner.load(bytes).ok_or_else(|| stage.unusable())
    }
}

impl Stage {
    fn build(&self) -> Result<(&'static Kind, Built)> {
        let kind = steps::find(&self.kind)
            .filter(|kind| !kind.outside)
            .ok_or_else(|| self.unusable())?;
        Ok((
            kind,
            (kind.build)(&self.parameters).map_err(|_| self.unusable())?,
        ))
    }

    fn unusable(&self) -> Error {
        Error::input(format!(
            "this program cannot use the model's step `{}` (`{}`)",
            self.step, self.kind
        ))
        .hint("install the foldwise that saved it, or a newer one")
    }
}
