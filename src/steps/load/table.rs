use super::metadata::describe;
use super::pattern::without_extension;
use super::{InputFile, TableLoader};
use crate::data::spelling;
use crate::formats::{Decimal, Frame, Request};
use crate::steps::prelude::*;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// Reads features that are already computed, a row to a case. Columns that are not features become metadata.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct TableFile {
    /// The file: delimited text, a workbook, Parquet or Arrow.
    #[schemars(extend("format" = "path"))]
    file: PathBuf,
    /// The column of classes.
    #[serde(default = "default_label")]
    label: String,
    /// The column that says whose row it is. By default a column named `subject`; with none, each row is a subject of
    /// its own.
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

fn one_hot(frame: &Frame, column: usize, level: &str) -> Vec<f64> {
    frame
        .texts(column)
        .map(|cell| {
            if cell.is_empty() {
                f64::NAN
            } else {
                f64::from(cell == level)
            }
        })
        .collect()
}

impl TableFile {
    fn new_rows(
        &self,
        file: &InputFile,
        columns: &[String],
        context: &mut Context,
    ) -> Result<Table> {
        let content = std::fs::read(&file.path).map_err(|cause| Error::input(cause.to_string()))?;
        let subject = self.subject.as_deref().unwrap_or("subject");
        let expected = [subject]
            .into_iter()
            .chain(columns.iter().map(String::as_str))
            .collect_vec();
        let frame = Request {
            file: &file.name,
            expected: &expected,
            decimal: self.decimal,
            ..Request::default()
        }
        .table(&content)?;
        let find = |name: &str| {
            frame.column(name).map_err(|error| {
                error.hint(format!("the model was trained on {}", text::names(columns)))
            })
        };
        let (mut values, mut levels) = (Vec::new(), BTreeMap::<usize, Vec<&str>>::new());
        for name in columns {
            let level = |own: &'_ String| {
                Some((own.clone(), name.get(own.len()..)?.strip_prefix('_')?))
                    .filter(|_| name[..own.len()].eq_ignore_ascii_case(own))
            };
            let encoded = self
                .categorical
                .iter()
                .filter_map(level)
                .max_by_key(|(own, _)| own.len());
            values.push(match encoded.filter(|_| frame.find(name).is_none()) {
                Some((own, level)) => {
                    levels.entry(find(&own)?).or_default().push(level);
                    one_hot(&frame, find(&own)?, level)
                }
                None => frame.numbers(find(name)?)?,
            });
        }
        for (column, known) in levels {
            let text = format!(
                "`{}` has {{n:value}} not seen in training, for which all its features are 0",
                frame.names[column]
            );
            let unseen = frame
                .texts(column)
                .filter(|cell| !cell.is_empty() && !known.contains(cell));
            unseen.for_each(|cell| context.note(Concern::Data, &text, cell));
        }
        let subjects = frame.find(subject);
        let row = |row: usize| {
            let id = format!("{}#{}", without_extension(&file.name), row + 1);
            let subject = subjects
                .map(|column| frame.text(row, column))
                .filter(|own| !own.is_empty())
                .unwrap_or(&id)
                .to_owned();
            Row {
                id,
                recording: subject.clone(),
                subject,
                ..Row::default()
            }
        };
        context.notes.extend(frame.notes(&file.name));
        let (columns, rows) = (
            columns.iter().map(Column::plain).collect(),
            (0..frame.len()).map(row).collect(),
        );
        Ok(Table::new(
            columns,
            rows,
            Matrix::from_columns(frame.len(), values),
        ))
    }
    /// The numeric and the categorical feature columns, in the order in which they become features.
    fn feature_columns(&self, frame: &Frame, taken: &[usize]) -> Result<(Vec<usize>, Vec<usize>)> {
        let find = |names: &[String]| {
            names
                .iter()
                .map(|name| frame.column(name))
                .collect::<Result<Vec<_>>>()
        };
        let (ignored, categorical) = (find(&self.ignore)?, find(&self.categorical)?);
        let mut columns = match &self.features {
            Some(names) => find(names)?,
            None => (frame.named().collect_vec().into_par_iter())
                .filter(|column| {
                    !taken.contains(column)
                        && (categorical.contains(column) || frame.is_numeric(*column))
                })
                .collect(),
        };
        columns = columns
            .into_iter()
            .chain(categorical.iter().copied())
            .unique()
            .filter(|column| !ignored.contains(column))
            .collect();
        if let Some(&column) = columns.iter().find(|column| taken.contains(column)) {
            return Err(Error::input(format!(
                "`{}` is the label or the subject, so it cannot be a feature",
                frame.names[column]
            ))
            .hint("remove it from `features` and `categorical`"));
        }
        if columns.is_empty() {
            return Err(Error::input("no column is left as a feature")
                .hint("name some with `features` or `categorical`"));
        }
        Ok((columns, categorical))
    }
}

