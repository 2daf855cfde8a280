//! The check for a subject on both sides of a split.

use crate::steps::prelude::*;

/// How these folds put a subject on both sides, if they do.
pub fn describe(table: &Table, units: &Units, side_column: Option<&str>) -> Option<String> {
    let cause = match &units.grouping {
        // A split by time is within subjects by design, and has a warning of its own.
        Grouping::Time { .. } => return None,
        // Names are sorted, and one repeats only where the side column divides a subject.
        Grouping::Subject if units.names.windows(2).all(|pair| pair[0] != pair[1]) => return None,
        Grouping::Subject => format!("the column `{}`", side_column.unwrap_or_default()),
        Grouping::Row => "`by: row`".to_owned(),
        Grouping::Column(column) => format!("`by: {column}`"),
    };
    let units_of_subject = table
        .rows
        .iter()
        .zip(&units.of_row)
        .map(|(row, &unit)| (&row.subject, unit as usize))
        .into_group_map();
    let mut divided = Vec::new();
    for (subject, own_units) in &units_of_subject {
        if !own_units.iter().all_equal() {
            divided.push(subject);
        }
    }
    if divided.is_empty() {
        return None;
    }
    divided.sort();
    let count = text::count(divided.len(), "subject");
    let examples = text::some(&divided, 3);
    let mut leak = format!(
        "{cause} puts rows of one subject on both sides of the split ({count}: {examples})"
    );
    let is_by_cohort = side_column == Some("source")
        || matches!(&units.grouping, Grouping::Column(column) if column == "source");
    if is_by_cohort {
        leak += "; if the cohorts only name different people alike, set `prefix: true` in `concat`";
    }
    Some(leak)
}

/// The error for a leak that was not permitted.
pub fn refuse(leak: &str) -> Error {
    Error::input(leak)
        .hint(
            "that is a leak: a model can learn to recognize the person, and the scores would be \
             too good",
        )
        .hint(
            "keep each subject on one side with `by: subject`, or set `allow_leakage: true` to \
             reproduce a published result",
        )
}
