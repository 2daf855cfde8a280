mod new_rows;

use super::metadata::describe;
use super::pattern::without_extension;
use super::{InputFile, TableLoader, new_files};
use crate::data::spelling;
use crate::formats::{Decimal, Frame, Request};
use crate::steps::prelude::*;
use rayon::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;

/// Reads features that are already computed, a row to a case. Columns that are not features become
/// metadata.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct TableFile {
    /// The file: delimited text, a workbook, Parquet or Arrow.
    #[schemars(extend("format" = "path"))]
    file: PathBuf,
    /// The column of classes.
    #[serde(default = "default_label")]
    label: String,
    /// The column that says whose row it is. By default a column named `subject`; with none, each
    /// row is a subject of its own.
    subject: Option<String>,
    /// The feature columns. By default, every other column in which most values are numbers.
    features: Option<Vec<String>>,
    /// Columns that stay metadata although they hold numbers.
    #[serde(default)]
    ignore: Vec<String>,
    /// Columns that become one 0-or-1 feature for each of their values, named `column_value`.
    #[serde(default)]
    categorical: Vec<String>,
    /// The decimal mark, where the numbers do not show it: `1,234` could have either.
    decimal: Option<Decimal>,
}

fn default_label() -> String {
    "label".to_owned()
}

impl Step for TableFile {
    const METHOD: &'static str = "loading of a table of features";
    const LOCATIONS: &'static [&'static str] = &["file"];
}

/// The most values that one-hot encoding may give, counting every row.
const MAX_ENCODED: usize = 50_000_000;

impl TableLoader for TableFile {
    fn file(&self) -> InputFile {
        InputFile::alone(&self.file)
    }

    fn read(&self, content: &[u8], context: &mut Context) -> Result<Table> {
        let file = self.file().name;
        let request = Request {
            file: &file,
            expected: &[&self.label, self.subject_name()],
            decimal: self.decimal,
            ..Request::default()
        };
        let frame = request.table(content)?.parsed_ahead();
        let roles = self.roles(&frame, context)?;
        let features = read_features(&frame, &roles)?;
        if self.features.is_none() {
            remark_on_text_columns(&frame, &roles);
        }
        let mut rows = read_rows(&frame, &roles, &file)?;
        let labels = rows.iter_mut().map(|row| &mut row.label);
        context.notes.extend(spelling::unify(labels));
        context.notes.extend(frame.notes(&file));
        // Freed before the matrix is allocated, to keep the peak of memory low.
        drop(frame);
        let values = Matrix::from_columns(rows.len(), features.values);
        Ok(Table::new(features.columns, rows, values))
    }

    fn read_new(
        &self,
        files: &[InputFile],
        columns: &[String],
        context: &mut Context,
    ) -> Result<Table> {
        let mut tables = Vec::new();
        for file in new_files::like(&self.file().name, files, |_| false, context)? {
            let table = self
                .read_new_file(file, columns, context)
                .map_err(|error| error.within(file.path.display()))?;
            tables.push(table);
        }
        Ok(Table::stack(&tables.iter().collect_vec()))
    }
}

/// What the columns of a training file are for, by their index.
struct Roles {
    label: usize,
    subject: Option<usize>,
    /// Numeric and categorical ones, in the order in which they become features.
    features: Vec<usize>,
    categorical: Vec<usize>,
    /// Every other named column, and the categorical ones too.
    metadata: Vec<usize>,
}

impl TableFile {
    fn subject_name(&self) -> &str {
        self.subject.as_deref().unwrap_or("subject")
    }

    fn roles(&self, frame: &Frame, context: &mut Context) -> Result<Roles> {
        let label = frame
            .column(&self.label)
            .map_err(|error| error.hint("name the column of classes with `label`"))?;
        let subject = self.subject_column(frame, context)?;
        let mut reserved = vec![label];
        reserved.extend(subject);
        let ignored = find_all(frame, &self.ignore)?;
        let categorical = find_all(frame, &self.categorical)?;

        let mut features = match &self.features {
            Some(names) => find_all(frame, names)?,
            None => default_features(frame, &reserved, &categorical),
        };
        features.extend(&categorical);
        features.retain(|column| !ignored.contains(column));
        let features = features.into_iter().unique().collect_vec();
        check_features(frame, &features, &reserved)?;

        let metadata = frame
            .named()
            .filter(|column| !reserved.contains(column))
            .filter(|column| categorical.contains(column) || !features.contains(column))
            .collect();
        Ok(Roles {
            label,
            subject,
            features,
            categorical,
            metadata,
        })
    }

    /// A column that the settings name must exist, and the default one need not.
    fn subject_column(&self, frame: &Frame, context: &mut Context) -> Result<Option<usize>> {
        let name = self.subject_name();
        if self.subject.is_some() || frame.find(name).is_some() {
            return frame.column(name).map(Some);
        }
        context.warn(
            Concern::Protocol,
            "The table has no `subject`, so each row counts as a subject of its own. If one person \
             gave several rows, they can be on both sides of a split, and the scores are too good",
        );
        Ok(None)
    }
}

