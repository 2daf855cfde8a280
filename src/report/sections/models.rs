//! What the models learned.

use crate::data::figure::{Chart, Colour, Diagram, Estimate, Figure, Rows, Scale};
use crate::data::{Cohort, ColumnId, ColumnSet, text};
use crate::math::learners::tree::Tree;
use crate::plan::NodeId;
use crate::report::document::{Block, Grid, Shown};
use crate::report::records::{chosen, kept_for};
use crate::report::results::{Entry, Results};
use crate::steps::fitting::State;
use crate::steps::{Action, Role};
use indexmap::IndexMap;
use itertools::Itertools;

const IMPORTANT_SHOWN: usize = 10;
const SELECTED_SHOWN: usize = 40;
const TREE_DEPTH: usize = 3;

pub fn blocks(results: &Results) -> Vec<Block> {
    let ranked = results.ranked();
    let learners = ranked
        .iter()
        .filter_map(|&entry| Some((entry, results.learner(entry)?)))
        .collect_vec();
    let figures = [
        importance(results),
        learners
            .iter()
            .find_map(|&(entry, learner)| channels(results, entry, learner)),
        learners
            .iter()
            .find_map(|&(entry, learner)| selection(results, entry, learner)),
        learners
            .iter()
            .find_map(|&(entry, learner)| tree(results, entry, learner)),
    ];
    figures
        .into_iter()
        .flatten()
        .map(Block::Figure)
        .chain(measures(results).map(Block::Table))
        .chain(hyperparameters(results, &learners).map(Block::Table))
        .collect()
}

/// The `most` columns with the largest mean over `folds`, in which an absent column counts as 0.
fn strongest(
    cohort: &Cohort,
    values: impl Iterator<Item = (ColumnId, f64)>,
    folds: usize,
    most: usize,
) -> Vec<(String, f64)> {
    let sums = values
        .into_grouping_map()
        .sum()
        .into_iter()
        .sorted_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    sums.take(most)
        .map(|(id, sum)| {
            (
                id.resolve(&cohort.table.columns).name.clone(),
                sum / folds as f64,
            )
        })
        .collect()
}

fn importance(results: &Results) -> Option<Figure> {
    let panel = |(entry, colour): (&Entry, Colour)| {
        let folds = entry
            .predictions
            .by_fold
            .iter()
            .filter_map(|outcome| outcome.importance.as_ref())
            .collect_vec();
        let title = if folds.first()?.by_impurity {
            "share of impurity removed"
        } else {
            "rise in Brier score when shuffled"
        };
        let values = folds.iter().flat_map(|fold| fold.columns.iter().cloned());
        let columns = strongest(
            &entry.predictions.folds.cohort,
            values,
            folds.len(),
            IMPORTANT_SHOWN,
        );
        let rows = columns.into_iter().filter(|(_, value)| *value > 0.0);
        let rows = rows
            .map(|(name, value)| Estimate {
                name,
                colour,
                value,
                text: text::score(value),
                interval: None,
            })
            .collect_vec();
        (!rows.is_empty()).then(|| {
            (
                entry.marked_name(),
                Chart::Rows(Rows {
                    scale: Scale::new(title),
                    bars: true,
                    rows,
                    guide: None,
                }),
            )
        })
    };
    let panels = results.drawn().into_iter().filter_map(panel).collect_vec();
    let caption = "The most important features, averaged over the outer folds: by impurity for trees, and for other models by \
        shuffling a feature among up to 100 test rows of each fold. Features that are correlated share their importance.";
    (!panels.is_empty()).then(|| Figure::of_variants("importance", caption, panels))
}

