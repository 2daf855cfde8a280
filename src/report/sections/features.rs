//! Which features and channels the models relied on.

use crate::data::figure::{Chart, Colour, Estimate, Figure, Rows, Scale};
use crate::data::{Cohort, ColumnId, text};
use crate::plan::{NodeId, Plan};
use crate::report::learned::kept_columns;
use crate::report::results::{Entry, Results};
use crate::steps::Role;
use itertools::Itertools;
use std::cmp::Reverse;

const IMPORTANT_SHOWN: usize = 10;
const SELECTED_SHOWN: usize = 40;

pub fn importance(results: &Results) -> Option<Figure> {
    let mut panels = Vec::new();
    for (entry, colour) in results.drawn() {
        if let Some(chart) = importance_chart(entry, colour) {
            panels.push((entry.marked_name(), chart));
        }
    }
    if panels.is_empty() {
        return None;
    }
    let caption = "The most important features, averaged over the outer folds: by impurity for \
        trees, and for other models by shuffling a feature among up to 100 test rows of each fold. \
        Features that are correlated share their importance.";
    Some(Figure::of_variants("importance", caption, panels))
}

fn importance_chart(entry: &Entry, colour: Colour) -> Option<Chart> {
    let outcomes = entry.predictions.by_fold.iter();
    let folds = outcomes
        .filter_map(|outcome| outcome.importance.as_ref())
        .collect_vec();
    let title = if folds.first()?.by_impurity {
        "share of impurity removed"
    } else {
        "rise in Brier score when shuffled"
    };
    let values = folds.iter().flat_map(|fold| fold.columns.iter().cloned());
    let cohort = &entry.predictions.folds.cohort;
    let mut rows = Vec::new();
    for (name, value) in largest_means(cohort, values, folds.len(), IMPORTANT_SHOWN) {
        if value > 0.0 {
            rows.push(Estimate {
                name,
                colour,
                value,
                text: text::score(value),
                interval: None,
            });
        }
    }
    if rows.is_empty() {
        return None;
    }
    Some(bar_chart(Scale::new(title), rows))
}

/// The channels that pass the first selector that drops any of them whole.
pub fn channels(results: &Results, entry: &Entry, learner: NodeId) -> Option<Figure> {
    let plan = results.run.plan;
    let cohort = &entry.predictions.folds.cohort;
    let columns = cohort.table.columns.iter();
    let all = columns
        .filter_map(|column| column.channel.clone())
        .unique()
        .collect_vec();
    for selector in selectors_above(plan, learner) {
        let by_fold = kept_columns(results, selector, learner)
            .into_iter()
            .map(|kept| channels_of(cohort, kept))
            .collect_vec();
        if by_fold.iter().any(|kept| kept.len() < all.len()) {
            return Some(channel_figure(entry, &plan[selector].step, &all, &by_fold));
        }
    }
    None
}

fn channels_of(cohort: &Cohort, columns: &[ColumnId]) -> Vec<String> {
    columns
        .iter()
        .filter_map(|id| id.resolve(&cohort.table.columns).channel.clone())
        .unique()
        .collect()
}

fn channel_figure(
    entry: &Entry,
    selector: &str,
    all: &[String],
    by_fold: &[Vec<String>],
) -> Figure {
    let mut counts = Vec::new();
    for name in all {
        let count = by_fold.iter().filter(|kept| kept.contains(name)).count();
        if count > 0 {
            counts.push((name, count));
        }
    }
    counts.sort_by_key(|&(_, count)| Reverse(count));

    let mut rows = Vec::new();
    for &(name, count) in counts.iter().take(SELECTED_SHOWN) {
        rows.push(Estimate {
            name: name.clone(),
            colour: Colour::Neutral,
            value: count as f64 / by_fold.len() as f64,
            text: format!("{count} of {}", by_fold.len()),
            interval: None,
        });
    }
    let names = counts.iter().map(|(name, _)| format!("`{name}`"));
    let caption = format!(
        "The channels that `{selector}` chose for `{}`, out of {}: {}.",
        entry.marked_name(),
        all.len(),
        text::some(names, SELECTED_SHOWN),
    );
    Figure::new("channels", caption, shares_of_folds(rows))
}

/// How often each feature passed the last selector above a learner.
pub fn selection(results: &Results, entry: &Entry, learner: NodeId) -> Option<Figure> {
    let plan = results.run.plan;
    let selector = selectors_above(plan, learner).pop()?;
    let kept = kept_columns(results, selector, learner);
    let passes = kept.iter().copied().flatten().map(|id| (id.clone(), 1.0));
    let cohort = &entry.predictions.folds.cohort;
    let shares = largest_means(cohort, passes, kept.len(), usize::MAX);

    let mut rows = Vec::new();
    for (name, share) in shares.iter().take(SELECTED_SHOWN) {
        rows.push(Estimate {
            name: name.clone(),
            colour: Colour::Neutral,
            value: *share,
            text: text::percent(*share),
            interval: None,
        });
    }
    let shown = if rows.len() == shares.len() {
        "all".to_owned()
    } else {
        rows.len().to_string()
    };
    let caption = format!(
        "How often each feature passed `{}` in the {} of `{}`: {shown} of the {} that ever did.",
        plan[selector].step,
        text::count(kept.len(), "outer fold"),
        entry.marked_name(),
        shares.len(),
    );
    Some(Figure::new("selection", caption, shares_of_folds(rows)))
}

/// In the order in which they run.
fn selectors_above(plan: &Plan, learner: NodeId) -> Vec<NodeId> {
    let mut path = plan.path(learner);
    path.retain(|&id| plan[id].call.kind.role == Role::Selector);
    path
}

/// The `most` columns with the largest mean over `folds`, in which an absent column counts as 0.
fn largest_means(
    cohort: &Cohort,
    values: impl Iterator<Item = (ColumnId, f64)>,
    folds: usize,
    most: usize,
) -> Vec<(String, f64)> {
    let mut sums = Vec::from_iter(values.into_grouping_map().sum());
    sums.sort_by(|(a_id, a), (b_id, b)| b.total_cmp(a).then(a_id.cmp(b_id)));
    let mut means = Vec::new();
    for (id, sum) in sums.into_iter().take(most) {
        let name = id.resolve(&cohort.table.columns).name.clone();
        means.push((name, sum / folds as f64));
    }
    means
}

fn shares_of_folds(rows: Vec<Estimate>) -> Chart {
    bar_chart(Scale::between("share of outer folds", 0.0, 1.0), rows)
}

fn bar_chart(scale: Scale, rows: Vec<Estimate>) -> Chart {
    Chart::Rows(Rows {
        scale,
        bars: true,
        rows,
        guide: None,
    })
}
