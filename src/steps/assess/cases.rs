//! Predictions as the cases that are scored.

use crate::math::statistics::descriptive::{mean, present};
use crate::math::statistics::metrics::{Cases, Rule};
use crate::steps::prelude::*;

/// Labelled predictions: one for each row, or one for each subject and label.
#[derive(Default)]
pub struct Scored<'a> {
    pub subjects: Vec<&'a str>,
    pub labels: Vec<u32>,
    pub probabilities: Vec<f64>,
    /// A table row that stands for each case.
    pub rows: Vec<usize>,
}

impl<'a> Scored<'a> {
    /// The cases of several folds' predictions, one fold after another.
    pub fn new(
        level: Level,
        folds: impl IntoIterator<Item = (&'a Cohort, &'a RowPredictions)>,
    ) -> Self {
        let mut scored = Self::default();
        for (cohort, predictions) in folds {
            let rows = &cohort.table.rows;
            let predictions = predictions.iter().filter(|(row, _)| !rows[*row].train_only);
            if level == Level::Row {
                for (row, prediction) in predictions {
                    scored.push(cohort, row, prediction);
                }
            } else {
                scored.push_subject_means(cohort, predictions.collect());
            }
        }
        scored
    }

    #[inline]
    fn push(&mut self, cohort: &'a Cohort, row: usize, prediction: &[f64]) {
        self.subjects.push(&cohort.table.rows[row].subject);
        self.labels.push(cohort.labels()[row]);
        self.probabilities.extend(prediction);
        self.rows.push(row);
    }

    /// Adds a case for each subject and label, with the mean of its rows' predictions.
    fn push_subject_means(&mut self, cohort: &'a Cohort, mut predictions: Vec<(usize, &[f64])>) {
        predictions.sort_by_key(|&(row, _)| subject_and_label(cohort, row));
        let cases = predictions.chunk_by(|&(a, _), &(b, _)| {
            subject_and_label(cohort, a) == subject_and_label(cohort, b)
        });
        for case in cases {
            let mut means = Vec::new();
            for class in 0..cohort.classes().len() {
                let total: f64 = case.iter().map(|(_, prediction)| prediction[class]).sum();
                means.push(total / case.len() as f64);
            }
            let (first_row, _) = case[0];
            self.push(cohort, first_row, &means);
        }
    }

    /// Each repeat's test cases.
    pub fn by_repeat(level: Level, predictions: &'a Predictions) -> Vec<Self> {
        let Predictions { folds, by_fold } = predictions;
        let test = |fold: usize| (&folds.cohort, &by_fold[fold].test);
        folds
            .by_repeat()
            .map(|repeat| Self::new(level, repeat.map(test)))
            .collect()
    }

    pub fn cases(&self, rule: Rule) -> Cases {
        Cases::new(rule, &self.labels, &self.probabilities)
    }

    pub fn append(&mut self, other: Self) {
        self.subjects.extend(other.subjects);
        self.labels.extend(other.labels);
        self.probabilities.extend(other.probabilities);
        self.rows.extend(other.rows);
    }
}

fn subject_and_label(cohort: &Cohort, row: usize) -> (&str, u32) {
    (&cohort.table.rows[row].subject, cohort.labels()[row])
}

/// The mean of the values that are not missing.
pub fn defined_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(&present(&values.into_iter().collect_vec()))
}
