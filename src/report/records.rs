//! The CSV files of a result folder.

use super::Results;
use super::csv::Csv;
use super::file::{File, Names};
use super::results::in_order;
use crate::data::{Assignment, Candidate, Cell, ColumnId, Metric, Predictions};
use crate::engine::{Done, Value};
use crate::experiment::write::plain;
use crate::math::statistics::descriptive::{mean, present};
use crate::math::statistics::metrics::Rule;
use crate::plan::{NodeId, Operation, Plan, Type, Use};
use crate::steps::Role;
use indexmap::IndexMap;
use itertools::Itertools;
use rayon::prelude::*;
use std::collections::HashMap;

pub fn all(results: &Results) -> Vec<File> {
    let writers: [fn(&Results) -> Vec<File>; 9] = [
        summary,
        scores,
        classes,
        predictions,
        splits,
        tuning,
        selected,
        tables,
        findings,
    ];
    writers
        .par_iter()
        .flat_map_iter(|write| write(results))
        .collect()
}

/// The uses that pass `keep` and that succeeded.
fn finished<'a>(results: &Results<'a>, keep: impl Fn(&Use) -> bool) -> Vec<(&'a Use, &'a Done)> {
    let uses = in_order(results.run.plan.uses.iter().filter(|used| keep(used)));
    uses.filter_map(|used| Some((used, results.run.done(used.node)?)))
        .collect()
}

/// One file with the rows of each of `uses`. If any is leaky it ends in a column `leaky`, unless it has one already.
fn file<'a>(
    results: &Results,
    path: &str,
    uses: &[(&'a Use, &'a Done)],
    columns: &[&str],
    mut rows: impl FnMut(&mut Csv, &'a Use, &'a Done),
) -> Vec<File> {
    let leaks = uses
        .iter()
        .map(|(used, _)| results.run.is_leaky(used.node))
        .collect_vec();
    let marks = leaks.contains(&true) && !columns.contains(&"leaky");
    let mut csv = Csv::new(
        &results.run.plan.axes,
        uses.iter().map(|(used, _)| &used.variant),
        columns,
        marks,
    );
    for (&(used, done), leaky) in uses.iter().zip(leaks) {
        csv.begin(&used.step, &used.variant, leaky);
        rows(&mut csv, used, done);
    }
    vec![csv.finish(path)]
}

fn summary(results: &Results) -> Vec<File> {
    let columns = [
        "metric",
        "value",
        "ci_low",
        "ci_high",
        "fold_mean",
        "fold_sd",
        "train_mean",
        "inner_mean",
        "leaky",
        "repeat_sd",
        "inner_sd",
    ];
    file(
        results,
        "summary.csv",
        &finished(results, |used| used.output == Type::Scores),
        &columns,
        |csv, used, done| {
            let leaky = Cell::Truth(results.run.is_leaky(used.node));
            for metric in Metric::all() {
                let own = done.scores().of(metric);
                csv.row(|line| {
                    line.text(metric.name())
                        .number(own.value)
                        .number(own.interval.0)
                        .number(own.interval.1);
                    line.number(mean(&present(&own.folds))).number(own.fold_sd);
                    line.number(own.train_mean)
                        .number(own.inner_mean)
                        .cell(&leaky);
                    line.number(own.repeat_sd).number(own.inner_sd)
                });
            }
        },
    )
}

fn classes(results: &Results) -> Vec<File> {
    let variants = results.entries.iter().map(|entry| &entry.used.variant);
    let marks = results.entries.iter().any(|entry| entry.leaky);
    let mut csv = Csv::new(
        &results.run.plan.axes,
        variants,
        ["class", "precision", "recall", "f1", "support"],
        marks,
    );
    for entry in &results.entries {
        csv.begin(&entry.used.step, &entry.used.variant, entry.leaky);
        for (name, class) in entry.classes().iter().zip(super::classes::scores(entry)) {
            csv.row(|line| {
                line.text(name)
                    .number(class.precision)
                    .number(class.recall)
                    .number(class.f1)
                    .number(class.support)
            });
        }
    }
    vec![csv.finish("classes.csv")]
}

