//! Reads a table that a saved model is applied to, into the features that it was trained on.

use super::TableFile;
use super::features::{Input, one_hot};
use super::rows::TableText;
use crate::steps::load::folder::SubjectSource;
use crate::steps::load::{InputFile, new_files};
use crate::steps::prelude::*;
use std::collections::BTreeMap;
use std::path::Path;

/// A feature that one-hot encoding made of one value of a categorical column.
struct Indicator<'a> {
    column: &'a str,
    level: &'a str,
}

impl TableFile {
    /// `features` are the names of the columns that `read` gave in training.
    pub(super) fn read_new_files(
        &self,
        files: &[InputFile],
        metadata: Option<&Path>,
        features: &[String],
        context: &mut Context,
    ) -> Result<Table> {
        let own_name = self.file.as_deref().map(|path| InputFile::alone(path).name);
        let pattern = self.files.as_deref().unwrap_or_default();
        let files = new_files::like(
            own_name.as_deref().unwrap_or(pattern),
            files,
            |_| false,
            context,
        )?;
        let trained = self.metadata.as_ref();
        let sources = new_files::sources(
            pattern,
            &files,
            &SubjectSource::Content,
            metadata,
            trained,
            context,
        )?;

        let mut tables = Vec::new();
        for source in &sources {
            let file = &source.files[0];
            let content = file.read()?;
            let table = self.open(source, &content, features, context);
            let table = table.map_err(|error| error.within(file.path.display()))?;
            let mut needed = features.iter().chain(&self.categorical);
            if sources.len() > 1 && needed.all(|name| table.frame.find(name).is_none()) {
                new_files::note_stray(file, context);
                continue;
            }
            let table = self.new_table(table, features, context);
            tables.push(table.map_err(|error| error.within(file.path.display()))?);
        }
        if tables.is_empty() {
            return Err(with_trained(
                Error::input("no file has any of the features"),
                features,
            ));
        }
        Ok(Table::stack(&tables.iter().collect_vec()))
    }

    /// Each feature is read from the column of its name, or else encoded as it was in training.
    fn new_table(
        &self,
        mut table: TableText,
        features: &[String],
        context: &mut Context,
    ) -> Result<Table> {
        let mut inputs = Vec::new();
        let mut values = Vec::new();
        let mut known_levels: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for name in features {
            let indicator = self
                .indicator(name)
                .filter(|_| table.frame.find(name).is_none());
            let column = indicator.as_ref().map_or(name.as_str(), |own| own.column);
            let input = Input::find(&table, column, indicator.is_some()).map_err(|error| {
                let error = with_trained(error, features);
                match self.metadata {
                    Some(_) => {
                        error.hint("a column of the metadata file is given with `--metadata`")
                    }
                    None => error,
                }
            })?;
            if let Some(Indicator { column, level }) = indicator {
                known_levels.entry(column).or_default().push(level);
                values.push(one_hot(&input.texts(&table)?, level));
            } else {
                values.push(input.numbers(&table)?);
            }
            inputs.push(input);
        }
        for (column, known) in known_levels {
            let input = Input::find(&table, column, true)?;
            note_unseen_levels(&input.name, &input.texts(&table)?, &known, context);
        }
        context.notes.extend(table.frame.notes(&table.file.name));
        // The notes are taken first, so that metadata, which the model may never read, adds none.
        let rows = table.described_rows(&inputs);
        let values = Matrix::from_columns(rows.len(), values);
        Ok(Table::new(
            features.iter().map(Column::plain).collect(),
            rows,
            values,
        ))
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
}

fn with_trained(error: Error, features: &[String]) -> Error {
    error.hint(format!(
        "the model was trained on {}",
        text::names(features)
    ))
}

fn note_unseen_levels(name: &str, cells: &[&str], known: &[&str], context: &mut Context) {
    let text =
        format!("`{name}` has {{n:value}} not seen in training, for which all its features are 0");
    for &cell in cells {
        if !cell.is_empty() && !known.contains(&cell) {
            context.note(Concern::Data, &text, cell);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::steps::Settings;
    use crate::steps::load::{Source, TableLoader};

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
        let table = loader().read_new(&[InputFile::alone(&path)], None, &features, &mut context);
        (table.unwrap(), context.notes)
    }

    #[test]
    fn new_rows_have_the_metadata_of_training_rows() {
        let content = "subject,Label,x,age,site,ward\ns1,ill,1,30.5,a,east\ns2,well,2,,b,west\n";
        let settings = Settings::default();
        let mut context = Context::new("table", &settings);
        let source = Source {
            files: vec![InputFile::alone(Path::new("old.csv"))],
            ..Source::default()
        };
        let trained = loader()
            .read(&[source], &[content.into()], &mut context)
            .unwrap();
        let (new, _) = read_new(content);
        for (new, trained) in new.rows.iter().zip_eq(&trained.rows) {
            assert_eq!(new.metadata.values, trained.metadata.values);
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
