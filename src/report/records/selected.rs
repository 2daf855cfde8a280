//! `selected.csv`: the features that passed each selector.

use super::uses::{Finished, finished};
use crate::data::ColumnId;
use crate::engine::Value;
use crate::plan::{Operation, Use, Variant};
use crate::report::csv::Csv;
use crate::report::file::File;
use crate::report::learned::kept_columns;
use crate::report::results::Results;
use crate::steps::Role;

/// What one selector kept in one variant.
struct KeptFeatures<'a> {
    selector: &'a Use,
    variant: &'a Variant,
    /// For each outer fold. Empty for a selector that is not fitted inside folds.
    kept: Vec<&'a [ColumnId]>,
}

pub fn file(results: &Results) -> File {
    let run = results.run;
    let selections = selections(results);
    let variants = selections.iter().map(|selection| selection.variant);
    let columns = ["repeat", "fold", "feature"];
    let marks_leaks = selections
        .iter()
        .any(|selection| run.is_leaky(selection.selector.node));
    let mut csv = Csv::new(&run.plan.axes, variants, columns, marks_leaks);
    for selection in &selections {
        let selector = selection.selector;
        let leaky = run.is_leaky(selector.node);
        csv.begin(&selector.step, selection.variant, leaky);
        rows(&mut csv, results, selection);
    }
    csv.finish("selected.csv")
}

fn selections<'a>(results: &Results<'a>) -> Vec<KeptFeatures<'a>> {
    let plan = results.run.plan;
    let learners = finished(results, |used| {
        plan[used.node].operation == Operation::Learn
    });
    let selectors = finished(results, |used| {
        plan[used.node].call.kind.role == Role::Selector
    });
    let mut selections = Vec::new();
    for Finished { used, done } in selectors {
        let kept = match &done.value {
            Value::Fitted(folds) if plan[used.node].candidates == 1 => {
                folds.iter().map(|candidates| &*candidates[0]).collect()
            }
            Value::Fitted(_) => {
                selections.extend(by_learner(results, used, &learners));
                continue;
            }
            _ => Vec::new(),
        };
        selections.push(KeptFeatures {
            selector: used,
            variant: &used.variant,
            kept,
        });
    }
    selections
}

/// On a tuned path the features depend on what each learner chose, so there a selector has rows for
/// each learner below it.
fn by_learner<'a>(
    results: &Results<'a>,
    selector: &'a Use,
    learners: &[Finished<'a>],
) -> Vec<KeptFeatures<'a>> {
    let plan = results.run.plan;
    let mut selections = Vec::new();
    for learner in learners.iter().map(|learner| learner.used) {
        let is_below = learner.variant.agrees_with(&selector.variant)
            && plan.path(learner.node).contains(&selector.node);
        if is_below {
            selections.push(KeptFeatures {
                selector,
                variant: &learner.variant,
                kept: kept_columns(results, selector.node, learner.node),
            });
        }
    }
    selections
}

fn rows(csv: &mut Csv, results: &Results, selection: &KeptFeatures) {
    let run = results.run;
    let start_of_path = run.plan.path(selection.selector.node)[0];
    match run.done(start_of_path).map(|done| &done.value) {
        Some(Value::Folds(folds)) => {
            for (fold, &kept) in folds.splits.folds.iter().zip(&selection.kept) {
                for id in kept {
                    let column = id.resolve(&folds.cohort.table.columns);
                    csv.row(|line| {
                        line.count(fold.repeat)
                            .count(fold.number)
                            .text(&column.name)
                    });
                }
            }
        }
        // A selector that ran on the whole table has no repeat and no fold.
        Some(Value::Table(table)) => {
            for column in table.columns.iter() {
                csv.row(|line| line.text("").text("").text(&column.name));
            }
        }
        _ => {}
    }
}
