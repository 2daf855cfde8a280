//! `splits.csv` and `tuning.csv`: who was in each fold, and which parameters it chose.

use super::uses::{Finished, file_of, finished};
use crate::data::{Assignment, Fold};
use crate::plan::{Operation, Plan};
use crate::report::csv::Csv;
use crate::report::file::File;
use crate::report::learned::tuned_parameters;
use crate::report::results::Results;

pub fn splits(results: &Results) -> File {
    let plan = results.run.plan;
    let uses = finished(results, |used| {
        matches!(
            plan[used.node].operation,
            Operation::Split | Operation::NoSplit
        )
    });
    let columns = ["repeat", "fold", "unit", "part", "inner"];
    file_of(results, "splits.csv", &uses, &columns, split_rows)
}

fn split_rows(csv: &mut Csv, split: Finished) {
    let splits = &split.done.folds().splits;
    for fold in &splits.folds {
        for (unit, &assignment) in splits.units.names.iter().zip(&fold.assignments) {
            let inner = inner_fold_number(fold, assignment);
            for part in parts(assignment) {
                csv.row(|line| {
                    line.count(fold.repeat)
                        .count(fold.number)
                        .text(unit)
                        .text(part)
                        .number(inner)
                });
            }
        }
    }
}

fn parts(assignment: Assignment) -> &'static [&'static str] {
    match assignment {
        Assignment::Test => &["test"],
        Assignment::Train(_) => &["train"],
        Assignment::Both => &["train", "test"],
        Assignment::Unused => &[],
    }
}

/// The inner fold that holds a unit out, counted from 1. It is missing if there is none.
fn inner_fold_number(fold: &Fold, assignment: Assignment) -> f64 {
    match assignment {
        Assignment::Train(inner) if fold.inner > 0 => f64::from(inner + 1),
        _ => f64::NAN,
    }
}

pub fn tuning(results: &Results) -> File {
    let plan = results.run.plan;
    let uses = finished(results, |used| {
        plan[used.node].operation == Operation::Learn
    });
    let columns = ["repeat", "fold", "parameter", "value"];
    file_of(results, "tuning.csv", &uses, &columns, |csv, learner| {
        tuning_rows(csv, plan, learner)
    })
}

fn tuning_rows(csv: &mut Csv, plan: &Plan, learner: Finished) {
    let predictions = learner.done.predictions();
    let folds = &predictions.folds.splits.folds;
    for (fold, outcome) in folds.iter().zip(&predictions.by_fold) {
        for tuned in tuned_parameters(plan, learner.used.node, outcome.candidate) {
            csv.row(|line| {
                line.count(fold.repeat)
                    .count(fold.number)
                    .text(&tuned.name)
                    .text(&tuned.value)
            });
        }
    }
}
