//! The scores that the tests pair up, and what a reader must know about them.

use super::cases::defined_mean;
use crate::steps::prelude::*;

/// The level at which the tests speak of significance.
pub const ALPHA: f64 = 0.05;

/// The caveat for a test that takes the folds to be independent.
pub const DESCRIPTIVE: &str = "This test is descriptive. It takes the folds to be independent, \
    but they share training rows, and repeats add folds without adding data. It can therefore \
    reject far more often than its p-value suggests, and is no evidence that variants differ. \
    `corrected_t` allows for the overlap.";

/// The study's metric for two variants or more, on the same two folds or more.
pub struct FoldScores<'a> {
    /// For each variant, a score for each fold; missing where the metric is undefined. Repeats that
    /// divide the units alike count once, with the mean of their scores.
    pub variants: Vec<Vec<f64>>,
    pub metric: Metric,
    /// Whether these are the inner folds of the only outer fold.
    pub inner: bool,
    folds: &'a Folds,
}

impl<'a> FoldScores<'a> {
    /// None, with a warning, where there is nothing to compare.
    pub fn gather(
        test: &str,
        variants: &[ScoredVariant<'a>],
        context: &mut Context,
    ) -> Option<Self> {
        let metric = context.settings.metric;
        let folds = &*variants.first()?.predictions.folds;
        let inner = folds.splits.folds.len() == 1;
        let distinct = folds.distinct_folds();
        let mut by_variant = Vec::new();
        for variant in variants {
            let scores = if inner {
                variant.scores.inner.first().cloned().unwrap_or_default()
            } else {
                distinct_scores(variant, metric, &distinct)
            };
            by_variant.push(scores);
        }
        let obstacle = if variants.len() < 2 {
            "it needs two variants on the same folds, and there is one; add a `compare`"
        } else if !inner && distinct.len() == 1 {
            "every repeat tests the same rows, so there is one fold; use `kfold`"
        } else if by_variant.iter().any(|scores| scores.len() < 2) {
            "it needs scores on two folds or more; use `kfold`, or give the split `repeats`"
        } else if inner && !have_same_folds(variants) {
            "there is one outer fold and the variants' inner folds differ; use `kfold`, or give \
             the split `repeats`"
        } else {
            return Some(Self {
                variants: by_variant,
                metric,
                inner,
                folds,
            });
        };
        context.warn(Concern::Power, format!("`{test}` was not run: {obstacle}"));
        None
    }

    pub fn count(&self) -> usize {
        self.variants[0].len()
    }

    /// The units that a fold tests over those that it trains on, averaged over the folds.
    pub fn test_to_train(&self) -> f64 {
        if self.inner {
            return 1.0 / (self.count() - 1) as f64;
        }
        let folds = &self.folds.splits.folds;
        folds.iter().map(test_to_train_in).sum::<f64>() / folds.len() as f64
    }

    /// The folds in which every variant has a score.
    pub fn complete_folds(&self) -> impl Iterator<Item = usize> {
        (0..self.count()).filter(|&fold| self.variants.iter().all(|scores| !scores[fold].is_nan()))
    }

    /// Says which scores were compared, and what limits any test on them.
    pub fn describe(&self) -> Vec<String> {
        let variants = text::count(self.variants.len(), "variant");
        let title = self.metric.title();
        let opening = if self.inner {
            format!(
                "There is one outer fold, so {variants} are compared by their {title} in its {}. \
                 The result is descriptive: a tuned variant was chosen for scoring best in these \
                 very folds, which favours the larger grid. For a test, use `kfold` or give the \
                 split `repeats`.",
                text::count(self.count(), "inner fold")
            )
        } else {
            format!(
                "{variants} are compared by their {title} in {}.",
                text::count(self.count(), "outer fold")
            )
        };
        let mut paragraphs = vec![opening];
        if !self.inner && self.count() < self.folds.splits.folds.len() {
            paragraphs.push(
                "Repeats that test the same units together count once, with their mean score."
                    .to_owned(),
            );
        }
        if self.folds.leaves_one_out() {
            paragraphs.push(format!(
                "Each fold tests a single unit, so its {title} is a coarse score, and the mean \
                 over folds need not match the pooled figure in the ranking."
            ));
        }
        let incomplete = self.count() - self.complete_folds().count();
        if incomplete > 0 {
            paragraphs.push(format!(
                "In {incomplete} of the {} folds a variant has no {title}. Such a fold is left out of every \
                 comparison that involves that variant.",
                self.count()
            ));
        }
        paragraphs
    }
}

/// A variant's score in each of the `distinct` outer folds, averaged over the fold's copies.
fn distinct_scores(variant: &ScoredVariant, metric: Metric, distinct: &[Vec<usize>]) -> Vec<f64> {
    let scores = &variant.scores.of(metric).folds;
    distinct
        .iter()
        .map(|copies| defined_mean(copies.iter().map(|&fold| scores[fold])))
        .collect()
}

fn have_same_folds(variants: &[ScoredVariant]) -> bool {
    variants
        .iter()
        .map(|variant| &variant.predictions.folds.splits.folds)
        .all_equal()
}

fn test_to_train_in(fold: &Fold) -> f64 {
    let units = &fold.assignments;
    let tested = units.iter().filter(|unit| unit.is_tested()).count();
    let trained = units.iter().filter(|unit| unit.is_trained_on()).count();
    tested as f64 / trained as f64
}
