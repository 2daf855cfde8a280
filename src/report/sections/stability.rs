//! Notes on how the scores vary. They hold for nearly every small study, so they are no warnings.

use crate::data::{Metric, text};
use crate::report::results::Entry;
use crate::report::warnings::failing_variants;

const OVERFIT_GAP: f64 = 0.05;
const FOLD_SD: f64 = 0.1;

pub fn notes(metric: Metric, ranked: &[&Entry]) -> impl Iterator<Item = String> {
    overfitting(metric, ranked)
        .into_iter()
        .chain(instability(metric, ranked))
}

fn overfitting(metric: Metric, ranked: &[&Entry]) -> Option<String> {
    let finding = format!(
        "Overfitting: the {} on training rows is more than {OVERFIT_GAP} better than on test rows",
        metric.title()
    );
    failing_variants(ranked, &finding, |entry| {
        let train = entry.scores.of(metric).train_mean;
        (metric.merit(train - entry.value) > OVERFIT_GAP).then(|| {
            format!(
                "{} against {}",
                text::score(train),
                text::score(entry.value)
            )
        })
    })
}

fn instability(metric: Metric, ranked: &[&Entry]) -> Option<String> {
    let finding = format!(
        "Unstable: the standard deviation of {} between folds is over {FOLD_SD}",
        metric.title()
    );
    failing_variants(ranked, &finding, |entry| {
        let spread = entry.scores.of(metric).fold_sd;
        // A fold of one unit scores all or nothing, whatever the model.
        (spread > FOLD_SD && !entry.predictions.folds.leaves_one_out()).then(|| text::score(spread))
    })
}
