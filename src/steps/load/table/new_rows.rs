//! Reads a table that a saved model is applied to, into the features that it was trained on.

use super::{TableFile, one_hot, row_id};
use crate::formats::{Frame, Request};
use crate::steps::load::InputFile;
use crate::steps::prelude::*;
use std::collections::BTreeMap;

/// A feature that one-hot encoding made of one value of a categorical column.
struct Indicator<'a> {
    column: &'a str,
    level: &'a str,
}

impl TableFile {
    /// `features` are the names of the columns that `read` gave in training.
    pub(super) fn read_new_file(
        &self,
        file: &InputFile,
        features: &[String],
        context: &mut Context,
    ) -> Result<Table> {
        let content = std::fs::read(&file.path).map_err(|cause| Error::input(cause.to_string()))?;
        let mut expected = vec![self.subject_name()];
        expected.extend(features.iter().map(String::as_str));
        let request = Request {
            file: &file.name,
            expected: &expected,
            decimal: self.decimal,
            ..Request::default()
        };
        let frame = request.table(&content)?;
        let values = self.new_values(&frame, features, context)?;
        context.notes.extend(frame.notes(&file.name));
        let rows = self.new_rows(&frame, &file.name);
        let columns = features.iter().map(Column::plain).collect();
        Ok(Table::new(columns, rows, values))
    }

    /// Each feature is read from the column of its name, or else encoded as it was in training.
    fn new_values(
        &self,
        frame: &Frame,
        features: &[String],
        context: &mut Context,
    ) -> Result<Matrix> {
        let mut values = Vec::new();
        let mut known_levels: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
        for name in features {
            if let Some(indicator) = self.indicator(name)
                && frame.find(name).is_none()
            {
                let column = required_column(frame, indicator.column, features)?;
                known_levels
                    .entry(column)
                    .or_default()
                    .push(indicator.level);
                values.push(one_hot(frame, column, indicator.level));
            } else {
                let column = required_column(frame, name, features)?;
                values.push(frame.numbers(column)?);
            }
        }
        for (column, known) in known_levels {
            note_unseen_levels(frame, column, &known, context);
        }
        Ok(Matrix::from_columns(frame.len(), values))
    }

    /// Reads a feature's name as `column_level`. If several columns fit, the longest name wins.
    fn indicator<'a>(&'a self, feature: &'a str) -> Option<Indicator<'a>> {
        self.categorical
            .iter()
            .filter_map(|column| {
                let (start, rest) = feature.split_at_checked(column.len())?;
                let level = rest.strip_prefix('_')?;
                start
                    .eq_ignore_ascii_case(column)
                    .then_some(Indicator { column, level })
            })
            .max_by_key(|indicator| indicator.column.len())
    }

    /// A row that names no subject is a subject of its own.
    fn new_rows(&self, frame: &Frame, file: &str) -> Vec<Row> {
        let subjects = frame.find(self.subject_name());
        let mut rows = Vec::with_capacity(frame.len());
        for index in 0..frame.len() {
            let id = row_id(file, index);
            let subject = match subjects.map(|column| frame.text(index, column)) {
                None | Some("") => id.clone(),
                Some(subject) => subject.to_owned(),
            };
            rows.push(Row {
                id,
                recording: subject.clone(),
                subject,
                ..Row::default()
            });
        }
        rows
    }
}

fn required_column(frame: &Frame, name: &str, features: &[String]) -> Result<usize> {
    frame.column(name).map_err(|error| {
        error.hint(format!(
            "the model was trained on {}",
            text::names(features)
        ))
    })
}

fn note_unseen_levels(frame: &Frame, column: usize, known: &[&str], context: &mut Context) {
    let text = format!(
        "`{}` has {{n:value}} not seen in training, for which all its features are 0",
        frame.names[column]
    );
    for cell in frame.texts(column) {
        if !cell.is_empty() && !known.contains(&cell) {
            context.note(Concern::Data, &text, cell);
        }
    }
}
