//! A feature's value or the reason that it has none, and the table and the one warning that these add up to.

use crate::steps::prelude::*;
use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;

pub type Value = std::result::Result<f64, Undefined>;

/// Why a feature has no value, as a clause that can follow "because".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Undefined(pub &'static str);

impl Undefined {
    pub const ALL_MISSING: Self = Self("every sample is missing");
    pub const CONSTANT: Self = Self("the signal is constant");
    pub const FLAT_HOURS: Self = Self("the hourly means are all equal");
    pub const TOO_SHORT: Self = Self("the recording is too short or has too many gaps");
    pub const TOO_COARSE: Self = Self("the samples are too far apart");
    pub const SMALL_DENOMINATOR: Self = Self("the denominator is too close to 0");
    pub const OUT_OF_RANGE: Self = Self("the values are too large to compute with");
}

/// Undefined for a denominator under 0.01 of the values' standard `deviation`, where noise would decide the result.
pub fn ratio(numerator: f64, denominator: f64, deviation: f64) -> Value {
    let is_small = denominator == 0.0 || denominator.abs() < 0.01 * deviation;
    if is_small {
        Err(Undefined::SMALL_DENOMINATOR)
    } else {
        Ok(numerator / denominator)
    }
}

/// Fewer recordings than this are not worth handing to another thread.
const RECORDINGS_PER_TASK: usize = 8;

/// A row for each recording, from the value that `measure` gives for each column.
pub fn tabulate(
    recordings: &[Recording],
    columns: Vec<Column>,
    context: &mut Context,
    measure: impl Fn(&Recording) -> Result<Vec<Value>> + Send + Sync,
) -> Result<Table> {
    // Collected before any error is raised, so that it is the first recording's whatever the threads do.
    let measured: Vec<_> = recordings
        .par_iter()
        .with_min_len(RECORDINGS_PER_TASK)
        .map(measure)
        .collect();
    let rows = recordings
        .iter()
        .map(|recording| recording.row.clone())
        .collect();
    Ok(table_of(
        rows,
        columns,
        measured.into_iter().try_collect()?,
        context,
    ))
}

/// A table from each row's values.
///
/// An undefined value becomes a missing one, and leaves a note that only [`review`] can read: the reason and then the
/// columns, a line each.
pub fn table_of(
    rows: Vec<Row>,
    columns: Vec<Column>,
    measured: Vec<Vec<Value>>,
    context: &mut Context,
) -> Table {
    let mut numbers = Vec::with_capacity(rows.len());
    for (row, values) in rows.iter().zip(measured) {
        let mut undefined: IndexMap<Undefined, Vec<&str>> = IndexMap::new();
        let number = |(value, column): (Value, usize)| match value {
            Ok(number) if number.is_finite() => number,
            _ => {
                let reason = value.err().unwrap_or(Undefined::OUT_OF_RANGE);
                undefined
                    .entry(reason)
                    .or_default()
                    .push(&columns[column].name);
                f64::NAN
            }
        };
        numbers.push(values.into_iter().zip(0..).map(number).collect_vec());
        for (Undefined(reason), names) in undefined {
            context.note(
                Concern::DroppedFeatures,
                format!("{reason}\n{}", names.join("\n")),
                &row.id,
            );
        }
    }
    let values = Matrix::from_rows(columns.len(), &numbers);
    Table::new(columns, rows, values)
}

/// One warning for all the notes that [`table_of`] left, after those for any others.
pub fn review(notes: &[Note]) -> Vec<Warning> {
    let mut others = Vec::new();
    let mut reasons: IndexMap<&str, (IndexSet<&str>, IndexSet<&str>)> = IndexMap::new();
    for note in notes {
        match note.text.split_once('\n') {
            Some((reason, names)) if note.concern == Concern::DroppedFeatures => {
                let (columns, rows) = reasons.entry(reason).or_default();
                columns.extend(names.lines());
                rows.insert(&note.item);
            }
            _ => others.push(note),
        }
    }
    let mut warnings = sum_up(others);
    if !reasons.is_empty() {
        let mut clauses = reasons.iter().map(|(reason, (columns, rows))| {
            let (count, examples) = (text::count(rows.len(), "row"), text::some(rows, 2));
            format!(
                "{} in {count} ({examples}), because {reason}",
                text::names(columns)
            )
        });
        let message = format!(
            "Undefined features were left missing: {}.",
            clauses.join("; ")
        );
        warnings.push(Warning {
            concern: Concern::DroppedFeatures,
            message,
        });
    }
    warnings
}
