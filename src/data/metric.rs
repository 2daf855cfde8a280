//! The names of the metrics.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::{Index, IndexMut};

const COUNT: usize = 13;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    Accuracy,
    BalancedAccuracy,
    Precision,
    Recall,
    Specificity,
    Fpr,
    F1,
    FBeta,
    #[default]
    F1Macro,
    Mcc,
    RocAuc,
    AveragePrecision,
    Brier,
}

impl Metric {
    /// Each metric with its name in files and its name in prose, in the order of the enum.
    const NAMED: [(Self, &str, &str); COUNT] = [
        (Self::Accuracy, "accuracy", "accuracy"),
        (
            Self::BalancedAccuracy,
            "balanced_accuracy",
            "balanced accuracy",
        ),
        (Self::Precision, "precision", "precision"),
        (Self::Recall, "recall", "recall"),
        (Self::Specificity, "specificity", "specificity"),
        (Self::Fpr, "fpr", "false positive rate"),
        (Self::F1, "f1", "F1"),
        (Self::FBeta, "f_beta", "F-beta"),
        (Self::F1Macro, "f1_macro", "F1-macro"),
        (Self::Mcc, "mcc", "MCC"),
        (Self::RocAuc, "roc_auc", "ROC AUC"),
        (
            Self::AveragePrecision,
            "average_precision",
            "average precision",
        ),
        (Self::Brier, "brier", "Brier score"),
    ];

    pub fn all() -> [Self; COUNT] {
        Self::NAMED.map(|(metric, ..)| metric)
    }

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].1
    }

    pub fn title(self) -> &'static str {
        Self::NAMED[self as usize].2
    }

    /// The least and the greatest value that it can take.
    pub fn range(self) -> (f64, f64) {
        if self == Self::Mcc {
            (-1.0, 1.0)
        } else {
            (0.0, 1.0)
        }
    }

    /// Whether it sets one case's probability against another's, which is fair only if one model
    /// gave both.
    pub fn ranks_cases(self) -> bool {
        matches!(self, Self::RocAuc | Self::AveragePrecision)
    }

    /// `value` with its sign turned so that more is always better, and the worst there is when it
    /// is missing.
    pub fn merit(self, value: f64) -> f64 {
        match self {
            _ if value.is_nan() => f64::NEG_INFINITY,
            Self::Fpr | Self::Brier => -value,
            _ => value,
        }
    }
}

/// One value for each metric.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct ByMetric<T>([T; COUNT]);

impl<T> ByMetric<T> {
    #[inline(always)]
    pub fn from_fn(value: impl FnMut(Metric) -> T) -> Self {
        Self(Metric::all().map(value))
    }
}

impl<T> Index<Metric> for ByMetric<T> {
    type Output = T;

    fn index(&self, metric: Metric) -> &T {
        &self.0[metric as usize]
    }
}

impl<T> IndexMut<Metric> for ByMetric<T> {
    fn index_mut(&mut self, metric: Metric) -> &mut T {
        &mut self.0[metric as usize]
    }
}
