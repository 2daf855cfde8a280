//! What a run leaves for each node.

use crate::data::{
    Error, Findings, Folds, Learned, Predictions, Recording, Scores, Table, Warning,
};
use crate::plan::NodeId;

use blake3::Hash;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The recordings of one file, without their samples.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Shape {
    pub rows: usize,
    pub subject: String,
    pub interval: f64,
    pub channels: Vec<String>,
    pub start: Option<f64>,
    pub seconds: f64,
    pub samples: usize,
    pub missing: usize,
}

impl Shape {
    pub fn of(recordings: &[Recording]) -> Self {
        let Some(first) = recordings.first() else {
            return Self::default();
        };
        let channels = || recordings.iter().flat_map(|recording| &recording.channels);
        Self {
            rows: recordings.len(),
            subject: first.row.subject.clone(),
            interval: first.interval,
            channels: first
                .channels
                .iter()
                .map(|channel| channel.name.clone())
                .collect(),
            start: first.start(),
            seconds: recordings
                .iter()
                .map(|recording| recording.row.length)
                .sum(),
            samples: channels().map(|channel| channel.samples.len()).sum(),
            missing: channels()
                .map(|channel| {
                    channel
                        .samples
                        .iter()
                        .filter(|sample| sample.is_nan())
                        .count()
                })
                .sum(),
        }
    }
}

/// Findings about some of a node's inputs: those that share their folds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    pub inputs: Vec<usize>,
    pub findings: Findings,
}

/// The ids of the columns that leave a fitted step, for each outer fold and each candidate path.
pub type Kept = Vec<Vec<Arc<[u32]>>>;

pub enum Value {
    Recordings(Vec<Shape>),
    Table(Arc<Table>),
    Folds(Arc<Folds>),
    Fitted(Kept),
    Predictions(Arc<Predictions>),
    Scores(Arc<Predictions>, Box<Scores>),
    Findings(Vec<Verdict>),
}

pub struct Done {
    pub value: Value,
    pub content: Hash,
    pub warnings: Vec<Warning>,
}

/// A node's share of the final model, which is fitted on all training data.
pub enum Piece {
    /// For each candidate path.
    Learned(Vec<Learned>),
    Model {
        candidate: usize,
        bytes: Vec<u8>,
    },
}

/// A learner's final model with what each fitted step on its way learned.
pub struct Final<'a> {
    /// The candidate that tuning chose.
    pub candidate: usize,
    pub learned: Vec<&'a Learned>,
    pub model: &'a [u8],
}

/// The error of a node, which every node below it shares.
#[derive(Clone, Debug)]
pub struct Failure {
    pub node: NodeId,
    pub error: Arc<Error>,
}

impl Failure {
    pub fn is_deferred(&self) -> bool {
        self.error.fault == crate::data::Fault::Deferred
    }
}

/// In a dry run, `parts_run` counts the parts that would run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub parts_run: usize,
    pub parts_cached: usize,
    pub seconds: f64,
}

macro_rules! accessor {
    ($name:ident, $pattern:pat => $value:expr, $type:ty) => {
        pub fn $name(&self) -> $type {
            match &self.value {
                $pattern => $value,
                _ => unreachable!("the plan has checked the types"),
            }
        }
    };
}

impl Done {
    accessor!(table, Value::Table(table) => table, &Arc<Table>);
    accessor!(folds, Value::Folds(folds) => folds, &Arc<Folds>);
    accessor!(kept, Value::Fitted(kept) => kept, &Kept);
    accessor!(predictions, Value::Predictions(predictions) | Value::Scores(predictions, _) => predictions, &Arc<Predictions>);
    accessor!(scores, Value::Scores(_, scores) => scores, &Scores);
}
