//! Answers as the cases that are scored.

use crate::math::statistics::descriptive::{mean, present};
use crate::math::statistics::metrics::{Cases, Rule};
use crate::steps::prelude::*;

/// Labelled answers: one for each row, or one for each subject and label.
#[derive(Default)]
pub struct Scored<'a> {
    pub subjects: Vec<&'a str>,
    pub labels: Vec<u32>,
    pub probabilities: Vec<f64>,
    /// A table row that stands for each case.
    pub rows: Vec<usize>,
}

impl<'a> Scored<'a> {
    /// The cases of several folds' answers, one fold after another.
    pub fn new(
        level: Level,
        folds: impl IntoIterator<Item = (&'a Cohort, &'a RowPredictions)>,
    ) -> Self {
        let mut scored = Self::default();
        for (cohort, answers) in folds {
            let rows = &cohort.table.rows;
            let answers = answers.iter().filter(|(row, _)| !rows[*row].train_only);
            let mut add = |row: usize, answer: &[f64]| {
                scored.subjects.push(&rows[row].subject);
                scored.labels.push(cohort.labels()[row]);
                scored.probabilities.extend(answer);
                scored.rows.push(row);
            };
            if level == Level::Row {
                answers.for_each(|(row, answer)| add(row, answer));
                continue;
            }
            let whose = |(row, _): &(usize, &[f64])| (&rows[*row].subject, cohort.labels()[*row]);
            for own in answers
                .sorted_by_key(whose)
                .collect_vec()
                .chunk_by(|a, b| whose(a) == whose(b))
            {
                let average = |class: usize| {
                    own.iter().map(|(_, answer)| answer[class]).sum::<f64>() / own.len() as f64
                };
                add(
                    own[0].0,
                    &(0..cohort.classes().len()).map(average).collect_vec(),
                );
            }
        }
        scored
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

/// The mean of the values that are not missing.
pub fn defined_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(&present(&values.into_iter().collect_vec()))
}
