//! Chooses a table's features among its columns, and reads them.

use super::TableFile;
use super::rows::TableText;
use crate::formats::{Frame, corrected};
use crate::steps::load::column_kinds;
use crate::steps::prelude::*;
use rayon::prelude::*;

/// The most values that one-hot encoding may give, counting every row.
const MAX_ENCODED: usize = 50_000_000;
/// Fewer rows may count up by chance.
const MIN_COUNTED_ROWS: usize = 10;

/// A column of the file, or of its metadata, that gives one feature or several.
#[derive(Clone)]
pub struct Input {
    pub name: String,
    /// None if it is metadata: a capture, or a column of the metadata file.
    pub column: Option<usize>,
    pub is_categorical: bool,
}

impl Input {
    pub fn find(table: &TableText, name: &str, is_categorical: bool) -> Result<Self> {
        let frame = &table.frame;
        let is_metadata = frame.find(name).is_none()
            && table
                .rows
                .iter()
                .any(|row| row.metadata.get(name).is_some());
        if is_metadata {
            return Ok(Self {
                name: name.to_owned(),
                column: None,
                is_categorical,
            });
        }
        let column = frame.column(name)?;
        // The header's name, unless that would not find this column again.
        let own_name = frame.name(column);
        let is_clear = frame.column(&own_name) == Ok(column);
        Ok(Self {
            name: if is_clear { own_name } else { name.to_owned() },
            column: Some(column),
            is_categorical,
        })
    }

    pub fn numbers(&self, table: &TableText) -> Result<Vec<f64>> {
        let Some(column) = self.column else {
            return table
                .rows
                .iter()
                .map(|row| row.number(&self.name))
                .collect();
        };
        let values = table.frame.numbers(column)?;
        table.frame.check_for_code(column, &values);
        Ok(values)
    }

    /// Empty where missing.
    pub fn texts<'a>(&self, table: &'a TableText) -> Result<Vec<&'a str>> {
        match self.column {
            Some(column) => Ok(table.frame.texts(column).collect()),
            None => table.rows.iter().map(|row| row.field(&self.name)).collect(),
        }
    }
}

impl TableFile {
    /// In the order in which they become features.
    pub(super) fn inputs(&self, table: &TableText) -> Result<Vec<Input>> {
        let frame = &table.frame;
        let ignored = find_all(table, &self.ignore, false)?;
        let categorical = find_all(table, &self.categorical, true)?;
        let mut inputs = match &self.features {
            Some(names) => find_all(table, names, false)?,
            None => default_inputs(table, &ignored, &categorical),
        };
        inputs.extend(categorical.iter().cloned());
        inputs.retain(|input| !is_among(input, &ignored));
        for input in &mut inputs {
            input.is_categorical = is_among(input, &categorical);
        }
        let inputs = inputs
            .into_iter()
            .unique_by(|input| (input.column, input.name.clone()))
            .collect_vec();

        for input in &inputs {
            let is_reserved = match input.column {
                Some(column) => table.reserved.contains(&column),
                None => input.name.eq_ignore_ascii_case(&self.label),
            };
            if is_reserved {
                let message = format!(
                    "`{}` is the label or the subject, so it cannot be a feature",
                    input.name
                );
                return Err(
                    Error::input(message).hint("remove it from `features` and `categorical`")
                );
            }
        }
        if inputs.is_empty() {
            return Err(Error::input("no column is left as a feature")
                .hint("name some with `features` or `categorical`"));
        }
        if self.features.is_none() {
            remark_on_text_columns(frame, table, &inputs);
        }
        Ok(inputs)
    }
}

fn find_all(table: &TableText, names: &[String], is_categorical: bool) -> Result<Vec<Input>> {
    names
        .iter()
        .map(|name| Input::find(table, name, is_categorical))
        .collect()
}

fn is_among(input: &Input, others: &[Input]) -> bool {
    others
        .iter()
        .any(|other| other.column == input.column && other.name == input.name)
}

/// The numeric and the categorical columns in the order of the file, without those that only keep
/// the books.
fn default_inputs(table: &TableText, ignored: &[Input], categorical: &[Input]) -> Vec<Input> {
    let frame = &table.frame;
    let is_numeric: Vec<bool> = (0..frame.names.len())
        .into_par_iter()
        .map(|column| frame.is_numeric(column))
        .collect();
    let mut measured = Vec::new();
    let mut bookkeeping = Vec::new();
    for column in frame.named() {
        let input = Input {
            name: frame.name(column),
            column: Some(column),
            is_categorical: false,
        };
        if table.reserved.contains(&column) || is_among(&input, ignored) {
            continue;
        }
        if is_among(&input, categorical) {
            measured.push(input);
        } else if is_numeric[column] && column_kinds::is_id_or_date(frame, column) {
            bookkeeping.push(input);
        } else if is_numeric[column] {
            measured.push(input);
        }
    }
    if !bookkeeping.is_empty() {
        let names = text::names(bookkeeping.iter().map(|input| &input.name));
        let sentence = format!(
            "{} ({names}) became metadata, since `features` does not name them,",
            corrected::BOOKKEEPING
        );
        frame.remark(Concern::Data, sentence);
    }
    measured
}

