//! Reads a table that a saved model is applied to, into the features that it was trained on.

use super::{TableFile, one_hot, row_id};
use crate::formats::{Frame, Request};
use crate::steps::load::InputFile;
use crate::steps::load::metadata::describe;
use crate::steps::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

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
        // The notes are taken first, so that metadata, which the model may never read, adds none.
        let rows = self.new_rows(&frame, features, &file.name);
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

    /// As in training: every named column that is not a feature, the subject or the label, and the
    /// categorical ones.
    fn metadata_columns(&self, frame: &Frame, features: &[String]) -> Vec<usize> {
        let reserved = [self.subject_name(), &self.label];
        let mut taken = BTreeSet::new();
        for name in features.iter().map(String::as_str).chain(reserved) {
            // By the file's spelling, so that a second column of labels is left out too.
            taken.extend(frame.find(name).map(|column| &frame.names[column]));
        }
        for name in &self.categorical {
            if let Some(column) = frame.find(name) {
                taken.remove(&frame.names[column]);
            }
        }
        frame
            .named()
            .filter(|&column| !taken.contains(&frame.names[column]))
            .collect()
    }

    /// A row that names no subject is a subject of its own.
    fn new_rows(&self, frame: &Frame, features: &[String], file: &str) -> Vec<Row> {
        let subjects = frame.find(self.subject_name());
        let metadata = describe(frame, &self.metadata_columns(frame, features), file);
        let mut rows = Vec::with_capacity(frame.len());
        for (index, metadata) in metadata.into_iter().enumerate() {
            let id = row_id(file, index);
            let subject = match subjects.map(|column| frame.text(index, column)) {
                None | Some("") => id.clone(),
                Some(subject) => subject.to_owned(),
            };
            rows.push(Row {
                id,
                recording: subject.clone(),
                subject,
                metadata: Arc::new(metadata),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::steps::Settings;
    use crate::steps::load::TableLoader;

    fn loader() -> TableFile {
        let settings = r#"{"file": "old.csv", "ignore": ["age"], "categorical": ["site"]}"#;
        serde_json::from_str(settings).unwrap()
    }

    fn read_new(content: &str) -> (Table, Vec<Note>) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new.csv");
        std::fs::write(&path, content).unwrap();
        let features = ["x", "site_a", "site_b"].map(String::from);
        let settings = Settings::default();
        let mut context = Context::new("table", &settings);
        let table = loader().read_new(&[InputFile::alone(&path)], &features, &mut context);
        (table.unwrap(), context.notes)
    }

    #[test]
    fn new_rows_have_the_metadata_of_training_rows() {
        let content = "subject,Label,x,age,site,ward\ns1,ill,1,30.5,a,east\ns2,well,2,,b,west\n";
        let settings = Settings::default();
        let mut context = Context::new("table", &settings);
        let trained = loader().read(content.as_bytes(), &mut context).unwrap();
        let (new, _) = read_new(content);
        for (new, trained) in new.rows.iter().zip_eq(&trained.rows) {
            assert_eq!(new.metadata, trained.metadata);
            assert_eq!(new.metadata.values.keys().join(" "), "age site ward");
            assert_eq!(new.label, "");
        }
    }

    #[test]
    fn metadata_adds_no_note_and_fails_only_when_read() {
        let (_, plain_notes) = read_new("x,site\n1,a\n2,b\n");
        let (table, notes) = read_new("x,site,age,ward,ward\n1,a,30.5,e,e\n2,b,old,w,w\n");
        assert_eq!(notes, plain_notes);
        assert_eq!(table.rows[0].number("age"), Ok(30.5));
        assert!(table.rows[1].number("age").is_err());
        assert!(table.rows[0].field("ward").is_err());
    }
}
