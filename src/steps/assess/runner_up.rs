//! The best variant against the next best.

use super::tested::Tested;
use super::uncertainty;
use crate::steps::prelude::*;

/// The runner-up is the next variant whose predictions are not the same.
pub fn add(variants: &[&ScoredVariant], beta: f64, metric: Metric, findings: &mut Findings) {
    let value = |index: usize| variants[index].scores.of(metric).value;
    let ranked = (0..variants.len())
        .sorted_by(|&a, &b| metric.merit(value(b)).total_cmp(&metric.merit(value(a))));
    let ranked = ranked.collect_vec();
    let best = ranked[0];
    let differs = |&index: &usize| {
        !variants[index]
            .predictions
            .are_same_as(variants[best].predictions)
    };
    let Some(next) = ranked.into_iter().find(differs) else {
        return;
    };

    let difference = value(best) - value(next);
    let [ours, theirs] = [best, next].map(|index| Tested::of_variant(variants[index], beta));
    let uncertainty = uncertainty::of_difference(&ours, &theirs, metric);
    let (low, high) = uncertainty.around_difference(difference, metric.range());
    let verdict = if low.is_nan() {
        "There are too few test subjects to say whether it differs from"
    } else if low > 0.0 || high < 0.0 {
        "It differs from"
    } else {
        "It cannot be told apart from"
    };
    let (best, next) = (variants[best].name, variants[next].name);
    let gap = text::estimate(difference, (low, high));
    findings.headlines.push(format!(
        "{verdict} the runner-up, `{next}`: the difference is {gap}."
    ));
    let caption = "The best variant against the runner-up, on the same test subjects";
    let mut sheet = Sheet::new(
        "runner_up",
        caption,
        &["a", "b", "difference", "ci_low", "ci_high"],
    );
    sheet.rows.push(vec![
        best.into(),
        next.into(),
        difference.into(),
        low.into(),
        high.into(),
    ]);
    findings.sheets.push(sheet);
}
