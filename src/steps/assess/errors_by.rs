//! Errors against metadata.

use super::cases::Scored;
use crate::math::statistics::descriptive::quantiles;
use crate::math::statistics::metrics::Rule;
use crate::steps::prelude::*;
use std::collections::{BTreeMap, HashSet};

/// A numeric column with more values is cut into thirds.
const MAX_VALUES: usize = 6;

pub fn sheet(columns: &[String], variants: &[ScoredVariant]) -> Result<Sheet> {
    let names = [
        "variant",
        "variable",
        "value",
        "subjects",
        "cases",
        "errors",
        "error_rate",
    ];
    let mut sheet = Sheet::new("errors", "Errors by metadata, summed over repeats", &names);
    for (variant, column) in variants.iter().cartesian_product(columns) {
        let (folds, scores) = (&variant.predictions.folds, variant.scores);
        let rule = Rule::of(scores, folds.cohort.classes().len());
        let groups = groups(&folds.cohort.table, column)?;
        let mut tallies: BTreeMap<&(usize, String), (HashSet<&str>, usize, usize)> =
            BTreeMap::new();
        for scored in Scored::by_repeat(scores.level, variant.predictions) {
            for (&row, subject, &label, answer) in itertools::izip!(
                &scored.rows,
                scored.subjects,
                &scored.labels,
                scored.probabilities.chunks_exact(rule.classes)
            ) {
                let (subjects, cases, errors) = tallies.entry(&groups[row]).or_default();
                subjects.insert(subject);
                (*cases, *errors) = (
                    *cases + 1,
                    *errors + usize::from(rule.decide(answer) != label as usize),
                );
            }
        }
        for ((_, value), (subjects, cases, errors)) in tallies {
            let texts = [variant.name, column, value].map(Cell::from);
            sheet.rows.push(
                texts
                    .into_iter()
                    .chain([subjects.len(), cases, errors].map(Cell::from))
                    .chain([(errors as f64 / cases as f64).into()])
                    .collect(),
            );
        }
    }
    Ok(sheet)
}

/// Each row's group, as its place in the order and its name.
fn groups(table: &Table, column: &str) -> Result<Vec<(usize, String)>> {
    let values: Vec<&str> = table
        .rows
        .iter()
        .map(|row| row.field(column))
        .try_collect()?;
    let given = table
        .rows
        .iter()
        .zip(&values)
        .filter(|(_, value)| !value.is_empty())
        .unique_by(|(row, value)| (&row.subject, **value));
    let numbers: Option<Vec<f64>> = given
        .map(|(_, value)| value.parse().ok().filter(|number: &f64| number.is_finite()))
        .collect();
    let many = values
        .iter()
        .filter(|value| !value.is_empty())
        .unique()
        .count()
        > MAX_VALUES;
    let cuts = numbers
        .filter(|_| many)
        .map(|mut numbers| quantiles(&mut numbers, [1.0 / 3.0, 2.0 / 3.0]));
    let group = |value: &str| match (cuts, value.parse::<f64>()) {
        _ if value.is_empty() => (3, "(blank)".to_owned()),
        (Some([low, _]), Ok(number)) if number <= low => {
            (0, format!("up to {}", text::number(low)))
        }
        (Some([low, high]), Ok(number)) if number <= high => (
            1,
            format!("over {} up to {}", text::number(low), text::number(high)),
        ),
        (Some([_, high]), Ok(_)) => (2, format!("over {}", text::number(high))),
        _ => (0, value.to_owned()),
    };
    Ok(values.into_iter().map(group).collect())
}
