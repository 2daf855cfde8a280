//! A variant's metrics.

use super::Metric;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What counts as one case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    #[default]
    Row,
    Subject,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MetricScores {
    /// The metric on one repeat's pooled test predictions, averaged over repeats.
    pub value: f64,
    /// A 95% bootstrap over test subjects; missing where there are too few.
    pub interval: (f64, f64),
    /// On each outer fold's test rows; missing where it is undefined.
    pub folds: Vec<f64>,
    pub train_mean: f64,
    pub inner_mean: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scores {
    /// In the order of `Metric::all`.
    pub metrics: Vec<MetricScores>,
    /// The study's metric in each inner fold of each outer fold; the lists are empty if those were not run.
    pub inner: Vec<Vec<f64>>,
    /// The study's metric in each bootstrap sample. The samples depend on the test subjects alone, so two variants'
    /// values pair up.
    pub bootstrap: Vec<f64>,
    pub test_subjects: usize,
    pub level: Level,
    pub threshold: f64,
    /// The class that recall and AUC are about, where there are two.
    pub positive: Option<usize>,
}

impl Scores {
    pub fn of(&self, metric: Metric) -> &MetricScores {
        &self.metrics[metric as usize]
    }
}