fn scores(results: &Results) -> Vec<File> {
    let uses = finished(results, |used| used.output == Type::Scores);
    file(
        results,
        "scores.csv",
        &uses,
        &["repeat", "fold", "metric", "value"],
        |csv, _, done| {
            for (index, fold) in done.predictions().folds.splits.folds.iter().enumerate() {
                for metric in Metric::all() {
                    let value = done.scores().of(metric).folds[index];
                    csv.row(|line| {
                        line.count(fold.repeat)
                            .count(fold.number)
                            .text(metric.name())
                            .number(value)
                    });
                }
            }
        },
    )
}

/// How a learner's probabilities become `predicted`: as its first `evaluate` has it, else at a threshold of 0.5.
pub fn rule(results: &Results, id: NodeId, predictions: &Predictions) -> Rule {
    let (run, cohort) = (results.run, &predictions.folds.cohort);
    let positive = cohort
        .positive(run.plan.experiment.header.positive.as_deref())
        .unwrap_or_default();
    let threshold =
        run.plan
            .children(id)
            .into_iter()
            .find_map(|child| match &run.done(child)?.value {
                Value::Scores(_, scores) => Some(scores.threshold),
                _ => None,
            });
    Rule {
        threshold: threshold.unwrap_or(0.5),
        ..Rule::new(cohort.classes().len(), positive)
    }
}

fn predictions(results: &Results) -> Vec<File> {
    let uses = finished(results, |used| used.output == Type::Predictions);
    let classes = uses
        .iter()
        .flat_map(|(_, done)| done.predictions().folds.cohort.classes())
        .unique()
        .sorted()
        .collect_vec();
    let shares = classes
        .iter()
        .map(|class| format!("p_{class}"))
        .collect_vec();
    let columns = ["repeat", "fold", "row", "subject", "label", "predicted"]
        .into_iter()
        .chain(shares.iter().map(String::as_str));
    file(
        results,
        "predictions.csv",
        &uses,
        &columns.collect_vec(),
        |csv, used, done| {
            let Predictions { folds, by_fold } = &**done.predictions();
            let (rule, cohort) = (rule(results, used.node, done.predictions()), &folds.cohort);
            let places = classes
                .iter()
                .map(|class| cohort.classes().binary_search(class).ok())
                .collect_vec();
            for (fold, outcome) in folds.splits.folds.iter().zip(by_fold) {
                for (row, answer) in outcome.test.iter() {
                    let (row, predicted) = (
                        &cohort.table.rows[row],
                        &cohort.classes()[rule.decide(answer)],
                    );
                    csv.row(|line| {
                        line.count(fold.repeat)
                            .count(fold.number)
                            .text(&row.id)
                            .text(&row.subject)
                            .text(&row.label)
                            .text(predicted);
                        places.iter().fold(line, |line, place| {
                            line.number(place.map_or(f64::NAN, |class| answer[class]))
                        })
                    });
                }
            }
        },
    )
}

fn splits(results: &Results) -> Vec<File> {
    let uses = finished(results, |used| {
        matches!(
            results.run.plan[used.node].operation,
            Operation::Split | Operation::NoSplit
        )
    });
    file(
        results,
        "splits.csv",
        &uses,
        &["repeat", "fold", "unit", "part", "inner"],
        |csv, _, done| {
            let splits = &done.folds().splits;
            for fold in &splits.folds {
                for (unit, place) in splits.units.names.iter().zip(&fold.assignments) {
                    let (parts, inner): (&[&str], _) = match *place {
                        Assignment::Test => (&["test"], f64::NAN),
                        Assignment::Train(inner) => (
                            &["train"],
                            if fold.inner > 0 {
                                f64::from(inner + 1)
                            } else {
                                f64::NAN
                            },
                        ),
                        Assignment::Both => (&["train", "test"], f64::NAN),
                        Assignment::Unused => (&[], f64::NAN),
                    };
                    parts.iter().for_each(|part| {
                        csv.row(|line| {
                            line.count(fold.repeat)
                                .count(fold.number)
                                .text(unit)
                                .text(part)
                                .number(inner)
                        })
                    });
                }
            }
        },
    )
}

