//! What a guess that ignores the features can expect to score.

use super::cases::defined_mean;
use super::tested::Tested;
use crate::math::statistics::metrics::RandomPrecision;
use crate::steps::prelude::*;

/// The score of the best such guess. Recall and specificity can be made perfect by guessing, so for those it is the score
/// of a guess that calls as many cases positive as the variant does.
pub fn chance(tested: &Tested, metric: Metric) -> f64 {
    let rule = tested.rule;
    let repeats = || tested.repeats.iter().map(|repeat| &repeat.pooled);
    let actual = shares(
        rule.classes,
        repeats()
            .flat_map(|cases| cases.labels())
            .map(|&label| label as usize),
    );
    let called = shares(
        rule.classes,
        repeats().flat_map(|cases| cases.decisions()).copied(),
    );
    let over_focus = |of_class: &dyn Fn(usize) -> f64| defined_mean(rule.focus().map(of_class));
    let one_in_classes = 1.0 / rule.classes as f64;
    let calling_all_positive = |beta: f64| match rule.positive {
        Some(class) => (1.0 + beta * beta) * actual[class] / (beta * beta * actual[class] + 1.0),
        None => one_in_classes,
    };
    match metric {
        Metric::Accuracy => actual.iter().copied().fold(0.0, f64::max),
        Metric::BalancedAccuracy | Metric::F1Macro => one_in_classes,
        Metric::Precision => over_focus(&|class| actual[class]),
        Metric::Recall | Metric::Fpr => over_focus(&|class| called[class]),
        Metric::Specificity => over_focus(&|class| 1.0 - called[class]),
        Metric::F1 => calling_all_positive(1.0),
        Metric::FBeta => calling_all_positive(rule.beta),
        Metric::Mcc => 0.0,
        Metric::RocAuc => 0.5,
        Metric::AveragePrecision => random_precision(tested).expected,
        Metric::Brier => over_focus(&|class| actual[class] * (1.0 - actual[class])),
    }
}

/// Averaged over the same sets of cases as the score is.
pub fn random_precision(tested: &Tested) -> RandomPrecision {
    let sets = if tested.ranks_within_folds() {
        tested
            .test_folds()
            .map(|fold| fold.cases.random_precision())
            .collect_vec()
    } else {
        tested
            .repeats
            .iter()
            .map(|repeat| repeat.pooled.random_precision())
            .collect_vec()
    };
    RandomPrecision {
        expected: defined_mean(sets.iter().map(|set| set.expected)),
        prevalence: defined_mean(sets.iter().map(|set| set.prevalence)),
    }
}

fn shares(classes: usize, cases: impl Iterator<Item = usize>) -> Vec<f64> {
    let mut counts = vec![0.0; classes];
    cases.for_each(|class| counts[class] += 1.0);
    let total: f64 = counts.iter().sum();
    counts.into_iter().map(|count| count / total).collect()
}