/// The channels that pass the first selector that drops any of them whole.
fn channels(results: &Results, entry: &Entry, learner: NodeId) -> Option<Figure> {
    let (plan, cohort) = (results.run.plan, &entry.predictions.folds.cohort);
    let all = cohort
        .table
        .columns
        .iter()
        .filter_map(|column| column.channel.clone())
        .unique()
        .collect_vec();
    let channels_of = |ids: &[ColumnId]| {
        ids.iter()
            .filter_map(|id| id.resolve(&cohort.table.columns).channel.clone())
            .unique()
            .collect_vec()
    };
    let selectors = plan
        .path(learner)
        .into_iter()
        .filter(|&id| plan[id].call.kind.role == Role::Selector);
    let mut kept = selectors.map(|id| {
        (
            id,
            kept_for(results, id, learner)
                .into_iter()
                .map(channels_of)
                .collect_vec(),
        )
    });
    let (selector, folds) =
        kept.find(|(_, folds)| folds.iter().any(|own| own.len() < all.len()))?;
    let counts = all
        .iter()
        .map(|name| (name, folds.iter().filter(|own| own.contains(name)).count()));
    let counts = counts
        .filter(|(_, count)| *count > 0)
        .sorted_by_key(|(_, count)| std::cmp::Reverse(*count))
        .collect_vec();
    let row = |&(name, count): &(&String, usize)| {
        let value = count as f64 / folds.len() as f64;
        Estimate {
            name: name.clone(),
            colour: Colour::Neutral,
            value,
            text: format!("{count} of {}", folds.len()),
            interval: None,
        }
    };
    let names = text::some(
        counts.iter().map(|(name, _)| format!("`{name}`")),
        SELECTED_SHOWN,
    );
    let caption = format!(
        "The channels that `{}` chose for `{}`, out of {}: {names}.",
        plan[selector].step,
        entry.marked_name(),
        all.len()
    );
    let rows = counts.iter().take(SELECTED_SHOWN).map(row).collect();
    Some(Figure::new(
        "channels",
        caption,
        Chart::Rows(Rows {
            scale: Scale::between("share of outer folds", 0.0, 1.0),
            bars: true,
            rows,
            guide: None,
        }),
    ))
}

fn selection(results: &Results, entry: &Entry, learner: NodeId) -> Option<Figure> {
    let plan = results.run.plan;
    let selector = plan
        .path(learner)
        .into_iter()
        .rfind(|&id| plan[id].call.kind.role == Role::Selector)?;
    let kept = kept_for(results, selector, learner);
    let all = strongest(
        &entry.predictions.folds.cohort,
        kept.iter().copied().flatten().map(|id| (id.clone(), 1.0)),
        kept.len(),
        usize::MAX,
    );
    let row = |(name, share): &(String, f64)| Estimate {
        name: name.clone(),
        colour: Colour::Neutral,
        value: *share,
        text: text::percent(*share),
        interval: None,
    };
    let rows = all.iter().take(SELECTED_SHOWN).map(row).collect_vec();
    let caption = format!(
        "How often each feature passed `{}` in the {} of `{}`: {} of the {} that ever did.",
        plan[selector].step,
        text::count(kept.len(), "outer fold"),
        entry.marked_name(),
        if rows.len() == all.len() {
            "all".to_owned()
        } else {
            rows.len().to_string()
        },
        all.len(),
    );
    let scale = Scale::between("share of outer folds", 0.0, 1.0);
    Some(Figure::new(
        "selection",
        caption,
        Chart::Rows(Rows {
            scale,
            bars: true,
            rows,
            guide: None,
        }),
    ))
}

fn tree(results: &Results, entry: &Entry, learner: NodeId) -> Option<Figure> {
    let (Action::Learner(step), fitted) = (
        results.run.plan[learner].action(),
        results.run.final_model(learner)?.ok()?,
    ) else {
        return None;
    };
    let model = step.load(fitted.model)?;
    let mut drawing = Drawing {
        tree: model.tree()?,
        states: &fitted.states,
        cohort: &entry.predictions.folds.cohort,
        diagram: Diagram::default(),
    };
    drawing.add(0, 0);
    let caption = format!(
        "The first {TREE_DEPTH} levels of the tree of `{}`, fitted on all training data. Thresholds are in the units of the \
         feature table; rows include any that a sampler added, and shares are weighted.",
        entry.marked_name()
    );
    Some(Figure::new(
        "tree",
        caption,
        Chart::Diagram(drawing.diagram),
    ))
}