/// Each tuned parameter on a learner's path with its value in one candidate. The learner's own go by their bare
/// names, and those of earlier steps as `step.parameter`.
pub fn chosen(plan: &Plan, learner: NodeId, candidate: Candidate) -> Vec<(String, String)> {
    let mut chosen = Vec::new();
    for id in plan.path(learner) {
        let node = &plan[id];
        let own = node.grid().own(plan.candidate_at(id, learner, candidate));
        let name = |parameter: &str| {
            if id == learner {
                parameter.to_owned()
            } else {
                format!("{}.{parameter}", node.step)
            }
        };
        chosen.extend(
            node.call
                .tuned_values(own)
                .into_iter()
                .map(|(parameter, value)| (name(parameter), plain(value))),
        );
    }
    chosen
}

fn tuning(results: &Results) -> Vec<File> {
    let plan = results.run.plan;
    let uses = finished(results, |used| {
        plan[used.node].operation == Operation::Learn
    });
    file(
        results,
        "tuning.csv",
        &uses,
        &["repeat", "fold", "parameter", "value"],
        |csv, used, done| {
            for (fold, outcome) in done
                .predictions()
                .folds
                .splits
                .folds
                .iter()
                .zip(&done.predictions().by_fold)
            {
                for (parameter, value) in chosen(plan, used.node, outcome.candidate) {
                    csv.row(|line| {
                        line.count(fold.repeat)
                            .count(fold.number)
                            .text(&parameter)
                            .text(&value)
                    });
                }
            }
        },
    )
}

/// For each outer fold, the columns that left the fitted step `id` in the candidate that `learner` chose.
pub fn kept_for<'a>(results: &Results<'a>, id: NodeId, learner: NodeId) -> Vec<&'a [ColumnId]> {
    let (run, plan) = (results.run, results.run.plan);
    let (Some(fitted), Some(learned)) = (run.done(id), run.done(learner)) else {
        return Vec::new();
    };

    fitted
        .columns()
        .iter()
        .zip(&learned.predictions().by_fold)
        .map(|(paths, outcome)| &*paths[plan.candidate_at(id, learner, outcome.candidate).index()])
        .collect()
}

/// On a tuned path the features depend on what each learner chose, so there a selector has rows for each learner.
fn selected(results: &Results) -> Vec<File> {
    let (run, plan) = (results.run, results.run.plan);
    let learners = finished(results, |used| {
        plan[used.node].operation == Operation::Learn
    });
    let mut blocks = Vec::new();
    for (used, done) in finished(results, |used| {
        plan[used.node].call.kind.role == Role::Selector
    }) {
        match &done.value {
            Value::Fitted(kept) if plan[used.node].candidates == 1 => {
                blocks.push((
                    used,
                    &used.variant,
                    kept.iter().map(|paths| &*paths[0]).collect_vec(),
                ));
            }
            Value::Fitted(_) => {
                let below = learners.iter().filter(|(learner, _)| {
                    learner.variant.agrees_with(&used.variant)
                        && plan.path(learner.node).contains(&used.node)
                });
                blocks.extend(below.map(|(learner, _)| {
                    (
                        used,
                        &learner.variant,
                        kept_for(results, used.node, learner.node),
                    )
                }));
            }
            _ => blocks.push((used, &used.variant, Vec::new())),
        }
    }
    let marks = blocks.iter().any(|(used, ..)| run.is_leaky(used.node));
    let mut csv = Csv::new(
        &plan.axes,
        blocks.iter().map(|block| block.1),
        ["repeat", "fold", "feature"],
        marks,
    );
    for (used, variant, kept) in blocks {
        csv.begin(&used.step, variant, run.is_leaky(used.node));
        match run.done(plan.path(used.node)[0]).map(|done| &done.value) {
            Some(Value::Folds(folds)) => {
                for (fold, ids) in folds.splits.folds.iter().zip(kept) {
                    ids.iter().for_each(|id| {
                        csv.row(|line| {
                            line.count(fold.repeat)
                                .count(fold.number)
                                .text(&id.resolve(&folds.cohort.table.columns).name)
                        })
                    });
                }
            }
            Some(Value::Table(table)) => table
                .columns
                .iter()
                .for_each(|column| csv.row(|line| line.text("").text("").text(&column.name))),
            _ => {}
        }
    }
    vec![csv.finish("selected.csv")]
}

