//! A feature's value or the reason that it has none, and the table and the one warning that these
//! add up to.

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

/// Undefined for a denominator under 0.01 of the values' standard `deviation`, where noise would
/// decide the result.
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
    // Collected before any error is raised, so that it is the first recording's whatever the
    // threads do.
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

/// The features that one row lacks for one reason.
#[derive(Deserialize, Serialize)]
struct UndefinedFeatures {
    row: String,
    reason: String,
    columns: Vec<String>,
}

/// A table from each row's values. An undefined value becomes a missing one, and its reason is kept
/// for [`review`].
pub fn table_of(
    rows: Vec<Row>,
    columns: Vec<Column>,
    measured: Vec<Vec<Value>>,
    context: &mut Context,
) -> Table {
    let mut numbers = Vec::with_capacity(rows.len());
    for (row, values) in rows.iter().zip(measured) {
        let mut undefined: IndexMap<Undefined, Vec<String>> = IndexMap::new();
        let mut own = Vec::with_capacity(values.len());
        for (value, column) in values.into_iter().zip(&columns) {
            match value {
                Ok(number) if number.is_finite() => own.push(number),
                _ => {
                    let reason = value.err().unwrap_or(Undefined::OUT_OF_RANGE);
                    undefined
                        .entry(reason)
                        .or_default()
                        .push(column.name.clone());
                    own.push(f64::NAN);
                }
            }
        }
        numbers.push(own);
        for (Undefined(reason), columns) in undefined {
            context.observe(&UndefinedFeatures {
                row: row.id.clone(),
                reason: reason.to_owned(),
                columns,
            });
        }
    }
    let values = Matrix::from_rows(columns.len(), &numbers);
    Table::new(columns, rows, values)
}

/// The columns and rows that lack a value for one reason.
#[derive(Default)]
struct Affected {
    columns: IndexSet<String>,
    rows: IndexSet<String>,
}

/// The step's warnings, and then one for all the undefined values that [`table_of`] met.
pub fn review(remarks: &Remarks) -> Vec<Warning> {
    let mut by_reason: IndexMap<String, Affected> = IndexMap::new();
    for undefined in remarks.observations::<UndefinedFeatures>() {
        let affected = by_reason.entry(undefined.reason).or_default();
        affected.columns.extend(undefined.columns);
        affected.rows.insert(undefined.row);
    }
    let mut clauses = Vec::new();
    for (reason, Affected { columns, rows }) in &by_reason {
        clauses.push(format!(
            "{} in {} ({}), because {reason}",
            text::names(columns),
            text::count(rows.len(), "row"),
            text::some(rows, 2)
        ));
    }
    let mut warnings = remarks.warnings();
    if !clauses.is_empty() {
        warnings.push(Warning {
            concern: Concern::DroppedFeatures,
            message: format!(
                "Undefined features were left missing: {}.",
                clauses.join("; ")
            ),
        });
    }
    warnings
}