struct Drawing<'a> {
    tree: &'a Tree,
    /// Of the fitted steps above the tree, in order.
    states: &'a [&'a State],
    cohort: &'a Cohort,
    diagram: Diagram,
}

impl Drawing<'_> {
    /// A split, traced back through the fitted steps for as long as they can undo it.
    fn question(&self, mut column: usize, mut threshold: f64) -> String {
        let mut states = self.states;
        while let Some((last, earlier)) = states.split_last()
            && let Some(before) = last.undo(column, threshold)
        {
            (column, threshold) = before;
            states = earlier;
        }
        let mut columns = ColumnSet::of(&self.cohort.table);
        for state in states {
            columns = state.columns(&columns);
        }
        format!("{} ≤ {}", columns.get(column).name, text::number(threshold))
    }

    fn add(&mut self, index: usize, depth: usize) {
        let (node, own) = (self.tree.nodes[index], self.diagram.boxes.len());
        let (class, share) = self
            .tree
            .shares(index)
            .enumerate()
            .min_by(|a, b| b.1.total_cmp(&a.1))
            .unwrap_or_default();
        let (name, rows) = (
            &self.cohort.classes()[class],
            text::count(node.rows as usize, "row"),
        );
        if node.left == 0 || depth == TREE_DEPTH {
            let lines = [name.clone(), format!("{:.0}% of {rows}", 100.0 * share)]
                .into_iter()
                .chain((node.left != 0).then(|| "splits further".to_owned()));
            return self
                .diagram
                .boxes
                .push((lines.collect(), Colour::Class(class)));
        }
        let question = self.question(node.column as usize, node.threshold);
        self.diagram
            .boxes
            .push((vec![question, rows], Colour::Neutral));
        for (child, answer) in (node.left as usize..).zip(["yes", "no"]) {
            self.diagram
                .arrows
                .push((own, self.diagram.boxes.len(), answer.to_owned()));
            self.add(child, depth + 1);
        }
    }
}

fn measures(results: &Results) -> Option<Grid> {
    let mut rows = Vec::new();
    for entry in results.ranked() {
        let all = || {
            entry
                .predictions
                .by_fold
                .iter()
                .flat_map(|outcome| &outcome.measures)
        };
        for name in all().map(|measure| &measure.name).unique() {
            let folds = all().filter(|measure| measure.name == *name).collect_vec();
            let mean = folds.iter().map(|measure| measure.value).sum::<f64>() / folds.len() as f64;
            let mark = if folds.iter().any(|measure| measure.row_wise) {
                " (row-wise, so optimistic)"
            } else {
                ""
            };
            rows.push(vec![
                Shown::text(entry.marked_name()),
                Shown::text(format!("{name}{mark}")),
                Shown::score(mean),
            ]);
        }
    }
    let caption = "What the models measured on their own training rows";
    (!rows.is_empty()).then(|| {
        Grid::new(
            caption,
            ["variant", "measure", "mean over outer folds"],
            rows,
        )
    })
}

fn hyperparameters(results: &Results, learners: &[(&Entry, NodeId)]) -> Option<Grid> {
    let mut rows = Vec::new();
    for &(entry, learner) in learners {
        let mut counts: IndexMap<String, IndexMap<String, usize>> = IndexMap::new();
        for (parameter, value) in entry
            .predictions
            .by_fold
            .iter()
            .flat_map(|outcome| chosen(results.run.plan, learner, outcome.candidate))
        {
            *counts
                .entry(parameter)
                .or_default()
                .entry(value)
                .or_default() += 1;
        }
        for (parameter, values) in counts {
            let values = values
                .into_iter()
                .sorted_by_key(|(_, count)| std::cmp::Reverse(*count))
                .map(|(value, count)| format!("{value} ({count})"));
            rows.push(vec![
                Shown::text(entry.marked_name()),
                Shown::text(parameter),
                Shown::text(text::some(values, 6)),
            ]);
        }
    }
    (!rows.is_empty()).then(|| {
        Grid::new(
            "The chosen hyperparameters",
            ["variant", "parameter", "value (outer folds that chose it)"],
            rows,
        )
    })
}