fn tables(results: &Results) -> Vec<File> {
    let (run, plan) = (results.run, results.run.plan);
    let mut steps: IndexMap<&str, Vec<_>> = IndexMap::new();
    for used in in_order(plan.tables.iter()) {
        run.done(used.node).into_iter().for_each(|done| {
            steps
                .entry(&used.step)
                .or_default()
                .push((used, done.table()))
        });
    }
    let mut names = Names::default();
    let write = |(step, tables): (&str, Vec<(&Use, &std::sync::Arc<crate::data::Table>)>)| {
        let features = tables
            .iter()
            .flat_map(|(_, table)| &table.columns)
            .map(|column| column.name.as_str())
            .unique()
            .collect_vec();
        let columns = ["row", "subject", "label"].iter().chain(&features);
        let mut csv = Csv::new(
            &plan.axes,
            tables.iter().map(|(used, _)| &used.variant),
            columns,
            false,
        );
        for (used, table) in &tables {
            csv.begin(step, &used.variant, false);
            let own: HashMap<&str, &[f64]> = table
                .columns
                .iter()
                .map(|column| column.name.as_str())
                .zip(table.values.columns())
                .collect();
            let columns = features
                .iter()
                .map(|feature| own.get(feature))
                .collect_vec();
            csv.rows(table.rows.len(), |index, line| {
                let (row, values) = (
                    &table.rows[index],
                    columns
                        .iter()
                        .map(|column| column.map_or(f64::NAN, |column| column[index])),
                );
                values.fold(
                    line.text(&row.id).text(&row.subject).text(&row.label),
                    |line, value| line.number(value),
                )
            });
        }
        csv.finish(format!("tables/{}.csv", names.claim(step)))
    };
    steps.into_iter().map(write).collect()
}

fn findings(results: &Results) -> Vec<File> {
    let plan = results.run.plan;
    let mut files: IndexMap<(&str, &str), Vec<_>> = IndexMap::new();
    for finding in &results.findings {
        finding.findings.sheets.iter().for_each(|sheet| {
            files
                .entry((&finding.used.step, &sheet.name))
                .or_default()
                .push((finding, sheet))
        });
    }
    // A step's main table has the first claim on its name.
    files.sort_by_key(|(_, sheet), _| !sheet.is_empty());
    let mut names = Names::default();
    let mut written = Vec::new();
    for ((step, name), sheets) in files {
        let columns = sheets
            .iter()
            .flat_map(|(_, sheet)| &sheet.columns)
            .unique()
            .collect_vec();
        let compared = sheets
            .iter()
            .flat_map(|(finding, _)| &plan[finding.used.node].compared)
            .map(|(variant, _)| variant);
        let variants = sheets
            .iter()
            .map(|(finding, _)| &finding.variant)
            .chain(compared);
        let mut csv = Csv::new(
            &plan.axes,
            variants,
            &columns,
            sheets.iter().any(|(finding, _)| finding.leaky),
        );
        for (finding, sheet) in &sheets {
            csv.begin(step, &finding.variant, finding.leaky);
            let places = columns
                .iter()
                .map(|&column| sheet.columns.iter().position(|own| own == column))
                .collect_vec();
            for (index, row) in sheet.rows.iter().enumerate() {
                if sheet.row_for_each_variant {
                    let variant = finding
                        .variant
                        .merged(&finding.compared[index].0)
                        .unwrap_or_default();
                    csv.begin(step, &variant, results.run.is_leaky(finding.about[index]));
                }
                csv.row(|line| {
                    places.iter().fold(line, |line, place| {
                        line.cell(place.map_or(&f64::NAN.into(), |place| &row[place]))
                    })
                });
            }
        }
        let stem = if name.is_empty() {
            step.to_owned()
        } else {
            format!("{step}-{name}")
        };
        written.push(csv.finish(format!("findings/{}.csv", names.claim(&stem))));
    }
    written
}