impl TableLoader for TableFile {
    fn file(&self) -> InputFile {
        InputFile {
            path: self.file.clone(),
            name: self
                .file
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
        }
    }

    fn read_new(
        &self,
        files: &[InputFile],
        columns: &[String],
        context: &mut Context,
    ) -> Result<Table> {
        let files = super::new_files::like(&self.file().name, files, |_| false, context)?;
        let read = |file: &&InputFile| {
            self.new_rows(file, columns, context)
                .map_err(|error| error.within(file.path.display()))
        };
        let tables: Vec<Table> = files.iter().map(read).try_collect()?;
        Ok(Table::stack(&tables.iter().collect_vec()))
    }

    fn read(&self, content: &[u8], context: &mut Context) -> Result<Table> {
        let subject = self.subject.as_deref().unwrap_or("subject");
        let file = self.file().name;
        let request = Request {
            file: &file,
            expected: &[&self.label, subject],
            decimal: self.decimal,
            ..Request::default()
        };
        let frame = request.table(content)?.parsed_ahead();
        let label = frame
            .column(&self.label)
            .map_err(|error| error.hint("name the column of classes with `label`"))?;
        let subject = (self.subject.is_some() || frame.find(subject).is_some())
            .then(|| frame.column(subject))
            .transpose()?;
        if subject.is_none() {
            let text = "The table has no `subject`, so each row counts as a subject of its own. If one person gave several \
                rows, they can be on both sides of a split, and the scores are too good";
            context.warn(Concern::Protocol, text);
        }
        let taken = subject.into_iter().chain([label]).collect_vec();
        let (features, categorical) = self.feature_columns(&frame, &taken)?;

        let (mut columns, mut values) = (Vec::new(), Vec::new());
        let numbers = features
            .par_iter()
            .map(|&column| (!categorical.contains(&column)).then(|| frame.numbers(column)));
        for (&column, numbers) in features.iter().zip(numbers.collect::<Vec<_>>()) {
            let name = &frame.names[column];
            if let Some(numbers) = numbers {
                columns.push(Column::plain(name));
                values.push(numbers?);
                continue;
            }
            let cells = (0..frame.len())
                .map(|row| frame.text(row, column))
                .collect_vec();
            let levels = cells
                .iter()
                .filter(|cell| !cell.is_empty())
                .unique()
                .sorted()
                .collect_vec();
            if levels.len() * cells.len() > MAX_ENCODED {
                return Err(Error::input(format!(
                    "`{name}` has {}, too many to encode",
                    text::count(levels.len(), "value")
                ))
                .hint("remove it from `categorical`"));
            }
            for level in levels {
                columns.push(Column::plain(format!("{name}_{level}")));
                values.push(one_hot(&frame, column, level));
            }
        }
        if let Some(name) = columns
            .iter()
            .map(|column| &column.name)
            .duplicates()
            .next()
        {
            return Err(Error::input(format!("two features are named `{name}`"))
                .hint("rename one of the columns"));
        }

        let described = |column: &usize| {
            !taken.contains(column) && (categorical.contains(column) || !features.contains(column))
        };
        let described = frame.named().filter(described).collect_vec();
        let worded = described
            .iter()
            .filter(|&&column| !categorical.contains(&column) && !frame.is_numeric(column));
        let worded = text::names(worded.map(|&column| &frame.names[column]));
        if self.features.is_none() && !worded.is_empty() {
            frame.guess(format!(
                "Columns that are not mostly numbers ({worded}) became metadata"
            ));
        }
        let recording = without_extension(&self.file().name).to_owned();
        let row = |(row, metadata): (usize, Metadata)| {
            let id = format!("{recording}#{}", row + 1);
            let subject = subject
                .map_or(id.as_str(), |column| frame.text(row, column))
                .to_owned();
            if subject.is_empty() {
                return Err(
                    Error::input(format!("line {} has no subject", frame.line(row)))
                        .hint("fill it in, or remove the line"),
                );
            }
            let metadata = Arc::new(metadata);
            let label = frame.text(row, label).to_owned();
            Ok(Row {
                id,
                recording: subject.clone(),
                subject,
                label,
                metadata,
                ..Row::default()
            })
        };
        let mut rows: Vec<Row> = describe(&frame, &described, &file)
            .into_iter()
            .enumerate()
            .map(row)
            .try_collect()?;
        context
            .notes
            .extend(spelling::unify(rows.iter_mut().map(|row| &mut row.label)));
        context.notes.extend(frame.notes(&file));
        let height = frame.len();
        // Its room serves the matrix.
        drop(frame);
        Ok(Table::new(
            columns,
            rows,
            Matrix::from_columns(height, values),
        ))
    }
}