/// Names the columns that were passed over as features because they hold text.
fn remark_on_text_columns(frame: &Frame, table: &TableText, inputs: &[Input]) {
    let mut is_used = vec![false; frame.names.len()];
    for column in inputs
        .iter()
        .filter_map(|input| input.column)
        .chain(table.reserved.iter().copied())
    {
        is_used[column] = true;
    }
    let texts = frame
        .named()
        .filter(|&column| !is_used[column] && !frame.is_numeric(column));
    let names = texts.map(|column| &frame.names[column]).collect_vec();
    if !names.is_empty() {
        let names = text::names(names);
        frame.guess(format!(
            "Columns that are not mostly numbers ({names}) became metadata"
        ));
    }
}

/// The columns of a table in the making, and the values of each.
#[derive(Default)]
pub struct FeatureColumns {
    pub columns: Vec<Column>,
    pub values: Vec<Vec<f64>>,
}

/// Stacks the files. `inputs` has the same list for each of `tables`.
pub fn read(
    tables: &[TableText],
    inputs: &[Vec<Input>],
    are_guessed: bool,
) -> Result<FeatureColumns> {
    // Numbers are parsed in parallel, but the error reported is that of the first faulty column.
    let parsed: Vec<Result<FeatureColumns>> = (0..inputs[0].len())
        .into_par_iter()
        .map(|index| read_input(tables, &inputs.iter().map(|own| &own[index]).collect_vec()))
        .collect();
    let mut features = FeatureColumns::default();
    for own in parsed {
        let own = own?;
        features.columns.extend(own.columns);
        features.values.extend(own.values);
    }
    let names = features.columns.iter().map(|column| &column.name);
    if let Some(name) = names.duplicates().next() {
        return Err(Error::input(format!("two features are named `{name}`"))
            .hint("rename one of the columns, or `ignore` one by its place, such as `column5`")
            .within(tables[0].file.path.display()));
    }
    if are_guessed {
        question_features(&features, &tables[0].frame);
    }
    Ok(features)
}

/// Warns of features that behave like bookkeeping, although their names do not say so.
fn question_features(features: &FeatureColumns, frame: &Frame) {
    for (Column { name, .. }, values) in features.columns.iter().zip(&features.values) {
        let what = if values.len() >= MIN_COUNTED_ROWS && column_kinds::counts_rows(values) {
            "a row number"
        } else if column_kinds::are_serial_dates(values) {
            "a spreadsheet's date"
        } else {
            continue;
        };
        let sentence = format!(
            "If `{name}` is {what}, as its values suggest, set `ignore: [{name}]`. It is a feature"
        );
        frame.remark(Concern::Data, sentence);
    }
}

/// The features of one input, which is given as each table has it.
fn read_input(tables: &[TableText], input: &[&Input]) -> Result<FeatureColumns> {
    let name = &input[0].name;
    if !input[0].is_categorical {
        let mut values = input[0]
            .numbers(&tables[0])
            .map_err(|error| tables[0].blame(error))?;
        for (table, input) in tables.iter().zip(input).skip(1) {
            values.extend(input.numbers(table).map_err(|error| table.blame(error))?);
        }
        return Ok(FeatureColumns {
            columns: vec![Column::plain(name)],
            values: vec![values],
        });
    }
    let mut cells = Vec::new();
    for (table, input) in tables.iter().zip(input) {
        cells.extend(input.texts(table).map_err(|error| table.blame(error))?);
    }
    let levels = cells
        .iter()
        .filter(|cell| !cell.is_empty())
        .unique()
        .sorted()
        .collect_vec();
    if levels.len() * cells.len() > MAX_ENCODED {
        let message = format!(
            "`{name}` has {}, too many to encode",
            text::count(levels.len(), "value")
        );
        return Err(tables[0].blame(Error::input(message).hint("remove it from `categorical`")));
    }
    let mut features = FeatureColumns::default();
    for level in levels {
        features
            .columns
            .push(Column::plain(format!("{name}_{level}")));
        features.values.push(one_hot(&cells, level));
    }
    Ok(features)
}

/// 1 where a cell is `level`, 0 where it is another, and missing where it is empty.
pub fn one_hot(cells: &[&str], level: &str) -> Vec<f64> {
    let values = cells.iter().map(|&cell| match cell {
        "" => f64::NAN,
        _ => f64::from(cell == level),
    });
    values.collect()
}
