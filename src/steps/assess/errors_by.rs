//! Errors against metadata.

use super::cases::Scored;
use crate::math::statistics::descriptive::quantiles;
use crate::math::statistics::metrics::Rule;
use crate::steps::prelude::*;
use std::collections::{BTreeMap, HashSet};

/// A numeric column with more values is cut into thirds.
const MAX_VALUES: usize = 6;

/// The rows that share a value of a metadata column, or a third of its numbers.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Stratum {
    /// Groups are listed by this, then by name: thirds from the lowest up, and blanks last.
    order: usize,
    name: String,
}

impl Stratum {
    /// `cuts` are the bounds between the thirds, if the column is cut.
    fn of(value: &str, cuts: Option<[f64; 2]>) -> Self {
        if value.is_empty() {
            return Self::new(3, "(blank)");
        }
        let (Some([low, high]), Ok(number)) = (cuts, value.parse::<f64>()) else {
            return Self::new(0, value);
        };
        if number <= low {
            Self::new(0, format!("up to {}", text::number(low)))
        } else if number <= high {
            let name = format!("over {} up to {}", text::number(low), text::number(high));
            Self::new(1, name)
        } else {
            Self::new(2, format!("over {}", text::number(high)))
        }
    }

    fn new(order: usize, name: impl Into<String>) -> Self {
        Self {
            order,
            name: name.into(),
        }
    }
}

#[derive(Default)]
struct ErrorCounts<'a> {
    subjects: HashSet<&'a str>,
    cases: usize,
    errors: usize,
}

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
        let groups = groups(&variant.predictions.folds.cohort.table, column)?;
        for (group, tally) in tallies(variant, &groups) {
            let error_rate = tally.errors as f64 / tally.cases as f64;
            sheet.rows.push(vec![
                variant.name.into(),
                column.as_str().into(),
                group.name.as_str().into(),
                tally.subjects.len().into(),
                tally.cases.into(),
                tally.errors.into(),
                error_rate.into(),
            ]);
        }
    }
    Ok(sheet)
}

/// Counts a variant's test cases and errors over all repeats. `groups` has each row's group.
fn tallies<'a, 'g>(
    variant: &ScoredVariant<'a>,
    groups: &'g [Stratum],
) -> BTreeMap<&'g Stratum, ErrorCounts<'a>> {
    let classes = variant.predictions.folds.cohort.classes().len();
    let rule = Rule::of(variant.scores, classes);
    let mut tallies: BTreeMap<&Stratum, ErrorCounts> = BTreeMap::new();
    for scored in Scored::by_repeat(variant.scores.level, variant.predictions) {
        for (case, prediction) in scored.probabilities.chunks_exact(rule.classes).enumerate() {
            let tally = tallies.entry(&groups[scored.rows[case]]).or_default();
            tally.subjects.insert(scored.subjects[case]);
            tally.cases += 1;
            if rule.decide(prediction) != scored.labels[case] as usize {
                tally.errors += 1;
            }
        }
    }
    tallies
}

/// Each row's group.
fn groups(table: &Table, column: &str) -> Result<Vec<Stratum>> {
    let values: Vec<&str> = table
        .rows
        .iter()
        .map(|row| row.field(column))
        .try_collect()?;
    let cuts = cuts(&table.rows, &values);
    Ok(values
        .iter()
        .map(|value| Stratum::of(value, cuts))
        .collect())
}

/// The bounds between a column's thirds. None if it has few values, or one that is no number.
fn cuts(rows: &[Row], values: &[&str]) -> Option<[f64; 2]> {
    let distinct = values.iter().filter(|value| !value.is_empty()).unique();
    if distinct.count() <= MAX_VALUES {
        return None;
    }
    // A subject's value counts once, however many rows have it.
    let mut seen = HashSet::new();
    let mut numbers = Vec::new();
    for (row, &value) in rows.iter().zip(values) {
        if value.is_empty() || !seen.insert((&row.subject, value)) {
            continue;
        }
        let number: f64 = value.parse().ok()?;
        if !number.is_finite() {
            return None;
        }
        numbers.push(number);
    }
    Some(quantiles(&mut numbers, [1.0 / 3.0, 2.0 / 3.0]))
}