fn find_all(frame: &Frame, names: &[String]) -> Result<Vec<usize>> {
    names.iter().map(|name| frame.column(name)).collect()
}

/// The numeric and the categorical columns, in the order of the file.
fn default_features(frame: &Frame, reserved: &[usize], categorical: &[usize]) -> Vec<usize> {
    let free = frame
        .named()
        .filter(|column| !reserved.contains(column))
        .collect_vec();
    free.into_par_iter()
        .filter(|column| categorical.contains(column) || frame.is_numeric(*column))
        .collect()
}

/// `reserved` are the columns of the label and the subject.
fn check_features(frame: &Frame, features: &[usize], reserved: &[usize]) -> Result<()> {
    if let Some(&column) = features.iter().find(|column| reserved.contains(column)) {
        return Err(Error::input(format!(
            "`{}` is the label or the subject, so it cannot be a feature",
            frame.names[column]
        ))
        .hint("remove it from `features` and `categorical`"));
    }
    if features.is_empty() {
        return Err(Error::input("no column is left as a feature")
            .hint("name some with `features` or `categorical`"));
    }
    Ok(())
}

/// The columns of a table in the making, and the values of each.
#[derive(Default)]
struct FeatureColumns {
    columns: Vec<Column>,
    values: Vec<Vec<f64>>,
}

impl FeatureColumns {
    fn push(&mut self, name: &str, values: Vec<f64>) {
        self.columns.push(Column::plain(name));
        self.values.push(values);
    }
}

fn read_features(frame: &Frame, roles: &Roles) -> Result<FeatureColumns> {
    // Numbers are parsed in parallel, but the error reported is that of the first faulty column.
    let parsed: Vec<Option<Result<Vec<f64>>>> = roles
        .features
        .par_iter()
        .map(|&column| {
            let is_numeric = !roles.categorical.contains(&column);
            is_numeric.then(|| frame.numbers(column))
        })
        .collect();
    let mut features = FeatureColumns::default();
    for (&column, numbers) in roles.features.iter().zip(parsed) {
        let name = &frame.names[column];
        if let Some(numbers) = numbers {
            features.push(name, numbers?);
        } else {
            for level in levels(frame, column)? {
                features.push(&format!("{name}_{level}"), one_hot(frame, column, level));
            }
        }
    }
    let names = features.columns.iter().map(|column| &column.name);
    if let Some(name) = names.duplicates().next() {
        return Err(Error::input(format!("two features are named `{name}`"))
            .hint("rename one of the columns"));
    }
    Ok(features)
}

/// The distinct values of a categorical column, sorted.
fn levels<'a>(frame: &'a Frame, column: usize) -> Result<Vec<&'a str>> {
    let cells = frame.texts(column).filter(|cell| !cell.is_empty());
    let levels = cells.unique().sorted().collect_vec();
    if levels.len() * frame.len() > MAX_ENCODED {
        return Err(Error::input(format!(
            "`{}` has {}, too many to encode",
            frame.names[column],
            text::count(levels.len(), "value")
        ))
        .hint("remove it from `categorical`"));
    }
    Ok(levels)
}

/// 1 where the column holds `level`, 0 where it holds another, and missing where it is empty.
fn one_hot(frame: &Frame, column: usize, level: &str) -> Vec<f64> {
    frame
        .texts(column)
        .map(|cell| match cell {
            "" => f64::NAN,
            _ => f64::from(cell == level),
        })
        .collect()
}

/// Names the columns that were passed over as features because they hold text.
fn remark_on_text_columns(frame: &Frame, roles: &Roles) {
    let mut names = Vec::new();
    for &column in &roles.metadata {
        if !roles.categorical.contains(&column) && !frame.is_numeric(column) {
            names.push(&frame.names[column]);
        }
    }
    if !names.is_empty() {
        let names = text::names(names);
        frame.guess(format!(
            "Columns that are not mostly numbers ({names}) became metadata"
        ));
    }
}

fn read_rows(frame: &Frame, roles: &Roles, file: &str) -> Result<Vec<Row>> {
    let mut rows = Vec::with_capacity(frame.len());
    for (index, metadata) in describe(frame, &roles.metadata, file)
        .into_iter()
        .enumerate()
    {
        let id = row_id(file, index);
        let subject = match roles.subject {
            Some(column) => frame.text(index, column).to_owned(),
            None => id.clone(),
        };
        if subject.is_empty() {
            let line = frame.line(index);
            return Err(Error::input(format!("line {line} has no subject"))
                .hint("fill it in, or remove the line"));
        }
        rows.push(Row {
            id,
            recording: subject.clone(),
            subject,
            label: frame.text(index, roles.label).to_owned(),
            metadata: Arc::new(metadata),
            ..Row::default()
        });
    }
    Ok(rows)
}

fn row_id(file: &str, index: usize) -> String {
    format!("{}#{}", without_extension(file), index + 1)
}
