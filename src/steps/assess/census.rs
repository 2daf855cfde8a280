//! How many subjects a score rests on.

use super::tested::Tested;
use crate::math::statistics::descriptive::extremes;
use crate::steps::prelude::*;
use std::collections::HashSet;

/// The test subjects that a metric rests on.
pub struct Census {
    subjects: usize,
    /// The subjects, or their families or sites: what counts as independent.
    pub clusters: usize,
    /// The test cases of one repeat, on average.
    pub cases: usize,
    /// The subjects that have a case of each class.
    of_class: Vec<f64>,
    positive: Option<usize>,
    /// The share of the cases that are called positive.
    called_positive: f64,
}

impl Census {
    /// For a metric that ranks cases, the folds that play no part in it are left out.
    pub fn new(tested: &Tested, metric: Metric) -> Self {
        let two_classes_only = metric.ranks_cases() && tested.ranks_within_folds();
        let positive = tested.rule.positive;
        let mut seen = HashSet::new();
        let mut cases = 0;
        let mut called = 0;
        for repeat in &tested.repeats {
            for fold in &repeat.folds {
                if two_classes_only && !fold.holds_two_classes {
                    continue;
                }
                let subjects = &repeat.scored.subjects[fold.start..];
                seen.extend(subjects.iter().zip(fold.cases.labels()));
                cases += fold.cases.labels().len();
                called += fold
                    .cases
                    .decisions()
                    .iter()
                    .filter(|&&decision| Some(decision) == positive)
                    .count();
            }
        }
        let mut of_class = vec![0.0; tested.rule.classes];
        for &(_, &label) in &seen {
            of_class[label as usize] += 1.0;
        }
        let subjects = seen
            .iter()
            .map(|&(&subject, _)| subject)
            .unique()
            .collect_vec();
        let cluster_of = tested.clusters();
        let clusters = subjects
            .iter()
            .map(|subject| cluster_of.get(subject).unwrap_or(subject))
            .unique()
            .count();
        let called_positive = called as f64 / cases as f64;
        Self {
            subjects: subjects.len(),
            clusters,
            cases: cases / tested.repeats.len(),
            of_class,
            positive,
            called_positive,
        }
    }

    /// The number of subjects whose share a metric is, or behaves like at the ends of its range.
    pub fn sample_size(&self, metric: Metric) -> f64 {
        let all = self.subjects as f64;
        let count = match (metric, self.positive) {
            (Metric::Accuracy | Metric::Brier, _) => all,
            (Metric::Precision, Some(_)) => all * self.called_positive,
            (
                Metric::Recall | Metric::F1 | Metric::FBeta | Metric::AveragePrecision,
                Some(class),
            ) => self.of_class[class],
            (Metric::Specificity | Metric::Fpr, Some(class)) => self.of_class[1 - class],
            // A mean over the classes is known no better than its smallest class lets it be.
            _ => {
                let present = self
                    .of_class
                    .iter()
                    .copied()
                    .filter(|&count| count > 0.0)
                    .collect_vec();
                present.len() as f64 * extremes(&present).0
            }
        };
        count.min(all).max(1.0)
    }
}
